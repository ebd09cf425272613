"""Distributions that are attached to a model, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import treefall
from support import ROOT, analysis, close, failed

CASES = ROOT / "tests" / "event_trees"
SURE = {"confidence": 0.9999}


def covers(found, mean):
    low, high = found.mean_interval
    return low <= mean <= high and high - low < 0.1 * mean


def test_a_field_takes_a_scipy_law_or_text():
    tree = analysis("toplevel T; T and A B; A lambda=1; B prob=0.5;", **SURE)
    laws = {"A:rate": stats.gamma(2, scale=0.5), "B:probability": "uniform(0, 0.4)"}
    assert covers(tree.uncertainty(3, distributions=laws), (1 - 2.5**-2) * 0.2)


def test_all_readers_of_a_galileo_parameter_share_its_draw_in_a_dynamic_tree():
    text = "param x; toplevel T; T pand A B; A lambda=x; B lambda=x;"
    tree = treefall.Analysis(treefall.loads(text, parameters={"x": 1}), **SURE)
    found = tree.uncertainty(1, trials=200, distributions={"x": "uniform(0, 2)"})
    assert covers(found, quad(lambda x: failed(x) ** 2 / 4, 0, 2)[0])


def test_the_figures_of_a_maintained_system():
    tree = analysis("toplevel A; A lambda=1 repair=2;", **SURE)
    laws = {"A:rate": "uniform(1, 3)"}
    found = tree.uncertainty(1, trials=200, distributions=laws, measures=["long_run", "mttf"])
    assert covers(found.others["long_run_unavailability"], 1 - math.log(5 / 3))
    assert covers(found.others["mttf"], math.log(3) / 2)


def test_lanes_and_single_trials_agree_through_a_common_cause_group():
    tree = treefall.Analysis(treefall.load(ROOT / "examples" / "overpressure.xml"))
    asked = {"trials": 40, "distributions": {"interval": "uniform(1000, 9000)"}}
    single = tree.uncertainty(5000, measures=["failure_intensity"], **asked)
    assert tree.uncertainty(5000, **asked).samples == close(single.samples, 1e-10)
    assert single.sd > 0.1 * single.mean


def test_shares_of_the_variance():
    tree = analysis("toplevel T; T or A B; A prob=1e-6; B prob=1e-6;")
    laws = {"A:probability": "uniform(0, 1e-6)", "B:probability": "uniform(0, 2e-6)"}
    shares = tree.uncertainty(distributions=laws).shares
    assert shares == pytest.approx({"B:probability": 0.8, "A:probability": 0.2}, abs=0.02)
    assert next(iter(shares)) == "B:probability"


def test_the_same_digits_on_any_number_of_threads_and_after_pickling():
    tree = treefall.load(CASES / "28_nested_deviate.xml")
    first = treefall.Analysis(tree, threads=1, seed=5).uncertainty()
    second = treefall.Analysis(pickle.loads(pickle.dumps(tree)), threads=4, seed=5).uncertainty()
    assert np.array_equal(first.samples, second.samples)
    assert first.mean != treefall.Analysis(tree, seed=6).uncertainty().mean


def test_the_interval_of_the_mean_covers_as_often_as_it_says():
    tree = treefall.load(CASES / "25_shared_parameter.xml")
    runs = (treefall.Analysis(tree, seed=seed).uncertainty(trials=100) for seed in range(200))
    hits = sum(low <= 0.04 / 3 <= high for low, high in (run.mean_interval for run in runs))
    assert 180 <= hits <= 199


@pytest.mark.parametrize(("dialect", "mean"), [(None, (0.05 + 3 * 0.25) / 4), ("mef", 0.25)])
def test_a_histogram(dialect, mean):
    bins = "".join(
        f'<bin><float value="{end}"/><float value="{x}"/></bin>'
        for end, x in ((0.1, 0.1), (0.4, 0.3))
    )
    event = f'<define-basic-event name="A"><histogram><float value="0"/>{bins}</histogram>'
    text = f"<opsa-mef><model-data>{event}</define-basic-event></model-data></opsa-mef>"
    tree = treefall.loads(text, top="A", dialect=dialect)
    assert treefall.Analysis(tree).uncertainty().mean == close(mean, 1e-3)


def test_an_event_that_is_set_is_certain():
    tree = treefall.load(CASES / "27_lognormal.xml")
    events = (x for x in tree.elements.values() if isinstance(x, treefall.BasicEvent))
    fixed = tree.replace(*(treefall.BasicEvent(x.name, treefall.Probability(0.5)) for x in events))
    with pytest.warns(treefall.AccuracyWarning, match="nothing is uncertain"):
        assert treefall.Analysis(fixed).uncertainty().sd == 0


@pytest.mark.parametrize(
    "laws", [{"B:rate": "gamma(1,1)"}, {"A:rate": "cauchy(1,1)"}, {"A:rate": 1}]
)
def test_wrong_distributions_are_refused(laws):
    with pytest.raises(treefall.UsageError):
        analysis("toplevel A; A lambda=1;").uncertainty(1, distributions=laws)

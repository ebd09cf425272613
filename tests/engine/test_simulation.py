import math
import os
import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.stats

import treefall
from support import analysis, close, events, failed, oracle, run, run_json
from support.random_trees import random_tree

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 120))

pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")


def simulated(text, **options):
    return analysis(text, **{"method": "simulate", "confidence": 0.9999, "rtol": 0.05} | options)


def covers(bounds, lower, upper=None):
    upper = lower if upper is None else upper
    return (bounds.lower <= upper * (1 + 1e-8)) & (bounds.upper >= lower * (1 - 1e-8))


@pytest.mark.parametrize("scale", [1, 1e-3], ids=["common", "rare"])
def test_intervals_cover_the_exact_value_at_their_stated_rate(scale):
    covered = []
    for seed in range(SEEDS):
        text = oracle.galileo(random_tree(seed, events=4 + seed % 5))
        exact = analysis(text).unreliability_bounds(scale)
        if exact.status == "exact" and 0 < exact.lower < 1:
            query = simulated(text, confidence=0.9, seed=seed, max_runs=4000, threads=1)
            covered.append(covers(query.unreliability_bounds(scale), exact.lower))
    print(f"{sum(covered)} of {len(covered)} intervals at 90% cover")
    assert len(covered) > SEEDS / 2
    assert scipy.stats.binomtest(int(sum(covered)), len(covered), 0.9, "less").pvalue > 1e-3


@pytest.mark.parametrize("seed", range(SEEDS // 6))
def test_the_mttf_and_random_choices_stay_within_the_exact_range(seed):
    text = oracle.galileo(random_tree(seed))
    exact, query = analysis(text), simulated(text, max_runs=20_000)
    assert covers(query.unreliability_bounds([0, 1]), *exact.unreliability_bounds([0, 1])).all()
    assert covers(query.mttf_bounds(), *exact.mttf_bounds())
    if exact.unreliability_bounds(1).status == "nondeterministic":
        assert any("uniformly at random" in warning for warning in query.warnings)


def test_one_in_a_billion_is_in_reach():
    names = [f"S{i}" for i in range(8)]
    lanes = "".join(f"S{i} wsp P{i} C; P{i} lambda={2e-4 + 1e-5 * i};" for i in range(8))
    text = f"toplevel T; T vot2 {' '.join(names)}; {lanes} C lambda=2e-4 dorm=0.5;"
    times = [0.01, 1]
    exact = analysis(text).unreliability(times)
    bounds = simulated(text, rtol=0.02, confidence=0.999).unreliability_bounds(times)
    assert exact[1] < 2e-9
    assert covers(bounds, exact).all()
    assert (bounds.upper <= 1.025 * bounds.lower).all()


def test_an_interval_without_any_failure_is_not_empty():
    text = f"toplevel T; T and A B; M mutex A B; {events('AB')}"
    bounds = simulated(text, max_runs=1000, confidence=0.95).unreliability_bounds(1)
    assert (bounds.value, bounds.lower, bounds.upper) == (0, 0, close(1 - 0.025 ** (1 / 1000)))


def test_the_seed_and_not_the_threads_decides_the_result():
    text = f"toplevel T; T pand A B; {events('AB', 'shape=2 rate=3')}"
    one, more, other = (
        simulated(text, threads=threads, seed=seed, max_runs=200_000).unreliability_bounds(
            [0.01, 3]
        )
        for threads, seed in [(1, 7), (3, 7), (3, 8)]
    )
    assert np.array_equal(one, more)
    assert (one.value != other.value).all()
    assert (pickle.loads(pickle.dumps(one)).value == one.value).all()


WEIBULL, LOGNORMAL = scipy.stats.weibull_min(2.5, scale=2), scipy.stats.lognorm(0.7, scale=math.e)


@pytest.mark.parametrize("time", [0.05, 3])
@pytest.mark.parametrize("dormancy", [0, 0.4, 1])
@pytest.mark.parametrize(
    ("attributes", "law"), [("shape=2.5 rate=2", WEIBULL), ("mean=1 stddev=0.7", LOGNORMAL)]
)
def test_a_spare_ages_at_its_dormancy_factor(attributes, law, dormancy, time):
    def density(s):
        return math.exp(-s) * law.cdf(dormancy * s + time - s)

    exact = scipy.integrate.quad(density, 0, time, epsabs=0)[0]
    query = simulated(f"toplevel T; T wsp A B; A lambda=1; B {attributes} dorm={dormancy};")
    bounds = query.unreliability_bounds(time)
    assert covers(bounds, exact)
    assert bounds.upper <= 1.2 * bounds.lower


def test_an_event_does_not_age_while_it_waits():
    query = simulated("toplevel B; Q seq A B; A shape=2.5 rate=2; B mean=1 stddev=0.7;")
    assert covers(query.mttf_bounds(), WEIBULL.mean() + LOGNORMAL.mean())


def test_an_event_ages_on_while_its_failure_is_forbidden():
    query = simulated("toplevel G; G or B; Q seq A G; A lambda=1; B shape=2.5 rate=2;")
    exact = scipy.integrate.quad(
        lambda s: math.exp(-s) * (1 - WEIBULL.sf(3) / WEIBULL.sf(s)), 0, 3
    )[0]
    assert covers(query.unreliability_bounds(3), exact)


def test_a_rare_way_to_survive_makes_the_mttf_infinite():
    query = simulated("toplevel T; T pand A B; A shape=2 rate=1e-9; B lambda=1;")
    assert query.mttf_bounds().value == math.inf


def test_an_estimate_is_never_passed_off_as_exact_or_as_a_bound():
    text = "toplevel A; A lambda=1;"
    with pytest.raises(treefall.NotExactError, match="confidence interval"):
        simulated(text).unreliability(1)
    section = run_json(text, "--time", 1, "--method", "simulate", "--confidence", 0.9999)[
        "unreliability"
    ]
    assert section["status"] == "simulated"
    assert section["lower"] < min(section["values"], [failed(1)])
    assert section["upper"] > max(section["values"], [failed(1)])
    shown = run("analyze", "-", "--time", 1, "--mttf", "--method", "simulate", model=text).stdout
    assert "confidence interval" in shown
    assert "bound" not in shown


def test_what_cannot_be_simulated_is_refused():
    tree = treefall.FaultTree("A", [treefall.BasicEvent("A", scipy.stats.gamma(2))])
    with pytest.raises(treefall.ModelError, match='event "A" cannot be simulated'):
        treefall.Analysis(tree, method="simulate").unreliability_bounds(1)
    with pytest.raises(treefall.UsageError, match="importance"):
        simulated("toplevel A; A lambda=1;").importance(1)

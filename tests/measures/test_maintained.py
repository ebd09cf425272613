"""The measures of maintained systems at their edges, against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import quad

import treefall
from support import ROOT, analysis, close, events, failed, invoke
from treefall import And, BasicEvent, FaultTree, Not, Or, PeriodicTest, Repairable, Weibull

pytestmark = pytest.mark.filterwarnings("ignore::treefall.ModelWarning")
ONE_TEST = "toplevel A; A lambda=1e-6; I insp8760 A;"


def of(top, *gates, **laws):
    tree = FaultTree(top, [*gates, *(BasicEvent(name, law) for name, law in laws.items())])
    return treefall.Analysis(tree)


def as_json(model, *flags):
    result = invoke("analyze", "-", "--format", "json", *flags, model=model)
    return result.exit_code, json.loads(result.stdout)


def test_a_repair_far_quicker_than_the_interval():
    rate, repair, interval = 1e-7, 1e3, 1e4
    found = of("A", A=PeriodicTest(rate, interval, repair_rate=repair)).averages(2 * interval)
    hidden = failed(rate, interval)

    def second(age):
        up = hidden * repair / (repair - rate) * (math.exp(-rate * age) - math.exp(-repair * age))
        return (1 - hidden) * failed(rate, age) + hidden - up

    areas = [quad(lambda t: failed(rate, t), 0, interval), quad(second, 0, 0.1)]
    areas.append(quad(second, 0.1, interval))
    assert found.mean_unavailability.value == close(sum(a for a, _ in areas) / (2 * interval))


def test_a_peak_between_the_nodes():
    laws = {"A": treefall.Exponential(1), "B": treefall.Exponential(2)}
    found = of("T", And("T", ["A", "N"]), Not("N", ["B"]), **laws).averages(50)
    assert found.max_unavailability.value == close(4 / 27)
    assert found.expected_failures.value == close(1 / 3)


@pytest.mark.parametrize("shape", [0.3, 1.5, 400])
def test_a_density_that_is_infinite_or_narrow(shape):
    found = of("A", A=Weibull(shape, 10)).averages(1000)
    assert found.expected_failures.value == close(Weibull(shape, 10).cdf(1000))


def test_a_rare_failure_beside_a_likely_one_keeps_its_digits():
    laws = {"A": treefall.Probability(0.3), "B": Repairable(1, 1), "C": treefall.Probability(1e-30)}
    found = of("T", Or("T", ["A", "G"]), And("G", ["B", "C"]), **laws).long_run()
    assert found.frequency.value == close(0.7 * 1e-30 / 2)


def test_the_mean_up_time_of_a_top_that_is_nearly_always_down():
    assert of("A", A=Repairable(1e12, 1)).long_run().mean_up_time.value == close(1e-12)


def test_a_weibull_event_beside_a_repaired_one_has_an_mttf():
    found = of("T", Or("T", ["A", "B"]), A=Weibull(2, 10), B=Repairable(0.1, 5))
    expected = quad(lambda t: math.exp(-((t / 10) ** 2) - 0.1 * t), 0, 200)[0]
    assert found.mttf() == close(expected)


def birth_and_death(size, rate, repair):
    """The mean time until all of so many equal events are down."""
    step = total = 0
    for down in range(size):
        step = (1 + down * repair * step) / ((size - down) * rate)
        total += step
    return total


@pytest.mark.parametrize(("rate", "repair"), [(1e-6, 1), (1, 1), (1, 0.1)])
@pytest.mark.parametrize("without", [[], ["lumping"]])
def test_a_large_stiff_chain(rate, repair, without):
    names = [f"E{i}" for i in range(10)]
    text = f"toplevel T; T and {' '.join(names)}; " + events(names, f"lambda={rate} {repair=}")
    assert analysis(text, without=without).mttf() == close(birth_and_death(10, rate, repair))


def test_the_first_failure_is_bounded_where_no_chain_fits():
    text = "toplevel T; T and A B C; " + events("ABC", "lambda=1e-4 repair=0.1")
    exact = analysis(text).first_failure([500, 5000]).value
    with pytest.warns(treefall.AccuracyWarning, match="only bounded"):
        found = analysis(text, max_states=2).first_failure([500, 5000])
    assert found.status == "bounded"
    assert (found.lower < exact).all()
    assert (exact < found.upper).all()
    assert (found.upper < 1.01 * exact).all()
    with pytest.warns(treefall.AccuracyWarning, match="MTTF"):
        lower, upper = analysis(text, max_states=2).mttf_bounds()
    assert 0.2 < lower / birth_and_death(3, 1e-4, 0.1) < 1 < upper


@pytest.mark.parametrize("word", ["insp3", "1insp0.5", "3insp2"])
def test_the_renewal_formulas_agree_with_the_chain(word):
    text = f"toplevel T; T or P C; P pand A B; I {word} A B C; A lambda=2; B lambda=0.3; "
    text += "C lambda=0.1 phases=3 interval=1;"

    def figures(method):
        found, times = analysis(text, method=method), [0.01, 2, 40]
        curves = (found.unavailability, found.first_failure, found.failure_intensity)
        single = [*found.averages(10, flight=2)[1:6], *found.long_run()[:5], found.mttf_bounds()]
        return np.hstack([curve(times).value for curve in curves] + [x.value for x in single])

    assert figures("auto") == close(figures("markov"))


def test_an_enabler_counts_for_the_probability_alone():
    found = analysis("toplevel T; T and A B; A lambda=1 repair=3 enabler=1; B lambda=2 repair=2;")
    assert found.long_run().unavailability.value == close(1 / 4 * 1 / 2)
    assert found.long_run().frequency.value == close(1 / 4 * 1)
    with pytest.raises(treefall.ModelError, match='"A" is an enabler'):
        found.mttf()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A prob=0.1 repair=1;", "not exponential or Erlang"),
        ("A shape=2 rate=1 repair=1;", "not exponential or Erlang"),
        ("A prob=0.1; I insp5 A;", "not exponential or Erlang"),
        ("A lambda=1 repair=1 res=0.5;", "--dialect dftcalc"),
        ("A lambda=1; I insp0 A;", "above 0"),
        ("A lambda=1; I insp A;", "has no number"),
        ("A lambda=1; B lambda=1; D rdep B A;", "use fdep"),
        ("A lambda=1; U ru A;", "repair units"),
        ("A lambda=1 repair=1; B lambda=1; D pdep=0.5 A B; E fdep B A;", "lies on a cycle"),
    ],
)
def test_what_has_no_meaning_is_refused(text, cause):
    with pytest.raises(treefall.ModelError, match=cause):
        analysis(f"toplevel A; {text}").unavailability(1)


def test_failures_are_not_counted_below_a_negation_of_tests():
    with pytest.warns(treefall.AccuracyWarning, match="below a negation"):
        found = of("N", Not("N", ["A"]), A=PeriodicTest(1, 1)).averages(3)
    assert found.mean_unavailability.value == close(failed(1))
    assert found.expected_failures is None


def test_periods_without_a_common_multiple_have_no_long_run():
    found = of("T", And("T", ["A", "B"]), A=PeriodicTest(1, 1), B=PeriodicTest(1, math.pi))
    with pytest.raises(treefall.ModelError, match="common multiple"):
        found.long_run()


@pytest.mark.parametrize(
    ("flags", "outcome"),
    [
        ("--max-pfd 4.4e-3", "met"),
        ("--max-pfd 4.3e-3", "not met"),
        ("--max-pfh 1e-6", "met"),
        ("--max-pfh 9.9e-7", "not met"),
        ("--sil 2 --demand low", "met"),
        ("--sil 3 --demand low", "not met"),
        ("--sil 2 --demand high", "met"),
        ("--sil 3 --demand high", "not met"),
        ("--max-unreliability 0.09", "met"),
        ("--max-unreliability 0.08", "not met"),
    ],
)
def test_requirements(flags, outcome):
    status, found = as_json(ONE_TEST, "--time", 87600, *flags.split())
    assert (status, found["requirements"]["outcome"]) == (int(outcome != "met"), outcome)
    assert ("unreliability" in found) == ("unreliability" in flags)
    assert ("numerical target" in str(found)) == ("--sil" in flags)


def test_a_sil_does_not_include_its_upper_edge():
    assert as_json("toplevel A; A prob=0.01;", "--time", 1, "--sil", 2, "--demand", "low")[0] == 1


@pytest.mark.parametrize("flags", ["--sil 2", "--demand low", "--sil 5 --demand low"])
def test_a_sil_needs_its_demand_mode(flags):
    assert invoke("analyze", "-", "--time", 1, *flags.split(), model=ONE_TEST).exit_code == 2


def test_shares_of_the_long_run_need_no_time():
    text = "toplevel T; T and A B; A lambda=1 repair=3; B lambda=2 repair=1;"
    _, found = as_json(text, "--long-run", "--importance")
    assert found["long_run"]["barlow_proschan"] == pytest.approx({"A": 3 / 4, "B": 1 / 4})


def test_a_study_varies_an_inspection_and_a_repair_rate():
    tree = treefall.loads("toplevel T; T and A B; A lambda=1; I insp2 A; B lambda=1 repair=1;")
    grid = {"I:period": [1, 2], "B:repair_rate": [3]}
    rows = treefall.study(tree, grid=grid, long_run=True).rows
    expected = [(1 - failed(1, period) / period) / 4 for period in (1, 2)]
    assert [row.long_run.unavailability.value for row in rows] == close(expected)


def test_a_new_interval_keeps_tests_staggered():
    model = ROOT / "tests" / "repair" / "tested_staggered.xml"
    old = treefall.load(model).elements["B"].distribution
    new = treefall.load(model, parameters={"B:interval": 100}).elements["B"].distribution
    assert (new.interval, new.first) == (100, 100 * old.first / old.interval)


def test_an_inspection_is_drawn():
    assert "every 8760" in treefall.draw(treefall.loads(ONE_TEST)).to_dot()


def test_the_report_leads_with_the_safety_figures():
    page = invoke("report", "-", "--time", 87600, "-o", "-", model=ONE_TEST).stdout
    assert page.index("PFDavg") < page.index("PFH") < page.index("Unavailability at time")
    assert 'class="level"' in page
    assert ">SIL 2<" in page

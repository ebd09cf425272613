import functools
import math
import os

import mpmath
import numpy as np
import pytest
import scipy.stats

import treefall
from support import METHODS, analysis, close, events, oracle
from support.random_trees import random_tree
from treefall import Analysis, BasicEvent, Exponential, FaultTree, Not

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 72))
RACE = (
    "toplevel T; T or M Z; M or L R; L and U P; R and S Q; Q and Q1 Q2 Q3; S wsp A C; U wsp B C;"
    f"D fdep X A B; {events('ABC', 'lambda=0')} X lambda=20; P lambda=1;"
    f"{events(['Q1', 'Q2', 'Q3'], 'lambda=1.8')}"
)


def brute_force(tree, best):
    chain = oracle.automaton(tree)

    @functools.cache
    def mean(state):
        if tree.top in chain.states[state].failed:
            return 0
        if chain.choices[state]:
            return best(sum(p * mean(s) for p, s in option) for option in chain.choices[state])
        total = sum(rate for rate, _ in chain.rates[state])
        return (1 + sum(r * mean(s) for r, s in chain.rates[state])) / total if total else math.inf

    return mean(0)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_method_agrees_with_the_oracle(seed):
    tree = random_tree(seed)
    if seed % 2:
        # A way out that is always open makes the mean finite.
        gates = tree.gates | {"Either": ("or", [tree.top, "Wear"])}
        longer = oracle.Tree("Either", gates, tree.events | {"Wear": {"lambda": 0.01}})
        tree = longer if oracle.well_formed(longer) else tree
    expected = [brute_force(tree, best) for best in (min, max)]
    for method in METHODS:
        query = analysis(oracle.galileo(tree), method=method)
        assert np.array(query.mttf_bounds()) == close(expected), method
    if seed % 8 == 1 and expected[0] == expected[1]:
        assert query.mttf("proceeding") == close(expected[0], 1e-6)
        assert query.mttf("change-of-variable", samples=20_000) == close(expected[0], 1e-6)


@pytest.mark.parametrize("slow", [1e-12, 1e-6, 1, 1e6])
@pytest.mark.parametrize("fast", [1e-12, 1e-3, 1e6])
def test_any_scale_of_rates(slow, fast):
    leaves = f"A lambda={slow}; B lambda={fast}; C lambda={slow} dorm=0;"
    bounds = analysis(f"toplevel T; T and A B; {leaves}").mttf_bounds()
    exact = 1 / slow + 1 / fast - 1 / (slow + fast)
    assert (bounds.status, bounds.lower) == ("exact", close(exact, 1e-10))
    assert abs(bounds.lower - exact) <= bounds.error <= 2e-10 * exact
    both = slow + fast
    assert analysis(f"toplevel T; T or S B; S csp A C; {leaves}").mttf() == close(
        (1 + slow / both) / both
    )


def test_a_faint_plateau_that_lasts():
    text = "toplevel T; T or G Slow; G and Fast Sure; Fast lambda=1e6; Slow lambda=1e-12;"
    mttf = analysis(f"{text} Sure prob={1 - 2.0**-52!r};").mttf()
    assert mttf == close(1e-6 + 2.0**-52 * 1e12, 1e-10)


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (treefall.Weibull(0.1, 3), 3 * math.gamma(11)),
        (treefall.Weibull(500, 7e4), 7e4 * math.gamma(1.002)),
        (treefall.LogNormal(2, 4), math.exp(10)),
        (treefall.Erlang(1e-3, 5000), 5e6),
        (treefall.Probability(1), 0),
        (scipy.stats.uniform(3, 2), 4),
        (scipy.stats.pareto(1.5), 3),
        (scipy.stats.binom(5, 0.5), 2.5),
        (scipy.stats.logser(0.5), 1 / math.log(2)),
        (scipy.stats.yulesimon(11, loc=0.1), 1.2),
        (scipy.stats.hypergeom(10, 4, 5, 1), 3),
        (scipy.stats.rv_discrete(values=([0.5, 1.25], [0.5, 0.5]))(), 0.875),
        (scipy.stats.fisk(4), math.pi / 8**0.5),
    ],
)
def test_the_mean_of_one_event(distribution, mean):
    assert Analysis(FaultTree("A", [BasicEvent("A", distribution)])).mttf() == close(mean, 1e-9)


def test_a_tail_too_heavy_to_integrate_is_not_called_exact():
    bounds = Analysis(FaultTree("A", [BasicEvent("A", scipy.stats.pareto(1))])).mttf_bounds()
    assert (bounds.status, bounds.upper) == ("bounded", math.inf)


class Rounded(scipy.stats.rv_continuous):
    """The log-logistic law, with the survival function 1 - cdf."""

    def _cdf(self, time, shape):
        return 1 / (1 + time**-shape)


@pytest.mark.parametrize(("shape", "mean"), [(1.0, math.inf), (1.5, 4 * math.pi / 27**0.5)])
def test_a_tail_that_scipy_rounds_away_leaves_a_lower_bound(shape, mean):
    query = Analysis(FaultTree("A", [BasicEvent("A", Rounded(a=0)(shape))]))
    with pytest.warns(treefall.AccuracyWarning, match="only a lower bound"):
        bounds = query.mttf_bounds()
    assert (bounds.status, bounds.upper) == ("bounded", math.inf)
    assert 2.4 < bounds.lower < mean


@pytest.mark.parametrize(
    ("gate", "shape", "rate", "mean"),
    [
        (treefall.Or, 1.0, 1, math.e * float(mpmath.e1(1))),
        (treefall.And, 8.0, 1e-9, 1e9),
    ],
)
def test_a_lost_tail_that_does_not_count(gate, shape, rate, mean):
    leaves = [BasicEvent("A", Rounded(a=0)(shape)), BasicEvent("B", Exponential(rate))]
    assert Analysis(FaultTree("T", [gate("T", ["A", "B"]), *leaves])).mttf() == close(mean)


@pytest.mark.parametrize("late", [1e-15, 1])
def test_a_survival_function_that_does_not_fall_is_refused(late):
    class Faulty(scipy.stats.rv_continuous):
        def _cdf(self, time):
            return np.where(time < 30, -np.expm1(-time), 1 - late)

    with pytest.raises(treefall.ModelError, match=r'event "A" .* does not fall to 0'):
        Analysis(FaultTree("A", [BasicEvent("A", Faulty(a=0)())])).mttf()


@pytest.mark.parametrize("method", ["auto", "proceeding", "change-of-variable"])
def test_any_chance_of_surviving_makes_it_infinite(method):
    # That chance is 1e-900, which no float can hold.
    names = [f"E{i}" for i in range(100)]
    text = f"toplevel T; T or {' '.join(names)}; {events(names, 'prob=0.999999999')}"
    assert analysis(text).mttf(method) == math.inf


@pytest.mark.parametrize("method", METHODS)
def test_the_range_needs_the_whole_tree(method):
    query = analysis(f"{RACE} Z lambda=0.1;", method=method)
    bounds = query.mttf_bounds()
    assert (bounds.status, np.array(bounds)) == (
        "nondeterministic",
        close([0.878598, 0.982937], 1e-6),
    )
    with pytest.raises(treefall.NotExactError, match="mttf_bounds"):
        query.mttf()


def test_without_a_whole_chain_the_range_is_only_bounded():
    bounds = analysis(f"{RACE} Z shape=1.0000000001 rate=10;").mttf_bounds()
    assert bounds.status == "bounded"
    assert 0.8 < bounds.lower < 0.878598 < 0.982937 < bounds.upper < 1.1


def test_the_methods_of_the_paper_say_when_they_are_off():
    query = analysis("toplevel A; A lambda=1e-9;")
    assert query.mttf("proceeding") == close(1e9, 1e-8)
    for bounds in (
        query.mttf_bounds("change-of-variable"),
        query.mttf_bounds("proceeding", precision=1),
    ):
        assert bounds.status == "bounded"
        assert bounds.lower <= 1e9 <= bounds.upper


def test_a_negation_that_holds_from_the_start_has_the_mttf_0():
    tree = FaultTree("T", [Not("T", ["A"]), BasicEvent("A", Exponential(1))])
    assert Analysis(tree).mttf() == 0

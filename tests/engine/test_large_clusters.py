"""Clusters far too large for a plain chain, against closed forms and scipy's own quadrature."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.stats
from scipy.integrate import quad

import treefall
from support import analysis, close, events, failed, unbounded_states
from treefall import _machine
from treefall._markov import Transient, nested

RATES = 0.05 * (1 + np.arange(20) / 27)


def names(prefix, count, start=0):
    return " ".join(f"{prefix}{i}" for i in range(start, count))


def pairs(rates=RATES, dormancy=0.1):
    return "".join(
        f"S{i} wsp A{i} B{i}; A{i} lambda={rate}; B{i} lambda={rate} dorm={dormancy};"
        for i, rate in enumerate(rates)
    )


def fed(supply="lambda=0.3", top="or", word="fdep", rates=RATES, dormancy=0.1):
    count = len(rates)
    gates = f"T {top} {names('S', count)}; F {word} X {names('A', count)};"
    return f"toplevel T; {gates} X {supply}; {pairs(rates, dormancy)}"


def working(time, lost, rates=RATES, dormancy=0.1):
    """The chance of each pair to last, if its primary is lost at the latest at the time `lost`."""
    lost, slow, is_lost = min(lost, time), rates * dormancy, lost <= time
    switched = (
        rates * np.exp(-rates * time) * (-np.expm1(-slow * lost) / slow if dormancy else lost)
    )
    return switched + np.exp(-slow * lost * is_lost - rates * time)


def at_least(count, chances):
    shares = np.ones(1)
    for chance in chances:
        shares = np.convolve(shares, [1 - chance, chance])
    return shares[count:].sum()


def mean(law, function, time):
    """Over the quantiles, where no density is needed."""
    inner = quad(lambda u: function(law.ppf(u)), 0, law.cdf(time), epsabs=0, epsrel=1e-10, limit=99)
    return law.sf(time) * function(math.inf) + inner[0]


def mean_by_rate(function, time):
    """The same for the usual supply, and much quicker."""
    inner = quad(lambda s: 0.3 * math.exp(-0.3 * s) * function(s), 0, time, epsabs=0, epsrel=1e-10)
    return math.exp(-0.3 * time) * function(math.inf) + inner[0]


@pytest.mark.parametrize(
    ("attributes", "law"),
    [
        ("lambda=0.3", scipy.stats.expon(scale=1 / 0.3)),
        ("lambda=2 phases=3", scipy.stats.gamma(3, scale=0.5)),
        ("shape=0.4 rate=3", scipy.stats.weibull_min(0.4, scale=3)),
        ("shape=2.5 rate=3", scipy.stats.weibull_min(2.5, scale=3)),
        ("shape=3000 rate=1.3", scipy.stats.weibull_min(3000, scale=1.3)),
        ("mean=0.2 stddev=1.5", scipy.stats.lognorm(1.5, scale=math.exp(0.2))),
        (None, scipy.stats.triang(0.3, loc=0.5, scale=1)),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_a_supply_of_any_law(attributes, law):
    tree = treefall.loads(fed(attributes or "lambda=1", top="vot3"))
    if not attributes:
        others = (element for element in tree.elements.values() if element.name != "X")
        tree = treefall.FaultTree("T", [*others, treefall.BasicEvent("X", law)])
    expected = mean(law, lambda lost: at_least(3, 1 - working(2, lost)), 2)
    assert treefall.Analysis(tree).unreliability([0, 2]) == close([0, expected])


def test_a_supply_that_is_lost_from_the_start_or_only_sometimes_matters():
    def given(lost):
        return 1 - working(2, lost, dormancy=0).prod()

    on_demand = analysis(fed("prob=0.2", dormancy=0))
    assert on_demand.unreliability(2) == close(0.2 * given(0) + 0.8 * given(math.inf))
    law = scipy.stats.weibull_min(1.5, scale=3)
    by_chance = analysis(fed("shape=1.5 rate=3", word="pdep=0.3", dormancy=0))
    assert by_chance.unreliability(2) == close(0.3 * mean(law, given, 2) + 0.7 * given(math.inf))


def test_tiny_probabilities_and_stiff_rates_keep_their_digits():
    rates = np.geomspace(1e-4, 1e7, 24)
    gates = "".join(f"P{i} pand X A{i}; A{i} lambda={rate};" for i, rate in enumerate(rates))
    query = analysis(f"toplevel T; T and {names('P', 24)}; X lambda=1e-3; {gates}")

    def given(lost):
        return 1e-3 * np.exp(-lost * (1e-3 + rates.sum())) * failed(rates, 5 - lost).prod()

    assert query.unreliability(5) == close(quad(given, 0, 60 / rates.sum(), epsabs=0)[0])


def test_other_measures_of_a_conditioned_tree():
    query, rates = analysis(fed()), RATES

    def survival(time, kept=slice(None)):
        return mean_by_rate(lambda lost: working(time, lost, rates[kept]).prod(), time)

    nodes, weights = np.polynomial.legendre.leggauss(48)
    area = sum(w * survival(20 * (1 + x)) * 20 for x, w in zip(nodes, weights, strict=True))
    assert query.mttf() == close(area)
    assert query.gate_bounds(2, ["T", "S3"])["S3"].value == close(1 - survival(2, slice(3, 4)))
    importance = query.importance(2)
    intact = 1 - working(2, math.inf).prod()
    assert importance.rrw[importance.events.index("X"), 0] == close((1 - survival(2)) / intact)
    averaged = sum(w * (1 - survival(1 + x)) / 2 for x, w in zip(nodes, weights, strict=True))
    with pytest.warns(treefall.AccuracyWarning, match="some averages"):
        assert analysis(fed(), max_states=5000).averages(2).mean_unavailability.value == close(
            averaged
        )
    assert analysis(fed(word="fdep").replace("wsp", "pand")).mttf() == math.inf


def test_a_supply_that_sets_off_a_race_in_every_pair():
    text = fed(dormancy=1).replace("wsp", "pand") + f"G fdep X {names('B', 20)};"

    def spared(lost, *, worst):
        in_order = failed(RATES, min(lost, 2)) ** 2 / 2
        first, second = failed(RATES, min(lost, 2)), np.exp(-RATES * min(lost, 2))
        return (1 - in_order - (lost <= 2) * second * (first + worst * second)).prod()

    expected = [1 - mean_by_rate(partial(spared, worst=worst), 2) for worst in (False, True)]
    result = analysis(text).unreliability_bounds(2)
    assert (result.status, result) == ("nondeterministic", close(expected))
    with pytest.raises(treefall.NotExactError):
        analysis(text).importance(2)


def test_two_supplies_at_many_times():
    # Each pair is lost if the first supply fails before its event, and the second after it.
    gates = "".join(f"P{i} pand X A{i} Y; A{i} lambda={rate};" for i, rate in enumerate(RATES))
    query = analysis(f"toplevel T; T or {names('P', 20)}; X lambda=0.3; Y lambda=0.7; {gates}")

    def by(time):
        nodes, weights = np.polynomial.legendre.leggauss(40)
        second, shares = time * (1 + nodes[:, None]) / 2, np.outer(weights, weights) / 4
        first = second * (1 + nodes) / 2
        none = math.prod(1 - np.exp(-rate * first) + np.exp(-rate * second) for rate in RATES)
        return (
            shares * time * second * 0.21 * np.exp(-0.3 * first - 0.7 * second) * (1 - none)
        ).sum()

    times = np.linspace(0, 4, 200)
    assert query.unreliability(times) == close([by(time) for time in times])


def test_supplies_of_their_own_are_not_nested():
    groups, size = 6, 10
    rates = 0.05 * (1 + np.arange(groups * size) / 50)
    feeds = "".join(
        f"F{g} fdep X{g} {names('A', size * (g + 1), size * g)}; X{g} lambda=0.3;"
        for g in range(groups)
    )
    query = analysis(f"toplevel T; T vot2 {names('S', groups * size)}; {feeds} {pairs(rates)}")

    def none_and_one(own):
        def share(count):
            def given(lost):
                return np.poly(1 - 1 / working(1, lost, own))[count] * working(1, lost, own).prod()

            return mean_by_rate(given, 1)

        return share(0), share(1)

    none, one = np.array([none_and_one(own) for own in rates.reshape(groups, size)]).T
    assert query.unreliability(1) == close(1 - none.prod() * (1 + (one / none).sum()))


def test_an_integral_that_does_not_settle_leads_to_bounds(monkeypatch):
    exact = analysis(fed()).unreliability(2)
    monkeypatch.setattr(nested, "MAX_WORK", 10)
    with pytest.warns(treefall.AccuracyWarning, match="apart"):
        result = analysis(fed(), max_states=300).unreliability_bounds(2)
    assert result.status == "bounded"
    assert result.lower < exact < result.upper


def test_pools_are_counted():
    def pool(group):
        trains = "".join(
            f"S{group}{i} wsp A{group}{i} {names(f'B{group}', 30)}; A{group}{i} lambda=1;"
            for i in range(12)
        )
        return trains + events(names(f"B{group}", 30).split(), "lambda=1 dorm=0")

    top = f"T or {names('Sa', 12)} {names('Sb', 12)};"
    query = analysis(f"toplevel T; {top} {pool('a')} {pool('b')}")
    # Twelve units run at all times, and the 31st failure finds no spare.
    each = scipy.stats.poisson.sf(30, 12)
    assert query.unreliability(1) == close(each * (2 - each))


def test_stages_that_each_make_a_demand():
    stages = "".join(f"G{i} and A{i} X{i}; A{i} lambda=2; X{i} prob=0.01;" for i in range(100))
    query = analysis(f"toplevel T; T or {names('G', 100)}; Q seq {names('A', 100)}; {stages}")
    reached = scipy.stats.poisson.sf(np.arange(100), 2 * 45)
    assert query.unreliability(45) == close((reached * 0.01 * 0.99 ** np.arange(100)).sum())


def test_demands_and_wide_ors_are_folded():
    chances, rates = 1e-3 * (1 + np.arange(40)), 0.01 * (1 + np.arange(40))

    def train(x):
        leaves = "".join(
            f"{x}P{i} prob={chance}; {x}E{i} lambda={rate} dorm=0;"
            for i, (chance, rate) in enumerate(zip(chances, rates, strict=True))
        )
        return f"{x} or {x}V {names(f'{x}E', 40)}; {x}V vot2 {names(f'{x}P', 40)}; {leaves}"

    query = analysis(f"toplevel T; T csp X Y; {train('X')} {train('Y')}")
    lost, rate = at_least(2, chances), rates.sum()
    one, two = scipy.stats.poisson.sf([0, 1], rate * 0.1)
    assert query.unreliability(0.1) == close(
        lost**2 + 2 * lost * (1 - lost) * one + (1 - lost) ** 2 * two
    )


@pytest.mark.parametrize("limits", [{}, {"max_states": 10**9}])
def test_a_lack_of_memory_leads_to_bounds(monkeypatch, limits):
    coins = "".join(
        f"P{i} prob={0.01 + i / 1000}; X{i} or P{i} E{i}; E{i} lambda=1;" for i in range(14)
    )
    text = f"toplevel T; T pand All Last; All and {names('X', 14)}; Last lambda=1; {coins}"
    wide = unbounded_states(14)
    exact = [analysis(model).unreliability(3) for model in (text, wide)]
    monkeypatch.setattr(_machine, "usable_memory", lambda: 100_000)
    for model, value in zip((text, wide), exact, strict=True):
        with pytest.warns(treefall.AccuracyWarning, match="apart"):
            result = analysis(model, **limits).unreliability_bounds(3)
        assert result.status == "bounded"
        assert result.lower < value < result.upper


def test_a_chain_that_is_too_large_to_solve_leads_to_bounds(monkeypatch):
    exact, solve = analysis(unbounded_states(13)).unreliability(3), Transient.probabilities

    def within_memory(self, times):
        if self._chain.size > 1000:
            raise MemoryError
        return solve(self, times)

    monkeypatch.setattr(Transient, "probabilities", within_memory)
    with pytest.warns(treefall.AccuracyWarning, match="apart"):
        result = analysis(unbounded_states(13)).unreliability_bounds(3)
    assert result.lower < exact < result.upper


def test_threads_change_no_digit():
    for text in (unbounded_states(13), fed("shape=1.5 rate=3", top="vot3")):
        one, three = (analysis(text, threads=n).unreliability([0.5, 2]).tolist() for n in (1, 3))
        assert one == three

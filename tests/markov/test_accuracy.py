"""Small probabilities and stiff chains keep their digits."""

import functools
import random
from collections import defaultdict

import mpmath
import numpy as np
import pytest
import scipy.stats

import treefall
from support import METHODS, analysis, close, events, failed, oracle
from support.random_trees import random_tree

mpmath.mp.dps = 400


def two_stages(first, second, time):
    """P(an exponential stay at `first` and then one at `second` are over by `time`)."""
    a, b, t = map(mpmath.mpf, (first, second, time))
    return 1 - (b * mpmath.exp(-a * t) - a * mpmath.exp(-b * t)) / (b - a)


@pytest.mark.parametrize("method", METHODS)
def test_pand_of_rare_events(method):
    tree = analysis("toplevel T; T pand A B; A lambda=1e-9; B lambda=1e-9;", method=method)
    assert tree.unreliability(1) == close(failed(1e-9) ** 2 / 2, 1e-12)
    assert tree.unreliability(1) == close(5e-19, 2e-9)


@pytest.mark.parametrize("rates", [(1e-9, 1e3), (1e3, 1e-9), (1e-12, 1e6), (1e-30, 1e30)])
def test_stiff_cold_spare(rates):
    tree = analysis("toplevel T; T csp A B; A lambda={}; B lambda={} dorm=0;".format(*rates))
    times = [0, 1e-9, 1e-3, 1, 1e5, 1e9, 1e13, 1e300]
    assert tree.unreliability(times) == close([two_stages(*rates, t) for t in times], 1e-10)


def test_a_rare_event_is_not_one_minus_its_complement():
    assert analysis("toplevel A; A lambda=1e-18;").unreliability(1) == close(1e-18, 1e-15)
    tree = analysis(f"toplevel T; T or G H; G and A B; H and B C; {events('ABC', 'prob=1e-100')}")
    assert tree.unreliability(1) == close(2e-200, 1e-14)


def test_a_negated_likely_event_keeps_its_digits():
    likely = [treefall.BasicEvent(name, treefall.Exponential(100)) for name in "AB"]
    gates = [treefall.Not("T", ["G"]), treefall.Or("G", ["A", "B"])]
    tree = treefall.FaultTree("T", gates + likely)
    assert treefall.Analysis(tree).unreliability(1) == close(np.exp(-200), 1e-13)


def test_a_wide_vote():
    names = [f"E{i}" for i in range(100)]
    tree = analysis(f"toplevel T; T 50of100 {' '.join(names)}; {events(names)}", max_nodes=10_000)
    times = np.array([1e-4, 0.1, 0.7, 3])
    assert tree.unreliability(times) == close(
        scipy.stats.binom.sf(49, 100, failed(1, times)), 1e-10
    )


@pytest.mark.parametrize("phases", [3, 40, 400])
def test_long_erlang_chains(phases):
    tree = analysis(f"toplevel A; A lambda=2 phases={phases};", method="markov")
    times = phases * np.array([0.08, 0.3, 0.5, 1, 50])
    assert tree.unreliability(times) == close(scipy.stats.gamma.cdf(2 * times, phases), 1e-10)


def test_a_deep_slow_chain_behind_a_fast_event():
    tree = analysis("toplevel T; T csp A B; A lambda=1e6; B lambda=1e-6 phases=20 dorm=0;")
    times = np.array([1e5, 1e6, 2e7])
    # The fast event only delays the start by its mean.
    assert tree.unreliability(times) == close(scipy.stats.gamma.cdf(1e-6 * (times - 1e-6), 20))


def test_stiff_choices():
    # X fails both primaries. S is then either left with nothing, or has the slow spare.
    tree = analysis(
        "toplevel S; S wsp A C; U wsp B C; D fdep X A B; A lambda=0; B lambda=0;"
        "C lambda=1e-9 dorm=0; X lambda=1e3;"
    )
    times = [1e5, 1e-6, 1, 1e10]
    lower, upper = tree.unreliability_bounds(times)
    assert lower == close([two_stages(1e3, 1e-9, t) for t in times])
    assert upper == close(failed(1e3, times))


def exponential_sums(automaton, top):
    """Solve exactly, always taking the first choice: {(rate, power): coefficient}."""

    @functools.cache
    def solve(state):
        if top in automaton.states[state].failed:
            return {(0, 0): mpmath.mpf(1)}
        choices = automaton.choices[state]
        moves = choices[0] if choices else automaton.rates[state]
        total = sum(mpmath.mpf(weight) for weight, _ in moves)
        result = defaultdict(mpmath.mpf)
        for weight, target in moves:
            for (rate, power), coefficient in solve(target).items():
                coefficient *= weight
                if choices:
                    result[rate, power] += coefficient / total
                elif rate == total:
                    result[rate, power + 1] += coefficient / (power + 1)
                else:
                    for lower in range(power, -1, -1):
                        coefficient /= total - rate
                        result[rate, lower] += coefficient
                        last, coefficient = coefficient, -lower * coefficient
                    result[total, 0] -= last
        return result

    return solve(0)


@pytest.mark.parametrize("seed", range(60))
def test_random_stiff_trees(seed):
    tree, draw = random_tree(seed, events=3 + seed % 3), random.Random(seed)
    for attributes in tree.events.values():
        if attributes.get("lambda"):
            attributes["lambda"] = 2.0 ** draw.randint(-30, 10)
    terms = exponential_sums(oracle.automaton(tree), tree.top)
    times = [1e-4, 1, 300, 1e5, 1e8, 1e11]
    exact = np.array(
        [
            float(
                mpmath.chop(
                    sum(c * t**k * mpmath.exp(-r * t) for (r, k), c in terms.items()), 1e-200
                )
            )
            for t in map(mpmath.mpf, times)
        ]
    )
    lower, upper = analysis(oracle.galileo(tree)).unreliability_bounds(times)
    # Where the ends agree this pins the value; elsewhere one way of choosing lies between them.
    assert (lower <= exact * (1 + 1e-8)).all()
    assert (upper >= exact * (1 - 1e-8)).all()

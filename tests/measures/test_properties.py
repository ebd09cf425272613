"""Properties, the unreliability of chosen gates, and variable orders."""

import math
import os
import random

import numpy as np
import pytest

import treefall
from support import METHODS, analysis, close, events, failed, oracle
from support.random_trees import random_tree
from treefall import Analysis, BasicEvent, Exponential, FaultTree, Not

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 72))
PAIR = 'toplevel T; T or A "B b"; A lambda=1; "B b" lambda=2;'
RACE = "toplevel T; T pand A B; D fdep X A B; A lambda=0; B lambda=0; X lambda=1;"
ORDERED = f"toplevel T; T and G H; G 2of3 F C D; F or A B; H or D E; {events('CDEAB')}"


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_gates_and_formulas_against_the_oracle(seed):
    tree, draw = random_tree(seed, events=3 + seed % 3), random.Random(seed)
    chain = oracle.automaton(tree, past_top=True)
    query = analysis(oracle.galileo(tree), method=METHODS[seed % 3])
    gates = query.gate_bounds([0.8])
    assert gates.keys() == oracle.Model(tree).gates.keys()
    for name, bounds in gates.items():
        assert np.array(bounds) == close(
            oracle.reach(chain, lambda s, n=name: n in s.failed, [0.8])
        )
    a, b, c = (draw.choice([*gates, *tree.events]) for _ in range(3))
    found = query.check_bounds(f'P=? [F<=0.8 "{a}_failed" & "{b}_failed" | "{c}_failed"]')
    expected = oracle.reach(chain, lambda s: {a, b} <= s.failed or c in s.failed, [0.8])
    assert np.array(found) == close(np.ravel(expected))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('P=? [F<=1 "failed"]', failed(3)),
        ('Pmax = ? [ F [0, 1] ("A_failed" & "B b_failed") ]', failed(1) * failed(2)),
        ('P=? [F<1 !(!"A_failed" | !!!"B b_failed")]', failed(1) * failed(2)),
        # A has to be first. At t = 1 it would be failed(1) * exp(-2).
        ('P=? [F<=1 "A_failed" & !"B b_failed"]', failed(3) / 3),
        ('P=? [F "A_failed" & !"B b_failed"]', 1 / 3),
        ('P=? [F<=1 !"failed"]', 1),
        ('P=? [F "failed"]', 1),
        ('T=? [F "failed"]', 1 / 3),
        ('Tmin=? [F "A_failed" & "B b_failed"]', 1 + 1 / 2 - 1 / 3),
        ('T=? [F "A_failed" & !"B b_failed"]', math.inf),
        ('T=? [F "A_failed" & !"B b_failed" | "B b_failed"]', 1 / 3),
    ],
)
def test_values(text, expected, method):
    assert analysis(PAIR, method=method).check(text) == close(expected)


def test_minimum_and_maximum():
    query = analysis(RACE)
    assert [query.check(f'P{end}=? [F<=1 "failed"]') for end in ("min", "max")] == close(
        [0, failed(1)]
    )
    assert [query.check(f'T{end}=? [F "failed"]') for end in ("min", "max")] == close([1, math.inf])
    with pytest.raises(treefall.NotExactError, match="Pmax"):
        query.check('P=? [F<=1 "failed"]')


def test_a_formula_does_not_wake_a_spare():
    query = analysis("toplevel T; T csp A B; A lambda=1; B lambda=1 dorm=0;")
    assert query.check('P=? [F<=1 "B_failed" | "failed"]') == close(1 - 2 / math.e)


def test_eventually_is_never_answered_with_at_t():
    with pytest.raises(treefall.ModelError, match='"eventually" is not "at time t"'):
        analysis(RACE).check('P=? [F<=1 "X_failed" & !"A_failed"]')
    tree = FaultTree("T", [Not("T", ["A"]), BasicEvent("A", Exponential(1))])
    with pytest.raises(treefall.ModelError, match='"eventually" is not "at time t"'):
        Analysis(tree).check('P=? [F<=1 "failed"]')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no property"),
        ('P=? [G<=1 "failed"]', "column 6"),
        ('P=? [F<=-1 "failed"]', "time bound"),
        ('P=? [F<=1e999 "failed"]', "time bound"),
        ('T=? [F<=1 "failed"]', "no time bound"),
        ('P=? [F<=1 "A"]', '"A_failed"'),
        ('P=? [F<=1 "a_failed"]', 'did you mean "A"'),
        ("P=? [F<=1 " + "(" * 5000 + '"failed"' + ")" * 5000 + "]", "brackets"),
    ],
    ids=range(8),
)
def test_bad_properties(text, cause):
    with pytest.raises(treefall.UsageError, match=cause):
        analysis(PAIR).check(text)


def test_a_second_query_for_gates_builds_nothing():
    query = analysis(ORDERED)
    query.gate_bounds(1)
    built = query.statistics()["nodes"]
    assert query.gate_bounds([1, 2])["H"].lower == close(failed(2, [1, 2]))
    assert query.statistics()["nodes"] == built


@pytest.mark.parametrize(
    ("order", "nodes"),
    [("dfs", 7), ("tdlr", 6), ("file", 6), (list("ABCDE"), 7), (list("CDEAB"), 6)],
)
def test_the_orders_of_the_paper(order, nodes):
    query = analysis(ORDERED, order=order)
    p, f = failed(1), failed(2)
    assert query.unreliability(1) == close(p * failed(3) + (1 - p) * p * p * f, 1e-14)
    assert (query.statistics()["nodes"], query.statistics()["static_modules"]) == (nodes, 1)


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("best", "unknown"),
        (list("ABCD"), 'leaves out "E"'),
        (list("ABCDEA"), "twice"),
        (["Z"], '"Z"'),
    ],
)
def test_bad_orders(order, cause):
    with pytest.raises(treefall.UsageError, match=cause):
        analysis(ORDERED, order=order).unreliability(1)


@pytest.mark.parametrize("order", ["dfs", "tdlr", "file"])
@pytest.mark.parametrize("seed", range(15))
def test_an_order_changes_no_result(order, seed):
    text = oracle.galileo(random_tree(seed, events=10))
    expected = analysis(text, method="markov").unreliability_bounds(1)
    assert np.array(analysis(text, order=order).unreliability_bounds(1)) == close(expected)

"""Folding, counting and conditioning on seeded random trees. Set TREEFALL_SEEDS for more."""

import os

import numpy as np
import pytest

import treefall
from support import REDUCTIONS, analysis, close, oracle
from support.random_trees import random_tree
from support.reducible_trees import reducible_tree
from treefall._engine import plan
from treefall._engine.engine import Engine
from treefall._engine.options import check_options

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 240)) // 30
TIMES = [0, 0.3, 2.5]
NEW = ["folding", "counting", "conditioning"]

pytestmark = pytest.mark.filterwarnings("error::treefall.AccuracyWarning")


@pytest.fixture(autouse=True)
def _no_chain_is_small(monkeypatch):
    """Trees that the oracle can follow would otherwise never be conditioned or gathered."""
    monkeypatch.setattr(plan, "PLAIN_BUDGETS", (1, 1, 1, 1))


def bounds(text, **options):
    return np.array(analysis(text, **options).unreliability_bounds(TIMES))


def unreduced(text):
    return analysis(text, method="markov", without=REDUCTIONS)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("reduction", NEW)
def test_they_agree_with_the_oracle(reduction, seed):
    tree = reducible_tree(reduction, seed, 6 + seed % 2)
    text, expected = oracle.galileo(tree), oracle.unreliability(tree, TIMES)
    others = [name for name in REDUCTIONS if name != reduction]
    for without in ([], others, [others[seed % len(others)]]):
        assert bounds(text, without=without) == close(expected), (without, text)
    assert bounds(text, method="markov") == close(expected), text


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("reduction", NEW)
def test_larger_trees_agree_with_chains_without_them(reduction, seed):
    text = oracle.galileo(reducible_tree(reduction, seed, 9 + seed % 3))
    expected = bounds(text, method="markov", without=[*NEW, "symmetry"])
    assert bounds(text) == close(expected), text


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_conditioning_leaves_any_other_tree_right(seed):
    text = oracle.galileo(random_tree(seed, events=6 + seed % 4))
    assert bounds(text) == close(unreduced(text).unreliability_bounds(TIMES)), text


def test_a_choice_may_gain_from_coins_that_have_fallen():
    """Both of its options are alike on average, but not once the coins are known."""
    tree = reducible_tree("folding", 1707, 8)
    lower, upper = oracle.unreliability(tree, TIMES)
    assert (lower < upper).all()
    assert bounds(oracle.galileo(tree)) == close([lower, upper])


def test_ageing_events_agree_with_the_oracle():
    """A Weibull law of a shape so near 1 is exponential to the oracle, but not to the product."""
    solved = 0
    for seed in range(2 * SEEDS):
        tree = reducible_tree("conditioning", seed, 6) if seed % 2 else random_tree(seed, 5)
        plain = [x for x, law in tree.events.items() if law.get("lambda") and "phases" not in law]
        events = dict(tree.events)
        for name in plain[: 1 + (seed % 3 == 0)]:
            law = events[name]
            events[name] = {
                "shape": 1 + 1e-12,
                "rate": 1 / law["lambda"],
                "dorm": law.get("dorm", 1),
            }
        try:
            found = bounds(oracle.galileo(tree._replace(events=events)))
        except treefall.ModelError:
            continue
        assert found == close(oracle.unreliability(tree, TIMES)), oracle.galileo(tree)
        solved += 1
    assert solved >= SEEDS // 2


@pytest.mark.parametrize("seed", range(SEEDS // 2))
@pytest.mark.parametrize("reduction", NEW)
def test_they_change_no_other_measure(reduction, seed):
    tree = reducible_tree(reduction, seed)
    text = oracle.galileo(tree)
    reduced, plain = analysis(text), analysis(text, without=NEW)
    found, expected = reduced.mttf_bounds(), plain.mttf_bounds()
    assert (found.status, found) == (expected.status, close(expected, 2e-8)), text
    gates = [
        name for name, (word, _) in tree.gates.items() if oracle.kind(word) not in oracle.NO_OUTPUT
    ]
    found, expected = (query.gate_bounds(0.7, gates) for query in (reduced, plain))
    assert np.array([*found.values()]) == close([*expected.values()]), text
    try:
        expected = plain.importance(0.7)
    except treefall.NotExactError:
        return
    found = reduced.importance(0.7)
    for name in ("birnbaum", "diagnostic", "raw", "rrw"):
        slack = 1e-9 * (name == "birnbaum")
        near = pytest.approx(getattr(expected, name), rel=1e-7, abs=slack, nan_ok=True)
        assert getattr(found, name) == near, (name, text)


@pytest.mark.parametrize("reduction", NEW)
def test_the_generators_call_for_their_reductions(reduction):
    def is_used(seed):
        tree = treefall.loads(oracle.galileo(reducible_tree(reduction, seed, 8)))
        engines = (Engine(tree, check_options(without=off)) for off in ([], [reduction]))
        parts, plain = (engine.plan([engine.graph.top]).parts for engine in engines)
        if reduction == "conditioning":
            return not all(solver.is_chain for _, solver in parts)
        return sum(s.chain.states for _, s in parts) < sum(s.chain.states for _, s in plain)

    assert sum(map(is_used, range(20))) >= 8

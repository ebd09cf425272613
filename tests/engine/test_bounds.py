"""Guaranteed bounds for what is too large to finish."""

import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest

import treefall
from support import (
    REDUCTIONS,
    analysis,
    close,
    engine,
    events,
    failed,
    oracle,
    run,
    run_json,
    unbounded_nodes,
    unbounded_states,
)
from support.random_trees import random_tree
from treefall import And, Or, Vote

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 72))
TIMES = [0, 0.05, 2]

pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")


def encloses(bounds, exact):
    return (bounds.lower <= exact[0] * (1 + 1e-8)).all() and (
        bounds.upper >= exact[1] * (1 - 1e-8)
    ).all()


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_bounds_enclose_the_unreduced_chain_at_every_budget(seed):
    text = oracle.galileo(random_tree(seed, events=6 + seed % 4))
    whole = analysis(text, method="markov", without=REDUCTIONS)
    exact, mean = whole.unreliability_bounds(TIMES), whole.mttf_bounds()
    for states in (1, 3, 8, 20, 60):
        query = analysis(text, max_states=states, rtol=1e-6)
        bounds = query.unreliability_bounds(TIMES)
        assert encloses(bounds, exact), (states, text)
        assert bounds.status == "bounded" or np.array(bounds) == close(exact)
        if seed % 4 == 0:
            assert encloses(query.mttf_bounds(), mean), (states, text)


def test_the_tolerance_is_met_with_a_fraction_of_the_states():
    names = [f"E{i}" for i in range(30)]
    leaves = " ".join(f"{name} lambda={1e-4 * (1 + i / 97)};" for i, name in enumerate(names))
    gates = f"V or Pair All; Pair and E0 E1; All and {' '.join(names)};"
    query = analysis(
        f"toplevel T; T por V Never; Never lambda=0; {gates} {leaves}", max_states=50_000
    )
    bounds, times = query.unreliability_bounds([0.1, 1]), np.array([0.1, 1])
    assert (bounds.status, bounds.value, query.warnings) == ("bounded", None, ())
    assert encloses(bounds, [failed(1e-4, times) * failed(1e-4 * 98 / 97, times)] * 2)
    assert (bounds.upper <= 1.01 * bounds.lower).all()
    with pytest.raises(treefall.NotExactError, match="unreliability_bounds"):
        query.unreliability(1)


def test_bounds_that_miss_the_tolerance_come_with_a_warning():
    query = analysis(unbounded_states(), max_states=2000)
    with pytest.warns(treefall.AccuracyWarning, match="apart, not 1%"):
        assert query.unreliability_bounds(1).status == "bounded"
    result = run_json(unbounded_states(), "--time", 1, "--max-states", 2000)
    assert (result["unreliability"]["status"], result["unreliability"]["values"]) == (
        "bounded",
        None,
    )
    assert "apart, not 1%" in result["warnings"][0]


def test_the_mttf_is_bounded_from_both_sides_if_something_else_must_fail():
    text = unbounded_states().replace("toplevel Order;", "toplevel T; T or Order Z; Z lambda=400;")
    bounds = analysis(text, max_states=20_000).mttf_bounds()
    # The forty events are all but certain to outlast Z.
    assert encloses(bounds, [1 / 400] * 2)
    assert bounds.upper <= 1.01 * bounds.lower


@pytest.mark.parametrize("options", [{"method": "modular"}, {"rtol": 0}])
def test_cross_checks_and_a_tolerance_of_zero_are_exact_or_nothing(options):
    with pytest.raises(treefall.ResourceLimitError):
        analysis(unbounded_states(), max_states=100, **options).unreliability_bounds(1)


def test_an_explanation_names_what_ties_a_cluster_together():
    pands = "".join(f"P{i} pand A{i} B{i}; {events([f'A{i}', f'B{i}'])}" for i in range(3))
    spares = f"S wsp C E; U wsp D E; {events('CDE', 'lambda=1 dorm=0')}"
    text = f"toplevel T; T or P0 P1 P2 S U X; {pands} F fdep X A0 A1 A2; X lambda=1; {spares}"
    large, small = analysis(text).explain()
    assert (len(large["events"]), large["outputs"]) == (7, ["P0", "P1", "P2", "X"])
    assert large["ties"] == [
        {"element": "F", "role": "dependency", "links": 3, "events_without": 2}
    ]
    assert small["ties"] == [
        {"element": "E", "role": "shared spare", "links": 2, "events_without": 1}
    ]
    assert small["states"] >= small["lumped_states"] > 1
    shown = run("analyze", "-", "--explain", model=text).stdout
    assert 'tied by dependency "F"; without it the largest cluster would have 2' in shown
    table = run("analyze", "-", "--explain", "--format=csv", model=text).stdout
    assert f"2,{small['states']},shared spare,E" in table


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_cut_down_diagrams_enclose_the_exact_one(seed):
    draw = random.Random(seed)
    nodes = [f"E{i}" for i in range(26)]
    elements = [
        treefall.BasicEvent(n, treefall.Exponential(draw.choice([0.02, 0.3]))) for n in nodes
    ]
    for layer, (kind, count) in enumerate([(Or, 24), (And, 14), (Or, 6), (Vote, 1)]):
        gates = []
        for i in range(count):
            inputs = [draw.choice(nodes) for _ in range(5 if kind is Vote else 3)]
            if seed % 2 and draw.random() < 0.15:
                elements.append(treefall.Not(f"N{layer}_{i}", inputs[:1]))
                inputs[0] = elements[-1].name
            gates.append(
                kind(f"G{layer}_{i}", inputs, **({"threshold": 2} if kind is Vote else {}))
            )
        elements += gates
        nodes = [gate.name for gate in gates]
    tree, times = treefall.FaultTree(nodes[0], elements), np.array([0.1, 3])
    exact = treefall.Analysis(tree, order="dfs").unreliability_bounds(times)
    core = engine(tree)
    for width in (1, 4, 16, 64):
        pair = core.evaluator([core.graph.top]).enclosing(width, 1)
        assert encloses(treefall.Bounds(*(end.probabilities(times)[0] for end in pair)), exact)


def test_a_static_tree_that_does_not_fit_is_bounded():
    # With 14 rows and columns, inclusion and exclusion over the empty lines is exact.
    side, works = 14, Fraction(math.exp(-0.05 * 10))
    exact = sum(
        (-1) ** (r + c)
        * math.comb(side, r)
        * math.comb(side, c)
        * works ** (side * (r + c) - r * c)
        for r in range(side + 1)
        for c in range(side + 1)
    )
    exact = float(exact + (1 - exact) * Fraction(float(failed(1e-8))))
    coarse, fine = (
        analysis(unbounded_nodes(side), max_nodes=n).unreliability_bounds(10)
        for n in (10_000, 100_000)
    )
    assert (coarse.status, fine.status) == ("bounded", "bounded")
    assert coarse.lower < fine.lower < exact < fine.upper < coarse.upper


def test_an_order_that_made_way_for_a_bad_one_gets_another_turn():
    side, fine = 10, Fraction(math.exp(-0.05))
    # Inclusion and exclusion over the rows and columns that have no failure.
    grid = sum(
        (-1) ** (i + j) * math.comb(side, i) * math.comb(side, j) * fine ** (side * (i + j) - i * j)
        for i in range(side + 1)
        for j in range(side + 1)
    )
    found = analysis(unbounded_nodes(side), rtol=0, max_nodes=230_000).unreliability(1)
    assert found == close(float(grid + (1 - grid) * Fraction(-math.expm1(-1e-9))), 1e-10)

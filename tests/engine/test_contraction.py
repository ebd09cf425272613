"""Tables, the second exact method for static modules: against enumeration and diagrams."""

import contextlib
import json
import os
import tarfile
from fractions import Fraction

import numpy as np
import pytest

import treefall
from support import ROOT, analysis, close, corpus, events, failed, invoke, oracle
from support.random_trees import random_tree
from support.static_trees import chance, random_static_tree, worlds
from treefall import Analysis, _core
from treefall._engine import covering, diagrams

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 36))
IS_LONG = "TREEFALL_SEEDS" in os.environ
needs_corpus = pytest.mark.skipif(not corpus.EXPECTED, reason=corpus.MISSING)


def plans(query):
    return [plan for solved in query._engine.compiler.built() for plan in solved.diagrams.plans]


def sliced(tree):
    """Return an analysis with the least limit, and so the narrowest tables, that is quick."""
    names = [n for n, e in tree.elements.items() if not isinstance(e, treefall.Dependency)]
    for max_nodes in (32 << doublings for doublings in range(10)):
        query = Analysis(tree, static="tables", max_nodes=max_nodes)
        engine = query._engine
        with contextlib.suppress(treefall.ResourceLimitError):
            solved = engine.evaluator([*map(engine.number, names)])
            if max(slices for _, slices in solved.compiled.diagrams.plans) <= 1 << 12:
                return query
    raise AssertionError("no limit fits")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_sliced_tables_against_enumeration(seed):
    tree = random_static_tree(seed)
    outcomes, query = worlds(tree), sliced(tree)
    assert query.unreliability(1) == close(float(chance(outcomes, [tree.top])), 1e-13)
    for name, bounds in query.gate_bounds(1).items():
        assert bounds.lower == close(float(chance(outcomes, [name])), 1e-13)
    if seed % 3 == 2:
        return
    found = query.importance(1)
    for row, event in enumerate(found.events):
        high, low = (chance(worlds(tree, **{event: p}), [tree.top]) for p in (1, 0))
        slack = (1e-15 if seed % 3 == 1 else 1e-25) * float(max(high, low))
        assert found.birnbaum[row, 0] == pytest.approx(float(high - low), rel=1e-10, abs=slack)


def test_a_small_limit_forces_slices():
    queries = [sliced(random_static_tree(seed)) for seed in range(20)]
    for query in queries:
        query.unreliability(1)
    assert max(slices for query in queries for _, slices in plans(query)) > 8


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_skeletons_over_clusters_against_the_oracle(seed):
    tree = random_tree(seed, events=5)
    expected = oracle.reach(oracle.automaton(tree), lambda state: tree.top in state.failed, [0.8])
    found = analysis(oracle.galileo(tree), static="tables").unreliability_bounds(0.8)
    assert [found.lower, found.upper] == close(np.ravel(expected))


def test_every_measure_that_a_sweep_serves():
    """The bridge network of five equal parts: R = 2p^2 + 2p^3 - 5p^4 + 2p^5."""
    bridge = "toplevel T; T or G H I J; G and A B; H and C D; I and A E D; J and B E C;"
    curve = np.polynomial.Polynomial([0, 0, 2, 2, -5, 2])
    query, times = analysis(bridge + events("ABCDE"), static="tables"), np.linspace(0, 3, 21)
    assert query.unreliability(times) == close(curve(failed(1, times)), 1e-13)
    assert query.mttf() == close(49 / 60, 1e-7)
    assert query.cut_sets().count == 4
    assert query.statistics()["table_modules"] >= 1

    query = analysis(bridge + events("ABCDE", "lambda=1 repair=3"), static="tables")
    q = failed(4, times) / 4
    assert query.failure_intensity(times).lower == close(curve.deriv()(q) * (1 - q), 1e-9)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    mean = weights @ curve(failed(4, nodes + 1) / 4) / 2
    assert query.averages(2).mean_unavailability.lower == close(mean, 1e-7)


def test_importance_keeps_its_digits_when_the_top_is_nearly_certain():
    bridge = "toplevel T; T or G H I J; G and A B; H and C D; I and A E D; J and B E C;"
    found = analysis(bridge + events("ABCDE"), static="tables").importance(65)
    tree, q = treefall.loads(bridge + events("ABCDE", "prob=0.5")), Fraction(np.exp(-65))
    given = (worlds(tree, **dict.fromkeys("BCDE", 1 - q), A=p) for p in (1, 0))
    expected = float(chance(next(given), ["T"]) - chance(next(given), ["T"]))
    assert found.birnbaum[found.events.index("A"), 0] == close(expected, 1e-9)


def test_tables_under_conditioning():
    model = (
        "toplevel T; T or " + " ".join(f"P{i}" for i in range(30)) + "; W lambda=1;"
    ) + "".join(f"P{i} pand W A{i}; A{i} lambda={(i + 1) / 100};" for i in range(30))
    expected = analysis(model, static="diagrams").unreliability(1)
    assert analysis(model, static="tables").unreliability(1) == close(expected, 1e-10)


def test_a_tree_that_may_never_fail_has_no_mean():
    model = "toplevel T; T and G H; G or A B; H or A C; A prob=0.5; B lambda=1; C prob=1e-300;"
    assert analysis(model, static="tables").mttf() == np.inf


@pytest.mark.parametrize(
    "command",
    [
        ["sequences", ROOT / "tests/event_trees/31_uncertain_sequences.xml", "--uncertainty"],
        ["sequences", ROOT / "tests/event_trees/01_shared_event.xml", "--importance"],
    ],
)
def test_sequences_and_trials_agree_with_diagrams(command):
    def numbers(method):
        found = []
        result = invoke(*command, "--time", 1, "--format", "json", "--static", method)
        assert result.exit_code == 0, result.stderr
        json.loads(result.stdout, parse_float=lambda text: found.append(float(text)))
        return found

    assert numbers("tables") == close(numbers("diagrams"), 1e-10)


def test_tables_have_no_order():
    with pytest.raises(treefall.UsageError, match="no variable order"):
        analysis("toplevel A; A lambda=1;", static="tables", order="dfs")


def test_many_joint_values_of_one_cluster():
    """The diagram above 40 stages in sequence has 2**40 nodes; the stages have 41 joint values."""
    size = 40
    stages = " ".join(f"G{i} and A{i} X{i}; A{i} lambda=0.01; X{i} prob=0.01;" for i in range(size))
    names = {letter: " ".join(f"{letter}{i}" for i in range(size)) for letter in "AG"}
    query = analysis(f"toplevel T; T or {names['G']}; Q seq {names['A']}; {stages}")
    # Stages end in a Poisson process, thinned by 0.01. More than 40 have a chance of 2e-13.
    assert query.unreliability(1000) == close(failed(1e-4, 1000), 1e-9)
    assert query.statistics()["table_modules"] == 1


def test_diagrams_get_another_chance_before_a_long_curve(monkeypatch):
    monkeypatch.setattr(diagrams, "LONG_WORK", 1000)
    solve = _core.solve

    def tables_for_one_point(formula, _, points, *limits):
        return solve(formula, points == 1, points, *limits)

    monkeypatch.setattr(_core, "solve", tables_for_one_point)
    query = analysis("toplevel T; T vot2 A B C;" + events("ABC"))
    for times, built in [(np.ones(1), 1), (np.linspace(0, 1, 1000), 2)]:
        p = failed(1, times)
        assert query.unreliability(times) == close(p * p * (3 - 2 * p), 1e-13)
        assert len(query._engine.compiler.built()) == built


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_a_cover_encloses_the_enumerated_value(seed):
    tree = random_static_tree(seed)
    engine = Analysis(tree)._engine
    lower, upper = covering.cover(engine, engine.graph.top, np.ones(1), 1.0) or (0, 0)
    expected = float(chance(worlds(tree), [tree.top]))
    assert lower * (1 - 1e-13) <= expected <= upper * (1 + 1e-13)


def test_a_cover_of_many_terms_at_many_times(monkeypatch):
    monkeypatch.setattr(covering, "MOST_PRODUCTS", 0)
    terms = " ".join(f"G{i} and A{i} B{i}; A{i} lambda=1; B{i} lambda=2;" for i in range(50))
    engine = analysis(f"toplevel T; T or {' '.join(f'G{i}' for i in range(50))}; {terms}")._engine
    times = np.linspace(0, 0.1, 10)[::-1]
    lower, upper = covering.cover(engine, engine.graph.top, times, 0.1)
    expected = -np.expm1(50 * np.log1p(-failed(1, times) * failed(2, times)))
    assert (lower <= expected * (1 + 1e-13)).all()
    assert (expected <= upper * (1 + 1e-13)).all()
    assert upper[::3] == close(expected[::3], 1e-12)
    assert upper[1] > lower[1]


@needs_corpus
@pytest.mark.parametrize("name", corpus.ENTRIES[:: 1 if IS_LONG else 16] or [None])
def test_tables_agree_with_diagrams(name):
    entry = corpus.EXPECTED[name]
    tree, time = treefall.load(corpus.CORPUS / name, top=entry.get("top")), entry["time"]
    expected = Analysis(tree, static="diagrams").unreliability_bounds(time)
    try:
        found = Analysis(tree, static="tables").unreliability_bounds(time)
    except treefall.ResourceLimitError:
        assert name.startswith(("aralia", "random"))
        pytest.skip("no plan for tables is cheap enough")
    assert [found.lower, found.upper] == close([expected.lower, expected.upper], 1e-10)


@needs_corpus
def test_a_plant_that_no_diagram_fits():
    with tarfile.open(corpus.CORPUS / "generated-plants.tar.xz") as archive:
        model = archive.extractfile("generated-plants/plant-2k.xml").read().decode()
    found = analysis(model).unreliability_bounds(1)
    assert (found.status, found.lower) == ("exact", close(9.417874348616e-05, 1e-9))

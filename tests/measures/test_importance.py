import math
import os
import pickle

import numpy as np
import pytest

import treefall
from support import METHODS, analysis, close, events, failed, oracle
from support.random_trees import random_tree
from support.static_trees import chance, minimal_cut_sets, probabilities, random_static_tree, worlds
from treefall import Analysis, And, BasicEvent, Dependency, FaultTree, HouseEvent, Or, Probability

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 72))
MEASURES = ["birnbaum", "criticality", "diagnostic", "raw", "rrw"]


def of(result, event, column=0):
    return [getattr(result, measure)[result.events.index(event), column] for measure in MEASURES]


def ratio(a, b):
    return math.nan if a != a or b != b or a == b == 0 else a / b if b else math.inf


def measures(q, top, with_event, without):
    gain = with_event - without
    if top == 0:
        return [gain, *[math.nan] * 4]
    return [
        gain,
        q and q * gain / top,
        q and q * with_event / top,
        with_event / top,
        ratio(top, without),
    ]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_static_trees_against_exact_enumeration(seed):
    tree = random_static_tree(seed)
    result = Analysis(tree, order=["auto", "tdlr"][seed % 4 == 0]).importance(
        [0, 1], cut_set_share=True
    )
    outcomes, p = worlds(tree), probabilities(tree)
    top = chance(outcomes, [tree.top])
    dependents = {
        n for d in tree.elements.values() if isinstance(d, Dependency) for n in d.dependents
    }
    weights = {s: math.prod(map(p.get, s)) for s in minimal_cut_sets(tree)}
    for row, event in enumerate(result.events):
        q = chance(outcomes, [event])
        if event in dependents:
            with_event = ratio(chance(outcomes, [tree.top, event]), q)
            without = ratio(chance(outcomes, [tree.top], [event]), 1 - q)
        else:
            with_event, without = (chance(worlds(tree, **{event: v}), [tree.top]) for v in (1, 0))
        expected = np.array(measures(q, top, with_event, without), float)
        # Only here may two contributions cancel, so that the error is relative to their size.
        slack = 1e-15 if seed % 3 == 1 else 1e-24 if event in dependents else 0
        if abs(expected[0]) < 1e10 * slack * float(max(with_event, without)):
            assert abs(result.birnbaum[row, 1] - expected[0]) <= slack * max(with_event, without)
            expected[:2] = of(result, event, 1)[:2]
        np.testing.assert_allclose(of(result, event, 1), expected, rtol=1e-10)
        share = ratio(sum(w for s, w in weights.items() if event in s), sum(weights.values()))
        np.testing.assert_allclose(result.cut_set_share[row, 1], float(share), rtol=1e-10)


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_dynamic_trees_against_the_oracle(seed):
    tree = random_tree(seed, events=3 + seed % 3)
    chain = oracle.automaton(tree, past_top=True)

    def ends(event, top_state, event_state):
        wanted = (top_state, event_state)
        goal = lambda state: (tree.top in state.failed, event in state.failed) == wanted  # noqa: E731
        return np.ravel(oracle.reach(chain, goal, [0.8]))

    joint = {e: np.array([[ends(e, t, s) for s in (1, 0)] for t in (1, 0)]) for e in tree.events}
    is_single = all(np.allclose(j[..., 0], j[..., 1], 1e-9, 1e-14) for j in joint.values())
    for method in METHODS:
        query = analysis(oracle.galileo(tree), method=method)
        if not is_single:
            with pytest.raises(treefall.NotExactError, match="order in which dependencies act"):
                query.importance(0.8)
            continue
        result = query.importance(0.8)
        for event, table in joint.items():
            (both, top_only), totals = table[0, :, 0], table[..., 0].sum(axis=0)
            if totals.min() > 1e-12:
                expected = measures(
                    totals[0], both + top_only, both / totals[0], top_only / totals[1]
                )
                np.testing.assert_allclose(of(result, event), expected, 1e-7, 1e-9, err_msg=method)


def test_the_five_measures():
    tree = analysis("toplevel T; T and A G; G or B C; A prob=0.1; B prob=0.2; C prob=0.3;")
    assert of(tree.importance(1), "B") == close([0.07, 7 / 22, 5 / 11, 25 / 11, 22 / 15], 1e-14)


def test_an_event_in_every_cut_set_has_infinite_rrw():
    result = analysis(f"toplevel T; T and A G; G or B C; {events('ABC', 'prob=0.1')}").importance(1)
    assert of(result, "A") == close([0.19, 1, 1, 10, math.inf])


def test_a_tree_of_one_event():
    assert of(analysis("toplevel A; A prob=0.25;").importance(1), "A") == [1, 1, 1, 4, math.inf]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gates", ["T or A;", "T or A G; G and A B;"])
def test_an_event_without_influence(gates, method):
    result = analysis(f"toplevel T; {gates} A prob=0.5; B prob=0.25;", method=method).importance(1)
    assert of(result, "B") == [0, 0, 0.25, 1, 1]


def test_ratios_are_undefined_if_the_top_never_holds():
    parts = [BasicEvent("A", Probability(0.1)), HouseEvent("H", False), And("T", ["A", "H"])]
    birnbaum, *ratios = of(Analysis(FaultTree("T", parts)).importance(1), "A")
    assert birnbaum == 0
    assert np.isnan(ratios).all()


def test_a_top_that_always_holds():
    parts = [BasicEvent("A", Probability(0.1)), HouseEvent("H", True), Or("T", ["A", "H"])]
    assert of(Analysis(FaultTree("T", parts)).importance(1), "A") == [0, 0, 0.1, 1, 1]


def test_an_event_under_several_gates():
    gates = "T or X Y Z; X and A B; Y and A C; Z and B C;"
    tree = analysis(f"toplevel T; {gates} {events('ABC', 'prob=0.2')}")
    assert tree.unreliability(1) == close(0.104, 1e-14)
    assert tree.importance(1).birnbaum == close([[2 * 0.2 * 0.8]] * 3, 1e-14)


def test_rrw_of_a_dominant_event():
    result = analysis("toplevel T; T or A G; G and B C; A prob=0.5; B prob=1e-30; C prob=1e-30;")
    assert of(result.importance(1), "A")[4] == close(0.5e60, 1e-14)


@pytest.mark.parametrize("tiny", [1e-8, 1e-15, 1e-25, 1e-200])
def test_a_tiny_birnbaum_beside_a_likely_top(tiny):
    text = f"toplevel T; T or G A; G and B C; A prob=0.3; B prob=0.1; C prob={tiny};"
    # In this order the two branches of B differ only far below their last digit.
    assert of(analysis(text, order="dfs").importance([1, 2]), "B")[0] == close(0.7 * tiny, 1e-12)


def test_birnbaum_when_failure_is_all_but_certain():
    times = np.array([1, 50, 300])
    result = analysis(f"toplevel T; T 2of3 A B C; {events('ABC')}").importance(times)
    assert result.birnbaum[0] == close(2 * failed(1, times) * np.exp(-times), 1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_dependent_counts_as_failed_whatever_the_cause(method):
    result = analysis(f"toplevel T; T or B; D fdep X B; {events('BX')}", method=method).importance(
        1
    )
    assert of(result, "B") == close([1, 1, 1, 1 / failed(2), math.inf])
    assert of(result, "X")[0] == close(np.exp(-1))


@pytest.mark.parametrize("method", METHODS)
def test_an_independent_event_is_forced_under_every_method(method):
    result = analysis("toplevel T; T and A B; A lambda=0; B lambda=1;", method=method).importance(1)
    assert of(result, "A")[0] == close(failed(1))


def test_chunks_and_threads_change_no_digit_and_results_pickle():
    tree, times = random_static_tree(12), np.linspace(0, 1, 37)
    whole = Analysis(tree, threads=1).importance(times)
    chunked = pickle.loads(pickle.dumps(Analysis(tree, threads=3, chunk_size=5).importance(times)))
    np.testing.assert_array_equal([whole.birnbaum, whole.rrw], [chunked.birnbaum, chunked.rrw])


def test_importance_under_negation_says_what_it_is_of():
    events = [treefall.BasicEvent(name, treefall.Exponential(1)) for name in "AB"]
    found = treefall.Analysis(treefall.FaultTree("T", [treefall.Xor("T", ["A", "B"]), *events]))
    with pytest.warns(UserWarning, match="failed at each time"):
        found.importance(1)

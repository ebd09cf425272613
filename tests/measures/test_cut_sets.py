import itertools
import math
import pickle
import random
from collections import Counter

import pytest

import treefall
from support import analysis, close, events, failed, unbounded_nodes
from support.static_trees import minimal_cut_sets, probabilities, random_static_tree
from treefall import Analysis, And, BasicEvent, FaultTree, HouseEvent, Not, Or, Probability, _core
from treefall._measures.cut_sets import static


def weight(tree, cut_set):
    return math.prod(map(probabilities(tree).get, cut_set))


@pytest.mark.parametrize("seed", range(300))
def test_against_enumeration(seed):
    tree = random_static_tree(seed)
    expected = minimal_cut_sets(tree)
    sets = Analysis(tree, order=["auto", "dfs"][seed % 7 == 0]).cut_sets()
    assert sorted(sets) == sorted(expected)
    assert (sets.count, sets.by_order) == (len(expected), Counter(map(len, expected)))
    best = sets.most_probable(3)
    weights = sorted((weight(tree, s) for s in expected), reverse=True)
    assert [s.probability for s in best] == close(weights[:3], 1e-12)
    assert len({s.events for s in best} & set(expected)) == len(best)
    assert list(map(len, sets.smallest(3))) == list(map(len, expected[:3]))


@pytest.mark.parametrize("route", ["diagram", "gates"])
@pytest.mark.parametrize("seed", range(200))
def test_filters_against_enumeration(seed, route, monkeypatch):
    tree, draw = random_static_tree(seed), random.Random(seed)
    order, least = draw.choice([None, 0, 1, 2, 3]), draw.choice([None, 0.2, 3e-3, 3e-14, 3e-50])
    analysis = Analysis(tree)
    monkeypatch.setattr(static, "HEAD_START", 0)
    if route == "gates" and (order, least) != (None, None) and not analysis.cut_sets().conservative:

        def too_large(*_):
            raise _core.LimitError("nodes", None)

        monkeypatch.setattr(_core, "Diagrams", too_large)
    expected = [
        s
        for s in minimal_cut_sets(tree)
        if (order is None or len(s) <= order) and weight(tree, s) >= (least or 0)
    ]
    sets = analysis.cut_sets(order, min_probability=least)
    assert sorted(sets) == sorted(expected)
    assert sets.by_order == Counter(map(len, expected))


def test_absorbed_sets_are_dropped():
    tree = analysis(f"toplevel T; T and G H; G or A B C; H or C K; K and A B; {events('ABC')}")
    assert sorted(tree.cut_sets()) == [("A", "B"), ("C",)]


def test_a_trigger_is_a_cut_set_of_its_dependent():
    assert sorted(analysis(f"toplevel B; D fdep X B; {events('BX')}").cut_sets()) == [
        ("B",),
        ("X",),
    ]


@pytest.mark.parametrize(("gate", "state", "expected"), [(Or, True, [()]), (And, False, [])])
def test_a_constant_top(gate, state, expected):
    parts = [gate("T", ["A", "H"]), BasicEvent("A", Probability(0.1)), HouseEvent("H", state)]
    sets = Analysis(FaultTree("T", parts)).cut_sets()
    assert (list(sets), sets.count) == (expected, len(expected))
    assert sets.most_probable(5) == [((), 1.0)] * len(expected)


def test_negation_gives_conservative_sets_and_says_so():
    leaves = [BasicEvent(name, Probability(0.1)) for name in "ABC"]
    gates = [Or("T", ["G", "H"]), And("G", ["A", "N"]), Not("N", ["B"]), And("H", ["A", "C"])]
    sets = Analysis(FaultTree("T", gates + leaves)).cut_sets()
    assert (list(sets), sets.conservative) == ([("A",)], True)


@pytest.mark.parametrize(
    ("gate", "named"),
    [("G pand A B;", 'PAND gate "G"'), ("G and A B; D pdep=0.5 A B;", 'dependency "D"')],
)
@pytest.mark.parametrize(
    "ask",
    [
        lambda tree: tree.prime_implicants(),
        lambda tree: tree.approximation("rare-event", 1),
        lambda tree: tree.approximation("mcub", 1),
        lambda tree: tree.importance(1, cut_set_share=True),
    ],
)
def test_what_needs_products_refuses_a_dynamic_tree(gate, named, ask):
    with pytest.raises(treefall.ModelError, match=named):
        ask(analysis(f"toplevel T; T or G C; {gate} {events('ABC')}"))


@pytest.mark.parametrize("limit", [{}, {"max_order": 150}])
def test_a_large_vote_needs_no_more_work_than_its_diagram_has_nodes(limit):
    names = [f"E{i}" for i in range(300)]
    tree = analysis(f"toplevel T; T vot150 {' '.join(names)}; {events(names)}", max_nodes=100_000)
    assert tree.cut_sets(**limit).by_order == {150: math.comb(300, 150)}


def test_so_does_one_whose_sets_differ_in_size():
    pairs = "".join(f"E{i} or A{i} S{i // 2};" for i in range(200))
    leaves = events([*(f"A{i}" for i in range(200)), *(f"S{i}" for i in range(100))])
    gate = f"T vot100 {' '.join(f'E{i}' for i in range(200))};"
    counts = analysis(f"toplevel T; {gate} {pairs} {leaves}", max_nodes=100_000).cut_sets().by_order
    # With k supplies, 100 - 2k inputs fail by themselves, out of those that are still supplied.
    ways = {100 - k: math.comb(100, k) * math.comb(200 - 2 * k, 100 - 2 * k) for k in range(51)}
    assert counts == ways


def test_astronomically_many_sets_are_counted_ranked_and_streamed():
    pairs = "".join(f"G{i} or A{i} B{i}; A{i} lambda=2; B{i} lambda=1;" for i in range(200))
    sets = analysis(
        f"toplevel T; T and {' '.join(f'G{i}' for i in range(200))}; {pairs}"
    ).cut_sets()
    assert sets.by_order == {200: 2**200}
    first, second = sets.most_probable(2, 1)
    assert [first.probability, second.probability] == close(
        [failed(2) ** 200, failed(2) ** 199 * failed(1)]
    )
    assert len(set(itertools.islice(sets, 1000))) == 1000


@pytest.mark.parametrize("limit", [{"max_order": 3}, {"min_probability": 1e-10, "time": 0.01}])
def test_a_filter_brings_a_hopeless_tree_within_reach(limit):
    # A set of the grid needs an event in each of its 40 rows.
    assert list(analysis(unbounded_nodes()).cut_sets(**limit)) == [("X",)] * ("time" not in limit)


def test_a_deep_tree():
    depth = 5000
    chain = "".join(
        f"G{i} {'and' if i % 2 else 'or'} E{i} G{i + 1}; E{i} prob=0.5;" for i in range(depth)
    )
    sets = analysis(f"toplevel G0; {chain} G{depth} prob=0.5;").cut_sets()
    assert sets.by_order == dict.fromkeys(range(1, depth // 2 + 2), 1)


def test_a_probability_needs_a_time():
    with pytest.raises(treefall.UsageError, match="needs a time"):
        analysis("toplevel A; A lambda=1;").cut_sets(min_probability=0.1)


def test_cut_sets_are_built_only_when_asked_for_and_reuse_the_diagrams():
    tree = analysis(f"toplevel T; T 2of3 A B C; {events('ABC')}")
    tree.unreliability(1), tree.importance(1), tree.mttf()
    before = tree.statistics()
    assert before["cut_set_nodes"] == 0
    sets = tree.cut_sets()
    assert list(pickle.loads(pickle.dumps(sets))) == list(sets)
    assert tree.statistics()["nodes"] == before["nodes"] == 4

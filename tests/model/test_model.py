"""Trees built in code, and the rules of a well-formed tree."""

import math
import pickle

import pytest
from scipy import stats

import treefall
from support import METHODS, close, events, failed, is_pointwise
from support.models import TIME, assert_error, event, mef, x
from treefall import (
    And,
    BasicEvent,
    Dependency,
    Exponential,
    FaultTree,
    HouseEvent,
    ModelError,
    Not,
    Or,
    Pand,
    Seq,
    Spare,
    Vote,
    Xor,
)

A, B, C = (BasicEvent(name, Exponential(rate)) for name, rate in zip("ABC", (1, 2, 3), strict=True))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Exponential(-1), "the failure rate is -1"),
        (lambda: Exponential(math.inf), "finite"),
        (lambda: Exponential("1"), "finite"),
        (lambda: treefall.Erlang(1, 0), "phases is 0"),
        (lambda: treefall.Probability(math.nan), "from 0 to 1"),
        (lambda: treefall.Weibull(0, 1), "shape is 0"),
        (lambda: treefall.LogNormal(0, 0), "above 0"),
        (lambda: BasicEvent("", Exponential(1)), "no name"),
        (lambda: BasicEvent("A", 0.1), "not a lifetime distribution"),
        (lambda: BasicEvent("A", stats.gamma(-1)), "valid value"),
        (lambda: BasicEvent("A", Exponential(1), dormancy=2), "dormancy factor is 2"),
        (lambda: BasicEvent("A", treefall.Weibull(2, 1), transient=True), "constant rate"),
        (lambda: HouseEvent("H", 0.5), "True or False"),
        (lambda: BasicEvent("A", Exponential(1), transient="no"), "True or False"),
        (lambda: Pand("G", ["A"], inclusive="false"), "True or False"),
        (lambda: treefall.Por("G", ["A"], inclusive=None), "True or False"),
        (lambda: And("G", "AB"), "list of names"),
        (lambda: And("G", {"A", "B"}), "list of names"),
        (lambda: Not("G", ["A", "B"]), "several inputs"),
        (lambda: Vote("G", ["A"], threshold=2), "has only 1"),
        (lambda: FaultTree("A", [A, A]), "defined twice"),
        (lambda: FaultTree("A", [A, "B"]), "is not an event"),
        (lambda: FaultTree(A, [A]), "by name"),
        (lambda: FaultTree("A", [A]).replace(remove=["B"]), 'cannot remove "B"'),
    ],
)
def test_refusals_in_code(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()


@pytest.mark.parametrize(
    ("gates", "at", "cause"),
    [
        ("T seq A B;", "T;", "has no output"),
        ("T and S U;\nS wsp A B;\nU wsp A C;", "A C", "the primary of both"),
        ("T wsp G H;\nG or A B;\nH or B C;", "H;", 'modules of "G" and "H" overlap'),
        ("T or A;\nS wsp B T ;", "T ;", 'the top event "T" is an input'),
        ("T or S;\nS wsp A B;\nG or S;\nU wsp C G;", "G;", "both under the top event and"),
        ("T or A;\nQ seq A F;\nF prob=1;", "F prob", "failed from the start"),
        ("T or A;\nM mutex F G;\nG or F;\nF prob=1;", "F prob", 'which MUTEX "M" forbids'),
    ],
)
def test_ill_formed_trees(gates, at, cause):
    assert_error(f"toplevel T;\n{gates}\n{events('ABC', 'lambda=1 dorm=1')}", at, cause)


@pytest.mark.parametrize(
    "gates",
    [
        "T and S U; S wsp A C; U wsp B C;",
        "T or A; D fdep T B; E fdep B A;",
        "T or A; G and A B; D fdep G C; Q seq G C;",
        "T wsp F A; F prob=1;",
    ],
)
def test_well_formed_trees(gates):
    assert treefall.loads(f"toplevel T; {gates} {events('ABC', 'lambda=1 dorm=1')}").warnings == ()


def test_wrong_references_and_all_cycles_come_at_once():
    with pytest.raises(ModelError) as caught:
        FaultTree("G", [Or("G", ["G", "Z"]), Or("H", ["I"]), Or("I", ["H"])])
    assert [line.split(";")[0] for line in str(caught.value).split("\n")] == [
        'gate "G" refers to "Z", which is not defined',
        'gate "G" is its own input',
        'gates "H" and "I" form a cycle',
    ]


def test_trees_are_values():
    tree = FaultTree("T", [And("T", ["A", "B"]), A, B])
    assert tree == FaultTree("T", [B, A, And("T", ("A", "B"))]) == pickle.loads(pickle.dumps(tree))
    changed = tree.replace(Or("T", ["A", "C"]), C, remove="B")
    assert (list(changed.elements), list(tree.elements)) == (["T", "A", "C"], ["T", "A", "B"])
    assert changed != tree


@pytest.mark.parametrize("method", ["auto", "modular"])
def test_negation_above_a_dynamic_gate(method):
    gates = [Xor("T", ["P", "N"]), Not("N", ["C"]), Pand("P", ["A", "B"])]
    tree = FaultTree("T", [*gates, A, B, C])
    ordered = failed(2) - 2 / 3 * failed(3)
    expected = ordered * failed(3) + (1 - ordered) * math.exp(-3)
    assert treefall.Analysis(tree, method=method).unreliability(1) == close(expected)
    assert (is_pointwise(tree), is_pointwise(tree.replace(top="P"))) == (True, False)


def test_a_discrete_lifetime_is_constant_between_its_values():
    tree = FaultTree("A", [BasicEvent("A", stats.yulesimon(3))])
    assert treefall.Analysis(tree).unreliability([0.5, 1, 1.9, 2]) == close([0, 0.75, 0.75, 0.9])


def test_negation_of_a_dependent():
    tree = FaultTree("N", [Not("N", ["A"]), Dependency("D", "B", ["A"]), A, B])
    assert treefall.Analysis(tree).unreliability(1) == close(math.exp(-3))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("state", [False, True])
def test_house_events_in_dynamic_trees(state, method):
    def unreliability(*elements):
        tree = FaultTree("T", [*elements, HouseEvent("H", state), A])
        return treefall.Analysis(tree, method=method).unreliability(1)

    assert unreliability(Pand("T", ["H", "A"])) == close(state * failed(1))
    assert unreliability(Spare("T", ["A", "H"])) == close(state * failed(1))
    assert unreliability(Or("T", ["A"]), Dependency("D", "H", ["A"])) == close(state or failed(1))


@pytest.mark.parametrize(
    "reader",
    [
        Pand("R", ["G", "B"]),
        Spare("R", ["G", "B"]),
        Seq("R", ["G", "B"]),
        Dependency("R", "G", ["B"]),
    ],
)
def test_nothing_dynamic_reads_negation_or_a_failure_on_demand_with_repair(reader):
    repaired = treefall.loads(mef(event("N", x("GLM", 0.5, 1, 1, TIME))), top="N").elements["N"]
    for recovering in (Not("N", ["A"]), repaired):
        with pytest.raises(ModelError, match=r'"N", which can (cease|go down).* static part'):
            FaultTree("B", [reader, Or("G", ["N"]), recovering, A, B])

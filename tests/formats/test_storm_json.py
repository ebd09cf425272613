"""The JSON of Storm and dftlib."""

import math

import pytest

import treefall
from support import METHODS, close, failed
from support.models import assert_error, errors, probability, storm_json
from treefall import Dependency, Pand, Por, Vote


def be(name, **keys):
    return {"name": name, "type": "be", **keys}


def node(kind, *children, name="T", **keys):
    return {"name": name, "type": kind, "children": list(children), **keys}


A, B = be("A", rate=1), be("B", rate="1")


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"rate": "0.5"}, treefall.Exponential(0.5)),
        ({"type": "be_exp", "rate": 0.5, "repair": "0.0"}, treefall.Exponential(0.5)),
        ({"distribution": "exp", "rate": "1/2"}, treefall.Exponential(0.5)),
        ({"distribution": "erlang", "rate": 2, "phases": "3"}, treefall.Erlang(2, 3)),
        ({"distribution": "probability", "prob": 0.25}, treefall.Probability(0.25)),
        ({"distribution": "const", "failed": True}, treefall.Probability(1)),
        ({"distribution": "constant", "failed": False}, treefall.Probability(0)),
        ({"distribution": "weibull", "shape": 2, "rate": 30}, treefall.Weibull(2, 30)),
        ({"distribution": "lognormal", "mean": -1, "stddev": 2}, treefall.LogNormal(-1, 2)),
    ],
)
def test_distributions(keys, law):
    tree = treefall.loads(storm_json(be("Pump-1 a", dorm="0.5") | keys, be("B", rate=1)))
    assert tree.elements["Pump-1 a"] == treefall.BasicEvent("Pump-1 a", law, dormancy=0.5)
    assert tree.warnings == ()


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        *((k, {}, getattr(treefall, k.title())("G", ["A", "B"])) for k in ("and", "or", "spare")),
        *((k, {}, getattr(treefall, k.title())("G", ["A", "B"])) for k in ("seq", "mutex", "por")),
        ("vot", {"voting": "2"}, Vote("G", ["A", "B"], threshold=2)),
        ("pand", {}, Pand("G", ["A", "B"])),
        ("pand", {"inclusive": False}, Pand("G", ["A", "B"], inclusive=False)),
        ("por", {"inclusive": "false"}, Por("G", ["A", "B"], inclusive=False)),
        ("fdep", {}, Dependency("G", "A", ["B"])),
        ("pdep", {"probability": 0.3}, Dependency("G", "A", ["B"], probability=0.3)),
    ],
)
def test_gates(kind, keys, expected):
    text = storm_json(be("X", rate=1), A, B, node(kind, "1", 2, name="G", **keys), toplevel=0)
    assert treefall.loads(text).elements["G"] == expected


def test_what_only_an_editor_needs_is_ignored():
    text = storm_json(A | {"classes": [1], "repairable": False}, {"type": "compound"}, edges=[])
    assert list(treefall.loads(text).elements) == ["A"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("transient", "rate"), [(True, 1), (False, 2)])
def test_a_transient_trigger_fires_no_dependency(transient, rate, method):
    trigger = be("X", rate=1, transient=transient)
    text = storm_json(node("or", 1), B, trigger, node("fdep", 2, 1, name="D"))
    analysis = treefall.Analysis(treefall.loads(text), method=method)
    assert analysis.unreliability(1) == close(failed(rate))


def test_a_transient_failure_counts_only_when_it_is_the_last():
    text = storm_json(node("and", 1, 2), A, be("X", rate=1, transient=True))
    assert probability(text) == close(1 - 2 / math.e)


def test_parameters():
    listed, valued = (storm_json(be("A", rate="2*X"), parameters=p) for p in (["X"], {"X": "3"}))
    assert probability(listed, parameters={"X": 1}) == close(failed(2))
    assert probability(valued) == close(failed(6))
    assert probability(valued, parameters={"X": 1}) == close(failed(2))
    assert_error(listed, '"X"', 'parameter "X" has no value')
    assert 'did you mean "X"?' in errors(valued, parameters={"x": 1})[0]


def test_the_case_of_parameters_matters():
    text = storm_json(be("A", rate="X/x"), parameters={"X": 6, "x": 2, "type": 1})
    assert probability(text) == close(failed(3))


def test_warnings():
    (stray,) = treefall.loads(storm_json(be("A", rate=1, phases=3))).warnings
    assert '2:70: "phases" of "A" is ignored' in stray
    (hot,) = treefall.loads(storm_json(node("spare", 1, 2), A, B)).warnings
    assert 'no "dorm" for "B", so that spare is hot' in hot


@pytest.mark.parametrize(
    ("faulty", "at", "cause"),
    [
        (be("X", rate=-7), "-7", 'rate of "X" is -7'),
        (be("X", rate="0,5"), '"0,5', "has a comma"),
        (be("X", rate=""), '""', "is not a number"),
        (be("X", rate=math.nan), "NaN", '"NaN" is neither a number'),
        (be("X", rate=True), "true", "it must be a finite number"),
        (be("X", rate="(- 3 -1)"), '"(-', "prefix notation"),
        (be("X", rate="__import__('os')"), '"__', "is not a number"),
        (be("X", rate=1, prob=7), "7", "from 0 to 1"),
        (be("X", rate=1, transient="yes"), '"yes', "true or false"),
        (be("X", rate=1, children=[0]), "[0", "has children"),
        (be("X"), '"X"', 'has no "rate"'),
        (be("X", distribution="weibul"), '"weibul', 'did you mean "weibull"?'),
        (be("X", distribution="probability", prob=1, transient=True), '"X"', "constant rate"),
        (be("\ud800", rate=1), '"\\ud8', "is no text"),
        (node("pnad", 0), '"pnad', "unknown type"),
        (node("vot", 0), '"T"', 'has no "voting"'),
        (node("or", 0, 77), "77", 'no node has the id "77"'),
        (node("or", 0, None), "null", "is no id"),
        (node("or", 0, 1), "1]", "its own input"),
        (be("X", rate=1, id=0), "0,", "used twice"),
    ],
)
def test_refusals(faulty, at, cause):
    assert_error(storm_json(A, faulty), at, cause)


@pytest.mark.parametrize(
    ("text", "at", "cause"),
    [
        ('{"nodes": [\n {"data": {"rate": 0,5}}]}', "5", "a number has a comma"),
        ('{"nodes": [], "a": [{"b": 1, "b": 2}]}', "2", 'the key "b" is given twice'),
        ('{"nodes": [{"Data": {"id": 1, "ID": 2}}]}', "2", 'the key "id" is given twice'),
        ('{"toplevel": 1}', "{", "no fault tree"),
        ("[{}]", "[", "no fault tree"),
        (storm_json(A, toplevel="A"), '"A"', "not its name"),
    ],
)
def test_faulty_documents(text, at, cause):
    assert_error(text, at, cause)


def test_syntax_errors_name_their_cause():
    assert "a comma is followed by nothing" in errors('{"nodes": [1,]}')[0]
    assert "ends too early" in errors('{"nodes": [')[0]

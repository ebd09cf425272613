"""The readers' short cuts change no meaning and no place, and leave nothing behind."""

import gc
import json
import pickle
import re

import pytest

import treefall
from support import ROOT, close, failed
from treefall._formats.galileo import grammar
from treefall._formats.open_psa import parsing
from treefall._formats.storm_json import document


def mef(*lines):
    return "\n".join(["<opsa-mef>", *lines, "</opsa-mef>"])


def event(name, value, more=""):
    return f'<define-basic-event name="{name}"{more}><float value="{value}"/></define-basic-event>'


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def errors(text, **options):
    with pytest.raises(treefall.ModelError) as caught:
        treefall.loads(text, **options)
    return str(caught.value).replace("<string>:", "").splitlines()


def value(tree, time=1):
    return treefall.Analysis(tree).unreliability(time)


def test_a_private_event_hides_a_public_one_only_in_its_container():
    both = '<and><basic-event name="A"/><basic-event name="B"/></and>'
    text = mef(
        gate("T", '<or><gate name="Inner"/><gate name="Outer"/></or>'),
        gate("Outer", both) + event("A", 0.5) + event("B", 0.25),
        '<define-fault-tree name="F">',
        gate("Inner", both) + event("A", 0.125, ' role="private"'),
        "</define-fault-tree>",
    )
    assert value(treefall.loads(text, top="Inner")) == close(0.125 * 0.25)
    assert value(treefall.loads(text, top="Outer")) == close(0.5 * 0.25)


def test_a_place_is_found_after_pickling_and_behind_wide_characters():
    inputs = '<basic-event name="é"/><basic-event name="B"/><basic-event name="B"/>'
    line = gate("T", f"<or><and>{inputs}</and></or>")
    tree = treefall.loads(mef(event("é", 0), line, event("B", 0)))
    with pytest.raises(
        treefall.ModelError, match=f""":3:{line.index('<basic-event name="B') + 1}:"""
    ):
        pickle.loads(pickle.dumps(tree)).replace(remove="B")


@pytest.mark.parametrize(
    ("definition", "problem"),
    [
        (gate("T", '<or><basic-event name="A"><pi/></basic-event></or>'), "holds 1 element"),
        (gate("T", '<or><gate name="A"/></or>'), "is a basic-event, not a gate"),
        (gate("T", '<or><basic-event name="A"/><![CDATA[B]]></or>'), 'stray text "B"'),
        (gate("T", '<or><basic-event name="A"/><!-- --> B</or>'), 'stray text "B"'),
        (event("T", 0.5).replace("/>", "><pi/></float>"), "holds 1 element"),
        (event("T", 1.5), "must be a number from 0 to 1"),
    ],
)
def test_what_only_looks_plain_is_refused(definition, problem):
    (line,) = errors(mef(event("A", 0.5), definition), top="T")
    assert line.startswith("3:")
    assert problem in line


def test_depth_is_refused_before_a_later_syntax_error():
    (line,) = errors("<opsa-mef>" + "<a>" * 1_000_000 + "<")
    assert line.startswith(f"1:{len('<opsa-mef>') + 99 * 3 + 1}: this is nested")


def test_a_run_of_gates_ends_at_every_other_kind_of_statement():
    text = 'G or A; toplevel T; T and G "toplevel"; param x; toplevel or B; B prob=x; A prob=0.5;'
    assert value(treefall.loads(text, parameters={"x": 0.25})) == close(0.125)


def test_a_place_deep_in_a_run_of_statements():
    text = 'toplevel T; T or A; "a;" or A; /* ; */ U or\n A X; A lambda=1; B lambda=1\n dorm=2;'
    assert [line.split(" ")[0] for line in errors(text)] == ["2:4:", "3:7:"]


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        errors("<opsa-mef>")
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("module", "parser", "text"),
    [
        (grammar, "_runs", "param x; toplevel A; A prob=x;"),
        (
            parsing,
            "parse",
            mef(
                '<define-parameter name="x"><float value="0"/></define-parameter>',
                '<define-basic-event name="A"><parameter name="x"/></define-basic-event>',
            ),
        ),
    ],
)
def test_a_study_parses_its_model_once(tmp_path, monkeypatch, module, parser, text):
    calls, real = [], getattr(module, parser)
    monkeypatch.setattr(module, parser, lambda source: calls.append(None) or real(source))
    (tmp_path / "model").write_text(text)
    study = treefall.study(tmp_path / "model", top="A", grid={"x": [0.25, 0.5, 1]}, times=1)
    assert [row.unreliability.value[0] for row in study.rows] == [0.25, 0.5, 1]
    assert len(calls) == 1


def test_a_house_event_of_json_can_be_set():
    elements = [
        treefall.And("T", ["H", "A"]),
        treefall.HouseEvent("H", False),
        treefall.BasicEvent("A", treefall.Exponential(1)),
    ]
    text = treefall.dumps(treefall.FaultTree("T", elements), "json")
    assert value(treefall.loads(text, parameters={"H": True})) == close(failed(1))
    assert "use true or false" in errors(text, parameters={"H": 2})[0]
    ambiguous = json.dumps(json.loads(text) | {"parameters": ["H"]})
    assert "a house event and a parameter" in errors(ambiguous, parameters={"H": 1})[0]


def test_a_constant_near_one_keeps_its_digits_when_written():
    """1 - exp(-a) exp(-b t) has a and b t in equal parts."""
    survives = '<exp><float value="-1e-20"/></exp>'
    ages = '<exp><mul><float value="-1e-20"/><system-mission-time/></mul></exp>'
    law = f'<sub><float value="1"/><mul>{survives}{ages}</mul></sub>'
    tree = treefall.loads(mef(f'<define-basic-event name="A">{law}</define-basic-event>'), top="A")
    assert value(treefall.loads(treefall.dumps(tree, "open-psa"))) == close(2e-20)


@pytest.mark.parametrize(("rate", "shown"), [(float("nan"), "nan"), (-(10**400), "-inf")])
def test_a_refused_number_is_named_as_it_is(rate, shown):
    with pytest.raises(treefall.ModelError, match=f"is {shown};"):
        treefall.Exponential(rate)


def test_no_pattern_repeats_a_group_possessively():
    """Python before 3.11.5 compiles those wrongly, and this test need not run on such a one."""
    patterns = [grammar.GRAMMAR, grammar._TOKEN.pattern, document._BRACKET.pattern]
    sources = [path.read_text("utf-8") for path in (ROOT / "python").rglob("*.py")]
    sources = [text for text in sources if "gh-100061" not in text]
    assert [
        found for text in patterns + sources for found in re.findall(r".{9}\)[*+?]\+", text)
    ] == []

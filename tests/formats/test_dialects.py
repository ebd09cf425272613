"""Files as other tools write and read them."""

import json
import math

import pytest

import treefall
from support import METHODS, ROOT, close, failed, invoke
from support.models import (
    TIME,
    errors,
    event,
    gate,
    mef,
    needs_scram,
    probability,
    scram,
    single,
    x,
)

FAULTS = ROOT / "tests" / "faults"
DOUBTS = {
    "seq_as_gate.dft": "dftcalc",
    "csp_no_dorm.dft": "dftcalc",
    "res_half.dft": "dftcalc",
    "fdep_gate.dft": "dftcalc",
    "histogram_rate.xml": "mef",
}
COMMANDS = [
    ["analyze", "--time", 1],
    ["check"],
    ["convert", "--to", "json"],
    ["draw"],
    ["report", "--time", 1, "-o", "-"],
    ["study", "--time", 1],
]
AB = "A lambda=1; B lambda=1;"
ERLANG_2 = 1 - 2 / math.e


@pytest.mark.parametrize(("name", "dialect"), DOUBTS.items())
def test_each_doubt_names_the_option_that_settles_it(name, dialect):
    assert f"--dialect {dialect}" in invoke("check", FAULTS / name).stderr
    tree = treefall.load(FAULTS / name, dialect=dialect)
    assert not any("--dialect" in warning for warning in tree.warnings)
    assert treefall.Analysis(tree).provenance()["dialect"] == dialect


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_every_command_takes_the_options_for_reading(command):
    path = FAULTS / "csp_no_dorm.dft"
    refused = invoke(*command, path, "--strict")
    assert (refused.exit_code, "has no dorm=" in refused.stderr) == (2, True)
    settled = [*command, path, "--strict", "--dialect", "dftcalc"]
    assert invoke(*settled).exit_code == invoke(*settled, "--set", "A:rate=2").exit_code == 0
    assert invoke(*settled, "--set", "A:rat=2").exit_code == 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"toplevel S; S seq A B; {AB}", ERLANG_2),
        (f"toplevel C; S seq A B; D fdep S C; C lambda=0; {AB}", ERLANG_2),
        (
            "toplevel T; T wsp A B; A lambda=1; B lambda=1 dorm=2;",
            1 - 1.5 / math.e + 0.5 * math.e**-3,
        ),
        ("toplevel A; A lambda=4 phases=2 res=0.75;", ERLANG_2),
        (f"toplevel A; G and A B; D fdep X G; X lambda=9; {AB}", failed(1)),
        (
            f"toplevel G; G seq A B; D pdep=0.5 X G; X lambda=1; {AB}",
            1 - (1 - ERLANG_2) * (1 - failed(1) / 2),
        ),
    ],
)
def test_dftcalc(text, expected, method):
    tree = treefall.loads(text, dialect="dftcalc")
    copy = treefall.loads(treefall.dumps(tree, "galileo"), dialect="dftcalc")
    for each in (tree, copy):
        assert treefall.Analysis(each, method=method).unreliability(1) == close(expected)


def test_what_the_dialect_adds_is_in_no_result():
    query = treefall.Analysis(treefall.load(FAULTS / "fdep_gate.dft", dialect="dftcalc"))
    assert sorted(query.cut_sets()) == [("A", "B", "C"), ("C", "X")]
    assert query.importance(1).events == ("A", "B", "C", "X")
    assert list(query.gate_bounds(1)) == ["T", "G"]


def test_what_only_dftcalc_allows_is_refused_with_the_option():
    for text in (f"toplevel S; S seq A B; {AB}", "toplevel A; A lambda=1 dorm=2;"):
        assert "--dialect dftcalc" in errors(text)[0]
    with pytest.raises(treefall.UsageError, match="no dialect 'storm'"):
        treefall.loads("toplevel A; A lambda=1;", dialect="storm")


def test_other_spellings():
    assert probability(f"toplevel T; T por_i A B; {AB}") == close(failed(2) / 2)
    house = x("define-house-event", x("true"), name="H")
    law = x("ite", x("false"), 1, x("exponential", 2, x("mission-time")))
    text = mef(gate("T", x("and", "H", "A", x("not", x("false")))), house, event("A", law))
    assert probability(text.replace("<opsa-mef", '<opsa-mef pure="false"')) == close(failed(2))


def test_the_event_tree_layer_is_skipped_by_name():
    (warning,) = treefall.load(FAULTS / "mef_consequence.xml").warnings
    assert 'skipped: "I", "IG", "E", "C" and "CG"' in warning


def test_an_unknown_gate_word_is_reported_as_such():
    assert 'unknown gate word "observer"' in errors((FAULTS / "observer.dft").read_text())[0]
    assert "repair units" in errors(f"toplevel A; I 2rep4 A B x=1; {AB}")[0]


def test_a_warning_when_no_event_can_fail():
    path = FAULTS / "all_rates_zero.dft"
    assert "no event can fail" in treefall.load(path).warnings[0]
    assert treefall.load(path, parameters={"A:rate": 1}).warnings == ()
    assert "no event can fail" in treefall.loads(single(x("GLM", 0, 0, 1, TIME))).warnings[0]


def test_events_without_a_probability():
    path = FAULTS / "no_probabilities.xml"
    for command in (["check"], ["draw"], ["analyze"], ["analyze", "--min-cut-set-order", 1]):
        assert invoke(*command, path).exit_code == 0
    copy = treefall.loads(invoke("convert", path, "--to", "open-psa").stdout)
    assert sorted(treefall.Analysis(copy).cut_sets()) == [("A",), ("B", "C")]
    assert "without a probability" in invoke("convert", path, "--to", "json").stderr
    for flags in ("--time 1", "--mttf", "--importance", "--min-probability 0.1"):
        result = invoke("analyze", path, *flags.split(), "--set", "A:probability=0.5")
        assert result.exit_code == 2
        assert ':8:3: the events "B" and "C" have no probability' in result.stderr
    part = treefall.Analysis(treefall.load(path, top="A", parameters={"A:rate": 2}))
    assert part.unreliability(1) == close(failed(2))
    assert part.importance(1).criticality[:, 0].tolist() == close([1, 0, 0])


def test_a_fault_tree_stands_for_its_one_top():
    linked = FAULTS / "linked_trees.xml"
    assert [treefall.load(linked, top=name).top for name in "PS"] == ["Plant", "Supply"]
    assert treefall.study(treefall.load(linked), top="S").rows[0].top == "Supply"
    two = [gate("T", "A"), gate("U", "A"), event("A", 0.5)]
    assert 'fault tree "F" has 2 top events, "T" and "U"' in errors(mef(*two), top="F")[0]
    assert treefall.loads(mef(*two, gate("F", "T")), top="F").top == "F"


def test_no_time_is_needed_where_nothing_depends_on_it():
    path = FAULTS / "const_no_time.xml"
    assert treefall.Analysis(treefall.load(path)).unreliability() == close(0.28)
    for command in (["analyze", "--all-gates"], ["report", "-o", "-"], ["study"]):
        assert "2.800000e-01" in invoke(*command, path).stdout
        assert invoke(*command, path, "--max-unreliability", 0.2).exit_code == 1
        refused = invoke(*command, FAULTS / "plain.dft")
        assert (refused.exit_code, "--time T" in refused.stderr) == (2, True)


def test_a_field_can_be_set_anywhere():
    flags = ["--time", 1, "--set", "A:rate=1", "--format", "json"]
    result = json.loads(invoke("analyze", FAULTS / "plain.dft", *flags).stdout)
    assert result["unreliability"]["values"] == close([failed(1.2)])
    assert result["provenance"]["parameters"] == {"A:rate": 1}
    assert '"A:rate"' in errors("toplevel A; A lambda=1;", parameters={"A": 2})[0]


def described(*attributes):
    about = x("attributes", *(x("attribute", **keys) for keys in attributes))
    return mef(x("define-gate", about, "A", name="T"), event("A", 0.1))


@needs_scram
@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "mef_empty_attribute.xml").read_text(),
        described({"name": "zone", "value": "a", "type": " "}),
        described({"name": "a b", "value": "1"}, {"name": "a.b", "value": "2"}),
        single(x("add", x("mul", 0.1, x("and", TIME)))),
    ],
)
def test_scram_reads_what_we_write(text, tmp_path):
    assert scram(treefall.dumps(treefall.loads(text), "open-psa"), 1, tmp_path)["T"] == 0.1


@pytest.mark.parametrize(
    ("text", "form", "note"),
    [
        ((FAULTS / "mef_empty_attribute.xml").read_text(), "open-psa", 'of "T" are left out'),
        (single(x("GLM", 0.1, 0, 1, TIME)), "open-psa", "SCRAM refuses the failure rate 0"),
        ((FAULTS / "standby_formula.xml").read_text(), "open-psa", "SCRAM may refuse the formula"),
        ((FAULTS / "storm_json_names.dft").read_text(), "json", 'tell "Pump-1" and "Pump 1" apart'),
        ("toplevel A; A lambda=1 phases=2; A_0 lambda=1;", "galileo", 'the names "A_0"'),
    ],
)
def test_we_warn_of_what_a_peer_would_refuse(text, form, note):
    assert note in invoke("convert", "-", "--to", form, model=text).stderr

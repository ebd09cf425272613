"""Small event trees, substitutions, alignments and deviates, each of which pins down one rule."""

import json
import math

import jsonschema
import pytest

import treefall
from support import ROOT, close, invoke

CASES = ROOT / "tests" / "event_trees"
EXPECTED = json.loads((CASES / "expected.json").read_text())
TRIALS = 40_000


def answer(name, *flags):
    case = EXPECTED[name]
    command = "analyze" if any(key.startswith("Top") for key in case["values"]) else "sequences"
    time = ("--time", case.get("mission_time", 1))
    result = invoke(command, CASES / f"{name}.xml", *time, *flags, "--format", "json")
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    schema = json.loads(invoke("schema", command).stdout)
    jsonschema.Draft202012Validator(schema).validate(found)
    return found


def rows(found):
    if "sequences" not in found:
        return {"Top": found | {"value": found.get("unreliability", {}).get("values", [None])[0]}}
    named = {f"{row['initiator']}/{row['name']}": row for row in found["sequences"]}
    return named | {row["name"]: row for row in found["end_states"]}


def with_key(key):
    return pytest.mark.parametrize("name", [name for name in EXPECTED if key in EXPECTED[name]])


@with_key("values")
def test_values(name):
    case = EXPECTED[name]
    method = {"--rare-event": "rare-event", "--mcub": "mcub"}.get(case["scram_flags"])
    for key, expected in case["values"].items():
        row, _, phase = key.partition("@")
        flags = ["--phase", phase] * bool(phase) + ["--approximation", method] * bool(method)
        found = rows(answer(name, *flags))[row]
        assert (found["approximation"] if method else found)["value"] == close(expected, 1e-12)
    for row, expected in (case.get("weighted") or case.get("exact") or {}).items():
        assert rows(answer(name))[row]["value"] == close(expected, 1e-12)


@with_key("cut_sets")
def test_cut_sets(name):
    for key, expected in EXPECTED[name]["cut_sets"].items():
        if "prime" in name:
            listed = answer(name, "--prime-implicants")["prime_implicants"]["listed"]
            found = [[*(f"-{x}" for x in own["negated"]), *own["events"]] for own in listed]
        else:
            selection = ["--sequence", key.partition("/")[2]] * ("/" in key)
            found = [
                x["events"] for x in answer(name, "--cut-sets", *selection)["cut_sets"]["listed"]
            ]
        assert sorted(found) == sorted(expected)


@with_key("uncertainty")
def test_uncertainty(name):
    case = EXPECTED[name]
    found = answer(name, "--uncertainty", "--trials", TRIALS, "--seed", 1, "--confidence", 0.9999)
    for key, expected in case["uncertainty"].items():
        own = rows(found)[key]["uncertainty"]
        low, high = own["mean_interval"]
        assert low <= expected["mean"] <= high
        # No wider than plain sampling would leave it.
        assert high - low < 12 * expected["sd"] / math.sqrt(TRIALS)
        assert own["sd"] == close(expected["sd"], 0.02)
        for level, value in expected.get("quantiles", {}).items():
            assert own["quantiles"][level] == close(value, 0.02)
        assert own["error_factor"] == close(expected.get("error_factor", own["error_factor"]), 0.01)
        assert own["clipped"] == close(case.get("clipped_fraction", 0), 0.03)
    if "total" in case:
        assert found["total"]["uncertainty"]["sd"] < 1e-15


def test_a_study_takes_a_phase():
    (row,) = treefall.study([CASES / "23_alignment.xml"], times=1, phase="Service").rows
    assert row.unreliability.value == close([0.1])


def test_an_exchange_leaves_no_exact_value():
    tree = treefall.load(CASES / "21_exchange_event.xml")
    with pytest.raises(treefall.ModelError, match="no exact"):
        treefall.Analysis(tree).unreliability()
    with pytest.raises(treefall.ModelError, match="cannot be written"):
        treefall.dumps(tree, "open-psa")


def test_a_fault_tree_gives_the_mean_over_the_phases():
    analysis = treefall.Analysis(treefall.load(CASES / "23_alignment.xml"))
    assert analysis.unreliability() == close(0.9 * 0.02 + 0.1 * 0.1)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "Top" not in str(EXPECTED[name])])
def test_a_written_plant_has_the_same_values(name, tmp_path):
    written = tmp_path / "plant.xml"
    assert invoke("convert", CASES / f"{name}.xml", "--sequences", "-o", written).exit_code == 0
    first = answer(name)
    second = json.loads(invoke("sequences", written, "--format", "json").stdout)
    for key in ("sequences", "end_states"):
        values = [x["value"] for x in second[key] if not x["name"].endswith("_end")]
        assert sorted(values) == close(sorted(x["value"] for x in first[key]), 1e-12)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "Top" not in str(EXPECTED[name])])
def test_every_output_can_be_written(name):
    model = CASES / f"{name}.xml"
    for form in ("text", "csv"):
        flags = ("--cut-sets", "--importance", "--approximation", "mcub", "--format", form)
        assert "otal" in invoke("sequences", model, *flags).stdout
    assert "<svg" in invoke("draw", model, "--sequences").stdout
    assert "Total frequency" in invoke("report", model, "--sequences", "-o", "-").stdout

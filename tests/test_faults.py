"""Specimens of faults that real use has turned up, each with the right value."""

import functools
import json

import pytest

from support import ROOT, close, invoke

FAULTS = ROOT / "tests" / "faults"
ROWS = json.loads((FAULTS / "expected.json").read_text())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_right_value(row):
    result = invoke("analyze", FAULTS / row["file"], *row["flags"].split(), "--format", "json")
    if row.get("or_refused") and result.exit_code == 2:
        return
    assert result.exit_code == 0, result.stderr
    steps = [int(step) if step.isdigit() else step for step in row["path"].split("/")]
    found = functools.reduce(lambda data, step: data[step], steps, json.loads(result.stdout))
    if isinstance(row["value"], dict):
        assert found == row["value"]
    elif not (found is None and row.get("or_null")):
        assert found == close(row["value"], row.get("rtol", 1e-8))

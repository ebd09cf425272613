"""What a release has given, every later one gives too. Additions are allowed.

The records come from the released commit that each is named after, and are never made again.
"""

import csv
import io
import json
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
from click.testing import CliRunner

from treefall._cli import main

HERE = Path(__file__).parent
RECORDS = [record for path in HERE.glob("*.json") for record in json.loads(path.read_text())]
#: Words for people, and figures on how the work went. They must be there, but may change.
FREE = {"version", "warnings", "note", "error", "statistics", "states", "lumped_states"}
NUMBER = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?)")


def invoke(command, model=None):
    return CliRunner().invoke(main, shlex.split(command), input=model, catch_exceptions=False)


def check(old, new, path="", is_free=False):
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), path
        is_estimate = old.get("status") in ("simulated", "bounded") and "values" in old
        if is_estimate:
            ends = zip(old["lower"], old["upper"], new["lower"], new["upper"], strict=True)
            assert all(max(a, c) <= min(b, d) for a, b, c, d in ends), path
        for key, value in old.items():
            is_moved = is_estimate and key in ("values", "lower", "upper")
            check(value, new[key], f"{path}/{key}", is_free or is_moved or key in FREE)
    elif is_free:
        assert old in (None, "", []) or type(new) is type(old), path
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for position, pair in enumerate(zip(old, new, strict=True)):
            check(*pair, f"{path}/{position}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-9, abs=0), path
    else:
        assert (new, type(new)) == (old, type(old)), path


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def tables(text):
    """Return each table by its first headers, as its columns and the cells beyond them."""
    found = {}
    for part in filter(None, text.split("\n\n")):
        header, *rows = csv.reader(io.StringIO(part))
        columns = {name: [cell(row[i]) for row in rows] for i, name in enumerate(header)}
        if header[0] == "statistic":
            columns = {"statistics": {row[0]: cell(row[1]) for row in rows}}
        if set(columns.get("status", ())) == {"simulated"}:
            columns["values"] = columns.pop(header[1])
            columns["status"] = "simulated"
        found[",".join(header[:2])] = columns | {"beyond": [row[len(header) :] for row in rows]}
    return found


def check_run(record, model=None):
    command, old = record["command"], record["output"]
    result = invoke(command, model)
    assert result.exit_code == record["status"], result.stderr
    if old and command.startswith("convert"):
        check(*([*map(cell, NUMBER.split(text))] for text in (old, result.stdout)))
    elif old and command.endswith("csv"):
        check(tables(old), tables(result.stdout))
    elif old:
        check(json.loads(old), json.loads(result.stdout))
        schema = json.loads(invoke(f"schema {command.split()[0]}").stdout)
        jsonschema.Draft202012Validator(schema).validate(json.loads(old))


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["command"])
def test_as_released(record, monkeypatch):
    monkeypatch.chdir(HERE / "models")
    # `--jobs` sets this for its workers.
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    check_run(record)
    if "analysed" in record:
        check_run(record["analysed"], record["output"])


@pytest.mark.parametrize("new", [{}, {"a": [1.001]}, {"a": [1.0, 1.0]}, {"a": ["1.0"]}])
def test_the_comparison_notices_a_change(new):
    check({"a": [1.0]}, {"a": [1.0], "b": 2})
    with pytest.raises(AssertionError):
        check({"a": [1.0]}, new)

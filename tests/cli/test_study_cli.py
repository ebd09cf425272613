"""`treefall study`."""

import csv
import io
import json
import os
import re
import shlex
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pytest

from support import ROOT, close, failed, invoke, run, unbounded_states

PUMP = "param x; toplevel Pump; Pump lambda=x;"
RACE = "param x; toplevel T; T pand-excl A B; D fdep X A B; X lambda=x; A lambda=0; B lambda=0;"


def study(*arguments, model=PUMP):
    return run("study", "-", *arguments, model=model)


def test_json_follows_its_schema_and_is_the_same_from_any_number_of_processes(tmp_path):
    (tmp_path / "race.dft").write_text(RACE)
    (tmp_path / "table.csv").write_text("label,x\nnever,0\nbad,-1\ngood,2\n")
    arguments = [tmp_path / "race.dft", "--table", tmp_path / "table.csv", "--format", "json"]
    arguments += ["--time", 1, "--curve", "2:3:2", "--min-mttf", 1]
    result = study(*arguments)
    assert (result.returncode, result.stdout) == (2, study(*arguments, "--jobs", 2).stdout)
    assert "error: row 2: <stdin>:1:" in result.stderr
    data = json.loads(result.stdout, parse_constant=pytest.fail)
    never, bad, good, _, _, race = data["rows"]
    assert (never["mttf"]["value"], never["requirements"]["outcome"]) == ("inf", "met")
    assert (bad["cause"], bad["mttf"], bad["requirements"]["outcome"]) == (
        "model",
        None,
        "not shown",
    )
    assert good["unreliability"]["values"] == close(failed(2, data["times"]))
    assert race["unreliability"]["values"] is None
    schema = json.loads(run("schema", "study").stdout)
    jsonschema.validate(data, schema)
    for row, change in [(good, {"mttf": None}), (race["unreliability"], {"values": [0.5]})]:
        before = dict(row)
        row.update(change)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(data, schema)
        row.update(before)


def test_csv_holds_ranges_of_values_and_no_formula(tmp_path):
    (tmp_path / "table.csv").write_text("label\n=cmd\n")
    (tmp_path / "data.dft").write_text('"=A" lambda=1;')
    result = study(
        *("--with", tmp_path / "data.dft", "--table", tmp_path / "table.csv", "--mttf"),
        *("--vary", "=A:rate=0.1:0.4:4,1:100:3:log", "--format", "csv"),
        model='toplevel "=A";',
    )
    lines = list(csv.DictReader(io.StringIO(result.stdout)))
    rates = [0.1, 0.2, 0.3, 0.4, 1, 10, 100]
    assert [float(line["'=A:rate"]) for line in lines] == rates
    assert [float(line["mttf"]) for line in lines] == close([1 / rate for rate in rates])
    assert (result.returncode, {line["label"] for line in lines}) == (0, {"'=cmd"})


def test_text_rounds_a_range_outwards_and_does_not_pass_it():
    result = study("--set", "x=1", "--time", 1, "--max-unreliability", 0.5, model=RACE)
    assert "0.000000e+00 to 6.321206e-01 (nondeterministic)" in result.stdout
    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "Rows: 1 not shown")


def test_a_resource_limit_has_its_own_status():
    result = study("--time", 1, "--max-states", 9, "--rtol", 0, model=unbounded_states(9))
    assert result.returncode == 3
    assert "failed: limit" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary x=1 --vary x=2", "given twice"),
        ("--vary x=1:2", "START:STOP:POINTS"),
        ("--vary x=0:1:3:log", "above 0"),
        ("--vary x=1,,2", "not a number"),
        ("--top Pump --top Pump", "given twice"),
        ("--set x=1e-400", "too small"),
        ("--table a --table b", "given twice"),
    ],
)
def test_bad_usage(arguments, message):
    result = study("--mttf", *arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_an_event_without_its_field_is_pointed_out():
    result = invoke("study", "-", "--mttf", "--vary", "A=1,2", model="toplevel A; A lambda=1;")
    assert (result.exit_code, "add its field" in result.stderr) == (2, True)


def test_the_manual_shows_what_its_example_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "studies.md").read_text("utf-8")
    command, shown = re.search(r"```sh\n(.*?)```\s*```text\n(.*?)```", page, re.S).groups()
    assert run(*shlex.split(command)[1:]).stdout == shown


@pytest.mark.parametrize(("given", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_workers_start_with_one_blas_thread_by_default(monkeypatch, given, threads):
    monkeypatch.setattr(os, "environ", dict(given))
    seen = []

    def pool(workers):
        seen.append(os.environ["OMP_NUM_THREADS"])
        return ThreadPoolExecutor(workers)

    monkeypatch.setattr("treefall._cli.commands.study.Processes", pool)
    result = invoke("study", "-", "--set", "x=1", "--mttf", "--jobs", 2, model=PUMP)
    assert (result.exit_code, seen) == (0, [threads])

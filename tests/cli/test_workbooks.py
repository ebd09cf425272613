"""Results in files, and as workbooks."""

import json

import pytest

from support import ROOT, close, failed, invoke
from support.workbooks import sheets_of
from treefall._formats.spreadsheets import workbook_writer

MODEL = 'toplevel T; T and "=A1" B; U or B; "=A1" lambda=1 cov=0.5; B lambda=2;'


def written(tmp_path, command, *options, model=MODEL, status=0):
    result = invoke(command, "-", *options, "-o", path := tmp_path / "out.xlsx", model=model)
    assert (result.exit_code, result.stdout) == (status, "")
    return sheets_of(path)


def test_a_sheet_for_each_table(tmp_path):
    options = ["--time", 1, "--cut-sets", "--importance", "--max-unreliability", 0.1]
    sheets = written(tmp_path, "analyze", *options, status=1)
    tables = invoke("analyze", "-", *options, "--format", "csv", model=MODEL).stdout.split("\n\n")
    assert list(sheets)[len(tables) :] == ["warnings", "provenance"]
    exact = json.loads(invoke("analyze", "-", "--time", 1, "--format", "json", model=MODEL).stdout)
    value = exact["unreliability"]["values"][0]
    assert value == close(failed(1) * failed(2))
    assert sheets["unreliability"][1] == (1, value, value, value, "exact")
    assert {row[sheets["importance"][0].index("event")] for row in sheets["importance"][1:]} == {
        "=A1",
        "B",
    }
    assert dict(sheets["provenance"])["inputs.1.name"] == "<stdin>"


def test_other_commands(tmp_path):
    tops = written(tmp_path, "analyze", "--all-tops", "--time", 1)["unreliability"]
    assert [(row[0], row[2]) for row in tops[2:]] == [("U", close(failed(2)))]
    header, *rows = written(tmp_path, "study", "--vary", "B:rate=0,1", "--mttf")["study"]
    assert [row[header.index("mttf")] for row in rows] == ["inf", close(1.5)]
    plant = (ROOT / "examples" / "blackout.xml").read_text()
    sheets = written(tmp_path, "sequences", "--time", 24, model=plant)
    assert list(sheets)[:3] == ["sequences", "end_states", "total"]


def test_a_long_table_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "MOST_ROWS", 4)
    sheets = written(tmp_path, "analyze", "--curve", "0:4:5")
    assert [row[0] for row in sheets["unreliability"]] == ["time", 0, 1, 2]
    assert [row[0] for row in sheets["unreliability_1"]] == ["time", 3, 4]


@pytest.mark.parametrize(("name", "form"), [("a.json", "json"), ("a.CSV", "csv"), ("a", "text")])
def test_the_name_of_the_file_tells_the_format(tmp_path, name, form):
    assert invoke("analyze", "-", "--mttf", "-o", tmp_path / name, model=MODEL).stdout == ""
    printed = invoke("analyze", "-", "--mttf", "--format", form, model=MODEL).stdout
    assert (tmp_path / name).read_text() == printed


@pytest.mark.parametrize("command", ["analyze", "study", "sequences"])
def test_the_model_is_never_overwritten(tmp_path, command):
    (path := tmp_path / "model.csv").write_text("name,type,inputs,rate\nT,or,A\nA,,,1\n")
    result = invoke(command, path, "--time", 1, "-o", path)
    assert (result.exit_code, "is the model itself" in result.stderr) == (2, True)

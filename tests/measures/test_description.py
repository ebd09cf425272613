"""A measure that is described once works everywhere."""

import json
import math
import pickle
import sys

import pytest
from jsonschema import Draft202012Validator

import treefall
from support import ROOT, close, failed, invoke
from treefall._analysis import MEASURES
from treefall._cli import commands

MODEL = "toplevel T; T or A G; G and B C; A lambda=1; B lambda=2; C lambda=3;"
TOP = 1 - math.exp(-1) * (1 - failed(2) * failed(3))


def example_of_the_manual():
    """Return the measure that the manual gives as its example."""
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    names = {}
    exec(text.split("```python\n")[1].split("```")[0], names)
    return names["FIRST_YEAR"]


@pytest.fixture
def with_a_new_measure(monkeypatch):
    """Commands make their options when they are imported."""
    # First, so that what is put back afterwards has never seen the new measure.
    for name in ("analyze", "report", "study"):
        invoke(name, "--help")
        monkeypatch.delitem(sys.modules, f"{commands.__name__}.{name}")
    MEASURES.append(example_of_the_manual())
    yield
    MEASURES.pop()


@pytest.mark.usefixtures("with_a_new_measure")
def test_a_new_measure_needs_only_its_description():
    model, value = "toplevel A; A lambda=1e-4;", failed(0.876)
    for command in ("analyze", "study"):
        result = json.loads(
            invoke(command, "-", "--first-year", "--format", "json", model=model).stdout
        )
        Draft202012Validator(json.loads(invoke("schema", command).stdout)).validate(result)
        assert result.get("rows", [result])[0]["first_year"]["value"] == close(value)
        assert f"{value:.7g}" in invoke(command, "-", "--first-year", model=model).stdout
        assert (
            "first_year"
            in invoke(command, "-", "--first-year", "--format", "csv", model=model).stdout
        )
    for command in (["analyze"], ["study"], ["report", "--time", 1, "-o", "-"]):
        met, missed = (
            invoke(*command, "-", "--max-first-year", p, model=model) for p in (0.6, 0.5)
        )
        assert (met.exit_code, missed.exit_code) == (0, 1)
        assert f"{value:.7g}" in met.stdout
    (row,) = treefall.study(treefall.loads(model), first_year=True).rows
    assert row.first_year.value == close(value)


def test_the_packaged_schema_is_the_one_that_is_printed():
    packaged = (ROOT / "python" / "treefall" / "schema.json").read_text("utf-8")
    assert packaged == invoke("schema").stdout, "run: treefall schema > python/treefall/schema.json"


def test_a_study_gives_importance_and_counts_of_cut_sets():
    tree, asked = treefall.loads(MODEL), {"times": 1, "importance": True, "cut_sets": True}
    study = treefall.study(tree, grid={"A:rate": [1, -1]}, **asked)
    good, bad = pickle.loads(pickle.dumps(study)).rows
    assert (good.cut_sets.count, good.cut_sets.by_order) == (2, {1: 1, 2: 1})
    assert good.importance.birnbaum[0, 0] == close(1 - failed(2) * failed(3))
    assert (bad.cut_sets, bad.importance, good.mttf) == (None, None, None)
    first = study.to_pandas().iloc[0]
    assert [first["cut_sets"], first["cut_sets_of_order_2"]] == [2, 1]
    assert first["raw:A"] == close(1 / TOP)


def test_and_so_does_the_command():
    flags = ["study", "-", "--time", 1, "--importance", "--max-order", 1, "--vary", "A:rate=1,-1"]
    result = json.loads(invoke(*flags, "--format", "json", model=MODEL).stdout)
    Draft202012Validator(json.loads(invoke("schema", "study").stdout)).validate(result)
    assert result["rows"][0]["cut_sets"]["by_order"] == {"1": 1}
    assert result["rows"][0]["importance"]["events"]["A"]["raw"] == close([1 / TOP])
    assert "most critical event" in invoke(*flags, model=MODEL).stdout


def test_help_is_grouped_with_the_common_options_first():
    text = invoke("analyze", "--help").stdout
    marks = ["treefall analyze plant", "What to compute:", "--time T", "Requirements:"]
    marks += ["The model:", "The method:", "--method ", "--mttf-samples", "Output:"]
    assert sorted(marks, key=text.index) == marks

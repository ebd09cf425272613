"""Repaired and tested systems, against closed forms, brute force and published values."""

import functools
import json
import os

import pytest

import treefall
from support import REDUCTIONS, ROOT, close, invoke
from support.corpus import CORPUS

CASES = ROOT / "tests" / "repair"
ROWS = json.loads((CASES / "expected.json").read_text())
PUBLIC = CORPUS / "repairable"
PUBLIC_ROWS = json.loads((PUBLIC / "expected.json").read_text()) if PUBLIC.is_dir() else []
ONE_CHAIN = ("--method", "markov", *(word for name in REDUCTIONS for word in ("--without", name)))
#: No chain can hold a common-cause share or a Weibull event.
NO_CHAIN = {"ccf_beta.xml", "weibull_and_repair.xml"}


@functools.cache
def answer(model, *flags):
    return invoke("analyze", model, *flags, "--format", "json")


def check(folder, row, *flags):
    result = answer(folder / row["file"], *row["flags"].split(), *flags)
    if row.get("refused"):
        assert result.exit_code == 2
        assert 'the order in which "D" act' in result.stderr
        return
    assert result.exit_code == 0, result.stderr
    steps = [int(step) if step.isdigit() else step for step in row["path"].split("/")]
    found = functools.reduce(lambda data, step: data[step], steps, json.loads(result.stdout))
    assert float(found) == close(float(row["value"]), row.get("rtol", 1e-9))


def name(row):
    return f"{row['file']}:{row.get('path')}"


@pytest.mark.parametrize("row", ROWS, ids=name)
def test_small_model(row):
    check(CASES, row)


@pytest.mark.parametrize("row", [row for row in ROWS if row["file"] not in NO_CHAIN], ids=name)
def test_small_model_as_one_chain_without_reductions(row):
    check(CASES, row, *ONE_CHAIN)


@pytest.mark.parametrize(
    "row", PUBLIC_ROWS[:: 1 if "TREEFALL_SEEDS" in os.environ else 5], ids=name
)
def test_public_model(row):
    check(PUBLIC, row)


@pytest.mark.filterwarnings("ignore::treefall.ModelWarning")
@pytest.mark.parametrize("form", ["galileo", "json", "open-psa"])
def test_conversion_keeps_every_figure_or_is_refused(form):
    converted = 0
    for path in sorted({CASES / row["file"] for row in ROWS if "value" in row}):
        tree = treefall.load(path)
        try:
            again = treefall.loads(treefall.dumps(tree, form))
        except treefall.ModelError as error:
            assert "cannot express" in str(error)  # noqa: PT017
            continue
        first, second = (treefall.Analysis(x).averages(130) for x in (tree, again))
        assert second.mean_unavailability.value == close(first.mean_unavailability.value)
        assert second.expected_failures.value == close(first.expected_failures.value)
        converted += 1
    assert converted >= 17

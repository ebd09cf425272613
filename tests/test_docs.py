"""The README and the manual say what the product does."""

import re
import shlex

import pytest

import treefall
from support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


def test_ci_runs_the_test_command_of_the_readme():
    assert blocks(PAGES[0], "sh")[1] in (ROOT / ".ci" / "run").read_text()


def test_the_readme_shows_what_its_example_prints():
    arguments = shlex.split(blocks(PAGES[0], "sh")[0].split("/treefall ")[1])
    assert run(*arguments).stdout == blocks(PAGES[0], "text")[0]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["treefall"] is treefall


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "galileo")], ids=lambda p: p.name)
def test_galileo_examples_load_without_warnings(page):
    assert [treefall.loads(text).warnings for text in blocks(page, "galileo")] == [()] * len(
        blocks(page, "galileo")
    )

"""The README and the manual say what the product does."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import treefall
from support import COMMAND, ROOT, invoke, run
from treefall._cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARK = "--- next command ---"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(find):
    return pytest.mark.parametrize("page", list(filter(find, PAGES)), ids=lambda page: page.name)


def commands(page):
    """Return each shell command with the output shown for it, or with None if it must just succeed.

    A `console` block is run whole, and of an `sh` block the calls of Treefall that need no cluster.
    A `text` block right after that is their output.
    """
    found = []
    pattern = r"(?ms)^```(?:sh|console)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    for block, shown in re.findall(pattern, page.read_text("utf-8")):
        block = block.replace("\\\n", "")
        if block.startswith("$ "):
            found += [tuple(part.split("\n", 1)) for part in re.split(r"(?m)^\$ ", block)[1:]]
        else:
            calls = re.findall(r"(?m)^treefall (?!.*--scheduler).*", block)
            found += [("\n".join(calls), shown)] if calls and shown else [(c, None) for c in calls]
    return found


@pytest.fixture(autouse=True)
def beside_the_examples(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_ci_runs_the_test_command_of_the_readme():
    assert blocks(PAGES[0], "sh")[1] in (ROOT / ".ci" / "run").read_text()


def test_the_readme_shows_what_its_example_prints():
    arguments = shlex.split(blocks(PAGES[0], "sh")[0].split("/treefall ")[1])
    assert run(*arguments).stdout == blocks(PAGES[0], "text")[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pages_with(commands)
def test_shell_examples_print_what_is_shown(page):
    steps = commands(page)
    # One shell for the page, so that `cd` and `$?` work as they do for a reader.
    script = [
        f'treefall() {{ {shlex.join(COMMAND)} "$@"; }}',
        f'mark() {{ status=$?; echo "{MARK}$status"; return $status; }}',
        *(f"{command}\nmark" for command, _ in steps),
    ]
    text = subprocess.run(
        ["sh", "-c", "\n".join(script)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=300,
    ).stdout
    results = re.findall(rf"(?s)(.*?){MARK}(\d+)\n", text)
    for (command, shown), (printed, status) in zip(steps, results, strict=True):
        if shown is None:
            assert status == "0", f"{command}\n{printed}"
        elif not doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS):
            assert printed == shown, command


@pages_with(lambda page: blocks(page, "python"))
def test_python_examples_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert any(getattr(item, "__name__", "") in ("treefall", "numpy") for item in names.values())


@pages_with(lambda page: blocks(page, "galileo"))
def test_galileo_examples_are_from_a_file_or_load_without_warnings(page):
    files = [path.read_text("utf-8") for path in (ROOT / "examples").rglob("*.dft")]
    for text in blocks(page, "galileo"):
        assert any(text in file for file in files) or treefall.loads(text).warnings == ()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("command", main.list_commands(None))
def test_the_manual_names_every_command_and_option(command):
    assert f"`{command}`" in (ROOT / "docs" / "command-line.md").read_text("utf-8")
    flag = re.compile(r"--[a-z][-a-z]+[a-z]")
    named = {name for page in PAGES for name in flag.findall(page.read_text("utf-8"))}
    assert set(flag.findall(invoke(command, "--help").stdout)) <= named


def test_the_differences_from_storm_are_as_listed():
    text = (ROOT / "docs" / "migrating.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| [\d. to]+ \| ([\d. to]+) \|", text)
    cases = {path.stem: path for path in (ROOT / "tests" / "cases").glob("differs_*")}
    assert {f"differs_{name}" for name, _ in rows} == cases.keys()
    for name, listed in rows:
        bounds = treefall.Analysis(treefall.load(cases[f"differs_{name}"])).unreliability_bounds(1)
        assert {round(float(end), 6) for end in bounds} == set(map(float, listed.split(" to ")))

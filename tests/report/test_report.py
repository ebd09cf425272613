"""What the report says. `test_browser` checks how it looks."""

import hashlib
import math
import re
from html import unescape

import numpy as np
import pytest

import treefall
from support import ROOT, events, failed, invoke, run, unbounded_nodes, unbounded_states
from support.pictures import any_of, chain, plant, read
from treefall._measures import importance
from treefall._model.elements import arguments

CASES = ROOT / "tests" / "cases"
SERIES = "toplevel T; T or A B; A lambda=0.01; B lambda=0.03;"
OPEN_ORDER = (CASES / "fdep_order.dft").read_text()
REPAIRED = (ROOT / "examples" / "overpressure.xml").read_text()


def report(model, *flags, time=1, status=0):
    model = model if isinstance(model, str) else treefall.dumps(model, "json")
    result = invoke("report", "-", "--time", time, "-o", "-", *flags, model=model)
    assert result.exit_code == status, result.stderr
    return result.stdout


def text(page, section):
    inner = re.search(f'<section id="{section}">(.*?)</section>', page, re.S)[1]
    return " ".join(unescape(re.sub("<[^>]*>", " ", inner)).split())


def plotted(page, kind):
    """Read the points of a path off the chart, by the labels on its axes."""
    across = re.findall(r'M([\d.]+) \d+V\d+" stroke="#e5e7eb"/><text[^>]*>([^<]*)', page)
    up = re.findall(r'M\d+ ([\d.]+)H\d+" stroke="#e5e7eb"/><text[^>]*>([^<]*)', page)
    path = re.search(f'class="{kind}" d="([^"]*)"', page)[1]
    xs, ys = np.array(re.findall(r"([\d.]+),([\d.]+)", path), float).T
    across, up, is_log = np.array(across, float).T, np.array(up, float).T, "(log scale)" in page
    values = np.polyval(np.polyfit(up[0], np.log(up[1]) if is_log else up[1], 1), ys)
    return np.polyval(np.polyfit(*across, 1), xs), np.exp(values) if is_log else values


def test_the_measures_are_those_of_the_closed_forms():
    page, (a, b, top) = report(SERIES, "--time", 2, time=10), failed(10, [0.01, 0.03, 0.04])
    assert f"Unreliability at time 10 {top:.6e} exact" in text(page, "summary")
    assert text(page, "curve").endswith(f"2 {failed(0.04, 2):.6e} 10 {top:.6e}")
    assert "25 (exact)" in text(page, "mttf")
    assert f"1 {b:.6e} 1 B 2 {a:.6e} 1 A" in text(page, "cut-sets")
    measures = [(top - a) / top, 1 - a, b / top, 1 / top, top / a]
    assert f"1 B {' '.join(f'{x:.4g}' for x in measures)} 2 A" in text(page, "importance")


@pytest.mark.parametrize(("gate", "is_log"), [("or", False), ("and", True)])
def test_the_curve_lies_where_its_axes_say(gate, is_log):
    page = report(SERIES.replace(" or ", f" {gate} "), time=7)
    times, values = plotted(page, "curve")
    assert ("(log scale)" in page, times[-1]) == (is_log, pytest.approx(7, abs=0.01))
    expected = failed(0.01, times) * failed(0.03, times) if is_log else failed(0.04, times)
    assert values[20:] == pytest.approx(expected[20:], rel=0.02)


def test_a_range_is_a_band_and_is_rounded_outwards():
    page = report(OPEN_ORDER)
    lower, upper = treefall.Analysis(treefall.loads(OPEN_ORDER)).unreliability_bounds(1)
    low, high = re.search(r"time 1 (\S+) to (\S+) nondeterministic", text(page, "summary")).groups()
    assert lower - 1e-7 < float(low) <= lower < upper <= float(high) < upper + 1e-7
    times, values = plotted(page, "band")
    assert values[times == times.max()] == pytest.approx(np.array([upper, lower]), rel=0.02)
    assert 'class="curve"' not in page


@pytest.mark.parametrize(
    ("model", "flags", "status", "outcome"),
    [
        (SERIES, "--max-unreliability 0.04 --min-mttf 24", 0, "met"),
        (SERIES, "--max-unreliability 0.039", 1, "not met"),
        (SERIES, "--min-mttf 24 --min-cut-set-order 2", 1, "not met"),
        (OPEN_ORDER, "--max-unreliability 0.4", 1, "not shown"),
        (OPEN_ORDER, "--min-cut-set-order 2", 1, "not met"),
    ],
)
def test_the_verdict_leads_the_page_and_sets_the_status(model, flags, status, outcome):
    page = report(model, *flags.split(), status=status)
    assert text(page, "summary").startswith(f"Requirements: {outcome} ")


def test_without_a_requirement_nothing_passes():
    assert text(report(SERIES), "summary").startswith("No verdict")


@pytest.mark.parametrize(
    ("model", "flags", "section", "words"),
    [
        (OPEN_ORDER, "", "cut-sets", "only in the order A, then B"),
        (OPEN_ORDER, "", "importance", "depends on the order"),
        (OPEN_ORDER, "", "mttf", "chance of never occurring"),
        (REPAIRED, "", "mttf", "has no MTTF"),
        (REPAIRED, "--time 5000", "summary", "holds at that time"),
        (REPAIRED, "--time 5000", "curve", "at time 4380."),
        (REPAIRED, "", "warnings", "common-cause group"),
        (SERIES, "--method simulate", "importance", "cannot be simulated"),
        (SERIES, "--method simulate", "summary", "at 95% confidence"),
        (SERIES, "--limit 1", "cut-sets", "Only the 1 most probable"),
        (SERIES, "--limit 1", "importance", "Only the leading 1 of 2"),
        (unbounded_states(), "--max-states 500", "importance", "too large"),
        (unbounded_states(), "--max-states 500", "summary", "guaranteed"),
        (unbounded_states(), "--max-states 500", "warnings", "apart"),
        (unbounded_nodes(12), "--max-nodes 3000", "mttf", "Left out"),
        (unbounded_nodes(12), "--max-nodes 3000", "cut-sets", "only those of order"),
        ("toplevel A; A lambda=0;", "", "importance", "undefined"),
        ("toplevel A; A lambda=1 cov=0.5;", "", "warnings", "cov"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_missing_or_cut_short_is_explained(model, flags, section, words):
    assert words in text(report(model, *flags.split()), section)


def test_the_coarse_band_of_a_bounded_diagram_encloses_the_answer():
    page = report(unbounded_nodes(9), "--max-nodes", 2000, time=10)
    assert "may be wider" in text(page, "curve")
    times, values = plotted(page, "band")
    upper, lower = values[times == times.max()]
    # Inclusion and exclusion over the rows and columns without a failure.
    grid = sum(
        (-1) ** (i + j) * math.comb(9, i) * math.comb(9, j) * math.exp(-0.5 * (9 * (i + j) - i * j))
        for i in range(10)
        for j in range(10)
    )
    assert lower < grid < upper < 10 * grid


def test_importance_that_would_take_long_is_left_out(monkeypatch):
    monkeypatch.setattr(importance, "REPORT_EFFORT", 1)
    page = report(f"toplevel T; T pand A B; {events('AB')}")
    assert "analyze --time 1 --importance" in text(page, "importance")


@pytest.mark.parametrize("time", [0, 5e-324, 1e-300, 1e300, 1.7e308])
@pytest.mark.parametrize("law", ["lambda=1", "lambda=0", "prob=1", "prob=1e-320"])
def test_extreme_scales_give_a_finite_chart(law, time):
    page = report(f"toplevel A; A {law};", "--max-unreliability", 1, time=time)
    assert not re.search(r"\b(nan|inf)\b", page)


@pytest.mark.parametrize(
    "tree", [plant(300), chain(50), any_of([f"E{n}" for n in range(200)])], ids=repr
)
def test_the_sheets_together_hold_the_whole_tree(tree):
    pictures = re.findall("<svg xmlns.*?</svg>", report(tree), re.S)
    sheets = [read(picture) for picture in pictures]
    inputs = {}
    for box in (box for sheet in sheets for box in sheet):
        inputs.setdefault(box.name, []).extend(i.name for i in box.inputs if i.name != box.name)
        if box.is_transfer:
            assert any(b.name == box.name and b.inputs for b in sheets[int(box.texts[-1]) - 1])
    assert inputs == {name: list(arguments(e)) for name, e in tree.elements.items()}
    assert len(sheets) > 3
    sizes = [re.search(r'width="([\d.]+)" height="([\d.]+)"', p).groups() for p in pictures]
    assert (np.array(sizes, float) < [900, 1150]).all()


def test_too_few_sheets_are_owned_up_to():
    page = report(chain(40), "--sheets", 1)
    drawn = len(read(re.search("<svg xmlns.*?</svg>", page, re.S)[0]))
    assert f"{81 - drawn} of 81 elements are not drawn. Raise --sheets" in text(page, "tree")


def test_provenance_names_the_input_and_the_options():
    model = "param x; toplevel A; A lambda=x;"
    said = text(report(model, "--set", "x=0.123456789", "--seed", 7, time=math.pi), "provenance")
    digest = hashlib.sha256(model.encode()).hexdigest()
    for fact in (digest, treefall.__version__, "x = 0.123456789", "Seed 7", str(math.pi), "0.01"):
        assert fact in said


def test_another_process_writes_the_same_bytes(tmp_path, monkeypatch):
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        model = ROOT / "examples" / "cooling.dft"
        run("report", model, "--time", 8760, "--threads", seed, "-o", tmp_path / seed)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


@pytest.mark.parametrize(
    ("model", "flags", "status"),
    [("toplevel A;", "", 2), (unbounded_states(), "--rtol 0 --max-states 100", 3)],
    ids=["bad model", "limit"],
)
def test_a_failure_leaves_the_last_report_alone(tmp_path, model, flags, status):
    (path := tmp_path / "report.html").write_text("good")
    result = invoke("report", "-", "--time", 1, "-o", path, *flags.split(), model=model)
    assert (result.exit_code, path.read_text()) == (status, "good")


@pytest.mark.parametrize("name", ["other.dft", "report.pdf"])
def test_a_page_is_not_written_under_the_name_of_another_format(tmp_path, name):
    (path := tmp_path / name).write_text("good")
    result = invoke("report", "-", "--time", 1, "-o", path, model=SERIES)
    assert (result.exit_code, path.read_text()) == (2, "good")


def test_the_log_says_why_a_report_does_not_pass():
    flags = ("--time", 1, "-o", "-", "--min-mttf", 26, "--max-unreliability", 0.5)
    result = invoke("report", "-", *flags, model=SERIES)
    assert (result.exit_code, result.stderr) == (1, "not met: MTTF at least 26: 25 (exact)\n")

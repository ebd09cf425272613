"""Results in matplotlib, pandas and Jupyter."""

import re
import sys
from html import unescape

import numpy as np
import pytest
from matplotlib.figure import Figure

import treefall
from support import ROOT, analysis, close, events, failed
from support.pictures import HOSTILE, any_of

SERIES = "toplevel T; T or A B; A lambda=0.01; B lambda=0.03;"
OPEN_ORDER = (ROOT / "tests" / "cases" / "fdep_order.dft").read_text()
TIMES = np.linspace(0, 1, 21)


@pytest.fixture
def ax():
    return Figure().subplots()


def cells(result):
    rows = re.findall("<tr>(<td>.*)</tr>", result._repr_html_())
    return [[unescape(cell) for cell in re.findall("<td>([^<]*)</td>", row)] for row in rows]


def test_a_curve_goes_onto_the_given_axis_in_order_of_time(ax):
    assert analysis(SERIES).unreliability_bounds(TIMES[::-1]).plot(TIMES[::-1], ax, label="x") is ax
    (line,) = ax.lines
    assert line.get_xydata() == close(np.c_[TIMES, failed(0.04, TIMES)])
    assert (line.get_label(), ax.get_yscale(), len(ax.collections)) == ("x", "linear", 0)


def test_a_steep_curve_gets_a_logarithmic_axis(ax):
    steep = analysis(f"toplevel T; T and A B C; {events('ABC', 'lambda=0.01')}")
    assert steep.unreliability_bounds(TIMES).plot(TIMES, ax).get_yscale() == "log"


def test_a_range_is_a_band(ax):
    bounds = analysis(OPEN_ORDER).unreliability_bounds(TIMES)
    (band,) = bounds.plot(TIMES, ax).collections
    corners = band.get_paths()[0].vertices
    assert set(corners[corners[:, 0] == 1, 1]) == {bounds.lower[-1], bounds.upper[-1]}
    assert ax.lines[0].get_ydata()[-1] == bounds.upper[-1]


def test_other_times_than_those_of_the_result_are_refused(ax):
    with pytest.raises(treefall.UsageError, match="21 entries"):
        analysis(SERIES).unreliability_bounds(TIMES).plot([1, 2], ax)


def test_importance_is_ranked_bars_or_curves(ax):
    analysis(SERIES).importance(10).plot(ax, measure="birnbaum")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["B", "A"]
    assert [bar.get_width() for bar in ax.patches] == close(np.exp([-0.1, -0.3]))
    curves = analysis(SERIES).importance(TIMES).plot(Figure().subplots(), measure="birnbaum", n=1)
    assert [line.get_ydata() for line in curves.lines] == close([np.exp(-0.01 * TIMES)])


def test_an_infinite_bar_is_worded(ax):
    analysis(f"toplevel T; T and A B; {events('AB')}").importance(1).plot(ax, measure="rrw")
    assert [text.get_text() for text in ax.texts] == [" infinite"] * 2


@pytest.mark.parametrize("times", [[1], [1, 2]])
def test_names_stay_text_in_plots(ax, times):
    treefall.Analysis(any_of(["_hidden", "$\\frac{$"])).importance(times).plot(ax)
    ax.figure.draw_without_rendering()
    labels = ax.get_legend().get_texts() if len(times) > 1 else ax.get_yticklabels()
    assert [label.get_text() for label in labels] == ["\\$\\frac{\\$", "_hidden"]


def test_bounds_as_a_frame():
    frame = analysis(SERIES).unreliability_bounds([1, 5]).to_pandas([1, 5])
    assert frame.loc[5, ["value", "lower", "upper"]].tolist() == close([failed(0.04, 5)] * 3)
    frame = analysis(OPEN_ORDER).unreliability_bounds(1).to_pandas()
    assert frame["value"].isna().tolist() == [True]
    assert frame["status"].tolist() == ["nondeterministic"]


def test_importance_as_a_frame():
    frame = analysis(SERIES).importance([1, 5, 9]).to_pandas()
    assert frame.loc["A", "birnbaum"].tolist() == close(np.exp([-0.03, -0.15, -0.27]))
    assert frame.loc[("B", 5), "raw"] == close(1 / failed(0.04, 5))


def test_cut_sets_as_a_frame():
    sets = analysis(SERIES).cut_sets()
    frame = sets.to_pandas(time=2)
    assert frame["events"].tolist() == [("B",), ("A",)]
    assert frame["probability"].tolist() == close(failed(2, [0.03, 0.01]))
    assert sets.to_pandas(1)["probability"].isna().tolist() == [True]


def test_very_many_cut_sets_are_not_listed_by_accident():
    pairs = " ".join(f"G{n} or A{n} B{n}; {events([f'A{n}', f'B{n}'])}" for n in range(40))
    sets = analysis(f"toplevel T; T and {' '.join(f'G{n}' for n in range(40))}; {pairs}").cut_sets()
    with pytest.raises(treefall.UsageError, match="say how many"):
        sets.to_pandas()
    assert len(cells(sets)) == 20
    assert f"{2**40:,}" in sets._repr_html_()


def test_a_notebook_shows_the_ends_of_a_long_curve():
    rows = cells(analysis(SERIES).unreliability_bounds(np.arange(10_001)))
    assert (len(rows), rows[1], rows[-1]) == (20, ["1", "0.03921056"], ["10000", "1"])


def test_a_notebook_does_not_round_the_ends_of_a_range():
    bounds = analysis(OPEN_ORDER).unreliability_bounds(1)
    assert list(map(float, cells(bounds)[0][1:])) == list(bounds)


def test_a_notebook_shows_the_first_lines_of_a_study():
    table = [{"label": "<b>", "A:rate": rate} for rate in range(1, 31)]
    study = treefall.study(treefall.loads(SERIES), table=table, mttf=True)
    rows = cells(study)
    assert [row[:3] for row in rows] == [[str(number), "T", "<b>"] for number in range(1, 21)]
    assert [float(row[4]) for row in rows] == close(1 / (np.arange(1, 21) + 0.03))
    assert "Only 20 rows" in study._repr_html_()


def test_names_stay_text_in_a_notebook():
    found = treefall.Analysis(any_of(HOSTILE))
    for result in (found.importance(1), found.cut_sets(time=1)):
        assert [row[0] for row in cells(result)] == HOSTILE[::-1]


@pytest.mark.parametrize("library", ["pandas", "matplotlib"])
def test_a_missing_extra_says_how_to_install_it(monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    result = analysis(SERIES).importance(1)
    with pytest.raises(treefall.TreefallError, match=f"pip install {library}"):
        result.to_pandas() if library == "pandas" else result.plot()

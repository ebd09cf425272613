"""Plots on a matplotlib axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from treefall._display.markup import visible
from treefall._display.scales import wants_log
from treefall._extras import require
from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curve(
    ax: "Axes | None", times: Floats, value: Floats | None, ends: Sequence[Floats], style: Any
) -> "Axes":
    """Draw the value as a line, and ends that differ as a band. Without a value, its upper edge."""
    ax, order = _axis(ax), np.argsort(times, kind="stable")
    times, lower, upper = (array[order] for array in (times, *ends))
    style = {"marker": "o"} | style if len(times) == 1 else style
    is_first = not ax.has_data()
    (line,) = ax.plot(times, upper if value is None else value[order], **style)
    if (lower < upper).any():
        ax.fill_between(times, lower, upper, color=line.get_color(), alpha=0.25)
    if is_first and wants_log(lower, upper):
        # A line to the 0 at time 0 would stretch down the whole plot. A band has to.
        ax.set_yscale("log")
        shown = np.asarray(line.get_ydata())
        line.set_ydata(np.where(shown > 0, shown, np.nan))
    ax.set(xlabel=ax.get_xlabel() or "time", ylabel=ax.get_ylabel() or "probability")
    return ax


def ranking(
    ax: "Axes | None", measure: str, names: Sequence[str], times: Floats, values: Floats
) -> "Axes":
    """Draw a row of `values` for each name: a bar for one time, and else a curve."""
    ax = _axis(ax)
    # Dollar signs would start a formula.
    labels = [visible(name).replace("$", r"\$") for name in names]
    finite = np.where(np.isfinite(values), values, np.nan)
    if len(times) == 1:
        ax.barh(range(len(names)), np.nan_to_num(finite[:, 0]))
        for row in np.flatnonzero(np.isnan(finite)).tolist():
            ax.text(0, row, " undefined" if np.isnan(values[row, 0]) else " infinite", va="center")
        ax.set_yticks(range(len(names)), labels)
        ax.yaxis.set_inverted(True)
        ax.set_xlabel(f"{measure} at time {times[0]:.10g}")
    else:
        order = np.argsort(times, kind="stable")
        lines = ax.plot(times[order], finite[:, order].T)
        labels = [
            label + " (infinite where not drawn)" * bool(np.isinf(row).any())
            for label, row in zip(labels, values, strict=True)
        ]
        # Set afterwards, as matplotlib hides a label that starts with an underscore.
        for text, label in zip(
            ax.legend(lines, ["-"] * len(lines)).get_texts(), labels, strict=True
        ):
            text.set_text(label)
        ax.set(xlabel="time", ylabel=measure)
    return ax


def _axis(ax: "Axes | None") -> "Axes":
    new: Axes = ax or require("matplotlib.pyplot", "plotting").subplots(layout="constrained")[1]
    return new

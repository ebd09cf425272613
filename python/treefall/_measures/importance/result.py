"""Importance, as Python's users get it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from treefall._engine.arguments import check_choice, check_count
from treefall._errors import UsageError
from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

NAMES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw", "cut_set_share")


@dataclass(frozen=True, eq=False)
class Importance:
    """Importance measures, each an array with a row per event and a column per time.

    Q is the top's probability, q the event's, and Q1 and Q0 the top's given that the event
    has failed and that it has not. NaN stands for an undefined value.

    Attributes:
        birnbaum: Q1 - Q0.
        criticality: (Q - Q0) / Q.
        diagnostic: q Q1 / Q, the chance that the event has failed given that the top has.
        raw: The risk achievement worth, Q1 / Q.
        rrw: The risk reduction worth, Q / Q0.
        cut_set_share: If asked for, the event's share in the summed probability of the
            minimal cut sets.
    """

    events: tuple[str, ...]
    times: Floats
    birnbaum: Floats
    criticality: Floats
    diagnostic: Floats
    raw: Floats
    rrw: Floats
    cut_set_share: Floats | None = None

    def plot(
        self, ax: "Axes | None" = None, *, measure: str = "criticality", n: int = 10
    ) -> "Axes":
        """Draw the `n` events that lead at the latest time, and return the axis.

        One time gives bars, and several give curves. By default the axis is a new figure's.
        """
        from treefall._display import plots

        check_choice("measure", measure, by_measure(self))
        if not self.times.size:
            raise UsageError("there is nothing to plot; ask for importance at one time or more")
        rows = ranking(self, int(self.times.argmax()), measure)[: check_count("n", n, 10)]
        names = [self.events[row] for row in rows]
        return plots.ranking(ax, measure, names, self.times, by_measure(self)[measure][rows])

    def to_pandas(self) -> "DataFrame":
        """Return a column per measure, and a row for each event and time, which are the index."""
        from treefall._display.tables import frame

        events = np.array(self.events, object).repeat(len(self.times))
        index = {"event": events, "time": np.tile(self.times, len(self.events))}
        measures = {name: values.ravel() for name, values in by_measure(self).items()}
        return frame(index | measures).set_index(list(index))

    def _repr_html_(self) -> str | None:
        from treefall._display import tables

        if not self.times.size:
            return None
        column, measures = int(self.times.argmax()), by_measure(self)
        rows = (
            [self.events[row], *(f"{values[row, column]:.6g}" for values in measures.values())]
            for row in ranking(self, column)[: tables.ROWS]
        )
        caption = f"Importance at time {self.times[column]:.10g}, by criticality"
        return tables.html(caption, ["event", *measures], rows, self.birnbaum.size)


def by_measure(result: Importance) -> dict[str, Floats]:
    """Return the arrays that the result has."""
    return {name: getattr(result, name) for name in NAMES if getattr(result, name) is not None}


def ranking(result: Importance, column: int, measure: str = "criticality") -> list[int]:
    """Return the rows, the most important first, and undefined ones last."""
    keys = (result.birnbaum[:, column], by_measure(result)[measure][:, column])
    # Rounded, so that noise in the last digits does not decide between equals.
    return list(np.lexsort([[-float(f"{x:.9e}") for x in key] for key in keys]).tolist())

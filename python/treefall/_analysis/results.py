"""What queries return. Plots and tables are imported on first use."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from treefall._analysis.options import check_choice, check_count, check_times
from treefall._errors import UsageError
from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

#: Ends that agree to this, relative to the lower, are one exact value.
TOLERANCE = 1e-8
#: Below this, probabilities lose their relative accuracy and at last underflow to 0.
SMALLEST = 1e-250


class _Ends(NamedTuple):
    lower: Floats
    upper: Floats


class Bounds(_Ends):
    """The pair `lower, upper`, with a `status` that says what kind of answer it is.

    Attributes:
        status: "exact" if the ends are equal; "nondeterministic" if they are the minimum and
            the maximum over the orders in which dependencies can act; "bounded" if they only
            enclose the answer; "simulated" if they are a confidence interval.
        value: The exact result, or the estimate of a simulation; otherwise None.
        error: For a result of numerical integration, an estimate of its absolute error.
    """

    status: str = "exact"
    value: Floats | None = None
    error: float | None = None

    @classmethod
    def _of(
        cls, lower: ArrayLike, upper: ArrayLike, status_if_apart: str, error: float | None = None
    ) -> Self:
        low, high = np.asarray(lower, float), np.asarray(upper, float)
        agree = high <= (1 + TOLERANCE) * low
        middle = np.where(low == high, low, low / 2 + high / 2)
        bounds = cls(np.where(agree, middle, low), np.where(agree, middle, high))
        bounds.status, bounds.error = "exact" if agree.all() else status_if_apart, error
        bounds.value = bounds.lower if bounds.status == "exact" else None
        return bounds

    @classmethod
    def _simulated(cls, value: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Self:
        bounds = cls(np.asarray(lower, float), np.asarray(upper, float))
        bounds.status, bounds.value = "simulated", np.asarray(value, float)
        return bounds

    @property
    def _gap(self) -> float:
        """The most by which the upper end exceeds the lower, relative to the lower."""
        is_apart = self.upper > self.lower
        with np.errstate(divide="ignore", over="ignore"):
            return float((self.upper[is_apart] / self.lower[is_apart]).max(initial=1) - 1)

    def __repr__(self) -> str:
        return f"Bounds(lower={self.lower!r}, upper={self.upper!r}, status={self.status!r})"

    def plot(self, times: ArrayLike, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the curve over the `times` that it was asked for, and return the axis.

        Ends that differ become a band. An empty axis turns logarithmic where that helps.

        Args:
            ax: A matplotlib axis; by default that of a new figure.
            style: Arguments of matplotlib's `plot`, such as `label` and `color`.
        """
        from treefall._display import plots

        value = None if self.value is None else self.value.ravel()
        return plots.curve(ax, self._times(times), value, [end.ravel() for end in self], style)

    def to_pandas(self, times: ArrayLike | None = None) -> "DataFrame":
        """Return the columns value (NaN if there is none), lower, upper and status.

        With the `times` that the result was asked for, those are the index.
        """
        from treefall._display.tables import frame

        value = np.full(self.lower.size, np.nan) if self.value is None else self.value.ravel()
        columns = {"value": value, "lower": self.lower.ravel(), "upper": self.upper.ravel()}
        table = frame(columns | {"status": self.status})
        return table if times is None else table.assign(time=self._times(times)).set_index("time")

    def _times(self, times: ArrayLike) -> Floats:
        if (checked := check_times(times).ravel()).size != self.lower.size:
            raise UsageError(
                f"the result has {self.lower.size} entries, but there are {checked.size} times; "
                "give the times that it was asked for"
            )
        return checked

    def _repr_html_(self) -> str:
        from treefall._display import tables

        size, half = self.lower.size, tables.ROWS // 2
        shown = [*range(half), *range(size - half, size)] if size > tables.ROWS else range(size)
        columns = {} if self.value is None else {"value": self.value}
        columns |= {} if self.status == "exact" else self._asdict()
        # Ends keep all their digits, since rounding could move them inwards.
        rows = (
            [str(i), *(format(c.flat[i], ".7g" * (c is self.value)) for c in columns.values())]
            for i in shown
        )
        return tables.html(f"Status: {self.status}", ["", *columns], rows, size)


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

    @property
    def _measures(self) -> dict[str, Floats]:
        _events, _times, *fields = vars(self).items()
        return {name: values for name, values in fields if values is not None}

    def _ranking(self, column: int, measure: str = "criticality") -> list[int]:
        """Return the rows, the most important first, and undefined ones last."""
        keys = (self.birnbaum[:, column], self._measures[measure][:, column])
        # Rounded, so that noise in the last digits does not decide between equals.
        return list(np.lexsort([[-float(f"{x:.9e}") for x in key] for key in keys]).tolist())

    def plot(
        self, ax: "Axes | None" = None, *, measure: str = "criticality", n: int = 10
    ) -> "Axes":
        """Draw the `n` events that lead at the latest time, and return the axis.

        One time gives bars, and several give curves. By default the axis is a new figure's.
        """
        from treefall._display import plots

        check_choice("measure", measure, self._measures)
        if not self.times.size:
            raise UsageError("there is nothing to plot; ask for importance at one time or more")
        rows = self._ranking(int(self.times.argmax()), measure)[: check_count("n", n, 10)]
        names = [self.events[row] for row in rows]
        return plots.ranking(ax, measure, names, self.times, self._measures[measure][rows])

    def to_pandas(self) -> "DataFrame":
        """Return a column per measure, and a row for each event and time, which are the index."""
        from treefall._display.tables import frame

        events = np.array(self.events, object).repeat(len(self.times))
        index = {"event": events, "time": np.tile(self.times, len(self.events))}
        measures = {name: values.ravel() for name, values in self._measures.items()}
        return frame(index | measures).set_index(list(index))

    def _repr_html_(self) -> str | None:
        from treefall._display import tables

        if not self.times.size:
            return None
        column, measures = int(self.times.argmax()), self._measures
        rows = (
            [self.events[row], *(f"{values[row, column]:.6g}" for values in measures.values())]
            for row in self._ranking(column)[: tables.ROWS]
        )
        caption = f"Importance at time {self.times[column]:.10g}, by criticality"
        return tables.html(caption, ["event", *measures], rows, self.birnbaum.size)

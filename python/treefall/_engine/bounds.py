"""A result with its status. Plots and tables are imported on first use."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treefall._engine.arguments import check_times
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


def between(
    lower: ArrayLike, upper: ArrayLike, status_if_apart: str, error: float | None = None
) -> Bounds:
    """Return the result with these ends, which is exact if they agree."""
    low, high = np.asarray(lower, float), np.asarray(upper, float)
    agree = high <= (1 + TOLERANCE) * low
    middle = np.where(low == high, low, low / 2 + high / 2)
    bounds = Bounds(np.where(agree, middle, low), np.where(agree, middle, high))
    bounds.status, bounds.error = "exact" if agree.all() else status_if_apart, error
    bounds.value = bounds.lower if bounds.status == "exact" else None
    return bounds


def exactly(value: ArrayLike, error: float | None = None) -> Bounds:
    return between(value, value, "exact", error)


def estimate(value: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Bounds:
    bounds = Bounds(np.asarray(lower, float), np.asarray(upper, float))
    bounds.status, bounds.value = "simulated", np.asarray(value, float)
    return bounds


def entry(bounds: Bounds, position: int) -> Bounds:
    """Return the result at one of its times."""
    lower, upper = (end.flat[position] for end in bounds)
    if bounds.status == "simulated" and bounds.value is not None:
        return estimate(bounds.value.flat[position], lower, upper)
    return between(lower, upper, bounds.status, bounds.error)


def quotient(top: Bounds, bottom: Bounds | float) -> Bounds:
    """Divide a result by another, or by a number above 0."""
    if not isinstance(bottom, Bounds) and top.status == "simulated" and top.value is not None:
        return estimate(top.value / bottom, top.lower / bottom, top.upper / bottom)
    low, high = bottom if isinstance(bottom, Bounds) else (bottom, bottom)
    error = None if isinstance(bottom, Bounds) or top.error is None else top.error / bottom
    with np.errstate(divide="ignore", over="ignore"):
        return between(top.lower / high, top.upper / low, "bounded", error)


def gap(bounds: Bounds) -> float:
    """Return the most by which the upper end exceeds the lower, relative to the lower."""
    is_apart = bounds.upper > bounds.lower
    with np.errstate(divide="ignore", over="ignore"):
        return float((bounds.upper[is_apart] / bounds.lower[is_apart]).max(initial=1) - 1)

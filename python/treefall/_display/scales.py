"""Choosing the axes of a plot.

The ticks are worked out here because the report must not need matplotlib, and the light charting
libraries have no logarithmic axis with a band.
"""

import math
from typing import NamedTuple

import numpy as np

from treefall._model.distributions import Floats

#: A curve that grows like t stays on a linear axis, and one that grows like t squared does not.
LOG_RATIO = 50


def wants_log(lower: Floats, upper: Floats) -> bool:
    """Tell whether a linear axis would press much of a curve or band against zero."""
    ends = [end[(end > 0) & np.isfinite(end)] for end in (lower, upper)]
    lows = [float(np.percentile(end, 10)) for end in ends if end.size]
    return bool(lows) and bool(ends[1].max(initial=0) > LOG_RATIO * min(lows))


class Axis(NamedTuple):
    #: For a logarithmic axis these three are exponents of 10.
    start: float
    stop: float
    ticks: list[float]
    is_log: bool = False

    def share(self, values: Floats) -> Floats:
        """Return how far along the axis values lie; 0 is at minus infinity on a logarithmic one."""
        with np.errstate(divide="ignore"):
            return self._along(np.log10(values) if self.is_log else values)

    def labels(self) -> list[tuple[float, str]]:
        shares = self._along(np.array(self.ticks)).tolist()
        texts = [
            f"1e{t:+03.0f}" if self.is_log and t else f"{1 if self.is_log else t:g}"
            for t in self.ticks
        ]
        return list(zip(shares, texts, strict=True))

    def _along(self, positions: Floats) -> Floats:
        return (positions - self.start) / (self.stop - self.start)


def linear_axis(largest: float, *, ends_on_tick: bool) -> Axis:
    """Return an axis from 0, with ticks at 1, 2 or 5 times a power of 10."""
    largest = max(largest, 1e-300) if largest else 1.0
    power = 10.0 ** math.floor(math.log10(largest / 7))
    step = next(power * factor for factor in (1, 2, 5, 10) if largest / (power * factor) <= 7.001)
    steps = math.ceil(largest / step - 1e-9) if ends_on_tick else math.floor(largest / step + 1e-9)
    return Axis(0, steps * step if ends_on_tick else largest, [n * step for n in range(steps + 1)])


def log_axis(smallest: float, largest: float) -> Axis:
    start, stop = math.floor(math.log10(smallest)), math.ceil(math.log10(largest))
    step = next(step for step in (1, 2, 5, 10, 20, 50) if stop - start <= 9 * step)
    return Axis(start, stop, [tick for tick in range(start, stop + 1) if tick % step == 0], True)

"""The curve, in the pixels of an SVG."""

import itertools
from collections.abc import Sequence

import numpy as np

from treefall._display.scales import linear_axis, log_axis, wants_log
from treefall._engine.bounds import Bounds
from treefall._measures.measure import Level
from treefall._model.distributions import Floats

#: The size of the picture, and the edges of the plot in it.
WIDTH, HEIGHT = 840, 300
LEFT, RIGHT, TOP, BOTTOM = 76, 812, 20, 256


class Chart:
    width, height, left, right, top, bottom = WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM

    def __init__(
        self, times: Floats, curve: Bounds, limit: float | None, levels: Sequence[Level] = ()
    ) -> None:
        self.is_log = wants_log(curve.lower, curve.upper)
        values = np.concatenate([*curve, [] if limit is None else [limit]])
        largest = float(values.max())
        # A limit far above the curve would flatten it.
        self.is_log |= bool(0 < 20 * curve.upper.max() < largest)
        lines = [level for level in levels if not level.is_edge and level.value > 0]
        if lines:
            # Bands are decades. A sawtooth starts anew from 0, so the axis ends below its mean.
            self.is_log, least = True, min(level.value for level in lines) / 10
            self._axis = log_axis(least, max(largest, 30 * least))
        elif self.is_log:
            self._axis = log_axis(float(values[values > 0].min()), largest)
        else:
            self._axis = linear_axis(largest, ends_on_tick=True)
        across = linear_axis(float(times[-1]), ends_on_tick=False)
        self._xs = LEFT + (RIGHT - LEFT) * across.share(times)
        self.x_ticks = [(LEFT + (RIGHT - LEFT) * at, text) for at, text in across.labels()]
        self.y_ticks = [(BOTTOM + (TOP - BOTTOM) * at, text) for at, text in self._axis.labels()]
        self.limit = None if not limit else float(self._ys(np.array(limit)))
        self._is_clipped = bool(lines)
        self.levels = [(level.label, float(self._ys(np.array(level.value)))) for level in lines]
        edges = [level for level in levels if level.is_edge and lines]
        ys = np.clip(self._ys(np.array([*(level.value for level in edges), 0])), TOP, BOTTOM)
        spans = zip((level.label for level in edges), ys.tolist(), ys[1:].tolist(), strict=False)
        self.bands = [(label, top, bottom) for label, top, bottom in spans if top < bottom]
        self.line = "" if curve.value is None else self._path(curve.value)
        self.band = self.edges = ""
        if curve.status != "exact":
            self.edges = self._path(curve.lower) + self._path(curve.upper)
            lower, upper = (self._points(np.minimum(self._ys(end), BOTTOM)) for end in curve)
            self.band = f"M{' '.join([*upper, *reversed(lower)])}Z"

    def _ys(self, values: Floats) -> Floats:
        return BOTTOM + (TOP - BOTTOM) * self._axis.share(values)

    def _points(self, ys: Floats) -> list[str]:
        return [f"{x:.1f},{y:.1f}" for x, y in zip(self._xs, ys, strict=True)]

    def _path(self, values: Floats) -> str:
        """Break off at 0, for which a logarithmic axis has no place."""
        ys = np.minimum(self._ys(values), BOTTOM) if self._is_clipped else self._ys(values)
        runs = itertools.groupby(self._points(ys), lambda point: "inf" in point)
        return "".join(f"M{' '.join(points)}" for is_zero, points in runs if not is_zero)

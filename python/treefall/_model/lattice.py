"""Laws on the whole numbers for which scipy.stats knows only the probability of each value.

Its `cdf` then adds up all values up to the time, in one array, and its `sf` is 1 minus that.
"""

from typing import Any

import numpy as np

from treefall._dense import dot
from treefall._errors import ModelError
from treefall._model.distributions import Floats

#: So many values are added up one by one. From there on the tail is integrated.
_HEAD = 1 << 18
#: A law that is too rough for that is left to scipy, as far as this.
_MOST_SUMMED = 1 << 24
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def lacks_sums(family: Any) -> bool:
    """Tell whether a family defines no `_cdf`, the method that subclasses may add for that."""
    from scipy.stats import rv_discrete

    kinds = type(family).__mro__
    return not any("_cdf" in vars(kind) for kind in kinds[: kinds.index(rv_discrete)])


class Sums:
    """`cdf` and `sf` of such a law at whole numbers, each as a sum of its own terms."""

    def __init__(self, law: Any) -> None:
        self._law = law
        self._first, self._last = map(float, law.support())
        masses = law.pmf(self._first + np.arange(min(_HEAD, self._last - self._first + 1)))
        self._split = self._first + len(masses) - 1
        # Panels that each span a factor of the square root of 2, up to the end of the floats.
        edges = self._first + max(1, len(masses) - 1) * 2 ** np.arange(0, 980, 0.5)
        # Or as far as the masses have their digits.
        edges = edges[: 3 + np.flatnonzero(self._mass(np.floor(edges)) > 1e-280).max(initial=0)]
        self._edges = np.minimum(edges, self._last + 1)
        pieces = self._integrals(self._edges[:-1], self._edges[1:])
        # A tail that goes on from there is taken to keep falling by the same factor each panel.
        has_more = self._last == np.inf and 0 < pieces[-1] < pieces[-2]
        self._factor = pieces[-1] / pieces[-2] if has_more else 0.0
        rest = pieces[-1] * self._factor / (1 - self._factor)
        self._beyond = np.cumsum([rest, *pieces[::-1]])[::-1]
        self._below = np.cumsum(masses)
        tail = float(self._tail(np.array([self._split]))[0])
        self._is_smooth = abs(self._below[-1] + tail - 1) < 1e-9
        tail = tail if self._is_smooth else max(0.0, 1 - self._below[-1])
        self._above = np.cumsum([tail, *masses[:0:-1]])[::-1]

    def cdf(self, values: Floats) -> Floats:
        return self._pair(values)[0]

    def sf(self, values: Floats) -> Floats:
        return self._pair(values)[1]

    def _pair(self, values: Floats) -> tuple[Floats, Floats]:
        flat = np.ravel(values)
        position = np.clip(flat - self._first, 0, len(self._below) - 1).astype(int)
        below, above = self._below[position], self._above[position]
        if (is_late := (flat > self._split) & (flat < self._last)).any():
            late = flat[is_late]
            above[is_late] = self._tail(late) if self._is_smooth else self._summed(late)
            below[is_late] = 1 - above[is_late]
        below[flat < self._first], above[flat < self._first] = 0, 1
        below[flat >= self._last], above[flat >= self._last] = 1, 0
        return np.clip(below, 0, 1).reshape(values.shape), np.clip(above, 0, 1).reshape(
            values.shape
        )

    def _mass(self, values: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self._law.pmf(values), posinf=0), float)

    def _tail(self, values: Floats) -> Floats:
        """Beyond k, the area under the line through all masses is the tail plus half k's."""
        panel = np.minimum(np.searchsorted(self._edges, values), len(self._edges) - 1)
        area = self._integrals(values, self._edges[panel]) + self._beyond[panel]
        ratio = np.maximum((values - self._first) / (self._edges[-1] - self._first), 1)
        area *= self._factor ** (2 * np.log2(ratio))
        return np.where(values < self._last, np.maximum(area - self._mass(values) / 2, 0), 0)

    def _integrals(self, starts: Floats, ends: Floats) -> Floats:
        halves = np.maximum(ends - starts, 0) / 2
        share, whole = np.modf(starts[:, None] + halves[:, None] * (1 + _NODES))
        line = (1 - share) * self._mass(whole) + share * self._mass(whole + 1)
        return halves * dot(line, _WEIGHTS)

    def _summed(self, values: Floats) -> Floats:
        if values.max() - self._first > _MOST_SUMMED:
            raise ModelError(
                f"the distribution {self._law.dist.name} has no cdf() of its own, and its "
                f"probabilities cannot be added up beyond the time {_MOST_SUMMED:,}; use another"
            )
        return np.array([self._law.sf(value) for value in values], float)

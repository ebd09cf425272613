"""Uniformisation: sums of non-negative terms, so every probability keeps its digits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from treefall._dense import dot
from treefall._markov.chain import Floats, Sparse, product

_WEIGHTS_AT_ONCE = 1 << 18


class Uniformisation:
    """Its cost is proportional to the fastest rate times the time.

    Args:
        moves: The rates from each node (rows) to each other (columns).
        depth: The most moves on any path.
        observe: Sums the nodes' probabilities into those that are asked for.
    """

    def __init__(
        self, moves: Sparse, rates: Floats, initial: Floats, depth: int, observe: Sparse
    ) -> None:
        self.rate = float(rates.max()) or 1.0
        # Transposed, and with no copy of the indices.
        columns: Any = (moves.data / self.rate, moves.indices, moves.indptr)
        self._inflow = csc_array(columns, shape=moves.shape)
        self._stay = (self.rate - rates) / self.rate
        self._initial, self._depth, self._observe = initial, depth, observe
        # What is observed after each number of jumps so far, and the distribution after the last.
        self._series = (np.array([observe @ initial]), initial)

    def _terms(self, mean: float) -> int:
        # On any path the idle jumps are at most Poisson(mean), whose tail from here is below
        # 1e-17. So the cut is relative to every probability, however small that is.
        return self._depth + math.ceil(mean + 9 * math.sqrt(mean)) + 20

    def _jumps(self, distribution: Floats, count: int) -> Iterator[Floats]:
        for _ in range(count):
            distribution = self._stay * distribution + self._inflow @ distribution
            yield distribution

    def distribution(self, time: float) -> Floats:
        """Return the probability of each node."""
        mean = self.rate * time
        first, *weights = poisson(np.array([mean]), self._terms(mean))[:, 0]
        total: Floats = first * self._initial
        for weight, after in zip(weights, self._jumps(self._initial, len(weights)), strict=True):
            total += weight * after
        return total

    def observed(self, times: Floats) -> Floats:
        """Return each observed probability (rows) at each time (columns)."""
        means = self.rate * times
        series, last = self._series
        terms = self._terms(float(means.max()))
        if terms > len(series):
            jumps = self._jumps(last, terms - len(series))
            more = [product(self._observe, last := after) for after in jumps]
            series = np.vstack([series, more])
            self._series = (series, last)
        values = np.empty((series.shape[1], len(times)))
        step = max(1, _WEIGHTS_AT_ONCE // terms)
        for start in range(0, len(times), step):
            part = means[start : start + step]
            weights = poisson(part, self._terms(float(part.max())))
            values[:, start : start + step] = dot(series[: len(weights)].T, weights)
        return values


def poisson(means: Floats, terms: int) -> Floats:
    """Return the probability of each count below `terms` (rows) for each mean (columns)."""
    logs = np.zeros((terms, len(means)))
    with np.errstate(divide="ignore"):
        np.multiply.outer(np.arange(1, terms), np.log(means), out=logs[1:])
    logs -= means
    logs -= np.array([math.lgamma(count + 1) for count in range(terms)])[:, None]
    return np.exp(logs, out=logs)

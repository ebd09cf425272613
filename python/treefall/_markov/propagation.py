"""The matrix exponential of a chain with cycles, as sums and products of non-negative numbers."""

import math
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from treefall._dense import dot
from treefall._markov.chain import Floats, Sparse, product
from treefall._markov.uniformisation import poisson

#: A series ends when its last term is so small beside the sum, in every entry.
NEGLIGIBLE = 1e-17
#: The mean number of jumps in one stride of uniformisation.
STRIDE = 400.0
#: The most states for which dense powers are kept.
MAX_DENSE = 1024
#: The cost of one call into numpy, in multiplications.
_CALL = 20_000


class Propagator:
    """Moves distributions, which are columns, forward in time.

    Uniformisation costs in proportion to the fastest rate times the time. The ladder, which
    holds the matrices for 1, 2, 4, ... units of time, costs only the logarithm of that.
    """

    def __init__(self, moves: Sparse) -> None:
        exits: Floats = moves.sum(axis=1)
        self.size, self.rate = len(exits), float(exits.max()) or 1.0
        self._inflow = cast(Sparse, csr_array(moves.T) / self.rate)
        self._stay = ((self.rate - exits) / self.rate)[:, None]
        self._ladder: list[Floats] = []

    def costs(self, time: float, stops: int) -> tuple[float, float]:
        """Return the multiplications until a time with so many stops: by strides, by the ladder."""
        jumps, size = self.rate * time, self.size
        strides = (1.6 * jumps + 40 * (stops + 1)) * (self._inflow.nnz + 4 * size + _CALL)
        rungs = math.log2(2 + jumps / (stops + 1))
        ladder = (rungs + 4) * size**2 * (size + 64 * (stops + 1)) / 4
        return strides, ladder if size <= MAX_DENSE else math.inf

    def stride(self, start: Floats, length: float, observe: Sparse) -> tuple[Floats, Floats]:
        """Return the distributions after at most `STRIDE` jumps, and a series for `at`."""
        mean, series = self.rate * length, [product(observe, start)]
        total, weight = start.copy(), 1.0
        while True:
            start = self._stay * start + product(self._inflow, start)
            weight *= mean / len(series)
            series.append(product(observe, start))
            total += weight * start
            if len(series) > mean and not (weight * start > NEGLIGIBLE * total).any():
                return total / total.sum(axis=0), np.array(series)

    def at(self, series: Floats, lengths: Floats) -> Floats:
        """Return what is observed (rows) at times within the stride of one distribution."""
        return dot(series[:, :, 0].T, poisson(self.rate * lengths, len(series)))

    def climb(self, starts: Floats, lengths: Floats) -> Floats:
        """Advance each column by its own length, with the ladder."""
        units, rests = np.divmod(self.rate * lengths, 1)
        result, rung = self._briefly(starts, rests), 0
        while units.any():
            units, is_odd = np.divmod(units, 2)
            if is_odd.any():
                result[:, is_odd == 1] = dot(self._rung(rung), result[:, is_odd == 1].copy("C"))
            rung += 1
        return result

    def _briefly(self, starts: Floats, means: Floats) -> Floats:
        term, total, count = starts, starts.copy("C"), 0
        while (term > NEGLIGIBLE * total).any():
            count += 1
            term = (self._stay * term + product(self._inflow, term)) * (means / count)
            total += term
        return np.asarray(total / total.sum(axis=0))

    def _rung(self, number: int) -> Floats:
        if not self._ladder:
            self._ladder.append(self._briefly(np.eye(self.size), np.ones(self.size)))
        while len(self._ladder) <= number:
            last = self._ladder[-1]
            square = dot(last, last)
            # Else rounding would add or remove probability, and each squaring would double that.
            square /= square.sum(axis=0)
            # Products that underflow are very slow.
            square[square < 1e-300] = 0
            self._ladder.append(last if np.array_equal(square, last) else square)
        return self._ladder[number]

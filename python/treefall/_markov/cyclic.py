"""A chain with cycles and with jumps at known times, and its course over time."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from treefall._dense import dot
from treefall._errors import ResourceLimitError
from treefall._markov import elimination
from treefall._markov.chain import Floats, Sparse, product
from treefall._markov.propagation import MAX_DENSE, STRIDE, Propagator
from treefall._model.clocks import Side, slack

if TYPE_CHECKING:
    from treefall._core import CyclicSpace

#: Takes two times, and gives the instants from one to the other with the jump at each.
Schedule = Callable[[float, float], tuple[Floats, NDArray[np.intp]]]

#: The most multiplications for one course, and the most probabilities that it keeps.
MAX_WORK, MAX_KEPT = 1e11, 1 << 27
_ENTRIES_AT_ONCE = 1 << 18


def summing(weights: Floats, rows: Any, columns: Any, shape: tuple[int, int]) -> Sparse:
    return csr_array((weights, (rows.astype(np.int64), columns.astype(np.int64))), shape=shape)


class CyclicChain:
    """Its states have `labels`, the outputs that are down as bits. It has no choices.

    Each edge is a move in time, if its jump is 0, or else part of that jump. The tag of a move is
    its cause, and that of a jump the label after its restorations.
    """

    has_choices = False

    def __init__(self, space: "CyclicSpace", outputs: int, schedule: Schedule) -> None:
        self.space, self.schedule = space, schedule
        self.labels, self.states = space["labels"], space["states"]
        self.size = size = len(self.labels)
        self.values = np.unique(self.labels) if outputs > 1 else np.arange(2, dtype=np.uint64)
        self.start = np.zeros(size)
        for state, chance in space["start"]:
            self.start[state] += chance
        sources, targets, weights = space["sources"], space["targets"], space["weights"]
        self.moves, *self._jumps = (
            summing(weights[own], sources[own], targets[own], (size, size))
            for own in (space["jumps"] == j for j in range(space["jumps"].max(initial=0) + 1))
        )
        self._jumps = [csr_array(jump.T) for jump in self._jumps]
        self.exit_rates: Floats = self.moves.sum(axis=1)
        self.propagator = Propagator(self.moves)
        rows = np.searchsorted(self.values, self.labels)
        self.by_value = summing(np.ones(size), rows, np.arange(size), (len(self.values), size))

    def jump(self, number: int, distributions: Floats) -> Floats:
        return product(self._jumps[number - 1], distributions)

    def limit(self, start: float, period: float | None) -> tuple[Floats, Floats]:
        """Return the time in each state that is left for good, and the long-run distribution.

        With jumps, these are the expected visits and the distribution at the time `start` and
        whole periods later. All clocks must have started by then.
        """
        if not self._jumps or period is None:
            return elimination.limit(self.moves, self.start)
        first = Course(self, self.by_value).distributions(np.array([start]), Side.AFTER)[:, 0]
        # Tests leave few states, so only those that are met at these times are followed.
        met, columns = np.flatnonzero(first), np.empty((self.size, 0))
        while len(new := met[columns.shape[1] :]):
            if len(met) > MAX_DENSE:
                raise ResourceLimitError(
                    f"a Markov chain with tests has more than {MAX_DENSE:,} states after them, too "
                    "many for its long run or its MTTF; ask for a figure up to some time"
                )
            units = np.zeros((self.size, len(new)))
            units[new, np.arange(len(new))] = 1
            columns = np.hstack([columns, self._after_period(units, start, period)])
            met = np.append(met, np.setdiff1d(np.flatnonzero(columns.any(axis=1)), met))
        visits, final = np.zeros((2, self.size))
        visits[met], final[met] = elimination.limit(csr_array(columns[met].T), first[met])
        return visits, final

    def _after_period(self, columns: Floats, start: float, period: float) -> Floats:
        times, jumps = self.schedule(start, start + period)
        is_later = times > start + slack(times)
        times, jumps = times[is_later], jumps[is_later]
        strides, ladder = self.propagator.costs(period, len(times))
        strides *= max(1, columns.size / 4096)
        check_work(min(strides, ladder))
        ends = np.append(times, max(start + period, times[-1]))
        for length, jump in zip(np.diff(ends, prepend=start), [*jumps, 0], strict=True):
            if ladder < strides:
                columns = self.propagator.climb(columns, np.full(columns.shape[1], length))
            else:
                count = math.ceil(self.propagator.rate * length / STRIDE)
                for _ in range(count):
                    columns, _ = self.propagator.stride(columns, length / count, self.by_value)
            columns = self.jump(jump, columns) if jump else columns
        return columns


def check_work(work: float, most: float = MAX_WORK) -> None:
    if work > most:
        raise ResourceLimitError(
            "a Markov chain with repair is too large for so many repairs until that time; "
            'choose an earlier time, ask for the long run, or use the method "simulate"'
        )


class Course:
    """Solves a chain as far as is asked, from its own start or from a distribution at a time.

    Args:
        observe: Sums the states' probabilities into those that are asked for.
    """

    def __init__(
        self, chain: CyclicChain, observe: Sparse, origin: tuple[float, Floats] | None = None
    ) -> None:
        self._chain, self._observe, self._origin = chain, observe, origin
        self._propagator = chain.propagator
        #: How far the pieces reach. Each has a start, a distribution, and with strides a series.
        self._end = -1.0

    def cost(self, end: float) -> float:
        return min(self._costs(end))

    def _costs(self, end: float) -> tuple[float, float]:
        start = self._origin[0] if self._origin else 0.0
        return self._propagator.costs(end - start, len(self._chain.schedule(start, end)[0]))

    def _cover(self, end: float) -> None:
        if end <= self._end:
            return
        chain, propagator = self._chain, self._propagator
        now, first = self._origin or (0.0, chain.start)
        strides, ladder = self._costs(end)
        times, jumps = chain.schedule(now, end)
        pieces = len(times) + (strides <= ladder) * propagator.rate * (end - now) / STRIDE
        check_work(max(min(strides, ladder), pieces * chain.size * MAX_WORK / MAX_KEPT))
        if self._origin and len(times) and times[0] <= now + slack(times)[0]:
            times, jumps = times[1:], jumps[1:]
        starts, columns, all_series = [], [], []
        column, matrices = first[:, None], dict[str, Floats]()
        for stop, jump in zip([*times.tolist(), end], [*jumps.tolist(), 0], strict=True):
            length = max(stop - now, 0.0)
            count = 1 if ladder < strides else max(1, math.ceil(propagator.rate * length / STRIDE))
            for step in range(count):
                starts.append(now + step * length / count)
                columns.append(column)
                if ladder >= strides:
                    column, series = propagator.stride(column, length / count, self._observe)
                    all_series.append(series)
                elif jump and len(times) > chain.size:
                    # Few lengths recur many times, up to rounding.
                    if (key := f"{length:.12e}") not in matrices:
                        lengths = np.full(chain.size, length)
                        matrices[key] = propagator.climb(np.eye(chain.size), lengths)
                    column = dot(matrices[key], column)
                elif jump:
                    column = propagator.climb(column, np.array([length]))
            now, column = stop, chain.jump(jump, column) if jump else column
        self._starts, self._columns, self._series = np.array(starts), np.hstack(columns), all_series
        self._end = end if all_series or chain.space["jumps"].any() else math.inf

    def _pieces(self, times: Floats, side: Side) -> tuple[NDArray[np.intp], Floats]:
        self._cover(float(times.max(initial=0)))
        if side is Side.BEFORE:
            pieces = np.searchsorted(self._starts, times - slack(times), "left")
        else:
            pieces = np.searchsorted(self._starts, times + slack(times), "right")
        pieces = np.maximum(pieces - 1, 0)
        return pieces, np.maximum(times - self._starts[pieces], 0)

    def distributions(self, times: Floats, side: Side) -> Floats:
        """Return the probability of each state (rows)."""
        pieces, lengths = self._pieces(times, side)
        if not self._series:
            return self._propagator.climb(self._columns[:, pieces], lengths)
        starts = (self._columns[:, [piece]] for piece in pieces)
        pairs = zip(starts, lengths.tolist(), strict=True)
        return np.hstack([self._propagator.stride(*pair, self._observe)[0] for pair in pairs])

    def observed(self, times: Floats, side: Side = Side.BEFORE) -> Floats:
        """Return each observed sum (rows) at each time."""
        pieces, lengths = self._pieces(times, side)
        result = np.empty((self._observe.shape[0], len(times)))
        step = max(1, _ENTRIES_AT_ONCE // (int(STRIDE) if self._series else self._chain.size))
        order = np.argsort(pieces, kind="stable")
        breaks = np.flatnonzero(np.diff(pieces[order])) + 1 if self._series else np.arange(0)
        for group in np.split(order, breaks):
            for part in (group[start : start + step] for start in range(0, len(group), step)):
                if self._series:
                    series = self._series[pieces[part[0]]]
                    result[:, part] = self._propagator.at(series, lengths[part])
                else:
                    result[:, part] = product(self._observe, self.distributions(times[part], side))
        return result

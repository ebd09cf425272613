"""The joint distribution of a chain's outputs over time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from treefall._dense import dot
from treefall._markov import collocation
from treefall._markov.chain import CHANCE, TIMED, Chain, Floats, Sparse, product
from treefall._markov.uniformisation import Uniformisation


class _Front(NamedTuple):
    """How far collocation has come."""

    time: float
    width: float
    distribution: Floats
    #: The highest probability that each node has had.
    peaks: Floats


class Transient:
    """Solves a chain without choices, once for all times and only as far as is asked.

    Uniformisation covers the first stretch, where collocation would have to follow
    probabilities up from 0. Collocation takes over where the chain becomes stiff.

    Args:
        extra: Further sums over the nodes' probabilities (rows), which follow the joint values.
    """

    def __init__(self, chain: Chain, extra: "Sparse | None" = None) -> None:
        self._chain = chain
        is_timed = chain.kinds == TIMED
        initial, moves = chain.initial(), chain.moves
        if chain.kinds[-1] == CHANCE:
            moves = moves.copy()
            moves.data[moves.indptr[-2] :] = 0.0
        self._moves = moves
        self._value_of = np.searchsorted(chain.values, chain.labels) * is_timed
        entries = (np.ones(chain.size), (self._value_of, np.arange(chain.size)))
        self._observe = csr_array(entries, shape=(len(chain.values), chain.size))
        if extra is not None:
            self._observe = csr_array(vstack([self._observe, extra]))
        depth = len(chain.layers)
        self._early = Uniformisation(moves, chain.exit_rates, initial, depth, self._observe)
        # Panels cost a call per layer, so a deep chain stays longer with uniformisation.
        self._handover = min(max(128, 16 * depth), 100_000) / self._early.rate
        self._panels: list[collocation.Panel] = []
        self._front: _Front | None = None

    def probabilities(self, times: Floats) -> Floats:
        """Return the probability of each of the chain's `values` (rows) at each time."""
        times = np.minimum(times, self._chain.horizon)
        is_late = times > self._handover
        result = np.empty((self._observe.shape[0], len(times)))
        if not is_late.all():
            result[:, ~is_late] = self._early.observed(times[~is_late])
        if is_late.any():
            self._advance_to(float(times.max()))
            result[:, is_late] = collocation.evaluate(self._panels, times[is_late])
        return result

    @cached_property
    def _layers(self) -> list[tuple[slice, Sparse]]:
        inflow = csr_array(self._moves.T)
        return [(layer, inflow[layer]) for layer in reversed(self._chain.layers)]

    def _advance_to(self, time: float) -> None:
        if self._front is None:
            start = self._early.distribution(self._handover)
            self._front = _Front(self._handover, self._handover / 8, start, start)
        while self._front.time < time:
            self._front = self._try_panel(self._front)

    def _try_panel(self, front: _Front) -> _Front:
        coefficients = np.zeros((self._chain.size, collocation.TERMS))
        for layer, inflow in self._layers:
            start, rates = front.distribution[layer], self._chain.exit_rates[layer]
            arriving = product(inflow, coefficients)
            coefficients[layer] = collocation.solve_layer(start, arriving, rates, front.width)
        end = np.maximum(dot(coefficients, collocation.AT_END), 0.0)
        peaks = np.maximum(front.peaks, end)
        # A node that has drained need not be followed further, unless its joint value is as rare.
        rarest = np.minimum(self._observe @ front.distribution, self._observe @ end)
        ratio = collocation.error_ratio(coefficients, np.minimum(peaks, rarest[self._value_of]))
        width = collocation.next_width(front.width, ratio)
        if ratio > 1:
            return front._replace(width=width)
        observed = self._observe @ coefficients
        self._panels.append(collocation.Panel(front.time, front.width, observed))
        return _Front(front.time + front.width, width, end, peaks)

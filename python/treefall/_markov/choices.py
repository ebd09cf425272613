"""The least and the greatest probability of a joint value, over all ways of choosing.

The backward equations give each node's chance of having the value when the time is up. The
best choice depends on that time, so it is held fixed over a panel, and the panel is cut
short where another choice overtakes it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treefall._dense import dot
from treefall._markov import collocation
from treefall._markov.chain import CHANCE, CHOICE, TIMED, Chain, Floats, Sparse, product

#: By how much, relative to its value, a choice may be overtaken before it is changed.
_REGRET = 2e-10
_GRID = np.linspace(0.0, 1.0, 257)
_ZOOMS = 5
#: So many polynomials are laid over the grid together.
_AT_ONCE = 1 << 12
#: The first panel starts from 0, where no relative accuracy can be had. It is made this much
#: shorter than any time of interest; its errors fade with the square of that share or faster.
_FIRST_PANEL = 1e-6


class _Front(NamedTuple):
    time: float
    width: float
    values: Floats


class Extremum:
    """Solves a chain for one joint value, once for all times and only as far as is asked."""

    def __init__(self, chain: Chain, value: int, *, maximum: bool) -> None:
        self._chain = chain
        self._sign = 1.0 if maximum else -1.0
        self._layers = [(layer, chain.moves[layer]) for layer in chain.layers]
        self._earliest = np.inf
        self._panels: list[collocation.Panel] = []
        goal = ((chain.labels == value) & (chain.kinds == TIMED)).astype(float)
        self._origin = self._front = _Front(0.0, 0.0, goal)
        self._at_zero = float(self._solve(self._origin, collocation.AT_END)[0][-1, 0])

    def probability(self, times: Floats) -> Floats:
        times = np.minimum(times, self._chain.horizon)
        result = np.full(len(times), self._at_zero)
        # Before this, not even the fastest move has a probability that counts.
        is_later = times > collocation.FLOOR / max(self._chain.exit_rates.max(), collocation.FLOOR)
        if is_later.any() and self._chain.exit_rates.any():
            later = times[is_later]
            if later.min() < self._earliest:
                self._start(float(later.min()))
            while self._front.time < later.max():
                self._front = self._try_panel(self._front)
            result[is_later] = collocation.evaluate(self._panels, later)[0]
        return result

    def _start(self, earliest: float) -> None:
        self._earliest = np.inf
        earliest = min(earliest, 1 / float(self._chain.exit_rates.max()))
        width = earliest * _FIRST_PANEL / len(self._layers)
        coefficients, _ = self._solve(self._origin._replace(width=width), collocation.AT_END)
        self._panels = []
        self._front = _Front(width, width, np.maximum(dot(coefficients, collocation.AT_END), 0.0))
        self._earliest = earliest

    def _try_panel(self, front: _Front) -> _Front:
        coefficients, regrets = self._solve(front, collocation.AT_START)
        end = np.maximum(dot(coefficients, collocation.AT_END), 0.0)
        ratio = collocation.error_ratio(coefficients, np.minimum(front.values, end))
        width = collocation.next_width(front.width, ratio)
        if ratio > 1:
            return front._replace(width=width)
        rows = np.vstack(regrets)
        blocks = (rows[start : start + _AT_ONCE] for start in range(0, len(rows), _AT_ONCE))
        fraction = min(map(_first_positive, blocks), default=1.0)
        self._panels.append(collocation.Panel(front.time, front.width, coefficients[-1:].copy()))
        values = np.maximum(dot(coefficients, collocation.basis(fraction).ravel()), 0.0)
        return _Front(front.time + fraction * front.width, width, values)

    def _solve(self, front: _Front, judged_at: Floats) -> tuple[Floats, list[Floats]]:
        """Return all polynomials, and others that turn positive where a choice must change."""
        chain = self._chain
        coefficients = np.zeros((chain.size, collocation.TERMS))
        regrets = [coefficients[:0]]
        for layer, moves in self._layers:
            if chain.kinds[layer.start] == CHANCE:
                coefficients[layer] = product(moves, coefficients)
            elif chain.kinds[layer.start] == CHOICE:
                options = coefficients[moves.indices]
                best = _best_of_each_row(self._sign * dot(options, judged_at), moves)
                coefficients[layer] = options[best]
                chosen = np.repeat(options[best], np.diff(moves.indptr), axis=0)
                regret = self._sign * (options - chosen) - _REGRET * chosen
                regret[:, 0] -= 1e3 * collocation.FLOOR
                # No Legendre polynomial exceeds 1, which clears most options at once.
                regrets.append(regret[regret[:, 0] + np.abs(regret[:, 1:]).sum(axis=1) > 0])
            else:
                coefficients[layer] = collocation.solve_layer(
                    front.values[layer],
                    product(moves, coefficients),
                    chain.exit_rates[layer],
                    front.width,
                )
        return coefficients, regrets


def _best_of_each_row(scores: Floats, moves: Sparse) -> NDArray[np.intp]:
    """Return the position of each row's first highest score."""
    starts = moves.indptr[:-1]
    highest = np.repeat(np.maximum.reduceat(scores, starts), np.diff(moves.indptr))
    winners = np.flatnonzero(~(scores < highest))
    return winners[np.searchsorted(winners, starts)]


def _first_positive(polynomials: Floats) -> float:
    """Return the fraction of the panel at which the first of them has turned positive, or 1."""
    low, high = 0.0, 1.0
    for _ in range(_ZOOMS):
        fractions = low + (high - low) * _GRID
        is_positive = dot(polynomials, collocation.basis(fractions[1:])) > 0
        if not is_positive.any():
            break
        first = int(is_positive.any(axis=0).argmax())
        polynomials = polynomials[is_positive[:, first]]
        low, high = fractions[first], fractions[first + 1]
    return float(high)

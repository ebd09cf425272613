"""Integrals over the times at which ties fail, one inside the other.

    F(t) = P(no tie fails by t) F(t | none) + the integral of f(s) F(t | the first fails at s)

All terms are positive, and each integral is refined until its relative error is small. Time is
t x^power for x from 0 to 1, which flattens a density that has a pole at 0.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray

from treefall._markov.chain import Floats, product
from treefall._markov.strata import Strata, Stratum

Indices = NDArray[np.intp]

TOLERANCE = 1e-9
#: Errors below this are let pass whatever the scale, to keep clear of underflow.
FLOOR = 1e-265
#: The most probabilities that are worked out for one time: about a minute's work.
MAX_WORK = 1 << 33

_NODES = 16
_MAX_ROUNDS = 60
_ENTRIES_AT_ONCE = 1 << 18
#: Panels start with so many expected moves at both ends, and grow by this factor.
_FIRST_PANEL, _GROWTH = 24.0, 6.0

_ROOTS, _WEIGHTS = leggauss(_NODES)
_FRACTIONS = (1 + _ROOTS) / 2
#: From values at the nodes to Legendre coefficients: the mean, two in the middle, the last two.
_ORDERS = np.array([0, _NODES // 2 - 1, _NODES // 2, _NODES - 2, _NODES - 1])
_COEFFICIENTS = (legvander(_ROOTS, _NODES - 1)[:, _ORDERS] * (_ORDERS + 0.5)).T * _WEIGHTS


class UnsettledError(ArithmeticError):
    """An integral has not reached its tolerance with the work that it may take."""


class Clock(Protocol):
    #: The exponent that makes its density smooth at 0, and times around which it is steep.
    power: float
    landmarks: Sequence[float]

    def sf(self, times: Floats) -> Floats: ...

    def mass(self, times: Floats) -> Floats:
        """Return the density times the time."""


class _Points(NamedTuple):
    """Places on the way to the asked times. `left` is 1 - `x`, with all its digits."""

    asked: Indices
    x: Floats
    left: Floats


class _Panels(NamedTuple):
    """Parts of the ways from some points on, by their distances from both ends."""

    owners: Indices
    before: Floats
    widths: Floats
    after: Floats

    def only(self, chosen: NDArray[np.bool_] | slice) -> "_Panels":
        return _Panels(self.owners[chosen], *(field[chosen] for field in self[1:]))

    def joined(self, other: "_Panels") -> "_Panels":
        return _Panels._make(map(np.append, self, other))

    def halved(self) -> "_Panels":
        owners, before, half, after = self._replace(widths=self.widths / 2)
        first = _Panels(owners, before, half, after + half)
        return first.joined(_Panels(owners, before + half, half, after))


class Nested:
    """The integrals for some times.

    Args:
        clocks: By their bits.
        outcome: From the index of a time and the probabilities of the pieces' values, for each
            column, gives those that are wanted.
        cost: What that takes for one column, in probabilities worked out.
    """

    def __init__(
        self,
        strata: Strata,
        clocks: Mapping[int, Clock],
        times: Floats,
        outcome: Callable[[Indices, Floats], Floats],
        cost: int,
    ) -> None:
        self._strata, self._clocks, self._times, self._outcome = strata, clocks, times, outcome
        self._power = max((clock.power for clock in clocks.values()), default=1.0)
        self._survivals = {bit: clock.sf(times) for bit, clock in clocks.items()}
        self._cost, self._work = cost, 0

    def probabilities(self) -> Floats:
        count = len(self._times)
        start = _Points(np.arange(count), np.zeros(count), np.ones(count))
        depth = max(stratum.depth for stratum, _ in self._strata.starts)
        panels = np.bincount(self._first_panels(start).owners).astype(float)
        self._spend(0, ((_NODES * panels) ** depth).sum())
        total = np.zeros((1, count))
        for stratum, column in self._strata.starts:
            total = total + self._onward(stratum, np.repeat(column, count, axis=1), start, total)
        # The values exclude each other, so this would show a peak that no node has met.
        if not (np.abs(total.sum(axis=0) - 1) < 4 * TOLERANCE).all():
            raise UnsettledError
        return total

    def _spend(self, columns: int, foreseen: float = 0) -> None:
        self._work += columns
        if (self._work + foreseen) * self._cost > MAX_WORK * len(self._times):
            raise UnsettledError

    def _elapsed(self, asked: Indices, x: Floats, further: Floats) -> Floats:
        times, power = self._times[asked], self._power
        if power == 1:
            return times * further
        with np.errstate(divide="ignore", over="ignore"):
            shares: Floats = -np.expm1(-power * np.log1p(further / x))
        return np.asarray(times * (x + further) ** power * shares)

    def _onward(self, stratum: Stratum, states: Floats, points: _Points, known: Floats) -> Floats:
        """Return the outcome of going on from each column. It will be added to `known`."""
        self._spend(len(points.x))
        last = stratum.advance(states.copy() if stratum.jumps else states, self._elapsed(*points))
        total = self._outcome(points.asked, product(stratum.observe, last))
        for bit, survival in self._survivals.items():
            if not stratum.mask & bit:
                total *= survival[points.asked]
        if stratum.jumps:
            total += self._integral(stratum, states, points, known + total)
        return total

    def _integral(self, stratum: Stratum, states: Floats, points: _Points, known: Floats) -> Floats:
        new, count = self._first_panels(points), len(points.x)
        panels, found, scale = new.only(slice(0)), np.empty((2, len(known), 0)), known
        step = max(1, _ENTRIES_AT_ONCE // (_NODES * max(len(states), self._strata.height)))
        for _ in range(_MAX_ROUNDS):
            batches = (new.only(slice(i, i + step)) for i in range(0, len(new.owners), step))
            areas = [self._areas(stratum, states, points, batch, scale) for batch in batches]
            panels, found = panels.joined(new), np.concatenate([found, *areas], axis=2)
            totals, errors = np.array(
                [[np.bincount(panels.owners, row, count) for row in rows] for rows in found]
            )
            scale = known + totals
            allowed = TOLERANCE * scale + FLOOR
            if (errors <= allowed).all():
                return np.asarray(totals)
            share = np.where(errors > allowed, allowed / np.bincount(panels.owners), np.inf)
            is_open = (found[1] > share[:, panels.owners]).any(axis=0)
            if not is_open.any():
                break
            new = panels.only(is_open).halved()
            panels, found = panels.only(~is_open), found[:, :, ~is_open]
        raise UnsettledError

    def _areas(
        self, stratum: Stratum, states: Floats, points: _Points, panels: _Panels, scale: Floats
    ) -> Floats:
        """Return the integral and its error, for each value and panel."""
        owners, widths = np.repeat(panels.owners, _NODES), panels.widths[:, None]
        further = (panels.before[:, None] + widths * _FRACTIONS).ravel()
        left = (panels.after[:, None] + widths * _FRACTIONS[::-1]).ravel()
        asked, x = points.asked[owners], points.x[owners]
        moved = stratum.advance(states.take(owners, axis=1), self._elapsed(asked, x, further))
        nodes = _Points(asked, x + further, left)
        times = self._times[asked] * nodes.x**self._power
        # Spread over the way, the inner errors may come to a small share of the whole.
        known, values = scale[:, owners] / (4 * points.left[owners]), np.zeros((1, 1))
        for bits, after, jump in stratum.jumps:
            clock = self._clocks.get(bits & self._strata.clocks)
            landed = product(jump, moved)
            landed[: after.core] *= (clock.mass(times) if clock else times) * self._power / nodes.x
            values = values + self._onward(after, landed, nodes, known + values)
        by_panel = values.reshape(len(values), -1, _NODES)
        mean, *others = np.abs(np.einsum("kn,vpn->kvp", _COEFFICIENTS, by_panel))
        middle, last = others[0] + others[1], others[2] + others[3]
        # The rule is exact to twice the last order. Credit is taken for a small part of that.
        decay = np.clip(last / np.maximum(middle, FLOOR), 0.01, 1)
        return np.array([mean, last * decay]) * panels.widths

    def _first_panels(self, points: _Points) -> _Panels:
        """Cut each way so that no quick change can hide between a panel's end and its nodes."""
        power, (asked, x, left) = self._power, (field[:, None] for field in points)
        times, lengths = self._times[asked], self._elapsed(*points)[:, None]
        rate = self._strata.rate
        levels = np.log(max(1.0, rate * float(lengths.max()) / _FIRST_PANEL)) / np.log(_GROWTH)
        if not np.isfinite(levels):
            raise UnsettledError
        spans = _FIRST_PANEL / (rate or 1) * _GROWTH ** np.arange(np.ceil(levels))
        spans = np.minimum(spans, lengths / 2) + np.where(spans < lengths, 0, np.nan)
        marks = np.array([mark for clock in self._clocks.values() for mark in clock.landmarks])
        with np.errstate(all="ignore"):
            shares, begun = spans / times, x**power
            rising = x * np.expm1(np.log1p(shares / begun) / power)
            rising = np.where(begun > 1e-300, rising, shares ** (1 / power) - x)
            falling = -np.expm1(np.log1p(-shares) / power)
            falling[spans == lengths / 2] = np.nan
            marked = (marks / times) ** (1 / power) - x
        before = np.hstack([0 * left, rising, marked, left - falling, left])
        after = np.hstack([left, left - rising, left - marked, falling, 0 * left])
        is_edge = (before > 0) & (after > 0)
        is_edge[:, [0, -1]] = True
        owners, before, after = np.nonzero(is_edge)[0], before[is_edge], after[is_edge]
        order = np.lexsort((-after, before, owners))
        before, after = before[order], after[order]
        widths = np.where(before[1:] < after[:-1], np.diff(before), -np.diff(after))
        panels = _Panels(owners[1:], before[:-1], widths, after[1:])
        return panels.only((owners[1:] == owners[:-1]) & (widths > 0))

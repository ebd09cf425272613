"""Figures of a tree that is made as good as new from time to time, from its curve without repair.

Each method takes that curve, F0, and all but `mean_time` grow with it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from treefall._dense import dot
from treefall._engine.bounds import SMALLEST, Bounds, between, exactly
from treefall._engine.repair import quadrature
from treefall._engine.repair.quadrature import nodes_of, weighted
from treefall._model.clocks import Clock, since_tick
from treefall._model.distributions import Erlang, Floats
from treefall._model.intensities import density

Curve = Callable[[Floats], Floats]

#: How often all panels are halved before a result is left as bounds.
_MAX_HALVINGS = 4


def _converged(compute: Callable[[int], Floats]) -> Bounds:
    """Compute with ever more panels, until that changes nothing."""
    fine = compute(0)
    for halvings in range(1, _MAX_HALVINGS + 1):
        coarse, fine = fine, compute(halvings)
        with np.errstate(invalid="ignore"):
            error = np.where(fine == coarse, 0, np.abs(fine - coarse))
        if (error <= np.maximum(1e-9 * fine, SMALLEST)).all():
            return exactly(fine, float(error.max(initial=0)))
    return between(np.maximum(fine - 10 * error, 0), fine + 10 * error, "bounded")


def _halved(edges: Floats, halvings: int) -> Floats:
    steps = np.arange((len(edges) - 1 << halvings) + 1) / (1 << halvings)
    return np.asarray(np.interp(steps, np.arange(len(edges)), edges))


def _graded(first: float, end: float, ratio: float = 3.0) -> Floats:
    """Return edges from 0 to `end` that grow from about `first` on."""
    count = max(0, math.ceil(math.log(end / first, ratio)))
    return np.append(0, end / ratio ** np.arange(count, -1, -1.0))


class FixedGaps:
    """`onset` is a time within which F0 changes gently."""

    def __init__(self, period: float, onset: float) -> None:
        self.mean, self._onset = period, onset

    def _ages(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the whole gaps before each time, and the rest, which is above 0 after one."""
        count, age = since_tick(times, Clock(0, self.mean))
        is_due = (age == 0) & (count > 0)
        return count - is_due, np.where(is_due, self.mean, age)

    def _area(self, curve: Curve, end: float) -> Bounds:
        def compute(halvings: int) -> Floats:
            edges = _halved(_graded(self._onset, end), halvings)
            return weighted(curve(nodes_of(edges))[None], edges)[0]  # type: ignore[no-any-return]

        return _converged(compute)

    def at(self, curve: Curve, times: Floats) -> Bounds:
        """Return the mean of any curve at the age that the tree has at each time."""
        return exactly(curve(self._ages(times)[1]))

    def time_down(self, curve: Curve, end: float) -> Bounds:
        (count,), (age,) = self._ages(np.array([end]))
        whole, rest = (np.array(self._area(curve, x)) for x in (self.mean if count else age, age))
        return between(*(count * whole + rest), "bounded")  # type: ignore[call-arg]

    def failures(self, curve: Curve, end: float) -> Bounds:
        (count,), (age,) = self._ages(np.array([end]))
        whole, rest = curve(np.array([min(self.mean, end), age]))
        return exactly(count * whole + rest)

    def highest(self, curve: Curve, end: float) -> Bounds:
        return exactly(curve(np.array([min(self.mean, end)]))[0])

    def first_failure(self, curve: Curve, times: Floats) -> Bounds:
        counts, ages = self._ages(times)
        with np.errstate(divide="ignore", invalid="ignore"):
            *rest, whole = np.log1p(-curve(np.append(ages, self.mean)))
            return exactly(0.0 - np.expm1(np.where(counts > 0, counts * whole, 0) + rest))

    def time_in_gap(self, curve: Curve) -> Bounds:
        """Return the integral of any curve over one gap."""
        return self._area(curve, self.mean)

    def at_end_of_gap(self, curve: Curve) -> Bounds:
        return exactly(curve(np.array([self.mean]))[0])


class RandomGaps:
    """The same for gaps of some exponential phases."""

    def __init__(self, law: Erlang, onset: float) -> None:
        self._law, self.mean = law, law.phases / law.rate
        self._onset = min(onset, 1 / law.rate)

    def _edges(self, curve: Curve, halvings: int) -> Floats:
        """Return panels up to an age beyond which nothing counts, though the curve rises."""
        rate, phases = self._law.rate, self._law.phases
        # In steps, since a chain is solved as far as it is asked.
        for reach in (2 * phases + 54, 2 * phases + 90, 2 * phases + 300):
            edges = np.append(_graded(self._onset, 6 / rate), np.arange(12, reach, 6) / rate)
            survival = self._law.sf(edges)
            masses = survival * curve(edges)
            counts = (masses > 1e-14 * masses.max()) | (survival > 1e-14)
            if not counts[-1]:
                break
        return _halved(edges[: np.flatnonzero(counts)[-1] + 2], halvings)

    def _phases(self, times: Floats) -> Floats:
        """Return the probability of each phase of the current gap (rows)."""
        from treefall._markov.cyclic import summing
        from treefall._markov.propagation import Propagator

        count, ring = self._law.phases, np.arange(self._law.phases)
        moves = summing(np.full(count, self._law.rate), ring, (ring + 1) % count, (count, count))
        return Propagator(moves).climb(np.outer(ring == 0, np.ones(len(times))), times)

    def _inspections(self, times: Floats) -> tuple[Floats, Floats]:
        """Return their rate at each time, and their expected number until then."""
        phases, (rate, count) = self._phases(times), (self._law.rate, self._law.phases)
        passed = dot(phases.T, np.arange(count, dtype=float))
        return rate * phases[-1], (rate * times - passed) / count

    def _over_ages(
        self, curve: Curve, ends: Floats, weight: Callable[[Floats, Floats], Floats]
    ) -> Callable[[int], Floats]:
        """Integrate the curve times a weight, of the age and of the time since 0, to each end."""

        def compute(halvings: int) -> Floats:
            edges, found = self._edges(curve, halvings), list[Any]([[]])
            for part in np.array_split(ends, 1 + len(ends) * len(edges) // 8192):
                owners, ages, widths = _rule(edges, part)
                unique, positions = np.unique(ages, return_inverse=True)
                values = curve(unique)[positions] * weight(ages, part[owners] - ages)
                found.append(np.bincount(owners, values * widths, len(part)))
            return np.concatenate(found)

        return compute

    def at(self, curve: Curve, times: Floats) -> Bounds:
        never = curve(times) * self._law.sf(times)
        later = self._over_ages(
            curve, times, lambda age, start: self._law.sf(age) * self._inspections(start)[0]
        )
        return _converged(lambda halvings: never + later(halvings))

    def time_down(self, curve: Curve, end: float) -> Bounds:
        def weight(age: Floats, start: Floats) -> Floats:
            return self._law.sf(age) * (1 + self._inspections(start)[1])

        total = self._over_ages(curve, np.array([end]), weight)
        return _converged(lambda halvings: total(halvings)[0])

    def failures(self, curve: Curve, end: float) -> Bounds:
        """Count the gaps that have ended with the top down, and the current one if it is."""

        def weight(age: Floats, start: Floats) -> Floats:
            rate, count = self._inspections(start)
            return density(self._law, age) * (1 + count) + self._law.sf(age) * rate

        ends = np.array([end])
        never, later = curve(ends) * self._law.sf(ends), self._over_ages(curve, ends, weight)
        return _converged(lambda halvings: (never + later(halvings))[0])

    def highest(self, curve: Curve, end: float) -> Bounds:
        # The curve swings about its limit, ever less, and so peaks within the first gaps.
        reach = min(end, float(self._edges(curve, 0)[-1]))
        times = np.unique([*np.linspace(0, reach, 65), reach * (1 - 1e-5), end])
        first = self.at(curve, times)
        peak = quadrature.highest(lambda t: self.at(curve, t).lower, times, first.lower)
        return between(peak, max(peak, first.upper.max()), "bounded")

    def _in_gap(self, curve: Curve, weight: Curve) -> Bounds:
        total = self._over_ages(curve, np.array([np.inf]), lambda age, _: weight(age))
        return _converged(lambda halvings: total(halvings)[0])

    def time_in_gap(self, curve: Curve) -> Bounds:
        return self._in_gap(curve, self._law.sf)

    def at_end_of_gap(self, curve: Curve) -> Bounds:
        return self._in_gap(curve, lambda age: density(self._law, age))

    def first_failure(self, curve: Curve, times: Floats) -> Bounds:
        if not times.any():
            return exactly(np.zeros(len(times)))
        first = min(self._onset, times[times > 0].min() / 2)

        def compute(halvings: int) -> Floats:
            panels = _halved(_graded(first, float(times.max()), 2.0), halvings)
            return _collocate(curve, self._law, self._edges(curve, halvings), panels, times)

        return _converged(compute)


def _rule(edges: Floats, ends: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Return a rule from 0 to each end: whose each node is, the nodes, and their weights."""
    owners, panels = np.nonzero(edges[:-1] < ends[:, None])
    widths = np.minimum(edges[panels + 1], ends[owners]) - edges[panels]
    nodes, weights = quadrature.gauss()
    points = edges[panels, None] + np.outer(widths, nodes)
    return np.repeat(owners, len(nodes)), points.ravel(), np.outer(widths, weights).ravel()


def _collocate(curve: Curve, law: Erlang, ages: Floats, panels: Floats, times: Floats) -> Floats:
    """Solve for F, the first failure, as one polynomial on each panel. With gaps of density g,

        F(t) (S(t) + p(t)) + int g(s) (1 - F0(s)) (F(t) - F(t - s)) ds = F0(t) S(t) + p(t),

    where S is their survival and p the integral of g F0. This form takes no small p from 1.
    """
    from numpy.polynomial.chebyshev import chebvander

    degree = quadrature.POINTS
    places = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    coefficients = np.zeros((len(panels) - 1, degree + 1))

    def basis(at: Floats, panel: np.ndarray) -> Floats:
        return chebvander(2 * (at - panels[panel]) / np.diff(panels)[panel] - 1, degree)

    def panel_of(at: Floats) -> np.ndarray:
        return (np.searchsorted(panels, at) - 1).clip(0, len(panels) - 2)

    def solution(at: Floats) -> Floats:
        return np.asarray((basis(at, panel_of(at)) * coefficients[panel_of(at)]).sum(axis=1))

    at_places = chebvander(2 * places - 1, degree)
    for panel in range(len(coefficients)):
        now = panels[panel] + (panels[panel + 1] - panels[panel]) * places
        # Both F0(s) and F(t - s) can start steeply, so the rule is graded from both ends.
        is_near = now < ages[-1]
        early = _rule(ages, np.where(is_near, now / 2, now))
        late = _rule(ages, np.where(is_near, now / 2, 0))
        owners, weights = np.append(early[0], late[0]), np.append(early[2], late[2])
        age = np.append(early[1], now[late[0]] - late[1])
        unique, positions = np.unique(np.append(age, now), return_inverse=True)
        failed, at_now = np.split(curve(unique)[positions], [len(age)])
        weights *= density(law, age)
        caught, kernel = np.bincount(owners, weights * failed, degree + 1), weights * (1 - failed)
        before = now[owners] - age
        is_known = before <= panels[panel]
        known = np.bincount(owners, kernel * is_known * solution(before), degree + 1)
        unknown = basis(before, np.array(panel)) * ~is_known[:, None]
        matrix = at_places * (law.sf(now) + caught)[:, None]
        np.add.at(matrix, owners, kernel[:, None] * (at_places[owners] - unknown))
        right = at_now * law.sf(now) + caught + known
        # On a panel much wider than a gap, only its start ties it to the past.
        matrix[0], right[0] = at_places[0], coefficients[panel - 1].sum() if panel else 0.0
        coefficients[panel] = np.linalg.solve(matrix, right)
    return np.where(times > 0, solution(times), 0).clip(0, 1)

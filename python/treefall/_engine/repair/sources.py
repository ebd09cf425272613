"""What a law or a chain contributes over time: its probabilities, and the flows between them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treefall._engine.conditioning import Conditioned
from treefall._engine.solvers import CyclicSolver, Solver
from treefall._model import Erlang, Exponential, LogNormal, PeriodicTest, Repairable, Weibull
from treefall._model.clocks import Clock, Side, ticking
from treefall._model.distributions import Distribution, Floats, ShiftedWeibull, is_constant
from treefall._model.formulas.curves import Curve
from treefall._model.intensities import density, tested_intensities
from treefall._model.near_one import complement

#: The tag of a move that names no event.
_NO_CAUSE = 2**64 - 1


class Change(NamedTuple):
    """A flow from one value to another, by their positions. 0 is up, and 1 down."""

    before: int
    after: int
    #: In a chain, the event whose move it is, by its number there.
    cause: int | None = None


class Source(ABC):
    changes: Sequence[Change] = ()
    clocks: Sequence[Clock] = ()
    #: The rates of its transients, and other times at which it changes quickly.
    rates: Sequence[float] = ()
    landmarks: Sequence[float] = ()
    has_flows = True
    #: Whether a jump can take it down.
    can_fall = False
    #: Whether it is any formula of the time, of which nothing more is known.
    is_formula = False

    @abstractmethod
    def settle(self, start: float, period: float | None) -> None:
        """Have it run its long-run course for one period from `start`, or for good."""

    @abstractmethod
    def at(self, times: Floats, side: Side) -> Floats:
        """Return the probability of each value, and then the flow of each change (rows)."""

    def falls(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the chances that it is down between the halves of a jump, and that it falls."""
        return self.at(times, Side.AFTER)[1], np.zeros(len(times))


class LawSource(Source):
    def __init__(self, law: Distribution) -> None:
        self._share, self._rest, self._is_settled = 1.0, 0.0, False
        if isinstance(law, Curve) and (product := law.as_share()):
            share, law = product
            self._share, self._rest = share.value, complement(share.value)
        self._law = law
        parts = law.built_ins() if isinstance(law, Curve) else [law]
        tests = [part for part in parts if isinstance(part, PeriodicTest)]
        self.clocks = [clock for test in tests for clock in test.clocks]
        self.can_fall = isinstance(law, PeriodicTest) and law.taken_down > 0
        names = ("rate", "repair_rate", "test_rate")
        self.rates = [rate for part in parts for name in names if (rate := getattr(part, name, 0))]
        self.landmarks = [time for part in parts for time in _landmarks(part)]
        known = (Exponential, Erlang, Weibull, LogNormal, ShiftedWeibull, Repairable, PeriodicTest)
        self.has_flows = isinstance(law, known) or is_constant(law)
        self.is_formula = isinstance(law, Curve)
        self.changes = () if is_constant(law) else (Change(0, 1), Change(1, 0))

    def settle(self, start: float, period: float | None) -> None:
        self._is_settled = True

    def at(self, times: Floats, side: Side) -> Floats:
        law, rows = self._law, np.zeros((2 + len(self.changes), len(times)))
        if isinstance(law, PeriodicTest):
            states = law.states(times, side, is_settled=self._is_settled)
            rows[1], rows[0] = law.down_and_up(states)
            rows[2:] = tested_intensities(law, states)
        else:
            if self.is_formula:
                # A formula cannot be asked for a side, so it is read just beside the time.
                times = times * (1 - 1e-14 if side is Side.BEFORE else 1 + 1e-14)
            ages = np.full(1, np.inf) if self._is_settled else times
            rows[0], rows[1] = law.sf(ages), law.cdf(ages)
            if isinstance(law, Repairable):
                rows[2:] = law.rate * rows[0], law.repair_rate * rows[1]
            elif self.changes and self.has_flows and not self._is_settled:
                rows[2] = density(law, times)
        if self._rest:
            rows *= self._share
            rows[0] += self._rest
        return rows

    def falls(self, times: Floats) -> tuple[Floats, Floats]:
        law = self._law
        assert isinstance(law, PeriodicTest)
        down, up = law.down_and_up(law.states(times, Side.BETWEEN, is_settled=self._is_settled))
        is_start = ticking(law.clocks[:1], times)[:, 0]
        return self._share * down, self._share * law.taken_down * up * is_start


def _landmarks(law: Distribution) -> Sequence[float]:
    """Return times around a narrow peak of the density, which nodes could step over."""
    scores = np.array([-8.0, -4, -2, 0, 2, 4, 8])
    with np.errstate(over="ignore"):
        match law:
            case ShiftedWeibull(weibull, shift):
                return [shift, *(shift + time for time in _landmarks(weibull))]
            case Weibull(shape, scale):
                return list(scale * np.exp(np.array([-32, -16, -8, -3, 0, 2, 4]) / shape))
            case LogNormal(mu, sigma):
                return list(np.exp(mu + sigma * scores))
            case Erlang(rate, phases) if rate:
                return list(phases / rate * np.exp(scores / math.sqrt(phases)))
    return ()


class ChainSource(Source):
    """A chain without repair. With choices it makes the best or `worst`, and has no flows.

    Nor has one that is conditioned.
    """

    def __init__(self, solver: Solver, *, worst: bool) -> None:
        from treefall._markov import Transient
        from treefall._markov.chain import TIMED
        from treefall._markov.cyclic import summing

        self._solver, self._worst, self._least = solver, worst, 0.0
        chain = solver.chain
        self.rates, self.has_flows = (
            _span(chain.exit_rates),
            solver.is_chain and not chain.has_choices,
        )
        if isinstance(solver, Conditioned):
            inner = [LawSource(law) for law in solver.laws]
            self.rates = [*self.rates, *(rate for source in inner for rate in source.rates)]
            self.landmarks = [mark for source in inner for mark in source.landmarks]
        if self.has_flows:
            moves, values = chain.moves.tocoo(), np.searchsorted(chain.values, chain.labels)
            is_change = (chain.kinds[moves.row] == TIMED) & (values[moves.row] != values[moves.col])
            sources, targets = moves.row[is_change], moves.col[is_change]
            self.changes, rows = _grouped(values[sources], values[targets], -np.ones(len(sources)))
            shape = (len(self.changes), chain.size)
            self._transient = Transient(chain, summing(moves.data[is_change], rows, sources, shape))

    def settle(self, start: float, period: float | None) -> None:
        self._least = self._solver.chain.horizon

    def at(self, times: Floats, side: Side) -> Floats:
        times = np.maximum(times, self._least)
        if not self.has_flows:
            return self._solver.probabilities(times, worst=self._worst)
        rows = np.maximum(self._transient.probabilities(times), 0)
        if self._least:
            rows[: len(self._solver.chain.values)] *= self._solver.chain.final_values[:, None]
            rows[len(self._solver.chain.values) :] = 0
        return rows


class CyclicSource(Source):
    """`values` are those that the skeleton knows of the chain's outputs."""

    def __init__(self, solver: CyclicSolver, values: NDArray[np.uint64]) -> None:
        from treefall._markov.cyclic import Course, summing

        self._chain = chain = solver.cyclic
        space, system = chain.space, solver.system
        self.clocks, self.rates = system.clocks, _span(chain.exit_rates)
        sources, targets, tags = space["sources"], space["targets"], space["tags"]
        self._is_fall = (space["jumps"] > 0) & (chain.labels[targets] & ~tags > 0)
        self.can_fall = bool(self._is_fall.any())
        places = np.searchsorted(values, chain.labels)
        enablers = np.flatnonzero([component.is_enabler for component in system.components])
        counts = (space["jumps"] == 0) & (places[sources] != places[targets])
        counts &= ~np.isin(tags, enablers.astype(np.uint64))
        causes = np.where(tags == _NO_CAUSE, -1, tags.astype(np.int64))[counts]
        self.changes, rows = _grouped(places[sources][counts], places[targets][counts], causes)
        if self.can_fall and all(change[:2] != (0, 1) for change in self.changes):
            self.changes = [*self.changes, Change(0, 1)]
        self._observe = summing(
            np.append(np.ones(chain.size), space["weights"][counts]),
            np.append(places, len(values) + rows),
            np.append(np.arange(chain.size), sources[counts]),
            (len(values) + len(self.changes), chain.size),
        )
        self._course = Course(chain, self._observe)
        self._steady: Floats | None = None

    def settle(self, start: float, period: float | None) -> None:
        from treefall._markov.cyclic import Course

        _, final = self._chain.limit(start, period)
        self._course = Course(self._chain, self._observe, (start, final))
        self._steady = None if self.clocks else np.asarray(self._observe @ final)

    def at(self, times: Floats, side: Side) -> Floats:
        if self._steady is not None:
            return np.outer(self._steady, np.ones(len(times)))
        return self._course.observed(times, side)

    def falls(self, times: Floats) -> tuple[Floats, Floats]:
        chain, space = self._chain, self._chain.space
        down, fall = super().falls(times)
        stays_down = (chain.labels[space["targets"]] & space["tags"]) > 0
        for time in np.unique(times[ticking(self.clocks, times).any(axis=1)]).tolist():
            before = self._course.distributions(np.array([time]), Side.BEFORE)[:, 0]
            is_own = space["jumps"] == chain.schedule(time, time)[1][0]
            chances, is_now = before[space["sources"]] * space["weights"] * is_own, times == time
            down[is_now], fall[is_now] = chances[stays_down].sum(), chances[self._is_fall].sum()
        return down, fall


def _span(rates: Floats) -> list[float]:
    """Return rates from the fastest to the slowest, no more than fourfold apart."""
    rates = rates[rates > 0]
    if not rates.size:
        return []
    count = 1 + math.ceil(math.log(rates.max(), 4) - math.log(rates.min(), 4))
    return list(np.geomspace(rates.max(), rates.min(), count))


def _grouped(*columns: NDArray[np.generic]) -> tuple[list[Change], NDArray[np.intp]]:
    """Return the distinct changes, where a cause below 0 is none, and that of each move."""
    distinct, rows = np.unique(np.array(columns, np.int64).T, axis=0, return_inverse=True)
    changes = [Change(x, y, cause if cause >= 0 else None) for x, y, cause in distinct.tolist()]
    return changes, rows.ravel()

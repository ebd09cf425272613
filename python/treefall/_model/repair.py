"""Components that are repaired. Their `cdf` is the probability of being down *at* a time."""

import functools
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treefall._dense import dot
from treefall._errors import ModelError
from treefall._model.clocks import Clock, Side, since_tick, slack
from treefall._model.distributions import Floats, PairedLaw, scaled
from treefall._model.near_one import complement
from treefall._model.ranges import NON_NEGATIVE, POSITIVE, UNIT

#: The states of a tested component. It is in one of the last two only during a test.
UP, HIDDEN, IN_REPAIR, SOUND_IN_TEST, FAILED_IN_TEST = range(5)
#: So many squarings of one period's matrix stand for the long run.
_SETTLING = 128
#: The times whose place among the tests is kept, and the tests whose states are.
_MOST_CACHED, _FIRST_TESTS = 1 << 14, 128
_SERIES = [1 / math.factorial(k) for k in range(20, 1, -1)]


@dataclass(frozen=True)
class Repairable(PairedLaw):
    """Fails at `rate`, which shows at once, and is repaired at `repair_rate`.

    It is down from the start with the probability `initial`. Open-PSA calls this law GLM.
    """

    rate: float
    repair_rate: float
    initial: float = 0.0

    def __post_init__(self) -> None:
        UNIT.enforce(self, "initial", "the probability of failure on demand")
        NON_NEGATIVE.enforce(self, "rate", "the failure rate")
        NON_NEGATIVE.enforce(self, "repair_rate", "the repair rate")

    @property
    def can_recover(self) -> bool:
        return self.repair_rate > 0

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        total = self.rate + self.repair_rate
        exponent = -scaled(total, times)
        early, late = np.exp(exponent), -np.expm1(exponent)
        down, up = (rate / (total or 1) for rate in (self.rate, self.repair_rate))
        return self.initial * early + down * late, complement(self.initial) * early + up * late


@dataclass(frozen=True)
class PeriodicTest(PairedLaw):
    """Fails at `rate`, which stays hidden until a test. Tests are `interval` apart.

    Args:
        first: The time of the first test; by default, after one interval.
        repair_rate: That of what a test finds. Without it, each test makes the component as good
            as new in no time, and none of the further arguments can be given.
        duration: How long a test takes. Repair starts at its end; one in repair is not tested.
        works_in_test: Whether the component is in service meanwhile.
        test_damage: The probability that the start of a test fails it.
        test_rate: Its failure rate during a test.
        coverage: The probability that a test finds a failure.
        bad_restart: The probability that it leaves repair with a hidden failure.
    """

    rate: float
    interval: float
    _: KW_ONLY
    first: float = None  # type: ignore[assignment]
    repair_rate: float | None = None
    duration: float = 0.0
    works_in_test: float = 1.0
    test_damage: float = 0.0
    test_rate: float = 0.0
    coverage: float = 1.0
    bad_restart: float = 0.0

    def __post_init__(self) -> None:
        NON_NEGATIVE.enforce(self, "rate", "the failure rate")
        POSITIVE.enforce(self, "interval", "the time between tests")
        if self.first is None:
            object.__setattr__(self, "first", self.interval)
        NON_NEGATIVE.enforce(self, "first", "the time of the first test")
        NON_NEGATIVE.enforce(self, "test_rate", "the failure rate under test")
        if self.repair_rate is not None:
            NON_NEGATIVE.enforce(self, "repair_rate", "the repair rate")
        UNIT.enforce(self, "test_damage", "the probability that a test causes a failure")
        NON_NEGATIVE.enforce(self, "duration", "the duration of a test")
        UNIT.enforce(self, "coverage", "the probability that a test finds a failure")
        UNIT.enforce(self, "bad_restart", "the probability of a bad restart")
        if self.works_in_test not in (0, 1):
            raise ModelError(
                f"the availability under test is {self.works_in_test}; it must be 0 or 1"
            )
        object.__setattr__(self, "works_in_test", float(self.works_in_test))
        if self.duration > self.interval:
            raise ModelError("a test lasts longer than the time between tests; shorten it")
        if self.repair_rate is None and not self.is_instant_and_perfect:
            raise ModelError("a test that takes time or is imperfect needs a repair_rate; give one")

    @property
    def is_instant_and_perfect(self) -> bool:
        flaws = (self.duration, self.test_damage, self.test_rate, self.bad_restart)
        return not (any(flaws) or complement(self.coverage)) and bool(self.works_in_test)

    @property
    def is_out_in_test(self) -> bool:
        return bool(self.duration) and not self.works_in_test

    @property
    def taken_down(self) -> float:
        """The share of the sound components that the start of a test takes down."""
        return 1.0 if self.is_out_in_test else self.test_damage

    @property
    def clocks(self) -> list[Clock]:
        """That of the starts of the tests and, if those are other times, that of their ends."""
        starts = [self.first] + [self.first + self.duration] * (0 < self.duration < self.interval)
        return [Clock(first, self.interval) for first in starts]

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """At the very instant of a test this takes the safe side, unless it is the first."""
        flat = np.ravel(np.asarray(times, float))
        states = self.states(flat, Side.BEFORE)
        if self.taken_down:
            periods, since = since_tick(flat, self.clocks[0])
            is_start = (since == 0) & (periods > 0)
            states[:, is_start] = self.states(flat[is_start], Side.AFTER)
        down, up = self.down_and_up(states)
        return down.reshape(np.shape(times)), up.reshape(np.shape(times))

    def down_and_up(self, states: Floats) -> tuple[Floats, Floats]:
        down = states[HIDDEN] + states[IN_REPAIR] + states[FAILED_IN_TEST]
        if self.is_out_in_test:
            return np.minimum(down + states[SOUND_IN_TEST], 1), states[UP]
        return np.minimum(down, 1), states[UP] + states[SOUND_IN_TEST]

    def states(self, times: Floats, side: Side, *, is_settled: bool = False) -> Floats:
        """Return the probability of each state (rows); if `is_settled`, countless tests later."""
        schedule = (self.clocks[0], self.duration, self.repair_rate is None)
        # Many events share a schedule, and are asked for the same times.
        find = _timing if len(times) <= _MOST_CACHED else _timing.__wrapped__
        counts, positions, since, is_early, is_testing = find(times.tobytes(), side, *schedule)
        is_early = is_early & (not is_settled)
        states = np.zeros((5, len(times)))
        if self.repair_rate is None:
            wear = scaled(self.rate, np.where(is_early, times, since))
            states[UP], states[HIDDEN] = np.exp(-wear), -np.expm1(-wear)
            return states
        if is_settled or counts.max(initial=0) >= _FIRST_TESTS:
            later = np.full(len(counts), 2.0**_SETTLING) if is_settled else counts
            start, ended = self._around_tests(later)
        else:
            start, ended = self._around_first_tests[:, :, counts.astype(int)]
        states[:3] = self._worked(ended[:, positions], np.maximum(since - self.duration, 0))
        if is_testing.any():
            lengths = np.minimum(since[is_testing], self.duration)
            states[:, is_testing] = self._tested(start[:, positions[is_testing]], lengths)
        (early,) = is_early.nonzero()
        wear, states[:, early] = scaled(self.rate, times[early]), 0
        states[UP, early], states[HIDDEN, early] = np.exp(-wear), -np.expm1(-wear)
        return states

    def _around_tests(self, counts: Floats) -> Floats:
        """Return the states at the start of some tests, and at their end."""
        start = self._at_tests(counts)
        return np.array(
            [start, self._ended(self._tested(start, np.full(len(counts), self.duration)))]
        )

    @functools.cached_property
    def _around_first_tests(self) -> Floats:
        return self._around_tests(np.arange(float(_FIRST_TESTS)))

    @functools.cached_property
    def _period(self) -> Floats:
        """The matrix from just before one test to just before the next."""
        tested = self._ended(self._tested(np.eye(3), np.full(3, self.duration)))
        return self._worked(tested, np.full(3, self.interval - self.duration))

    def _at_tests(self, counts: Floats) -> Floats:
        """Return the states before some tests. Nothing is subtracted, so small ones keep digits."""
        wear, power = self.rate * self.first, self._period
        state = np.outer([math.exp(-wear), -math.expm1(-wear), 0], np.ones(len(counts)))
        while counts.any():
            counts, odd = np.divmod(counts, 2)
            state = np.where(odd == 1, dot(power, state), state)
            power = dot(power, power)
            power /= power.sum(axis=0)
        return state

    def _worked(self, start: Floats, lengths: Floats) -> Floats:
        """Return the first three states after some time outside a test."""
        if not lengths.any():
            return start
        wear, work = scaled(self.rate, lengths), scaled(self.repair_rate or 0, lengths)
        only_repaired, failed_again = _two_stages(work, wear)
        good, bad = complement(self.bad_restart), self.bad_restart
        up, hidden, in_repair = start
        spoilt = in_repair * (good * failed_again - bad * np.expm1(-work))
        return np.array(
            [
                up * np.exp(-wear) + in_repair * good * only_repaired,
                hidden - up * np.expm1(-wear) + spoilt,
                # Past this it is 0 in any case, and underflow is slow.
                in_repair * np.exp(-work, out=np.zeros(len(work)), where=~(work > 746)),
            ]
        )

    def _tested(self, start: Floats, lengths: Floats) -> Floats:
        """Return all states at some time into a test."""
        wear, spared = scaled(self.test_rate, lengths), complement(self.test_damage)
        untested = self._worked(start * [[0], [0], [1]], lengths)
        failed = start[HIDDEN] + start[UP] * (self.test_damage - spared * np.expm1(-wear))
        return np.vstack([untested, start[UP] * spared * np.exp(-wear), failed])

    def _ended(self, states: Floats) -> Floats:
        outcome = np.outer([0, complement(self.coverage), self.coverage], states[FAILED_IN_TEST])
        outcome[UP] = states[SOUND_IN_TEST]
        return states[:3] + outcome


@functools.lru_cache(16)
def _timing(
    packed: bytes, side: Side, clock: Clock, duration: float, renews: bool
) -> tuple[Floats, NDArray[np.intp], Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the distinct numbers of earlier tests; and for each time which of them it has, the
    time since the last test, whether it is before the first, and whether it is within one."""
    times = np.frombuffer(packed)
    periods, since = since_tick(times, clock)
    is_tick, margin = since == 0, slack(times)
    is_early, is_testing = times + margin < clock.first, since < duration - margin
    if side is Side.BEFORE or (side is Side.BETWEEN and not renews):
        periods, since = periods - is_tick, np.where(is_tick, clock.period, since)
        is_early, is_testing = periods < 0, is_testing & ~is_tick
    if side is Side.BEFORE and duration:
        is_testing = since <= duration + margin
    counts, positions = np.unique(np.nan_to_num(periods).clip(0), return_inverse=True)
    return counts, positions, since, is_early, is_testing


def _two_stages(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities that just the first and that both exponential stages are over.

    The arguments are rate times time. The textbook formula cancels when they are small or alike.
    """
    first, second = np.minimum(first, 1e300), np.minimum(second, 1e300)
    low, gap = np.minimum(first, second), np.abs(first - second)
    decay = np.exp(-low)
    wide, is_close = np.maximum(gap, 1), gap < 1
    mean = -np.expm1(-wide) / wide
    shortfall = 1 - mean
    shortfall[is_close] = _shortfall(gap[is_close])
    mean[is_close] = 1 - shortfall[is_close]
    near = -low * decay * _shortfall(-np.minimum(low, 1))
    both_at_low_rate = np.where(low < 1, near, 1 - decay * (1 + low))
    return first * decay * mean, both_at_low_rate + low * decay * shortfall


def _shortfall(x: Floats) -> Floats:
    """Return 1 - (1 - exp(-x)) / x for |x| <= 1, by its series."""
    total = np.zeros(len(x))
    for coefficient in _SERIES[-8:] if np.abs(x).max(initial=0) < 0.03 else _SERIES:
        total *= x
        np.subtract(coefficient, total, out=total)
    return x * total

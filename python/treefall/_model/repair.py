"""Components that are repaired. Their `cdf` is the probability of being down *at* a time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treefall._dense import dot
from treefall._errors import ModelError
from treefall._model.distributions import Floats, PairedLaw, scaled
from treefall._model.near_one import complement
from treefall._model.ranges import NON_NEGATIVE, POSITIVE, UNIT

# The states of a tested component.
_UP, _HIDDEN, _IN_REPAIR = range(3)


@dataclass(frozen=True)
class Repairable(PairedLaw):
    """Down at first with the probability `initial`; fails and is repaired at constant rates."""

    initial: float
    rate: float
    repair_rate: float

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
class Renewed(PairedLaw):
    """Made as good as new at `first` and then every `interval`, in no time.

    At the instant of a test it counts as not yet renewed, which is the safe side.
    """

    rate: float
    interval: float
    first: float

    def __post_init__(self) -> None:
        _check_schedule(self)

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        times = np.asarray(times, float)
        _, since = _since_test(times, self.first, self.interval)
        age = np.where(
            _is_untested(times, self.first), times, np.where(since == 0, self.interval, since)
        )
        exponent = -scaled(self.rate, age)
        return -np.expm1(exponent), np.exp(exponent)


@dataclass(frozen=True)
class Tested(PairedLaw):
    """Its failures stay hidden until a test finds them, and their repair takes time.

    A test fails the component with the probability `test_damage` and then at `test_rate`, and
    finds a failure with the probability `coverage`. One in repair is not tested, and leaves
    repair with a hidden failure with the probability `bad_restart`.
    """

    rate: float
    test_rate: float
    repair_rate: float
    interval: float
    first: float
    test_damage: float = 0.0
    duration: float = 0.0
    works_in_test: float = 1.0
    coverage: float = 1.0
    bad_restart: float = 0.0

    def __post_init__(self) -> None:
        _check_schedule(self)
        NON_NEGATIVE.enforce(self, "test_rate", "the failure rate under test")
        NON_NEGATIVE.enforce(self, "repair_rate", "the repair rate")
        UNIT.enforce(self, "test_damage", "the probability that a test causes a failure")
        NON_NEGATIVE.enforce(self, "duration", "the duration of a test")
        UNIT.enforce(self, "coverage", "the probability that a test finds a failure")
        UNIT.enforce(self, "bad_restart", "the probability of a bad restart")
        if self.works_in_test not in (0, 1):
            raise ModelError(
                f"the availability under test is {self.works_in_test:g}; it must be 0 or 1"
            )
        if self.duration > self.interval:
            raise ModelError("a test lasts longer than the time between tests; shorten it")

    @property
    def is_instant_and_perfect(self) -> bool:
        return self == Tested(self.rate, 0, self.repair_rate, self.interval, self.first)

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        flat = np.ravel(np.asarray(times, float))
        periods, since = _since_test(flat, self.first, self.interval)
        untested = self._working(np.minimum(flat, self.first))[:, _UP]
        start = self._after(periods, untested)
        test = self._testing(np.minimum(since, self.duration))
        rest = self._working(np.maximum(since - self.duration, 0))
        state = np.einsum("ti,tij,tjk->tk", start, test, rest)
        if self.duration and not self.works_in_test:
            # Only what has come back from repair during the test is then up.
            in_test = since <= self.duration + _slack(flat)
            state[in_test, _HIDDEN] += (start[:, _UP] * test[:, _UP, _UP])[in_test]
            state[in_test, _UP] = (start[:, _IN_REPAIR] * test[:, _IN_REPAIR, _UP])[in_test]
        state = np.where(_is_untested(flat, self.first)[:, None], untested, state)
        down = np.minimum(state[:, _HIDDEN] + state[:, _IN_REPAIR], 1)
        return down.reshape(np.shape(times)), state[:, _UP].reshape(np.shape(times))

    def _after(self, periods: Floats, state: Floats) -> Floats:
        """Advance by whole periods. Nothing is subtracted, so small entries keep their digits."""
        lengths = np.array([self.duration, self.interval - self.duration])
        power = self._testing(lengths)[0] @ self._working(lengths)[1]
        periods = np.nan_to_num(periods)
        while periods.any():
            periods, odd = np.divmod(periods, 2)
            state = np.where(odd[:, None] == 1, dot(state, power), state)
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        return state

    def _working(self, lengths: Floats) -> Floats:
        """Return the matrix of transition probabilities for each length of time."""
        wear, work = scaled(self.rate, lengths), scaled(self.repair_rate, lengths)
        only_repaired, failed_again = _two_stages(work, wear)
        good, bad = complement(self.bad_restart), self.bad_restart
        matrix = np.zeros((len(lengths), 3, 3))
        matrix[:, _UP, _UP], matrix[:, _UP, _HIDDEN] = np.exp(-wear), -np.expm1(-wear)
        matrix[:, _HIDDEN, _HIDDEN] = 1
        matrix[:, _IN_REPAIR, _UP] = good * only_repaired
        matrix[:, _IN_REPAIR, _HIDDEN] = good * failed_again - bad * np.expm1(-work)
        matrix[:, _IN_REPAIR, _IN_REPAIR] = np.exp(-work)
        return matrix

    def _testing(self, lengths: Floats) -> Floats:
        wear = scaled(self.test_rate, lengths)
        failed = self.test_damage - complement(self.test_damage) * np.expm1(-wear)
        outcome = np.array([0, complement(self.coverage), self.coverage])
        matrix = self._working(lengths)
        matrix[:, _UP], matrix[:, _HIDDEN] = np.outer(failed, outcome), outcome
        matrix[:, _UP, _UP] = complement(self.test_damage) * np.exp(-wear)
        return matrix


def _check_schedule(law: Renewed | Tested) -> None:
    NON_NEGATIVE.enforce(law, "rate", "the failure rate")
    POSITIVE.enforce(law, "interval", "the time between tests")
    NON_NEGATIVE.enforce(law, "first", "the time of the first test")


def _slack(times: Floats) -> Floats:
    return 4 * np.finfo(float).eps * times


def _is_untested(times: Floats, first: float) -> NDArray[np.bool_]:
    """Tell where the first test is yet to come. As with later ones, rounding must not decide."""
    return np.isfinite(times) & (times - first <= _slack(times))


def _since_test(times: Floats, first: float, interval: float) -> tuple[Floats, Floats]:
    """Return the whole periods since the first test and the time since the last; NaN at infinity.

    The curve jumps at a test, so rounding must not decide on which side a time such as 0.9 lies
    when tests are 0.3 apart.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        # Remainders are exact, whereas `times - first` would round away digits of a short age.
        times = np.maximum(times, first)
        phase, first_phase = np.fmod(times, interval), math.fmod(first, interval)
        since = np.where(phase < first_phase, phase + (interval - first_phase), phase - first_phase)
        periods = np.rint((times - first - since) / interval)
    is_due = interval - since <= _slack(times)
    return periods + is_due, np.where(is_due | (since <= _slack(times)), 0, since)


def _two_stages(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities that just the first and that both exponential stages are over.

    The arguments are rate times time. The textbook formula cancels when they are small or alike.
    """
    first, second = np.minimum(first, 1e300), np.minimum(second, 1e300)
    low, gap = np.minimum(first, second), np.abs(first - second)
    decay = np.exp(-low)
    wide = np.maximum(gap, 1)
    shortfall = np.where(gap < 1, _shortfall(np.minimum(gap, 1)), 1 + np.expm1(-wide) / wide)
    mean = np.where(gap < 1, 1 - shortfall, -np.expm1(-wide) / wide)
    near = -low * decay * _shortfall(-np.minimum(low, 1))
    both_at_low_rate = np.where(low < 1, near, 1 - decay * (1 + low))
    return first * decay * mean, both_at_low_rate + low * decay * shortfall


def _shortfall(x: Floats) -> Floats:
    """Return 1 - (1 - exp(-x)) / x for |x| <= 1, by its series."""
    return x * np.polyval([1 / math.factorial(k) for k in range(20, 1, -1)], -x)

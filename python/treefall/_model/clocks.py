"""What happens at known times: tests and inspections."""

import math
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treefall._errors import ResourceLimitError
from treefall._model.distributions import Floats

MAX_INSTANTS = 1 << 18
#: A common period is manageable if it has no more ticks than this.
MAX_TICKS = 1 << 13


class Clock(NamedTuple):
    first: float
    period: float


class Side(Enum):
    """Where a curve is read at a jump. All restorations of an instant precede its failures."""

    BEFORE = 0
    BETWEEN = 1
    AFTER = 2


def slack(times: Floats) -> Floats:
    """Return how far from a tick a time may be, by rounding, and still be that tick."""
    return 4 * np.finfo(float).eps * times


def since_tick(times: Floats, clock: Clock) -> tuple[Floats, Floats]:
    """Return the whole periods since the first tick and the time since the last; NaN at infinity.

    A curve jumps at a tick, so rounding must not decide on which side a time such as 0.9 lies
    when ticks are 0.3 apart.
    """
    first, period = clock
    with np.errstate(invalid="ignore", over="ignore"):
        # Remainders are exact, whereas `times - first` would round away digits of a short age.
        times = np.maximum(times, first)
        phase, first_phase = np.fmod(times, period), math.fmod(first, period)
        since = np.where(phase < first_phase, phase + (period - first_phase), phase - first_phase)
        periods = np.rint((times - first - since) / period)
    is_due = period - since <= slack(times)
    return periods + is_due, np.where(is_due | (since <= slack(times)), 0, since)


def instants(clocks: Iterable[Clock], start: float, end: float) -> Floats:
    """Return the times from `start` to `end`, both included, at which any clock ticks."""
    spans = {
        clock: (max(0.0, (start - clock.first) // clock.period), (end - clock.first) / clock.period)
        for clock in clocks
    }
    if sum(max(0.0, last - first) for first, last in spans.values()) > MAX_INSTANTS:
        raise ResourceLimitError(
            f"there are more than {MAX_INSTANTS:,} tests and inspections until the time {end:g}; "
            "choose an earlier one, or ask for the long run"
        )
    ticks = [
        clock.first + clock.period * np.arange(first, max(first, last + 2))
        for clock, (first, last) in spans.items()
    ]
    times = np.unique(np.concatenate([[], *ticks]))
    times = times[(times + slack(times) >= start) & (times - slack(times) <= end)]
    return times[np.diff(times, prepend=-np.inf) > slack(times)]


def ticking(clocks: Sequence[Clock], times: Floats) -> NDArray[np.bool_]:
    """Tell for each time (rows) which clocks tick."""
    columns = [(since_tick(times, c)[1] == 0) & (times + slack(times) >= c.first) for c in clocks]
    return np.array(columns, bool).reshape(len(clocks), len(times)).T


def common_period(clocks: Iterable[Clock]) -> float | None:
    """Return the time after which all of these, at least one, repeat; None if it is too long."""
    from fractions import Fraction

    periods = [clock.period for clock in set(clocks)]
    longest, multiple = max(periods), 1
    for period in set(periods):
        if longest / period > MAX_TICKS:
            return None
        ratio = Fraction(longest / period).limit_denominator(MAX_TICKS)
        if not math.isclose(ratio, longest / period, rel_tol=5e-16):
            return None
        multiple = math.lcm(multiple, ratio.denominator)
    is_short = multiple <= MAX_TICKS and multiple * longest / min(periods) <= MAX_TICKS
    return multiple * longest if is_short else None

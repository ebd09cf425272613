"""The values that each numeric field of a model may take."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from treefall._errors import ModelError, Remark
from treefall._model.near_one import NearOne

MAX_PHASES = 10_000
MAX_ELEMENTS = 1_000_000
#: From here on, a sum of two numbers could overflow.
_HUGE = 2.0**1023


def _as_float(value: Any) -> float:
    try:
        number = float(value)
    except OverflowError:
        number = _HUGE if value > 0 else -_HUGE
    return number * math.inf if abs(number) >= _HUGE else number


class Range(NamedTuple):
    wording: str
    holds: Callable[[float], bool]
    kind: Callable[[float], float] = float

    def check(self, value: object, what: str, part: str | None = None) -> float:
        """Return the value as a plain number, or raise a ModelError that calls it `what`."""
        if type(value) is float and -_HUGE < value < _HUGE and self.holds(value):
            return self.kind(value + 0.0)
        if isinstance(value, NearOne) and self.kind is float and self.holds(value):
            return value
        if isinstance(value, Real) and not isinstance(value, bool):
            number = _as_float(value)
            if math.isfinite(number) and self.holds(number):
                return self.kind(number + 0.0)
            value = f"{number:.15g}"
        else:
            value = repr(value)
        raise ModelError(Remark(f"{what} is {value}; it must be {self.wording}", part=part))

    def enforce(self, owner: object, field: str, what: str) -> None:
        """Check a field of a frozen dataclass, and store it as a plain number."""
        value = getattr(owner, field)
        # Most values are right as they are. A zero may have a sign to lose.
        if not (type(value) is self.kind is float and 0 < value < _HUGE and self.holds(value)):
            object.__setattr__(owner, field, self.check(value, what, field))


FINITE = Range("a finite number", lambda _: True)
NON_NEGATIVE = Range("a finite number, 0 or more", lambda x: x >= 0)
POSITIVE = Range("a finite number above 0", lambda x: x > 0)
UNIT = Range("a number from 0 to 1", lambda x: 0 <= x <= 1)
COUNT = Range("a whole number, 1 or more", lambda x: x >= 1 and x.is_integer(), int)
PHASES = Range(
    f"a whole number from 1 to {MAX_PHASES}", lambda x: COUNT.holds(x) and x <= MAX_PHASES, int
)

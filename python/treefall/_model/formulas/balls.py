"""Arithmetic on numbers that carry a bound on their error.

NaN stands for "undefined". A radius that is infinite or NaN means that nothing is known, as after
a comparison that the precision cannot decide.
"""

import decimal
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from treefall._model.near_one import to_decimal

#: Enough to cancel numbers of 1e100 down to the smallest float.
MOST_DIGITS = 400
#: The relative error of a law that is computed in floats alone.
_LAW_ERROR = 1e-13


class Ball(NamedTuple):
    """The true number lies within `radius` of `middle`."""

    middle: Any
    radius: Any


class Balls(ABC):
    """The operations from which all others are made, for any kind of number."""

    #: The most by which one operation is off: relatively, and through underflow.
    rounding: Any
    underflow: Any
    #: Numbers that are this close, and cannot be told apart, count as equal.
    tie: Any = 0

    @abstractmethod
    def plain(self, value: Any) -> Any:
        """Convert a float to this kind of number."""

    @abstractmethod
    def where(self, condition: Any, then: Any, otherwise: Any) -> Any: ...

    @abstractmethod
    def function(self, name: str, x: Any) -> Any:
        """Apply the function of this name in NumPy."""

    def exact(self, value: float) -> Ball:
        return Ball(self.plain(value), self.plain(0))

    def rounded(self, middle: Any, radius: Any) -> Ball:
        return Ball(middle, radius + abs(middle) * self.rounding + self.underflow)

    def is_narrow(self, x: Ball, tolerance: float) -> Any:
        """Tell where the error is relatively small, or else too small for a float."""
        allowed = self.plain(tolerance) * abs(x.middle) + self.plain(1e-300)
        return (x.radius <= allowed) & (x.radius < self.plain(np.inf))

    def add(self, x: Ball, y: Ball) -> Ball:
        total = x.middle + y.middle
        return Ball(total, x.radius + y.radius + abs(total) * self.rounding)

    def sub(self, x: Ball, y: Ball) -> Ball:
        return self.add(x, Ball(-y.middle, y.radius))

    def mul(self, x: Ball, y: Ball) -> Ball:
        radius = abs(x.middle) * y.radius + (abs(y.middle) + y.radius) * x.radius
        return self.rounded(x.middle * y.middle, radius)

    def div(self, x: Ball, y: Ball) -> Ball:
        quotient = x.middle / y.middle
        radius = (x.radius + abs(quotient) * y.radius) / (abs(y.middle) - y.radius)
        result = self.rounded(quotient, radius)
        return self.by_sign(y, result, self.exact(np.nan), result)

    def exp(self, x: Ball) -> Ball:
        value = self.function("exp", x.middle)
        if np.all(x.radius < 1):
            return self.rounded(value, 2 * value * x.radius)
        wide = self.function("exp", x.middle + x.radius)
        return self.rounded(value, self.where(x.radius < 1, 2 * value * x.radius, wide))

    def log(self, x: Ball) -> Ball:
        result = self.rounded(self.function("log", x.middle), x.radius / (x.middle - x.radius))
        return self.by_sign(x, self.exact(np.nan), self.exact(np.nan), result)

    def sqrt(self, x: Ball) -> Ball:
        root = self.function("sqrt", x.middle)
        result = self.rounded(root, x.radius / root)
        return self.by_sign(x, self.exact(np.nan), self.exact(0), result)

    def gentle(self, name: str, x: Ball) -> Ball:
        """Apply sin, cos or arctan, none of which is steeper than 1."""
        return self.rounded(self.function(name, x.middle), x.radius)

    def nearest(self, x: Ball) -> Ball:
        """Return the whole number that is nearest to the middle."""
        return Ball(self.function("rint", x.middle), self.plain(0))

    def by_sign(self, x: Ball, negative: Ball, zero: Ball, positive: Ball) -> Ball:
        """Choose one of three. It does not matter if the others are undefined."""
        is_signed = abs(x.middle) > x.radius
        is_zero = (abs(x.middle) <= x.radius) & (x.radius <= self.tie)

        def choose(part: int) -> Any:
            signed = self.where(x.middle < 0, negative[part], positive[part])
            return self.where(is_zero, zero[part], signed)

        middle = self.where(x.middle == x.middle, choose(0), x.middle)
        return Ball(middle, self.where(is_signed | is_zero, choose(1), self.plain(np.inf)))

    def measured(self, law: Callable[..., Any], arguments: Sequence[Ball]) -> tuple[Ball, Ball]:
        """Return the probability and its complement that a law gives for floats."""
        is_sure = functools.reduce(np.logical_and, (self.is_narrow(x, 1e-14) for x in arguments))
        pair = law(*(np.asarray(x.middle, float) for x in arguments))
        error = self.where(is_sure, self.plain(_LAW_ERROR), self.plain(np.inf))
        down, up = (self.rounded(part, part * error) for part in map(self.plain, pair))
        near_one = self.sub(self.exact(1), up)
        is_small = down.middle < up.middle
        return Ball(*(self.where(is_small, a, b) for a, b in zip(down, near_one, strict=True))), up


class FloatBalls(Balls):
    """Arrays of floats. Use it with NumPy's warnings off."""

    rounding, underflow = 2.0**-51, 2.0**-1022

    def plain(self, value: Any) -> Any:
        return np.asarray(value, float)

    def where(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return np.where(condition, then, otherwise)

    def function(self, name: str, x: Any) -> Any:
        return getattr(np, name)(x)


class DecimalBalls(Balls):
    """Single decimal numbers, in which what a person has typed is exact. Use it in `context()`."""

    underflow = Decimal((0, (1,), decimal.MIN_EMIN))

    def __init__(self, digits: int) -> None:
        self._digits = digits
        self._context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
        self._context.clear_traps()
        self.rounding = Decimal(f"1e{1 - digits}")
        self.tie = Decimal("1e-60" if digits == MOST_DIGITS else 0)

    def context(self) -> AbstractContextManager[object]:
        return decimal.localcontext(self._context)

    def plain(self, value: Any) -> Decimal:
        return Decimal(value) if isinstance(value, int) else to_decimal(float(value))

    def where(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return then if condition else otherwise

    def function(self, name: str, x: Decimal) -> Decimal:
        if name == "rint":
            return x.to_integral_value()
        if name == "sqrt":
            return x.sqrt()
        if name == "log" and not x > 0:
            return Decimal("NaN")
        # For these mpmath would need very long, and the answer is plain.
        if name == "exp" and not abs(x) < 10**17:
            return x.exp()
        if name in ("sin", "cos") and not abs(x) < 10**MOST_DIGITS:
            return Decimal(0) if x.is_finite() else Decimal("NaN")
        if x.is_nan():
            return x
        library = _mpmath(self._digits + 20)
        return Decimal(str(getattr(library, name.replace("arc", "a"))(library.mpf(str(x)))))


@functools.cache
def _mpmath(digits: int) -> Any:
    """A context of our own, so that neither the user nor another thread sees its precision."""
    import mpmath

    context = mpmath.MPContext()
    context.dps = digits
    return context

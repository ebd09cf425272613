"""Numbers that do not depend on the time, worked out once with the most digits."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from functools import cached_property

import numpy as np

from treefall._model.formulas.balls import MOST_DIGITS, Ball, DecimalBalls
from treefall._model.formulas.operators import operate
from treefall._model.formulas.pairs import FLOATS, Pair
from treefall._model.near_one import from_decimal, to_decimal

PRECISE = DecimalBalls(MOST_DIGITS)
#: The most by which a result may be off, relatively, when no more digits can be had.
TOLERANCE = 1e-10
#: Of a constant and of its distance from 1, so many digits are written and compared.
_KEPT_DIGITS = 40


class Constant:
    def __init__(self, ball: Ball) -> None:
        self.ball = ball

    @classmethod
    def of(cls, number: "Constant | Decimal | float") -> "Constant":
        if isinstance(number, Constant):
            return number
        return cls(Ball(number if isinstance(number, Decimal) else to_decimal(number), Decimal(0)))

    @cached_property
    def value(self) -> float:
        """NaN if it is undefined, or if not even the most digits have survived a cancellation."""
        middle, radius = self.ball
        if not radius:
            return from_decimal(middle)
        with PRECISE.context():
            if not PRECISE.is_narrow(self.ball, TOLERANCE):
                return math.nan
            return 0.0 if abs(middle) <= radius else from_decimal(middle)

    @cached_property
    def digits(self) -> Decimal:
        """The number as it is written to a file."""
        middle, radius = self.ball
        if math.isnan(self.value):
            return Decimal("NaN")
        with PRECISE.context():
            if abs(middle) <= radius:
                return Decimal(0)
            distance = abs(abs(middle) - 1)
            zeros = max(0, -distance.adjusted()) if distance > radius else 0
            return Context(_KEPT_DIGITS + zeros, Emin=-(10**17), Emax=10**17).normalize(middle)

    @cached_property
    def pair(self) -> Pair:
        with PRECISE.context():
            complement = PRECISE.sub(PRECISE.exact(1), self.ball)
            return Pair(_in_floats(self.ball), _in_floats(complement))

    def __float__(self) -> float:
        return float(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and str(self.digits) == str(other.digits)

    def __hash__(self) -> int:
        return hash(str(self.digits))

    def __repr__(self) -> str:
        return f"Constant({self.digits})"

    def __add__(self, other: "Constant | float") -> "Constant":
        return fold("add", [self, other])

    def __sub__(self, other: "Constant | float") -> "Constant":
        return fold("sub", [self, other])

    def __mul__(self, other: "Constant | float") -> "Constant":
        return fold("mul", [self, other])

    def __truediv__(self, other: "Constant | float") -> "Constant":
        return fold("div", [self, other])


class Drawn(Constant):
    """A point value that remembers how it came about, so that it can be worked out for a trial.

    Args:
        operator: One of the operators, the tag of a deviate, or `PARAMETER`.
        key: The name of a parameter, or the number of a deviate's draw.
    """

    def __init__(
        self, point: Constant, operator: str, arguments: Sequence[Constant], key: object = None
    ) -> None:
        super().__init__(point.ball)
        self.operator, self.arguments, self.key = operator, arguments, key


PARAMETER = "parameter"
ZERO, ONE = Constant.of(0), Constant.of(1)


def fold(operator: str, arguments: Sequence[Constant | float]) -> Constant:
    constants = list(map(Constant.of, arguments))
    with PRECISE.context(), np.errstate(all="ignore"):
        point = Constant(operate(PRECISE, operator, [constant.ball for constant in constants]))
    is_drawn = any(isinstance(constant, Drawn) for constant in constants)
    return Drawn(point, operator, constants) if is_drawn else point


def _in_floats(ball: Ball) -> Ball:
    middle = float(ball.middle)
    if not ball.radius and Decimal.from_float(middle) == ball.middle:
        return FLOATS.exact(middle)
    return FLOATS.rounded(np.float64(middle), float(ball.radius))

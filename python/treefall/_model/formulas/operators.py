"""The operators of Open-PSA, made of the few that `Balls` has, so in any precision."""

import functools
from collections.abc import Callable, Sequence
from math import nan
from typing import Any

import numpy as np

from treefall._errors import ModelError
from treefall._model.distributions import Distribution, Exponential, ShiftedWeibull, Weibull
from treefall._model.formulas.balls import Balls
from treefall._model.formulas.pairs import Pairs
from treefall._model.repair import PeriodicTest, Repairable


class Number:
    """A value in an arithmetic, which gives it Python's operators. A plain operand is exact."""

    __slots__ = ("arithmetic", "value")

    def __init__(self, arithmetic: Any, value: Any) -> None:
        self.arithmetic, self.value = arithmetic, value

    def _apply(self, operation: str, *operands: "Number | float") -> "Number":
        exact = self.arithmetic.exact
        values = [x.value if isinstance(x, Number) else exact(x) for x in operands]
        return Number(self.arithmetic, getattr(self.arithmetic, operation)(*values))

    def __add__(self, other: "Number | float") -> "Number":
        return self._apply("add", self, other)

    def __sub__(self, other: "Number | float") -> "Number":
        return self._apply("sub", self, other)

    def __rsub__(self, other: float) -> "Number":
        return self._apply("sub", other, self)

    def __neg__(self) -> "Number":
        return 0 - self

    def __mul__(self, other: "Number | float") -> "Number":
        return self._apply("mul", self, other)

    def __truediv__(self, other: "Number | float") -> "Number":
        return self._apply("div", self, other)

    def __abs__(self) -> "Number":
        return self.by_sign(-self, 0, self)

    def exp(self) -> "Number":
        return self._apply("exp", self)

    def log(self) -> "Number":
        return self._apply("log", self)

    def sqrt(self) -> "Number":
        return self._apply("sqrt", self)

    def gentle(self, name: str) -> "Number":
        return Number(self.arithmetic, self.arithmetic.gentle(name, self.value))

    def nearest(self) -> "Number":
        return self._apply("nearest", self)

    def by_sign(self, *negative_zero_positive: "Number | float") -> "Number":
        return self._apply("by_sign", self, *negative_zero_positive)

    def unless_negative(self, result: "Number") -> "Number":
        return self.by_sign(nan, result, result)


def _floor(x: Number) -> Number:
    whole = x.nearest()
    return (x - whole).by_sign(whole - 1, whole, whole)


def _mod(x: Number, y: Number) -> Number:
    remainder = abs(x) - abs(y) * _floor(abs(x / y))
    return x.by_sign(-remainder, remainder, remainder)


def _pow(x: Number, y: Number) -> Number:
    size = (y * abs(x).log()).exp()
    even = ((y / 2).nearest() * 2).nearest()
    signed = (y - even).by_sign(-size, size, -size)
    return x.by_sign((y - y.nearest()).by_sign(nan, signed, nan), y.by_sign(nan, 1, 0), size)


def _asin(x: Number) -> Number:
    return (x / (((1 - x) * (x + 1)).sqrt() + 1)).gentle("arctan") * 2


def _tanh(x: Number) -> Number:
    decay = (abs(x) * -2).exp()
    size = (1 - decay) / (decay + 1)
    return x.by_sign(-size, 0, size)


def _and(*xs: Number) -> Number:
    result = xs[0].by_sign(1, 0, 1)
    for x in xs[1:]:
        result = x.by_sign(result, result.by_sign(0, 0, 0), result)
    return result


def _not(x: Number) -> Number:
    return x.by_sign(0, 1, 0)


def _switch(*xs: Number) -> Number:
    result = xs[-1]
    for condition, then in zip(xs[-3::-2], xs[-2::-2], strict=True):
        result = condition.by_sign(then, result, then)
    return result


def _folded(function: Callable[[Number, Number], Number]) -> Callable[..., Number]:
    return lambda *xs: functools.reduce(function, xs)


def _comparison(less: int, equal: int, greater: int) -> Callable[..., Number]:
    return lambda x, y: (x - y).by_sign(less, equal, greater)


#: Each operator's number of arguments, None for one or more, and its function.
OPERATORS: dict[str, tuple[int | None, Callable[..., Number]]] = {
    "add": (None, _folded(Number.__add__)),
    "sub": (None, _folded(Number.__sub__)),
    "mul": (None, _folded(Number.__mul__)),
    "div": (None, _folded(Number.__truediv__)),
    "min": (None, _folded(lambda x, y: (x - y).by_sign(x, x, y))),
    "max": (None, _folded(lambda x, y: (x - y).by_sign(y, x, x))),
    "mean": (None, lambda *xs: functools.reduce(Number.__add__, xs) / len(xs)),
    "neg": (1, Number.__neg__),
    "abs": (1, abs),
    "floor": (1, _floor),
    "ceil": (1, lambda x: -_floor(-x)),
    "mod": (2, _mod),
    "pow": (2, _pow),
    "sqrt": (1, Number.sqrt),
    "exp": (1, Number.exp),
    "log": (1, Number.log),
    "log10": (1, lambda x: x.log() / Number(x.arithmetic, x.arithmetic.exact(10)).log()),
    "sin": (1, lambda x: x.gentle("sin")),
    "cos": (1, lambda x: x.gentle("cos")),
    "tan": (1, lambda x: x.gentle("sin") / x.gentle("cos")),
    "asin": (1, _asin),
    "acos": (1, lambda x: _asin(((1 - x) / 2).sqrt()) * 2),
    "atan": (1, lambda x: x.gentle("arctan")),
    "sinh": (1, lambda x: (x.exp() - (-x).exp()) / 2),
    "cosh": (1, lambda x: (x.exp() + (-x).exp()) / 2),
    "tanh": (1, _tanh),
    "eq": (2, _comparison(0, 1, 0)),
    "df": (2, _comparison(1, 0, 1)),
    "lt": (2, _comparison(1, 0, 0)),
    "gt": (2, _comparison(0, 0, 1)),
    "leq": (2, _comparison(1, 1, 0)),
    "geq": (2, _comparison(0, 1, 1)),
    "not": (1, _not),
    "and": (None, _and),
    "or": (None, lambda *xs: _not(_and(*map(_not, xs)))),
    "ite": (3, _switch),
    "switch": (None, _switch),
}

#: Not of Open-PSA: its argument where that is a probability, and else undefined.
CHECKED = "checked"


def _glm_law(initial: float, rate: float, repair_rate: float) -> Distribution:
    return Repairable(rate, repair_rate, initial) if initial or repair_rate else Exponential(rate)


def _weibull_law(scale: float, shape: float, shift: float) -> Distribution:
    return ShiftedWeibull(Weibull(shape, scale), shift) if shift else Weibull(shape, scale)


#: The arguments of each form of periodic-test, but for the time.
TEST_ARGUMENTS = {
    3: ("rate", "interval", "first"),
    4: ("rate", "repair_rate", "interval", "first"),
    10: (
        *("rate", "test_rate", "repair_rate", "interval", "first", "test_damage", "duration"),
        *("works_in_test", "coverage", "bad_restart"),
    ),
}


def arguments_of_test(law: PeriodicTest) -> list[float]:
    """Return those of the shortest form that gives the law."""
    count = 3 if law.repair_rate is None else 4 if law.is_instant_and_perfect else 10
    return [getattr(law, key) for key in TEST_ARGUMENTS[count]]


def _tested_law(*values: float) -> Distribution:
    return PeriodicTest(**dict(zip(TEST_ARGUMENTS[len(values)], values, strict=True)))


#: Each built-in's numbers of arguments, and its law from all but the last, which is the time.
BUILT_INS: dict[str, tuple[tuple[int, ...], Callable[..., Distribution]]] = {
    "exponential": ((2,), Exponential),
    "glm": ((4,), _glm_law),
    "weibull": ((4,), _weibull_law),
    "periodic-test": ((4, 5, 11), _tested_law),
}


def _checked(x: Number) -> Number:
    return x.unless_negative((1 - x).unless_negative(x))


def _exponential(rate: Number, time: Number) -> Number:
    return rate.unless_negative(time.unless_negative(1 - (-rate * time).exp()))


def _glm(initial: Number, rate: Number, repair_rate: Number, time: Number) -> Number:
    total = rate + repair_rate
    limit = rate / total
    settled = _exponential(total, time)
    down = total.by_sign(nan, settled, limit * settled) + _checked(initial) * (1 - settled)
    return rate.unless_negative(repair_rate.unless_negative(down))


def _weibull(scale: Number, shape: Number, shift: Number, time: Number) -> Number:
    age = time - shift
    down = age.by_sign(0, 0, 1 - (-((age / scale).log() * shape).exp()).exp())
    down = scale.by_sign(nan, nan, shape.by_sign(nan, nan, down))
    return shift.unless_negative(time.unless_negative(down))


def _periodic_test(*arguments: Number) -> Number:
    def at(*values: Any) -> tuple[Any, Any]:
        *parameters, times = values
        try:
            law = _tested_law(*map(float, parameters))
        except ModelError:
            return nan, nan
        return np.where(times >= 0, law.cdf(times), nan), np.where(times >= 0, law.sf(times), nan)

    def law(*values: Any) -> Any:
        varies = any(map(np.ndim, values[:-1]))
        return np.vectorize(at, otypes=[float, float])(*values) if varies else at(*values)

    arithmetic = arguments[0].arithmetic
    return Number(arithmetic, arithmetic.measured(law, [x.value for x in arguments])[0])


_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: function for name, (_, function) in OPERATORS.items()},
    "exponential": _exponential,
    "glm": _glm,
    "weibull": _weibull,
    "periodic-test": _periodic_test,
    CHECKED: _checked,
}


def operate(arithmetic: Balls | Pairs, name: str, arguments: Sequence[Any]) -> Any:
    """Apply an operator. A built-in is undefined where an argument is out of range."""
    return _FUNCTIONS[name](*(Number(arithmetic, x) for x in arguments)).value

"""The operations of which a function of time is made, under their Open-PSA names.

Every value travels with its complement, so that `1 - exp(-x)` and `1 - (1 - p)^n` keep their
digits. NaN stands for "undefined", and passes through all but a branch that is not taken.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from treefall._errors import ModelError
from treefall._model.distributions import (
    Distribution,
    Exponential,
    ShiftedWeibull,
    Weibull,
)
from treefall._model.repair import Renewed, Repairable, Tested


class Value(NamedTuple):
    """A number or an array of numbers, and one minus it."""

    value: Any
    complement: Any

    @classmethod
    def of(cls, value: Any) -> "Value":
        return cls(value, 1 - value)


def _where(condition: Any, then: Value, otherwise: Value) -> Value:
    return Value(*(np.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)))


def _is_unit(x: Value) -> Any:
    return (x.value >= 0) & (x.complement >= 0)


def _is_near_one(x: Value) -> Any:
    """Tell where the complement has digits that the value lacks."""
    return np.abs(x.complement) < 0.5


def _add(x: Value, y: Value) -> Value:
    larger = _where(x.value >= y.value, x, y)
    return Value(x.value + y.value, larger.complement - np.minimum(x.value, y.value))


def _sub(x: Value, y: Value) -> Value:
    are_near_one = _is_near_one(x) & _is_near_one(y)
    difference = np.where(are_near_one, y.complement - x.complement, x.value - y.value)
    return Value(difference, x.complement + y.value)


def _mul(x: Value, y: Value) -> Value:
    product = x.value * y.value
    exact = Value(product, x.complement + x.value * y.complement)
    return _where(_is_unit(x) & _is_unit(y), exact, Value.of(product))


def _div(x: Value, y: Value) -> Value:
    divisor = np.where(y.value == 0, np.nan, y.value)
    quotient = np.divide(x.value, divisor)
    exact = Value(quotient, (x.complement - y.complement) / divisor)
    return _where(_is_near_one(x) & _is_near_one(y), exact, Value.of(quotient))


def _exp(x: Value) -> Value:
    return Value(np.exp(x.value), -np.expm1(x.value))


def _log(x: Value) -> Any:
    positive = np.where(x.value > 0, x.value, np.nan)
    return np.where(_is_near_one(x), np.log1p(-x.complement), np.log(positive))


def _log10(x: Value) -> Any:
    positive = np.where(x.value > 0, x.value, np.nan)
    return np.where(_is_near_one(x), _log(x) / np.log(10), np.log10(positive))


def _pow(x: Value, y: Value) -> Value:
    plain = np.where((x.value == 0) & (y.value < 0), np.nan, np.power(x.value, y.value))
    by_log = _exp(Value.of(y.value * _log(x)))
    far = Value(plain, np.where(_is_near_one(by_log), by_log.complement, 1 - plain))
    return _where(_is_near_one(x), by_log, far)


def _sqrt(x: Value) -> Value:
    root = np.sqrt(x.value)
    return Value(root, np.where(_is_near_one(x), x.complement / (1 + root), 1 - root))


def _plain(function: Callable[..., Any]) -> Callable[..., Value]:
    return lambda *xs: Value.of(1.0 * function(*(x.value for x in xs)))


def _folded(function: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    return lambda *xs: functools.reduce(function, xs)


def _switch(*xs: Value) -> Value:
    result = xs[-1]
    for condition, then in zip(xs[-3::-2], xs[-2::-2], strict=True):
        chosen = _where(condition.value != 0, then, result)
        result = _where(np.isnan(condition.value), condition, chosen)
    return result


_FUNCTIONS = {
    "neg": np.negative,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "not": np.logical_not,
} | {
    name: getattr(np, name)
    for name in ("cos", "cosh", "sin", "sinh", "tan", "tanh", "ceil", "floor")
}
_RELATIONS = {
    "mod": np.fmod,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
#: Each operator's number of arguments, None for one or more, and its function.
OPERATORS: dict[str, tuple[int | None, Callable[..., Value]]] = {
    **{name: (1, _plain(function)) for name, function in _FUNCTIONS.items()},
    **{name: (2, _plain(function)) for name, function in _RELATIONS.items()},
    "abs": (1, lambda x: _where(x.value < 0, Value.of(-x.value), x)),
    "sqrt": (1, _sqrt),
    "exp": (1, _exp),
    "log": (1, lambda x: Value.of(_log(x))),
    "log10": (1, lambda x: Value.of(_log10(x))),
    "pow": (2, _pow),
    "add": (None, _folded(_add)),
    "sub": (None, _folded(_sub)),
    "mul": (None, _folded(_mul)),
    "div": (None, _folded(_div)),
    "min": (None, _folded(lambda x, y: _where(_sub(x, y).value <= 0, x, y))),
    "max": (None, _folded(lambda x, y: _where(_sub(x, y).value >= 0, x, y))),
    "mean": (None, lambda *xs: Value(*(sum(part) / len(xs) for part in zip(*xs, strict=True)))),
    "and": (None, _plain(lambda *xs: functools.reduce(np.logical_and, xs, np.True_))),
    "or": (None, _plain(lambda *xs: functools.reduce(np.logical_or, xs, np.False_))),
    "ite": (3, _switch),
    "switch": (None, _switch),
}
#: Not of Open-PSA: its argument where that is a probability, and else undefined.
CHECKED = "checked"


def _glm(initial: float, rate: float, repair_rate: float) -> Distribution:
    return Repairable(initial, rate, repair_rate) if initial or repair_rate else Exponential(rate)


def _weibull(scale: float, shape: float, shift: float) -> Distribution:
    return ShiftedWeibull(Weibull(shape, scale), shift) if shift else Weibull(shape, scale)


def _periodic_test(*values: float) -> Distribution:
    if len(values) == 3:
        return Renewed(*values)
    return Tested(values[0], 0.0, *values[1:]) if len(values) == 4 else Tested(*values)


#: Each built-in's numbers of arguments, and its law from all but the last, which is the time.
BUILT_INS: dict[str, tuple[tuple[int, ...], Callable[..., Distribution]]] = {
    "exponential": ((2,), Exponential),
    "glm": ((4,), _glm),
    "weibull": ((4,), _weibull),
    "periodic-test": ((4, 5, 11), _periodic_test),
}


def _built_in(name: str, arguments: Sequence[Value]) -> Value:
    def at(*values: Any) -> tuple[Any, Any]:
        try:
            law, times = BUILT_INS[name][1](*map(float, values[:-1])), values[-1]
        except ModelError:
            return np.nan, np.nan
        down, up = _where(times >= 0, Value(law.cdf(times), law.sf(times)), Value.of(np.nan))
        return down, up

    values = [x.value for x in arguments]
    if any(map(np.ndim, values[:-1])):
        return Value(*np.vectorize(at, otypes=[float, float])(*values))
    return Value(*at(*values))


def operate(name: str, arguments: Sequence[Value]) -> Value:
    """Apply an operator. A built-in is undefined where an argument is out of range."""
    with np.errstate(all="ignore"):
        if name in BUILT_INS:
            return _built_in(name, arguments)
        if name == CHECKED:
            return _where(_is_unit(arguments[0]), arguments[0], Value.of(np.nan))
        result = OPERATORS[name][1](*arguments)
        if name in ("ite", "switch"):
            return result
        is_undefined = functools.reduce(np.logical_or, (np.isnan(x.value) for x in arguments))
        return _where(is_undefined, Value.of(np.nan), result)

"""The operators in plain floats, for many trials at once. Sampling errs far more than rounding."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from treefall._model.formulas.operators import BUILT_INS, CHECKED


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: np.asarray(function(*values), float)


def _switch(*values: Any) -> Any:
    result = values[-1]
    for position in range(len(values) - 3, -1, -2):
        result = np.where(values[position] != 0, values[position + 1], result)
    return result


def _glm(initial: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    total = rate + repair_rate
    limit = np.where(total > 0, np.divide(rate, total), 0)
    return initial * np.exp(-total * time) - limit * np.expm1(-total * time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    return -np.expm1(-(np.divide(np.maximum(time - shift, 0), scale) ** shape))


def _tested(*values: float) -> float:
    return float(BUILT_INS["periodic-test"][1](*values[:-1]).cdf(values[-1]))


_SAME = (
    "floor",
    "ceil",
    "sqrt",
    "exp",
    "log",
    "log10",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
)
_COMPARISONS = {"eq": np.equal, "df": np.not_equal, "lt": np.less, "gt": np.greater}
_COMPARISONS |= {"leq": np.less_equal, "geq": np.greater_equal}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{name: _truth(function) for name, function in _COMPARISONS.items()},
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": lambda *values: sum(values) / len(values),
    "neg": np.negative,
    "abs": np.abs,
    "mod": np.fmod,
    "pow": np.power,
    "not": _truth(np.logical_not),
    "and": _truth(lambda *values: functools.reduce(np.logical_and, values, True)),
    "or": _truth(lambda *values: functools.reduce(np.logical_or, values, False)),
    "ite": _switch,
    "switch": _switch,
    CHECKED: lambda value: value,
    "exponential": lambda rate, time: -np.expm1(-rate * time),
    "glm": _glm,
    "weibull": _weibull,
    "periodic-test": np.vectorize(_tested, otypes=[float]),
}

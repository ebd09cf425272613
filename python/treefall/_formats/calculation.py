"""Arithmetic in a value of Galileo or JSON, such as `1/2` or `100*x`, with all its digits."""

import functools
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from textx import TextXSyntaxError, metamodel_from_str

from treefall._errors import ModelError, did_you_mean
from treefall._formats.numbers import UNSIGNED, UnsetParameterError, plain_number
from treefall._model.formulas.constants import Constant, fold

_GRAMMAR = rf"""
Sum: operands=Product (operators=/[-+]/ operands=Product)*;
Product: operands=Power (operators=/[*\x2f]/ operands=Power)*;
Power: signs=/[-+]*/? base=Atom ('^' negative?='-' exponent=Atom)?;
Atom: number=/{UNSIGNED}/ | parameter=/[^\W\d]\w*/ | '(' sum=Sum ')';
"""
_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}


def calculate(text: str, parameters: Mapping[str, float | None]) -> float:
    try:
        # For an empty text, textX returns no model.
        return _fold(_metamodel().model_from_str(text.strip() or "?"), parameters).value
    except TextXSyntaxError:
        problem = "is not a number; write one such as 0.5, 1e-4 or 1/2, without blanks or units"
    except ZeroDivisionError:
        problem = "divides by zero; correct the value"
    except FloatingPointError:
        problem = "has a part that is too small to tell from 0; write 0 if you mean that"
    except ModelError:
        raise
    except (OverflowError, ValueError):
        problem = "has no finite real value; correct it"
    raise ModelError(f'"{text}" {problem}')


@functools.cache
def _metamodel() -> Any:
    return metamodel_from_str(_GRAMMAR)


def _fold(node: Any, parameters: Mapping[str, float | None]) -> Constant:
    """Evaluate a Sum or a Product."""
    operand = _fold if type(node).__name__ == "Sum" else _power
    result, *others = (operand(item, parameters) for item in node.operands)
    for symbol, other in zip(node.operators, others, strict=True):
        if symbol == "/" and other.value == 0:
            raise ZeroDivisionError
        can_be_zero = symbol in "+-" or 0 in (result.value, other.value)
        result = _checked(fold(_OPERATORS[symbol], [result, other]), can_be_zero=can_be_zero)
    return result


def _checked(result: Constant, *, can_be_zero: bool) -> Constant:
    """Refuse a step that has left the range of floats."""
    if not math.isfinite(result.value):
        raise OverflowError
    if result.value == 0 and not can_be_zero:
        raise FloatingPointError
    return result


def _power(node: Any, parameters: Mapping[str, float | None]) -> Constant:
    result = _atom(node.base, parameters)
    if node.exponent is not None:
        exponent = _atom(node.exponent, parameters) * (-1 if node.negative else 1)
        result = _checked(fold("pow", [result, exponent]), can_be_zero=result.value == 0)
    return result * -1 if (node.signs or "").count("-") % 2 else result


def _atom(node: Any, parameters: Mapping[str, float | None]) -> Constant:
    if node.sum is not None:
        return _fold(node.sum, parameters)
    if node.number:
        value = plain_number(node.number)
        return Constant.of(Decimal(node.number) if 0 < value < math.inf else value)
    name = node.parameter
    if name not in parameters:
        remedy = did_you_mean(name, parameters, "write a number, or declare the parameter first")
        raise ModelError(f'"{name}" is neither a number nor a declared parameter; {remedy}')
    if (setting := parameters[name]) is None:
        raise UnsetParameterError
    return Constant.of(setting)

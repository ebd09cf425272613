"""Numbers and arithmetic over parameters, such as `5e-1`, `1/2` or `100*x`."""

import functools
import math
import operator
import re
from collections.abc import Mapping
from typing import Any

from treefall._errors import ModelError, did_you_mean

MAX_NESTING = 30
MAX_LENGTH = 10_000

_UNSIGNED = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}")
_GRAMMAR = rf"""
Sum: operands=Product (operators=/[-+]/ operands=Product)*;
Product: operands=Power (operators=/[*\x2f]/ operands=Power)*;
Power: signs=/[-+]*/? base=Atom ('^' negative?='-' exponent=Atom)?;
Atom: number=/{_UNSIGNED}/ | parameter=/[^\W\d]\w*/ | '(' sum=Sum ')';
"""
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class UnsetParameterError(Exception):
    """The value needs a parameter whose lack of a value has been reported already."""


def plain_number(text: str) -> float:
    """Return the value of a number without arithmetic, or raise a ModelError without a location."""
    if _NUMBER.fullmatch(text):
        return _number(text)
    _refuse_comma(text)
    raise ModelError(f'"{text}" is not a number; write one such as 0.5 or 1e-4, without units')


def _refuse_comma(text: str) -> None:
    if re.search(r"[0-9],[0-9]", text):
        raise ModelError(
            f'"{text}" has a comma, which could be a decimal mark or group thousands; '
            "write a decimal point, as in 0.5, and no grouping"
        )


def evaluate(text: str, parameters: Mapping[str, float | None]) -> float:
    """Return the value of `text`, or raise a ModelError without a location."""
    if _NUMBER.fullmatch(text):
        return _number(text)
    if len(text) > MAX_LENGTH:
        raise ModelError(f"a value has more than {MAX_LENGTH:,} characters; simplify it")
    _refuse_comma(text)
    if re.match(r"\(\s*[-+*/^]\s", text):
        raise ModelError(f'"{text}" is in prefix notation; write (* a b) as a*b')
    from textx import TextXSyntaxError

    if text.count("(") > MAX_NESTING:
        raise ModelError(f"a value has more than {MAX_NESTING} brackets; simplify it")
    try:
        # For an empty text, textX returns no model.
        return _fold(_metamodel().model_from_str(text.strip() or "?"), parameters)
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
    from textx import metamodel_from_str

    return metamodel_from_str(_GRAMMAR)


def _number(text: str) -> float:
    value = float(text)
    if value == 0 and re.match(r"[^eE]*[1-9]", text):
        raise ModelError(f"{text} is too small to tell from 0; write 0 if you mean that")
    return value


def _fold(node: Any, parameters: Mapping[str, float | None]) -> float:
    """Evaluate a Sum or a Product."""
    operand = _fold if type(node).__name__ == "Sum" else _power
    value, *others = (operand(item, parameters) for item in node.operands)
    for symbol, other in zip(node.operators, others, strict=True):
        can_be_zero = symbol in "+-" or 0 in (value, other)
        value = _checked(_OPERATORS[symbol](value, other), can_be_zero=can_be_zero)
    return value


def _checked(value: float, *, can_be_zero: bool) -> float:
    """Refuse a step that has left the range of floats, which a later step could hide."""
    if not math.isfinite(value):
        raise OverflowError
    if value == 0 and not can_be_zero:
        raise FloatingPointError
    return value


def _power(node: Any, parameters: Mapping[str, float | None]) -> float:
    value = _atom(node.base, parameters)
    if node.exponent is not None:
        exponent = _atom(node.exponent, parameters) * (-1 if node.negative else 1)
        value = _checked(math.pow(value, exponent), can_be_zero=value == 0)
    return -value if (node.signs or "").count("-") % 2 else value


def _atom(node: Any, parameters: Mapping[str, float | None]) -> float:
    if node.sum is not None:
        return _fold(node.sum, parameters)
    if node.number:
        return _number(node.number)
    name = node.parameter
    if name not in parameters:
        remedy = did_you_mean(name, parameters, "write a number, or declare the parameter first")
        raise ModelError(f'"{name}" is neither a number nor a declared parameter; {remedy}')
    if (value := parameters[name]) is None:
        raise UnsetParameterError
    return value

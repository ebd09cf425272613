"""The syntax of properties, as a textX grammar."""

import functools
import itertools
import math
from typing import Any, NamedTuple

from treefall._errors import UsageError

MAX_NESTING = 30

_GRAMMAR = r"""
Property: measure=/[PT]/ end=/min|max/? '=' '?' '[' 'F' bound=Bound? formula=Or ']';
Bound: (strict=/<=?/ time=Number) | ('[' /0+\.?0*/ ',' time=Number ']');
Or: operands+=And['|'];
And: operands+=Literal['&'];
Literal: negations*='!' (label=/"[^"\n]*"/ | '(' inner=Or ')');
Number: /[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/;
"""
_EXAMPLES = """write, for instance, P=? [F<=100 "A_failed" & !"B_failed"] or T=? [F "failed"]"""


class Label(NamedTuple):
    """That an element, or with None the top event, has failed."""

    element: str | None
    is_negated: bool


class Junction(NamedTuple):
    is_and: bool
    operands: "tuple[Label | Junction, ...]"


class Property(NamedTuple):
    is_time: bool
    #: "min", "max" or "".
    end: str
    bound: float
    #: Only labels are negated.
    formula: Label | Junction


def parse(text: str) -> Property:
    from textx import TextXSyntaxError

    if not isinstance(text, str) or not text.strip():
        raise UsageError(f"{text!r} is no property; {_EXAMPLES}")
    outside_labels = "".join(text.split('"')[::2])
    depths = itertools.accumulate((char == "(") - (char == ")") for char in outside_labels)
    if max(depths, default=0) > MAX_NESTING:
        raise UsageError(f"the property has brackets more than {MAX_NESTING} deep; simplify it")
    try:
        model = _metamodel().model_from_str(text)
    except TextXSyntaxError as error:
        message = f"the property {text} cannot be read from column {error.col} on; {_EXAMPLES}"
        raise UsageError(message) from None
    bound = math.inf
    if model.bound is not None:
        bound = float(model.bound.time)
        if model.measure == "T":
            raise UsageError('an expected time takes no time bound; write T=? [F "failed"]')
        if not 0 <= bound < math.inf or (bound == 0 and model.bound.strict == "<"):
            raise UsageError(f"the time bound of {text} is not allowed; write F<=t with t >= 0")
    return Property(
        model.measure == "T", model.end or "", abs(bound), _formula(model.formula, False)
    )


@functools.cache
def _metamodel() -> Any:
    from textx import metamodel_from_str

    return metamodel_from_str(_GRAMMAR)


def _formula(node: Any, is_negated: bool) -> Label | Junction:
    if (rule := type(node).__name__) != "Literal":
        operands = tuple(_formula(operand, is_negated) for operand in node.operands)
        return Junction((rule == "And") != is_negated, operands) if operands[1:] else operands[0]
    is_negated ^= len(node.negations) % 2 == 1
    if node.inner is not None:
        return _formula(node.inner, is_negated)
    label = node.label[1:-1]
    if label != "failed" and not label.endswith("_failed"):
        raise UsageError(f'"{label}" is no label; write "failed" or "{label}_failed"')
    return Label(None if label == "failed" else label.removesuffix("_failed"), is_negated)

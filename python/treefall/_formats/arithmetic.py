"""The values of Galileo and JSON: numbers, or arithmetic over parameters."""

import re
from collections.abc import Mapping

from treefall._errors import ModelError
from treefall._formats.numbers import NUMBER, plain_number, refuse_comma
from treefall._model.near_one import is_printed_float

MAX_NESTING = 30
MAX_LENGTH = 10_000


def evaluate(text: str, parameters: Mapping[str, float | None]) -> float:
    """Return the value of `text`, or raise a ModelError without a location."""
    if NUMBER.fullmatch(text):
        return float(text) if is_printed_float(text) else plain_number(text)
    if len(text) > MAX_LENGTH:
        raise ModelError(f"a value has more than {MAX_LENGTH:,} characters; simplify it")
    refuse_comma(text)
    if re.match(r"\(\s*[-+*/^]\s", text):
        raise ModelError(f'"{text}" is in prefix notation; write (* a b) as a*b')
    if text.count("(") > MAX_NESTING:
        raise ModelError(f"a value has more than {MAX_NESTING} brackets; simplify it")
    from treefall._formats.calculation import calculate

    return calculate(text, parameters)

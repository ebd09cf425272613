"""Plain numbers, such as `5e-1`."""

import re

from treefall._errors import ModelError
from treefall._model.near_one import from_decimal, is_near_one

UNSIGNED = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NUMBER = re.compile(rf"[-+]?{UNSIGNED}")
_SWITCHES = {"true": True, "false": False}


class UnsetParameterError(Exception):
    """The value needs a parameter whose lack of a value has been reported already."""


def plain_number(text: str) -> float:
    """Return the value of a number without arithmetic, or raise a ModelError without a location."""
    if NUMBER.fullmatch(text):
        return _number(text)
    refuse_comma(text)
    raise ModelError(f'"{text}" is not a number; write one such as 0.5 or 1e-4, without units')


def parse_value(text: str) -> float:
    """Return a number, or a house event's state. Raise a ModelError without a location."""
    switch = _SWITCHES.get(text.lower())
    return plain_number(text.replace("\u2212", "-")) if switch is None else switch


def refuse_comma(text: str) -> None:
    if re.search(r"[0-9],[0-9]", text):
        raise ModelError(
            f'"{text}" has a comma, which could be a decimal mark or group thousands; '
            "write a decimal point, as in 0.5, and no grouping"
        )


def _number(text: str) -> float:
    value = float(text)
    if value == 0 and re.match(r"[^eE]*[1-9]", text):
        raise ModelError(f"{text} is too small to tell from 0; write 0 if you mean that")
    return from_decimal(text) if is_near_one(value) else value

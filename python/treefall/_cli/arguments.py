"""The values of options, from text."""

import csv
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import click
import numpy as np

from treefall._engine.options import ORDERS
from treefall._errors import ModelError
from treefall._formats.numbers import parse_value
from treefall._model.distributions import Floats

MAX_POINTS = 10_000_000

_Value = TypeVar("_Value")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f'"{text}" is not a number such as 100, 0.5 or 1e4') from None


def time(text: str) -> float:
    value = _number(text)
    if not 0 <= value < math.inf:
        raise click.BadParameter(f"the time {text} is not allowed; times are finite, and 0 or more")
    return abs(value)


def curve(text: str) -> Floats:
    fields = text.split(":")
    if len(fields) != 3:
        raise click.BadParameter(f'"{text}" is not START:STOP:POINTS, such as 0:1000:101')
    start, stop, points = time(fields[0]), time(fields[1]), _number(fields[2])
    if stop < start:
        raise click.BadParameter(f'"{text}" stops before it starts; swap the two times')
    return np.linspace(start, stop, check_points(points, 1 if start == stop else 2, MAX_POINTS))


def check_points(points: float, least: int, most: int) -> int:
    if not least <= points <= most or points % 1:
        raise click.BadParameter(f"POINTS must be a whole number from {least} to {most:,}")
    return int(points)


def order(text: str) -> str | list[str]:
    """Read a list as a line of CSV, so that a name with a comma can be quoted."""
    return text if text in ORDERS else next(csv.reader([text], skipinitialspace=True), [])


def settings(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, float]:
    return by_name(texts, parse_value, "NAME=VALUE, such as rate=1e-4")


def columns(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, str]:
    """Split each text at its first "=", as a header may hold one."""
    headers: dict[str, str] = {}
    for text in texts:
        field, _equals, header = (part.strip() for part in text.partition("="))
        if not (field and header):
            raise click.BadParameter(f'"{text}" is not FIELD=HEADER, such as name=Tag')
        if headers.setdefault(field, header) != header:
            raise click.BadParameter(f'"{field}" is given twice; name it only once')
    return headers


def by_name(texts: Sequence[str], parse: Callable[[str], _Value], form: str) -> dict[str, _Value]:
    """Split each text at its last "=", as a name may hold one. `form` shows what is expected."""
    values: dict[str, _Value] = {}
    for text in texts:
        name, _equals, value = (field.strip() for field in text.rpartition("="))
        if not name:
            raise click.BadParameter(f'"{text}" is not {form}')
        if name in values:
            raise click.BadParameter(f'"{name}" is given twice; name it only once')
        try:
            values[name] = parse(value)
        except ModelError as error:
            raise click.BadParameter(str(error)) from None
    return values

"""The values of options, from text."""

import csv
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click
import numpy as np

from treefall._analysis.options import ORDERS
from treefall._model.distributions import Floats

MAX_POINTS = 10_000_000
_SWITCHES = {"true": True, "false": False}


Command = TypeVar("Command", bound=Callable[..., Any])


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Make one decorator of several options."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f'"{text}" is not a number such as 100, 0.5 or 1e4') from None


def _time(text: str) -> float:
    time = _number(text)
    if not 0 <= time < math.inf:
        raise click.BadParameter(f"the time {text} is not allowed; times are finite, and 0 or more")
    return abs(time)


def times(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> Floats:
    return np.array([_time(text) for text in texts])


def curves(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> Floats:
    return np.concatenate([[], *map(_curve, texts)])


def _curve(text: str) -> Floats:
    fields = text.split(":")
    if len(fields) != 3:
        raise click.BadParameter(f'"{text}" is not START:STOP:POINTS, such as 0:1000:101')
    start, stop, points = _time(fields[0]), _time(fields[1]), _number(fields[2])
    if stop < start:
        raise click.BadParameter(f'"{text}" stops before it starts; swap the two times')
    if not (1 if start == stop else 2) <= points <= MAX_POINTS or not points.is_integer():
        raise click.BadParameter(f"POINTS must be a whole number from 2 to {MAX_POINTS:,}")
    return np.linspace(start, stop, int(points))


def limit(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    if text is None or text == "all":
        return text
    if not (text.isascii() and text.isdigit()):
        raise click.BadParameter(f'"{text}" is neither a whole number nor "all"')
    return int(text)


def order(_: click.Context, __: click.Parameter, text: str) -> str | list[str]:
    """Read a list as a line of CSV, so that a name with a comma can be quoted."""
    return text if text in ORDERS else next(csv.reader([text], skipinitialspace=True), [])


def settings(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for text in texts:
        name, _equals, value = (field.strip() for field in text.rpartition("="))
        if not name:
            raise click.BadParameter(f'"{text}" is not NAME=VALUE, such as rate=1e-4')
        if name in values:
            raise click.BadParameter(f'"{name}" is set twice; keep only one')
        values[name] = _SWITCHES[value.lower()] if value.lower() in _SWITCHES else _number(value)
    return values

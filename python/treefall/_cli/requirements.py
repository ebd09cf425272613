"""The options that state requirements, for every command that judges a tree."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click

from treefall._analysis.requirements import MET, Requirements, Verdict, overall
from treefall._cli import arguments, statuses


def _once(_: click.Context, __: click.Parameter, limits: Sequence[float]) -> float | None:
    """Refuse a second limit, which click would let replace the first without a word."""
    if len(limits) > 1:
        raise click.BadParameter("it is given twice; check each limit in a run of its own")
    return limits[0] if limits else None


def _limit(flag: str, kind: type, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=kind, metavar=metavar, multiple=True, callback=_once, help=text)


requirement_options = arguments.together(
    _limit(
        "--max-unreliability", float, "P", "Require an unreliability of at most P at all times."
    ),
    _limit("--min-mttf", float, "T", "Require a mean time to failure of at least T."),
    _limit(
        "--min-cut-set-order",
        int,
        "K",
        "Require at least K events in every cut set; 2 means no single point of failure.",
    ),
)


def take_from(options: dict[str, Any]) -> Requirements:
    """Remove the values of `requirement_options` from a command's options, and check them."""
    return Requirements(**{name: options.pop(name) for name in Requirements.__dataclass_fields__})


def exit_unless_met(verdicts: Iterable[Verdict]) -> None:
    if overall(verdicts) != MET:
        sys.stdout.flush()
        sys.exit(statuses.NOT_MET)

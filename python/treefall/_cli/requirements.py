"""The options that state requirements, for every command that judges a tree."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

from treefall._analysis.requirements import MET, Requirements, Verdict, overall
from treefall._cli import arguments, statuses


def _limit(flag: str, kind: type, metavar: str, text: str) -> Callable[[Any], Any]:
    return arguments.once(
        flag, type=kind, metavar=metavar, help=text, remedy="check each limit in a run of its own"
    )


requirement_options = arguments.together(
    _limit(
        "--max-unreliability", float, "P", "Require an unreliability of at most P at each time."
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

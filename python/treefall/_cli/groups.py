"""Options under headings, so that help can be read."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

Decorator = Callable[[Any], Any]
HEADINGS = ("What to compute", "Requirements", "The model", "The method", "Output")


class _Option(click.Option):
    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


def _option(
    heading: str, names: str, text: str, kind: Any = bool, metavar: str | None = None, **more: Any
) -> Decorator:
    """Make an option. `kind` is as for a measure's, and `names` are click's, with blanks between.

    With `once`, a second value is refused with that advice; click would let it replace the first.
    """
    if kind is bool:
        more["is_flag"] = True
    else:
        more["type"] = click.Choice(kind) if isinstance(kind, tuple) else kind
    if "once" in more:
        more |= {"multiple": True, "callback": partial(_only, more.pop("once"))}
    more |= {"cls": _Option, "heading": heading, "help": text, "metavar": metavar}
    return click.option(*names.split(), **more)


def _only(remedy: str, _: click.Context, __: click.Parameter, values: Sequence[object]) -> object:
    if len(values) > 1:
        raise click.BadParameter(f"it is given twice; {remedy}")
    return values[0] if values else None


compute, requirement, model, method, output = (partial(_option, heading) for heading in HEADINGS)
COUNT = click.IntRange(min=1)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


class Command(click.Command):
    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for heading in (*HEADINGS, "Other options"):
            listed = (
                parameter.get_help_record(context)
                for parameter in self.get_params(context)
                if isinstance(parameter, click.Option)
                and getattr(parameter, "heading", "Other options") == heading
            )
            if records := list(filter(None, listed)):
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=26)

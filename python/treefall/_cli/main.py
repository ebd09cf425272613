"""Finds the command and runs it."""

import atexit
import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Any, TextIO

import click

from treefall._cli import commands, statuses
from treefall._core import VERSION
from treefall._display.text import printable
from treefall._errors import did_you_mean


class _Commands(click.Group):
    """Imports only the command that runs, so that none pays for the libraries of another."""

    def list_commands(self, context: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(context):
            return None
        command: click.Command = getattr(import_module(f"{commands.__name__}.{name}"), name)
        return command

    def resolve_command(self, context: click.Context, words: list[str]) -> Any:
        names = self.list_commands(context)
        if words[0] not in names and not (words[0].startswith("-") or context.resilient_parsing):
            remedy = did_you_mean(words[0], names, f"start with one of {', '.join(names)}")
            context.fail(f'there is no command "{printable(words[0])}"; {remedy}')
        return super().resolve_command(context, words)

    def make_context(self, *arguments: Any, **settings: Any) -> click.Context:
        # Imports and models make many objects that last, which the collector would keep visiting.
        gc.set_threshold(50_000)
        with statuses.for_failures():
            return super().make_context(*arguments, **settings)

    def invoke(self, context: click.Context) -> None:
        with statuses.for_failures():
            super().invoke(context)
            # Here, a full disk or a closed pipe can still decide the status.
            sys.stdout.flush()


def _nowhere() -> TextIO:
    return open(os.devnull, "w", encoding="utf-8")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="treefall", message="%(prog)s %(version)s")
def main() -> None:
    """Analyse static and dynamic fault trees."""
    # Python's last collections would visit every object, which takes a tenth of a short run.
    atexit.register(gc.freeze)
    # A service may have been started with these closed.
    sys.stdin, sys.stdout = sys.stdin or io.TextIOWrapper(io.BytesIO()), sys.stdout or _nowhere()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A count of cut sets can have thousands of digits.
    sys.set_int_max_str_digits(0)

"""Finds the command, and turns errors into exit statuses."""

import io
import pkgutil
import sys
from importlib import import_module

import click

from treefall._cli import commands
from treefall._cli.terminal import printable
from treefall._core import VERSION
from treefall._errors import ResourceLimitError, TreefallError

BAD_INPUT, NO_ANSWER, INTERRUPTED = 2, 3, 130


class _Commands(click.Group):
    """Imports only the command that runs, so that none pays for the libraries of another."""

    def list_commands(self, context: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(context):
            return None
        command: click.Command = getattr(import_module(f"{commands.__name__}.{name}"), name)
        return command

    def invoke(self, context: click.Context) -> None:
        try:
            super().invoke(context)
        except TreefallError as error:
            for line in str(error).split("\n"):
                click.echo(f"error: {printable(line)}", err=True)
            context.exit(NO_ANSWER if isinstance(error, ResourceLimitError) else BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            context.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="treefall", message="%(prog)s %(version)s")
def main() -> None:
    """Analyse static and dynamic fault trees."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A count of cut sets can have thousands of digits.
    sys.set_int_max_str_digits(0)

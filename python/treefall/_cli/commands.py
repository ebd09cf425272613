"""The commands and their exit statuses."""

import io
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import click

from treefall._analysis import Analysis
from treefall._cli import loading, output
from treefall._cli.check import check
from treefall._cli.contents import Contents
from treefall._cli.convert import convert
from treefall._cli.queries import Queries, analysis_options, query_options
from treefall._cli.sections import Section
from treefall._cli.terminal import printable
from treefall._core import VERSION
from treefall._errors import AccuracyWarning, ResourceLimitError, TreefallError
from treefall._model import FaultTree

BAD_INPUT, NO_ANSWER, INTERRUPTED = 2, 3, 130


class _Commands(click.Group):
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


main.add_command(check)
main.add_command(convert)


@main.command()
@query_options
@loading.model_options
@click.option("--all-tops", is_flag=True, help="Analyse every gate that no other lists.")
@click.option("--format", "form", type=click.Choice(output.FORMATS), default="text")
@analysis_options
@click.version_option(VERSION, prog_name="treefall", message="%(prog)s %(version)s")
def analyze(
    models: Sequence[str],
    top: str | None,
    parameters: Mapping[str, float],
    all_tops: bool,
    form: str,
    **options: Any,
) -> None:
    """Analyse the fault tree that the MODEL files make together; "-" is standard input.

    Without a query, say what the model holds. Exit status: 0 done, 2 bad usage or model,
    3 a resource limit left no answer.
    """
    queries = Queries.take_from(options)

    def answer(tree: FaultTree) -> tuple[Analysis, list[Section]]:
        analysis = Analysis(tree, **options)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            results = list(queries.answer(analysis)) or [Contents(analysis)]
        loading.warn(analysis.warnings[len(tree.warnings) :])
        return analysis, results

    if all_tops:
        output.write_each(map(answer, loading.load_all(models, top, parameters)), form, sys.stdout)
    else:
        output.write(*answer(loading.load(models, top, parameters)), form, sys.stdout)

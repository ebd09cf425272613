"""`treefall analyze`."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import click

from treefall._analysis import Analysis
from treefall._cli import loading, output
from treefall._cli.contents import Contents
from treefall._cli.queries import Queries, analysis_options, query_options
from treefall._cli.sections import Section
from treefall._core import VERSION
from treefall._errors import AccuracyWarning
from treefall._model import FaultTree


@click.command()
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

"""`treefall analyze`."""

import time
from typing import Any

import click

from treefall._analysis import Analysis
from treefall._analysis.requirements import Verdict
from treefall._cli import loading, output, progress, requirements
from treefall._cli.queries import Queries, analysis_options, query_options
from treefall._cli.sections import Section
from treefall._core import VERSION
from treefall._model import FaultTree


@click.command(short_help="Compute measures, and judge requirements.")
@query_options
@requirements.requirement_options
@loading.model_options
@click.option("--all-tops", is_flag=True, help="Analyse every gate that no other lists.")
@output.format_option
@analysis_options
@click.version_option(VERSION, prog_name="treefall", message="%(prog)s %(version)s")
def analyze(
    all_tops: bool,
    form: str,
    **options: Any,
) -> None:
    """Analyse the fault tree that the MODEL files make together; "-" is standard input.

    Without a query, say what the model holds. Exit status: 0 done, 1 a requirement is not met or
    not shown, 2 bad usage or model, 3 a resource limit left no answer.
    """
    queries, limits = Queries.take_from(options), requirements.take_from(options)
    model = loading.Model.take_from(options)
    verdicts: list[Verdict] = []
    start = time.monotonic()

    def answer(tree: FaultTree) -> tuple[Analysis, list[Section]]:
        with progress.display(since=start) as show:
            analysis = Analysis(tree, progress=show, **options)
            sections, judged = queries.answer(analysis, limits)
        if not sections:
            from treefall._cli.sections.contents import Contents

            sections = [Contents(analysis)]
        verdicts.extend(judged)
        loading.warn(analysis.warnings[len(tree.warnings) :])
        return analysis, sections

    if all_tops:
        results = map(answer, model.load_all())
        output.write_each(results, form, output.stream(form), queries.stated())
    else:
        tree = model.load()
        output.write(*answer(tree), form, output.stream(form), queries.stated())
    requirements.exit_unless_met(verdicts)

"""The `report` command."""

from typing import Any

import click

from treefall._analysis import Analysis
from treefall._analysis.requirements import MET
from treefall._cli import arguments, destination, loading, progress, requirements
from treefall._cli.queries import analysis_options
from treefall._cli.terminal import complain
from treefall._errors import UsageError
from treefall._model.distributions import Floats
from treefall._report import Findings, page
from treefall._wording import finding, requirement


@click.command(short_help="Write one HTML page with all measures.")
@click.option(
    "--time",
    "times",
    metavar="T",
    multiple=True,
    callback=arguments.times,
    help="The mission time. Earlier times can be added by repeating it.",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    required=True,
    help='The page to write; "-" is standard output.',
)
@requirements.requirement_options
@loading.model_options
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=20,
    metavar="N",
    help="How many cut sets, events and clusters to list.  [default: 20]",
)
@click.option(
    "--sheets",
    type=click.IntRange(min=1),
    default=200,
    metavar="N",
    help="The most sheets to draw the tree on.  [default: 200]",
)
@analysis_options
def report(
    times: Floats,
    output: str,
    limit: int,
    sheets: int,
    **options: Any,
) -> None:
    """Write one self-contained HTML page on the fault tree that the MODEL files make together.

    Exit status: 0 done, 1 a requirement is not met or not shown. With 2 (bad usage or model) and
    3 (a resource limit left no answer), nothing was written.
    """
    limits = requirements.take_from(options)
    if destination.suffix(output) not in ("", ".htm", ".html"):
        raise UsageError(f'the report is HTML, so "{output}" is a misleading name; end it in .html')
    tree = loading.Model.take_from(options).load(output=output)
    with progress.display() as show:
        analysis = Analysis(tree, progress=show, **options)
        found = Findings(analysis, analysis._engine.times_or_zero(times, "the report"), limits)
        text = page(found, limit, sheets)
    loading.warn(found.warnings[len(tree.warnings) :])
    destination.write(output, text.encode())
    # The page is not in a pipeline's log, which must still say why the step has failed.
    for verdict in found.verdicts:
        if verdict.outcome != MET:
            parts = (requirement(verdict), finding(verdict), verdict.note)
            complain(verdict.outcome, ": ".join(filter(None, parts)))
    requirements.exit_unless_met(found.verdicts)

"""The `report` command."""

from collections.abc import Sequence
from typing import Any

import click

from treefall._analysis.query import Query
from treefall._cli import arguments, destination, groups, loading, options, plants, progress
from treefall._cli.terminal import complain
from treefall._cli.verdicts import exit_unless_met
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._errors import UsageError
from treefall._report import Findings, page
from treefall._requirements import MET, Requirement, Verdict

_TIME = "The mission time. Earlier times can be added by repeating it."
_LIMIT = "How many cut sets, events and clusters to list.  [default: 20]"
_SHEETS = "The most sheets to draw the tree on.  [default: 200]"


@click.command(cls=groups.Command, short_help="Write one HTML page with all measures.")
@groups.compute("--time times", _TIME, arguments.time, "T", multiple=True)
@options.requirement_options()
@plants.selection_options
@plants.sequences_flag
@loading.model_options
@options.method_options
@groups.output("-o --output", 'The page; "-" is standard output.', str, "FILE", required=True)
@groups.output("--limit", _LIMIT, groups.COUNT, "N", default=20)
@groups.output("--sheets", _SHEETS, groups.COUNT, "N", default=200)
def report(times: Sequence[float], output: str, limit: int, sheets: int, **given: Any) -> None:
    """Write one self-contained HTML page on the fault tree that the MODEL files make together.

    \b
      treefall report plant.dft --time 8760 --max-unreliability 0.01 -o plant.html

    Exit status: 0 done, 1 a requirement is not met or not shown. With 2 (bad usage or model) and
    3 (a resource limit left no answer), nothing was written.
    """
    query, model = Query(times, given), loading.Model.take_from(given)
    if destination.suffix(output) not in ("", ".htm", ".html"):
        raise UsageError(f'the report is HTML, so "{output}" is a misleading name; end it in .html')
    ask = {name: given.pop(name) for name in ("sequence", "end_state", "max_frequency")}
    if given.pop("sequences") or any(x is not None for x in ask.values()) or model.is_plant():
        if query.limits or len(times) > 1:
            raise UsageError("the report of a plant takes one --time, and --max-frequency alone")
        ask["time"] = times[0] if times else None
        _conclude(_of_plant(model, ask, given, output, limit, sheets))
        return
    tree = model.load(output=output)
    with progress.display() as show:
        engine = Engine(tree, check_options(**given), show, is_quiet=True)
        if not times:
            query = query.at(engine.time_zero("the report", [engine.graph.top]))
        found = Findings(engine, query, limit)
        text = page(found, sheets)
    loading.warn(found.warnings[len(tree.warnings) :])
    destination.write(output, text.encode())
    _conclude(list(zip(found.requirements, found.verdicts, strict=True)))


def _of_plant(
    model: loading.Model,
    ask: dict[str, Any],
    settings: dict[str, Any],
    output: str,
    rows: int,
    sheets: int,
) -> list[tuple[Requirement, Verdict]]:
    from treefall._report import plant as of_plant

    plant, limit = model.load_plant(output), ask.pop("max_frequency")
    selection = ask["sequence"] or ask["end_state"]
    with plants.analysis(plant, settings) as analysis:
        found, absent = of_plant.findings(analysis, plant, ask, rows)
        whole = analysis.frequencies(ask["time"]) if selection else found
    judged, record = plants.judged(found, limit), plants.provenance(plant, settings)
    loading.warn(found.warnings)
    text = of_plant.page(
        plant, found, absent, judged, record, rows, sheets, whole=whole, selection=selection
    )
    destination.write(output, text.encode())
    return judged


def _conclude(judged: Sequence[tuple[Requirement, Verdict]]) -> None:
    # The page is not in a pipeline's log, which must still say why the step has failed.
    for requirement, verdict in judged:
        if verdict.outcome != MET:
            parts = (requirement.statement(), requirement.finding(verdict), verdict.note)
            complain(verdict.outcome, ": ".join(filter(None, parts)))
    exit_unless_met(verdict for _, verdict in judged)

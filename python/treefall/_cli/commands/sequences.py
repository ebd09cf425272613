"""`treefall sequences`."""

import sys
from typing import Any

import click
import numpy as np

from treefall._cli import arguments, groups, loading, options, output, plants, workbooks
from treefall._cli.verdicts import Verdicts, exit_unless_met
from treefall._measures.approximation import APPROXIMATION
from treefall._measures.cut_sets import CUT_SETS
from treefall._measures.uncertainty import UNCERTAINTY
from treefall._measures.views import Request
from treefall._requirements import Requirement, Verdict
from treefall._sequences import view
from treefall._sequences.results import Frequencies

_SHARED = (*CUT_SETS.options, *APPROXIMATION.options, *UNCERTAINTY.options)
_ASKED = ("time", "sequence", "end_state", "importance", *(option.name for option in _SHARED))


@click.command(cls=groups.Command, short_help="Compute the frequencies of event tree sequences.")
@options.method_options
@groups.compute("--time", "The mission time.", arguments.time, "T", once="give one")
@plants.selection_options
@groups.compute("--importance", "Give each event's importance for the total.")
@groups.together(*map(options.of_measure, _SHARED))
@loading.model_options
@groups.method("--jobs", "Work on the files in N processes.", groups.COUNT, "N")
@groups.method("--scheduler", "Work on them on this Dask cluster.", str, "ADDRESS")
@output.target_options
def sequences(
    jobs: int | None, scheduler: str | None, max_frequency: float | None, **given: Any
) -> None:
    """Give the exact frequency of each sequence and end state of the MODEL files.

    \b
      treefall sequences plant.xml --time 24 --end-state Melt --cut-sets --max-frequency 1e-5
      treefall sequences *.JSInp --approximation saphire

    Exit status: as for analyze.
    """
    model, ask = loading.Model.take_from(given), {name: given.pop(name) for name in _ASKED}
    queries = {key: x for key, x in ask.items() if not (x is None or x is False or x == ())}
    if (limit := ask.pop("limit")) is not None:
        ask["cut_sets"] = sys.maxsize if limit == "all" else limit
    ask["distributions"] = ask.pop("distribution")
    target = output.Target.take_from(given)
    plant = model.load_plant(target.file)
    with plants.analysis(plant, given, jobs, scheduler) as analysis:
        found = analysis.frequencies(**ask)
    loading.warn(found.warnings)
    judged = plants.judged(found, max_frequency)
    _write(found, judged, plants.provenance(plant, given) | {"queries": queries}, target)
    exit_unless_met(verdict for _, verdict in judged)


def _write(
    found: Frequencies,
    judged: list[tuple[Requirement, Verdict]],
    record: dict[str, Any],
    target: output.Target,
) -> None:
    shown, verdicts = Verdicts([r for r, _ in judged]), [verdict for _, verdict in judged]
    request = Request(np.empty(0), {}, "the total")
    tables = list(view.tables(found))
    tables += [("requirements", shown.rows(verdicts, request))] if judged else []
    if target.form == "xlsx":
        workbooks.write(target.file, tables, found.warnings, record)
        return
    with target.opened() as out:
        if target.form == "json":
            data = {"schema": output.SCHEMA, "warnings": found.warnings} | view.as_data(found)
            data |= {"requirements": shown.json(verdicts, request)} if judged else {}
            out.writelines([*output.json_pieces(data | {"provenance": record}), "\n"])
        elif target.form == "csv":
            output.write_tables(tables, out)
        else:
            last = shown.text(verdicts, request) if judged else []
            output.write_text([*view.text(found), *last], out)

"""`treefall sequences`."""

import sys
from typing import Any

import click
import numpy as np

from treefall._cli import arguments, groups, loading, options, output, plants
from treefall._cli.verdicts import Verdicts, exit_unless_met
from treefall._measures.approximation import APPROXIMATION
from treefall._measures.cut_sets import CUT_SETS
from treefall._measures.uncertainty import UNCERTAINTY
from treefall._measures.views import Request
from treefall._sequences import view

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
@output.format_option
def sequences(
    form: str, jobs: int | None, scheduler: str | None, max_frequency: float | None, **given: Any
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
    plant = model.load_plant()
    with plants.analysis(plant, given, jobs, scheduler) as analysis:
        found = analysis.frequencies(**ask)
    loading.warn(found.warnings)
    judged, out = plants.judged(found, max_frequency), output.stream(form)
    shown, verdicts = Verdicts([r for r, _ in judged]), [verdict for _, verdict in judged]
    request = Request(np.empty(0), {}, "the total")
    if form == "json":
        data = {"schema": output.SCHEMA, "warnings": found.warnings} | view.as_data(found)
        data |= {"requirements": shown.json(verdicts, request)} if judged else {}
        record = plants.provenance(plant, given) | {"queries": queries}
        out.writelines([*output.json_pieces(data | {"provenance": record}), "\n"])
    elif form == "csv":
        output.write_csv(
            [*view.rows(found), *([(), *shown.rows(verdicts, request)] if judged else [])], out
        )
    else:
        output.write_text(
            [*view.text(found), *(shown.text(verdicts, request) if judged else [])], out
        )
    out.flush()
    exit_unless_met(verdicts)

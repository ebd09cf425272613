"""`treefall study`."""

import contextlib
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from treefall import _studies
from treefall._cli import (
    arguments,
    destination,
    groups,
    loading,
    options,
    output,
    plants,
    progress,
    statuses,
    study_output,
)
from treefall._cli.verdicts import exit_unless_met
from treefall._formats.numbers import parse_value
from treefall._studies.cases import MAX_ROWS
from treefall._studies.processes import Processes

#: For each cause of a failed row. The highest status is the study's.
_STATUSES = {
    "model": statuses.BAD_INPUT,
    "limit": statuses.NO_ANSWER,
    "lost": statuses.NO_ANSWER,
    "internal": statuses.INTERNAL_ERROR,
    "interrupted": statuses.INTERRUPTED,
}
_VARY = "Try each of A,B,... or of START:STOP:POINTS[:log]. Repeat it for a grid."
_TABLE = "Try each row of a CSV file or workbook whose header has the names."


def _grid(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, list[float]]:
    return arguments.by_name(texts, _axis, "NAME=VALUES, such as rate=1e-4,1e-3")


def _axis(text: str) -> list[float]:
    return [value for item in text.split(",") for value in _values(item)]


def _values(text: str) -> list[float]:
    fields = [field.strip() for field in text.split(":")]
    if len(fields) == 1:
        return [parse_value(fields[0])]
    if len(fields) < 3 or fields[3:] not in ([], ["log"]):
        raise click.BadParameter(f'"{text}" is not START:STOP:POINTS or START:STOP:POINTS:log')
    start, stop, points = map(parse_value, fields[:3])
    count = arguments.check_points(points, 2, MAX_ROWS)
    if not np.isfinite([start, stop]).all() or (fields[3:] and min(start, stop) <= 0):
        raise click.BadParameter(f'the ends of "{text}" must be finite, and for log above 0')
    spaced = (np.geomspace if fields[3:] else np.linspace)(start, stop, count)
    # 0.3 and not 0.30000000000000004, whose last digits could also differ between machines.
    return [start, *(float(f"{value:.12g}") for value in spaced[1:-1]), stop]


@click.command(cls=groups.Command, short_help="Analyse many models, or one with many values.")
@loading.model_options
@groups.model("--with shared", "Add a file to every model.", str, "FILE", multiple=True)
@groups.model("--vary grid", _VARY, str, "NAME=VALUES", multiple=True, callback=_grid)
@groups.model("--table", _TABLE, str, "FILE", once="join the tables into one")
@groups.method("--jobs", "Run rows in N processes.", groups.COUNT, "N")
@groups.method("--scheduler", "Run rows on this Dask cluster.", str, "ADDRESS")
@options.method_options
@options.measure_options(is_study=True)
@options.requirement_options()
@output.target_options
def study(jobs: int | None, scheduler: str | None, **given: Any) -> None:
    """Analyse many models, or one with many values.

    \b
      treefall study plant.dft --vary Pump:rate=1e-5:1e-3:5:log --time 8760

    Each MODEL is a model by itself. A NAME is a parameter, a house event, or a field of a basic
    event such as Pump:rate or Valve:probability. A row that fails does not stop the others.

    Exit status: 0 done, 1 a requirement is not met or not shown, 2 bad usage or a bad row,
    3 a row met a resource limit or lost its worker.
    """
    plants.check_workers(jobs, scheduler)
    shared, times = given.pop("shared"), options.take_times(given)
    models = [[model, *shared] for model in given.pop("models")]
    target, others = output.Target.take_from(given), filter(None, (given["data"], given["table"]))
    destination.check(target.file, [*(path for paths in models for path in paths), *others])
    result = _run(models, jobs, given | {"times": times, "executor": scheduler})
    study_output.complain_of(result)
    study_output.write(result, target)
    if causes := [row.cause for row in result.rows if row.cause]:
        sys.exit(max(_STATUSES[cause] for cause in causes))
    exit_unless_met(verdict for row in result.rows for verdict in row.verdicts)


def _run(
    models: Sequence[Sequence[str]], jobs: int | None, given: Mapping[str, Any]
) -> _studies.Study:
    """Return the study, or after Ctrl-C as much as there is of it."""
    named, data = [path for paths in models for path in paths], given["data"]
    loading.check_piped(named, data)
    piped = {"-": loading.read_path("-")} if "-" in (*named, data) else {}
    files: Any = [[piped.get(path, path) for path in paths] for paths in models]
    given = {**given, "data": piped.get(data, data)}
    with contextlib.ExitStack() as stack:
        settings = {**given, "progress": stack.enter_context(progress.display("rows"))}
        if jobs:
            plants.use_one_thread_in_workers()
            settings["executor"] = stack.enter_context(Processes(jobs))
        try:
            return _studies.study(files, **settings)
        except KeyboardInterrupt as interrupt:
            if isinstance(partial := getattr(interrupt, "study", None), _studies.Study):
                return partial
            raise

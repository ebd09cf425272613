"""`treefall study`."""

import contextlib
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from treefall import _studies
from treefall._cli import arguments, loading, output, progress, requirements, statuses, study_output
from treefall._cli.queries import analysis_options, measure_options
from treefall._formats.numbers import parse_value
from treefall._formats.source import read_stream
from treefall._model.distributions import Floats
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
_BLAS_THREADS = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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


@click.command()
@loading.model_options
@click.option("--with", "shared", metavar="FILE", multiple=True, help="Add a file to every model.")
@click.option(
    "--vary",
    "grid",
    metavar="NAME=VALUES",
    multiple=True,
    callback=_grid,
    help="Try each of A,B,... or of START:STOP:POINTS[:log]. Repeat it for a grid.",
)
@arguments.once(
    "--table",
    metavar="FILE",
    help="Try each row of a CSV file whose first line has the names.",
    remedy="join the tables into one",
)
@measure_options
@requirements.requirement_options
@output.format_option
@click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Run rows in N processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run rows on this Dask cluster.")
@analysis_options
def study(
    models: Sequence[str],
    shared: Sequence[str],
    time: Floats,
    curve: Floats,
    form: str,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Analyse many models, or one with many values.

    Each MODEL is a model by itself. A NAME is a parameter, a house event, or a field of a basic
    event such as Pump:rate or Valve:probability. A row that fails does not stop the others.

    Exit status: 0 done, 1 a requirement is not met or not shown, 2 bad usage or a bad row,
    3 a row met a resource limit or lost its worker.
    """
    if jobs and scheduler is not None:
        raise click.UsageError("--jobs and --scheduler contradict each other; give only one")
    result = _run(
        [[model, *shared] for model in models],
        jobs,
        options | {"times": np.concatenate([time, curve]), "executor": scheduler},
    )
    study_output.complain_of(result)
    study_output.write(result, form, output.stream(form))
    if causes := [row.cause for row in result.rows if row.cause]:
        sys.exit(max(_STATUSES[cause] for cause in causes))
    requirements.exit_unless_met(verdict for row in result.rows for verdict in row.verdicts)


def _run(
    models: Sequence[Sequence[str]], jobs: int | None, given: Mapping[str, Any]
) -> _studies.Study:
    """Return the study, or after Ctrl-C as much as there is of it."""
    is_piped = any("-" in paths for paths in models)
    piped = {"-": read_stream("<stdin>", sys.stdin.buffer)} if is_piped else {}
    files: Any = [[piped.get(path, path) for path in paths] for paths in models]
    with contextlib.ExitStack() as stack:
        options = {**given, "progress": stack.enter_context(progress.display("rows"))}
        if jobs:
            # Or NumPy and SciPy would each start a thread for every core, in every worker.
            os.environ.update({name: "1" for name in _BLAS_THREADS if name not in os.environ})
            options["executor"] = stack.enter_context(Processes(jobs))
        try:
            return _studies.study(files, **options)
        except KeyboardInterrupt as interrupt:
            if isinstance(partial := getattr(interrupt, "study", None), _studies.Study):
                return partial
            raise

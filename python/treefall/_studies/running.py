"""The front door for studies."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treefall._analysis.query import Query
from treefall._core import VERSION
from treefall._engine.arguments import check_progress
from treefall._engine.options import REDUCTIONS, Options
from treefall._engine.provenance import of_file, of_model, of_options
from treefall._engine.stopwatch import Progress
from treefall._errors import ModelError, UsageError
from treefall._formats.reading import tables_of
from treefall._formats.source import Source, read_file
from treefall._model import FaultTree
from treefall._model.details import Origin
from treefall._studies.cases import Case, cases, check_size
from treefall._studies.executors import Dispatcher, local_workers, opened
from treefall._studies.jobs import Job, resolve
from treefall._studies.models import Model, gather
from treefall._studies.results import Row, Study
from treefall._studies.tables import read_rows

_Path = str | os.PathLike[str]
_Model = _Path | Sequence[_Path] | FaultTree


def study(
    models: _Path | FaultTree | Iterable[_Model] | Mapping[str, _Model],
    *,
    times: ArrayLike = (),
    mttf: bool = False,
    grid: Mapping[str, Iterable[float]] | None = None,
    table: _Path | Iterable[Mapping[str, object]] | None = None,
    parameters: Mapping[str, float] | None = None,
    top: str | None = None,
    dialect: str | None = None,
    phase: str | None = None,
    strict: bool = False,
    data: _Path | None = None,
    columns: Mapping[str, str] | None = None,
    max_unreliability: float | None = None,
    min_mttf: float | None = None,
    min_cut_set_order: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Analyse each model with each row of the table and each point of the grid.

    A value is for a parameter, a house event, or a field of a basic event such as "Pump:rate".
    A row that fails is marked with its cause, and the others go on.

    Args:
        models: A path or a tree, a list of them, or a dict of them by name. An inner list of
            paths makes one model.
        times: When to give the unreliability; by default at 0, if no model depends on the time.
        mttf: Whether to give the mean time to failure.
        grid: A list of values for each name. All combinations are taken.
        table: A CSV file, workbook, DataFrame or list of dicts. A column "label" names the rows.
        parameters: Values for all rows.
        top: The top event of every model.
        phase: As for `load`, and so are `data` and `columns`.
        dialect: As for `load`. With `strict`, a row fails if there is a warning about its model.
        max_unreliability: A requirement on every row, as are the next two.
        executor: Where rows run; by default here, one after the other and each on all cores.
            A Dask client or the address of a scheduler will do too. It is never shut down.
        progress: Called as `progress("rows", done)` with the share of the rows that are done.
        options: Those of `Analysis`. And further measures, named like their flags, such as
            `importance=True`, `cut_sets=True` and `max_order=2`.

    Raises:
        UsageError: If an argument makes no sense, or a name fits none of the models.
        KeyboardInterrupt: With the rows so far as its attribute `study`.

    Example:
        >>> import treefall
        >>> tree = treefall.loads("toplevel Pump; Pump lambda=0.001;")
        >>> result = treefall.study(tree, grid={"Pump:rate": [0.5, 0.25]}, mttf=True)
        >>> [round(float(row.mttf.value), 6) for row in result.rows]
        [2.0, 4.0]
    """
    options |= {"mttf": mttf, "min_mttf": min_mttf}
    options |= {"max_unreliability": max_unreliability, "min_cut_set_order": min_cut_set_order}
    query = Query(times, options, is_study=True)
    check_progress(progress)
    settings = resolve(options)
    # As they were checked, since an iterator can be read only once.
    options |= {"order": settings.order, "without": set(REDUCTIONS) - set(settings.reductions)}
    job = Job(query, options, strict=strict)
    all_models = gather(
        models, Origin(top=top, dialect=dialect, phase=phase, tables=tables_of(data, columns))
    )
    file = read_file(table) if isinstance(table, str | os.PathLike) else None
    if file is not None:
        table, notices = read_rows(file, map(job.workspace.names, all_models))
        job.warnings += [*map(str, file.notes), *notices]
    all_cases = cases(parameters, table, grid)
    check_size(len(all_models) * len(all_cases))
    job.workspace.check_names(all_models, all_cases[0].values)
    job.query = _with_a_time(job, all_models, all_cases[0])
    run = _Run(job, all_models, all_cases, progress)
    record = _provenance(all_models, file, settings)
    try:
        with opened(executor) as pool:
            if options.get("threads") is None:
                # A cluster is expected to run a row on each of its cores.
                workers = local_workers(pool)
                share = settings.threads // min(workers, run.count) if workers else 1
                job.options["threads"] = max(1, share)
            Dispatcher(job.run, run.input, run.deliver).run(pool, run.count)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["study"] = run.result(record)
        interrupt.add_note("The finished rows are in this exception's attribute `study`.")
        raise
    return run.result(record)


def _with_a_time(job: Job, models: Sequence[Model], case: Case) -> Query:
    """Return the query at time 0 if it needs a time, or is empty, and no model depends on one."""
    query = job.query
    is_empty = not (query.measures or query.limits)
    if query.times.size or not (is_empty or any(m.timed_nodes for m in query.measures)):
        return query
    for model in models:
        # A model that cannot be read fails its own rows.
        with contextlib.suppress(ModelError):
            engine = job.engine(model, case)
            if is_empty and not engine.is_timeless([engine.graph.top]):
                raise UsageError("the study asks for nothing; add --time T (times=) or a measure")
            query.with_a_time(engine)
    return query.at(np.zeros(1))


class _Run:
    """The rows of a study by number, as they come in."""

    def __init__(
        self, job: Job, models: Sequence[Model], cases: Sequence[Case], progress: Progress | None
    ) -> None:
        self._job, self._models, self._cases, self._progress = job, models, cases, progress
        self.count = len(models) * len(cases)
        self._rows: dict[int, Row] = {}

    def input(self, number: int) -> tuple[Model, Case]:
        model, case = divmod(number, len(self._cases))
        return self._models[model], self._cases[case]

    def deliver(self, number: int, outcome: Row | BaseException) -> None:
        if isinstance(outcome, BaseException):
            outcome = self._job.failed(*self.input(number), "lost", _in_words(outcome))
        self._rows[number] = outcome
        if self._progress is not None:
            self._progress("rows", len(self._rows) / self.count)

    def result(self, record: dict[str, Any]) -> Study:
        job, message = self._job, "the study was interrupted before this row was done"
        rows = tuple(
            self._rows.get(number) or job.failed(*self.input(number), "interrupted", message)
            for number in range(self.count)
        )
        return Study(rows, job.query.times, _query=job.query, _provenance=record)


def _in_words(loss: BaseException) -> str:
    kind = type(loss).__name__
    # Dask's own text names addresses and keys, which differ from run to run.
    if isinstance(loss, BrokenExecutor) or kind == "KilledWorker":
        return (
            f"the worker was lost ({kind}), perhaps for lack of memory; "
            "use fewer workers, or lower --max-nodes or --max-states"
        )
    return f"the executor returned no result ({kind}: {loss}); check it and its workers"


def _provenance(models: Sequence[Model], table: Source | None, settings: Options) -> dict[str, Any]:
    return {
        "version": VERSION,
        **of_options(settings),
        "models": [{"name": model.name} | of_model(model.origin) for model in models],
        "table": None if table is None else of_file(table.name, table.data),
    }

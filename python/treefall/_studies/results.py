"""What a study returns."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from treefall._analysis import MEASURES
from treefall._analysis.query import Query
from treefall._extras import require
from treefall._model.distributions import Floats
from treefall._requirements import Verdict, overall

Cause = Literal["model", "limit", "lost", "interrupted", "internal"]

_TEXTS = ("outcome", "warnings", "cause", "error")


@dataclass(frozen=True, eq=False)
class Row:
    """One model with one set of values.

    Each measure is an attribute too, such as `unreliability`: None if not asked for or not reached.

    Attributes:
        model: The name of the model.
        label: The row's name in the table, if it has one.
        parameters: The values that were set.
        top: The top event, if the model could be read.
        verdicts: For each requirement its `requirement`, `limit`, `outcome` and `note`.
        warnings: About the model and the results.
        cause: None, or why the row failed: "model", "limit", "lost", "interrupted" or "internal".
        error: The message that goes with it.
    """

    model: str
    label: str | None
    parameters: Mapping[str, float]
    top: str | None = None
    verdicts: tuple[Verdict, ...] = ()
    warnings: tuple[str, ...] = ()
    cause: Cause | None = None
    error: str | None = None
    _results: Mapping[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name not in _keys():
            raise AttributeError(f"'Row' object has no attribute {name!r}")
        return self._results.get(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_keys()]

    @property
    def outcome(self) -> str | None:
        """The worst verdict: "met", "not shown" or "not met". None without requirements."""
        return overall(self.verdicts) if self.verdicts else None


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `treefall.study`.

    Attributes:
        rows: In the order of the input: by model, then by the table, then by the grid.
        times: The times of each row's `unreliability`.
    """

    rows: tuple[Row, ...]
    times: Floats
    _query: Query = field(kw_only=True)
    _provenance: dict[str, Any] = field(kw_only=True)

    @property
    def failed(self) -> tuple[Row, ...]:
        """The rows that lack a result."""
        return tuple(row for row in self.rows if row.cause)

    def provenance(self) -> dict[str, Any]:
        """Return `Analysis.provenance`, with a list of `models` and the file of the `table`."""
        return copy.deepcopy(self._provenance)

    def to_pandas(self) -> Any:
        """Return a DataFrame with a line for each row and time.

        A measure is NaN where there is only a range, or no result.
        """
        pandas = require("pandas", "to_pandas()")
        header, *body = lines(self, missing=math.nan)
        return pandas.DataFrame(body, columns=header)

    def __repr__(self) -> str:
        return f"<Study with {len(self.rows)} rows, {len(self.failed)} failed>"

    def _repr_html_(self) -> str:
        from treefall._display import tables

        columns = zip(*itertools.islice(lines(self), tables.ROWS + 1), strict=True)
        filled = (cells for cells in columns if any(cell is not None for cell in cells[1:]))
        # Numbers keep all their digits, since rounding could move an end inwards.
        header, *shown = zip(
            *([("" if c is None else str(c)) for c in cells] for cells in filled), strict=True
        )
        total = len(self.rows) * max(1, self.times.size)
        return tables.html(repr(self).strip("<>"), header, shown, total)


def _keys() -> list[str]:
    return [measure.key for measure in MEASURES if measure.in_studies]


def query_of(study: Study) -> Query:
    return study._query


def lines(study: Study, missing: float | None = None) -> Iterator[list[Any]]:
    """Yield the header, and then a line for each row and time. Absent numbers are `missing`."""
    first, query = study.rows[0], query_of(study)
    times = [[time] for time in study.times.tolist()] or [[]]
    # A measure's columns can depend on the model, and start with those of a row that has failed.
    columns: dict[str, object] = {}
    for measure in query.measures:
        for result in (None, *(getattr(row, measure.key) for row in study.rows)):
            columns |= measure.view.cells(result, 0)
    before = ["row", "model", "label"]
    after = ["time"] * len(times[0]) + [*columns, *query.limits, *_TEXTS]
    names = (f"parameter:{n}" if n in before + after else n for n in first.parameters)
    yield [*before, *names, *after]
    measures = query.measures
    for number, row in enumerate(study.rows, 1):
        start = [number, row.model, row.label, *map(row.parameters.get, first.parameters)]
        end: list[object] = [verdict.outcome for verdict in row.verdicts]
        end += [row.outcome, _one_line(*row.warnings), row.cause, _one_line(row.error or "")]
        for position, time in enumerate(times):
            cells: dict[str, object] = dict.fromkeys(columns, math.nan)
            for measure in measures:
                cells |= measure.view.cells(getattr(row, measure.key), position)
            numbers = (missing if cell != cell else cell for cell in cells.values())
            yield [*start, *time, *numbers, *end]


def _one_line(*messages: str) -> str | None:
    return " | ".join(messages).replace("\n", " | ") or None

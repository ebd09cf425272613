"""What a study returns."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from treefall._analysis import Bounds
from treefall._analysis.requirements import Verdict, overall
from treefall._extras import require
from treefall._model.distributions import Floats

Cause = Literal["model", "limit", "lost", "interrupted", "internal"]

_MEASURE = ("", "_lower", "_upper", "_status")
_TEXTS = ("outcome", "warnings", "cause", "error")


@dataclass(frozen=True, eq=False)
class Row:
    """One model with one set of values.

    Attributes:
        model: The name of the model.
        label: The row's name in the table, if it has one.
        parameters: The values that were set.
        top: The top event, if the model could be read.
        unreliability: `Bounds` at the study's times; None if not asked for or not reached.
        mttf: Likewise.
        verdicts: For each requirement its `requirement`, `limit`, `outcome` and `note`.
        warnings: About the model and the results.
        cause: None, or why the row failed: "model", "limit", "lost", "interrupted" or "internal".
        error: The message that goes with it.
    """

    model: str
    label: str | None
    parameters: Mapping[str, float]
    top: str | None = None
    unreliability: Bounds | None = None
    mttf: Bounds | None = None
    verdicts: tuple[Verdict, ...] = ()
    warnings: tuple[str, ...] = ()
    cause: Cause | None = None
    error: str | None = None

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
    _has_mttf: bool = field(kw_only=True)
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

        `unreliability` and `mttf` are NaN where there is only a range, or no result.
        """
        pandas = require("pandas", "to_pandas()")
        header, *lines = self._table()
        numbers = [name + end for name in self._measures for end in _MEASURE[:-1]]
        return pandas.DataFrame(lines, columns=header).astype(dict.fromkeys(numbers, float))

    def __repr__(self) -> str:
        return f"<Study with {len(self.rows)} rows, {len(self.failed)} failed>"

    def _repr_html_(self) -> str:
        from treefall._display import tables

        columns = zip(*itertools.islice(self._table(), tables.ROWS + 1), strict=True)
        filled = (cells for cells in columns if any(cell is not None for cell in cells[1:]))
        # Numbers keep all their digits, since rounding could move an end inwards.
        header, *lines = zip(
            *([("" if c is None else str(c)) for c in cells] for cells in filled), strict=True
        )
        total = len(self.rows) * max(1, self.times.size)
        return tables.html(repr(self).strip("<>"), header, lines, total)

    @property
    def _measures(self) -> list[str]:
        return ["unreliability"] * bool(self.times.size) + ["mttf"] * self._has_mttf

    def _table(self) -> Iterator[list[Any]]:
        """Yield the header, and then a line for each row and time."""
        first, measures = self.rows[0], self._measures
        before = ["row", "model", "label"]
        after = ["time"] * bool(self.times.size)
        after += [name + end for name in measures for end in _MEASURE]
        after += [*(verdict.requirement for verdict in first.verdicts), *_TEXTS]
        names = (f"parameter:{n}" if n in before + after else n for n in first.parameters)
        yield [*before, *names, *after]
        for number, row in enumerate(self.rows, 1):
            start = [number, row.model, row.label, *map(row.parameters.get, first.parameters)]
            end: list[object] = _cells(row.mttf, 0) if self._has_mttf else []
            end += [verdict.outcome for verdict in row.verdicts]
            end += [row.outcome, _one_line(*row.warnings), row.cause, _one_line(row.error or "")]
            for position, time in enumerate(self.times.tolist()):
                yield [*start, time, *_cells(row.unreliability, position), *end]
            if not self.times.size:
                yield start + end


def _cells(bounds: Bounds | None, position: int) -> list[object]:
    if bounds is None:
        return [None] * len(_MEASURE)
    numbers = (None if x is None else float(x.flat[position]) for x in (bounds.value, *bounds))
    return [*numbers, bounds.status]


def _one_line(*messages: str) -> str | None:
    return " | ".join(messages).replace("\n", " | ") or None

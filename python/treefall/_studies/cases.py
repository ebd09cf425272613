"""The values for each row of a study: fixed ones, those of a table, and a grid."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from treefall._engine.arguments import check_number
from treefall._errors import UsageError, quoted
from treefall._model.ranges import FINITE
from treefall._studies.tables import is_label

MAX_ROWS = 1_000_000


class Case(NamedTuple):
    label: str | None
    values: dict[str, float]


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise UsageError(f"the study has {rows:,} rows, but the limit is {MAX_ROWS:,}; split it")


def cases(fixed: object, table: object, grid: object) -> list[Case]:
    """Return each row of the table with each point of the grid, whose last name varies fastest."""
    constants = _values(_mapping(fixed, "parameters= takes values, as in {'rate': 1e-4}"))
    rows = [Case(None, {})] if table is None else _rows(table)
    lists = _mapping(grid, "grid= takes lists of values, as in {'rate': [1e-4, 1e-3]}")
    axes = {name: _axis(name, values) for name, values in lists.items()}
    for first, second in itertools.combinations([{*constants}, {*rows[0].values}, {*axes}], 2):
        if twice := sorted(first & second):
            raise UsageError(f"values for {quoted(twice)} are given in two places; keep only one")
    check_size(len(rows) * math.prod(map(len, axes.values())))
    return [
        Case(label, constants | values | dict(zip(axes, point, strict=True)))
        for label, values in rows
        for point in itertools.product(*axes.values())
    ]


def _mapping(given: object, usage: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise UsageError(usage)
    return given


def _value(name: str, value: Any, where: str = "") -> float:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return check_number(f'"{name}"{where}', value, FINITE)


def _values(given: Mapping[str, Any], where: str = "") -> dict[str, float]:
    return {name: _value(name, value, where) for name, value in given.items()}


def _is_list(given: object) -> bool:
    """A set has no order that a second run would repeat."""
    is_scalar = isinstance(given, np.ndarray) and not given.ndim
    is_other = isinstance(given, str | bytes | Mapping | set | frozenset)
    return isinstance(given, Iterable) and not (is_scalar or is_other)


def _axis(name: str, given: Any) -> list[float]:
    if values := [_value(name, value) for value in (given if _is_list(given) else ())]:
        return values
    raise UsageError(f'the grid has no list of values for "{name}"; give one such as [1e-4, 1e-3]')


def _rows(table: Any) -> list[Case]:
    usage = "table= takes a CSV file or workbook, a DataFrame, or rows such as [{'rate': 1e-4}]"
    if hasattr(table, "reset_index"):
        table = _records(table, usage)
    if not _is_list(table):
        raise UsageError(usage)
    rows: list[Case] = []
    for number, given in enumerate(table, 1):
        row = dict(_mapping(given, usage))
        label = row.pop(next(filter(is_label, row), ""), None)
        values = _values(row, f" in row {number} of the table")
        if rows and (odd := sorted(values.keys() ^ rows[0].values.keys())):
            raise UsageError(
                f"only one of rows 1 and {number} of the table has {quoted(odd)}; "
                "give every row the same names"
            )
        rows.append(Case(None if label is None else str(label), values))
    if not rows:
        raise UsageError("the table has no rows; add one, or leave the table out")
    return rows


def _records(frame: Any, usage: str) -> Any:
    """Return the rows of a DataFrame. An index with a name is one more column."""
    if frame.ndim != 2:
        raise UsageError(usage)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()]
        raise UsageError(f"the table has more than one column {quoted(twice)}; keep only one")
    return frame.to_dict("records")

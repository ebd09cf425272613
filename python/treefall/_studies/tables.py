"""The table of a study: a column for each name, and perhaps one of labels."""

import contextlib
from collections.abc import Iterable, Iterator

from treefall._errors import ModelError, UsageError
from treefall._formats.source import Source
from treefall._formats.tables import Line, cell_value, decimal_mark, read_table

#: The one column that holds no value, but a name for the row.
LABEL = "label"


def is_label(name: str) -> bool:
    return name.lower() == LABEL


def read_rows(
    source: Source, names_by_model: Iterable[list[str]]
) -> tuple[list[dict[str, object]], list[str]]:
    """Return each row by the names in the header, and notices about the table."""
    if source.is_workbook:
        from treefall._formats.spreadsheets.workbook import as_csv

        source = as_csv(source)
    models = iter(names_by_model)
    known, table = {LABEL, *next(models)}, None
    # Mostly the first model has every name, and the others need not be read here.
    with contextlib.suppress(UsageError):
        table = read_table(source, known)
    if table is None or not table.is_plain:
        table = read_table(source, known.union(*models))
    numeric = [column for column, name in enumerate(table.names) if not is_label(name)]
    mark = decimal_mark((row.cells[i] for row in table.rows for i in numeric), table.delimiter)
    return [dict(_entries(row, table.names, mark)) for row in table.rows], table.notices


def _entries(row: Line, names: list[str], mark: str | None) -> Iterator[tuple[str, object]]:
    for name, cell in zip(names, row.cells, strict=True):
        if is_label(name):
            yield name, cell or None
        elif not cell:
            raise row.error(f'in column "{name}", the cell is empty; give every row a value')
        else:
            try:
                yield name, cell_value(cell, mark)
            except ModelError as error:
                raise row.error(f'in column "{name}", {error}') from None

"""Results as a workbook: a sheet for each table that CSV has, then warnings and provenance."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from treefall._cli import destination

Rows = Iterable[Sequence[object]]


def write(
    file: str, sections: Iterable[tuple[str, Rows]], warnings: Iterable[str], provenance: object
) -> None:
    """In the rows of a section, an empty one starts another table."""
    from treefall._formats.spreadsheets.workbook_writer import workbook

    tables = (
        (title, rows)
        for title, section in sections
        for is_table, rows in itertools.groupby(section, bool)
        if is_table
    )
    listed = [[warning] for warning in dict.fromkeys(warnings)]
    last: list[tuple[str, Rows]] = [("warnings", [["warning"], *listed])] if listed else []
    last.append(("provenance", [("key", "value"), *_flattened(provenance, "")]))
    destination.write(file, workbook(itertools.chain(tables, last)))


def _flattened(value: Any, path: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _flattened(item, f"{path}.{key}" if path else str(key))
    elif value is not None:
        yield path, value

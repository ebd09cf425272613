"""Tables of values from CSV files, as people type them and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treefall._errors import ModelError, UsageError
from treefall._formats.source import RETYPED, Source
from treefall._wording import parse_value

#: The one column that holds no value, but a name for the row.
LABEL = "label"

_DECLARATION = re.compile(r'\A"?sep=(.)"?$', re.IGNORECASE | re.MULTILINE)
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class _Line(NamedTuple):
    #: The file and the line number.
    place: str
    cells: list[str]

    def error(self, problem: str) -> UsageError:
        return UsageError(f"{self.place}: {problem}")


def is_label(name: str) -> bool:
    return name.lower() == LABEL


def read_table(source: Source) -> list[dict[str, object]]:
    """Return each row by the names in the header."""
    delimiter, text = _delimiter(source.text)
    lines = list(_lines(source.name, text, delimiter))
    if len(lines) < 2:
        raise UsageError(f"{source.name}: has no rows; give a line of names, then lines of values")
    header, *body = lines
    names = header.cells
    _check_header(header)
    for line in body:
        if len(line.cells) > len(names):
            raise line.error(
                f"has {len(line.cells)} cells, but the first line names {len(names)}; "
                "start the file with the names, and look for a stray or a decimal comma"
            )
        line.cells.extend([""] * (len(names) - len(line.cells)))
    numeric = [column for column, name in enumerate(names) if name and not is_label(name)]
    mark = _decimal_mark([line.cells[column] for line in body for column in numeric], delimiter)
    return [dict(_entries(line, names, mark)) for line in body]


def _delimiter(text: str) -> tuple[str, str]:
    """Return the delimiter, and the text without Excel's line that declares one."""
    if declaration := _DECLARATION.match(text):
        return declaration[1], text[declaration.end() :]
    header = re.sub(r'"[^"]*+"', "", text.lstrip().partition("\n")[0]).strip()
    return next((mark for mark in "\t;,|" if mark in header), ","), text


def _lines(file: str, text: str, delimiter: str) -> Iterator[_Line]:
    """Yield the lines that are not blank, without the empty cells at their ends."""
    # Ctrl-Z ends some files from DOS.
    stream = io.StringIO(text.translate(RETYPED).rstrip("\x1a"))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            line = _Line(f"{file}:{reader.line_num}", cells)
            # Or a quote that is never closed would make one label of all later rows.
            if any("\n" in cell for cell in row):
                raise line.error("a cell runs over several lines; close its quotes on the first")
            if cells:
                yield line
    except csv.Error as error:
        raise UsageError(
            f"{file}:{reader.line_num}: this is no CSV ({error}); correct it"
        ) from None


def _check_header(header: _Line) -> None:
    seen = set()
    for name in filter(None, header.cells):
        if (key := LABEL if is_label(name) else name) in seen:
            raise header.error(f'there are two columns "{name}"; keep only one')
        seen.add(key)


def _decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Return what the plain cases show the mark to be. Commas between cells imply a point."""
    plain = [cell for cell in cells if not _MAY_BE_GROUPED.fullmatch(cell)]
    marks = [mark for mark in ".," if any(mark in cell for cell in plain)]
    return marks[0] if marks else "." if delimiter == "," else None


def _entries(line: _Line, names: Sequence[str], mark: str | None) -> Iterator[tuple[str, object]]:
    for column, (name, cell) in enumerate(zip(names, line.cells, strict=True), 1):
        if is_label(name):
            yield name, cell or None
        elif name:
            try:
                yield name, _value(cell, mark)
            except ModelError as error:
                raise line.error(f'in column "{name}", {error}') from None
        elif cell:
            raise line.error(f'column {column} holds "{cell}" but has no name; name or remove it')


def _value(cell: str, mark: str | None) -> float:
    if not cell:
        raise ModelError("the cell is empty; give every row a value")
    if mark != "." and _MAY_BE_GROUPED.fullmatch(cell) and (mark is None or mark not in cell):
        raise ModelError(
            f'"{cell}" could have a decimal mark or group thousands; '
            "write it without grouping, or with one more decimal place"
        )
    try:
        return parse_value(cell.replace(",", ".") if mark == "," else cell)
    except ModelError as error:
        if re.match(r"[^\W\d]", cell):
            raise ModelError(f'{error}, or call the column "{LABEL}" if it names rows') from None
        raise

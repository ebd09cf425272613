"""The sheets of a workbook, as lines of text."""

import csv
import datetime
import io
from typing import Any

from treefall._errors import ModelError
from treefall._extras import require
from treefall._formats.source import Source
from treefall._formats.spreadsheets.archive import OTHER_KIND, Survey, survey
from treefall._formats.spreadsheets.cells import Date, Number, Percentage, Unreadable
from treefall._formats.tables import BLANKS, Line


def read_sheets(source: Source) -> dict[str, list[Line]]:
    """Return the rows that are not blank, without the empty cells at their ends."""
    if not source.data.startswith(b"PK"):
        raise ModelError(f"{source.name}: {OTHER_KIND}")
    calamine = require("python_calamine", "reading a workbook")
    try:
        checked, surveys = survey(source.data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(checked))
        grids = {
            sheet.name: (book.get_sheet_by_name(sheet.name).to_python(False), surveys[sheet.name])
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except ModelError as error:
        raise ModelError(f"{source.name}: {error}") from None
    except (KeyboardInterrupt, MemoryError):
        raise
    # Three libraries meet the damage, each with errors of its own, and a panic is no Exception.
    except BaseException as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        problem = f"is a damaged workbook, or another binary file ({cause}); save it anew"
        raise ModelError(f"{source.name}: {problem}") from None
    return {name: _lines(source.name, *grid) for name, grid in grids.items()}


def as_csv(source: Source) -> Source:
    """Return the one table of a workbook, with each row on the line of its number."""
    sheets = [lines for lines in read_sheets(source).values() if lines]
    if len(sheets) > 1:
        raise ModelError(f"{source.name}: has {len(sheets)} sheets; keep only that with the table")
    text, last = io.StringIO(), 0
    for line in sheets[0] if sheets else ():
        if faults := [cell for cell in line.cells if isinstance(cell, Unreadable)]:
            raise ModelError(f"{line.place}: {faults[0]}")
        text.write("\n" * (line.number - last - 1))
        csv.writer(text, lineterminator="\n").writerow(x.replace("\n", " ") for x in line.cells)
        last = line.number
    return Source(source.name, text.getvalue(), source.data)


def _lines(file: str, grid: list[list[Any]], found: Survey) -> list[Line]:
    rows = [list(map(_text, row)) for row in grid]

    def put(row: int, column: int, cell: str) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = cell

    for (row, column), reason in found.unreadable.items():
        put(max(row, 0), max(column, 0), Unreadable(reason))
    for row, column in found.percentages:
        cells = rows[row] if 0 <= row < len(rows) else []
        if 0 <= column < len(cells) and type(cells[column]) is Number:
            cells[column] = Percentage(cells[column])
    # A merged cell is seen in each of its rows, but stored only in the first.
    for (top, column), (bottom, _) in found.merged:
        if top < len(rows) and column < len(rows[top]):
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if any(rows[row]):
                    put(row, column, rows[top][column])
    for cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [Line(file, number, cells) for number, cells in enumerate(rows, 1) if cells]


def _text(value: Any) -> str:
    if isinstance(value, str):
        text = value if value.isascii() else value.translate(BLANKS)
        return text.replace("\r\n", "\n").replace("\r", "\n").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Date(value)
    return Number(repr(value).removesuffix(".0"))

"""From rows to what they say about each name."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from treefall._errors import Location, ModelError, Remark
from treefall._formats.limits import check_elements
from treefall._formats.spreadsheets import cells, types
from treefall._formats.spreadsheets.fields import FIELDS, RECIPROCALS
from treefall._formats.spreadsheets.headers import Column, Header
from treefall._formats.spreadsheets.sheets import Sheet
from treefall._formats.tables import Line
from treefall._model.annotations import Annotation
from treefall._model.ranges import NON_NEGATIVE

#: A column that is none of ours has an error in every row.
_MOST_PER_COLUMN = 5


class Entry:
    """All rows of one name. It is also the place of their element."""

    __slots__ = ("is_faulty", "name", "rows", "values")

    def __init__(self, name: str) -> None:
        self.name, self.is_faulty = name, False
        self.rows: list[tuple[Header, Line]] = []
        #: By field, in hours. The lists of names are still text.
        self.values: dict[str, Any] = {}

    def locate(self, part: str | None) -> Location:
        """`part` is a field, or else an input."""
        keys = () if part is None else (part,) if part in FIELDS else ("inputs",)
        for key in keys:
            for header, line in self.rows:
                if (position := header.position(key, line.cells)) is not None:
                    return header.at(line.number, position)
        header, line = self.rows[0]
        return header.at(line.number, header.columns["name"].position)

    def remark(self, message: str, part: str | None = None) -> Remark:
        return Remark(message, location=self.locate(part))

    def annotation(self) -> Annotation | None:
        attributes = {
            name: str(cell)
            for header, line in self.rows
            for name, position in header.attributes.items()
            if position < len(line.cells) and (cell := line.cells[position])
            if not isinstance(cell, cells.Unreadable)
        }
        if not attributes and "label" not in self.values:
            return None
        listed = tuple((name, value, "") for name, value in attributes.items())
        return Annotation(self.values.get("label", ""), listed)


class Entries:
    """Reads the rows of some sheets.

    Args:
        is_data: There -1 is no value, and the probability of an initiator may be a frequency.
    """

    def __init__(self, sheets: Sequence[Sheet], *, is_data: bool) -> None:
        self._is_data = is_data
        self.by_name: dict[str, Entry] = {}
        #: In the order of the rows: the entry, the text of its parents, and where that stands.
        self.links: list[tuple[Entry, str, Header, Line]] = []
        self.problems: list[Remark] = []
        #: How many errors each field of each header has.
        self.faults = Counter[tuple[Header, str]]()
        for sheet in sheets:
            check_elements(len(self.by_name) + len(sheet.rows), sheet.header.file)
            for line in sheet.rows:
                self._read(sheet, line)
        self.problems.extend(self._unlisted_faults())

    def _unlisted_faults(self) -> Iterator[Remark]:
        for (header, key), count in self.faults.items():
            if count > _MOST_PER_COLUMN:
                message = f"{count - _MOST_PER_COLUMN:,} more cells of this column are wrong"
                yield header.remark(header.columns[key].position, message)

    def _fault(self, header: Header, line: Line, key: str, message: str) -> None:
        self.faults[header, key] += 1
        if self.faults[header, key] <= _MOST_PER_COLUMN:
            self.problems.append(header.remark(header.columns[key].position, message, line))

    def _read(self, sheet: Sheet, line: Line) -> None:
        header, row, values, is_faulty = sheet.header, line.cells, dict[str, Any](), False
        for key, column in header.columns.items():
            if column.position < len(row) and (cell := row[column.position]) not in cells.NOTHING:
                try:
                    if (value := self._value(key, cell, column, sheet)) is not None:
                        values[key] = value
                except ModelError as error:
                    self._fault(header, line, key, str(error))
                    is_faulty = True
        if (name := values.pop("name", None)) is None:
            if values.keys() - {"label"} and not is_faulty:
                self._fault(header, line, "name", "this row has values but no name; give it one")
            return
        for key in RECIPROCALS.keys() & values.keys():
            if (given := RECIPROCALS[key]) in values:
                self._fault(header, line, key, f'this row has a "{given}" too; keep only one')
            values[given] = 1 / values.pop(key)
        if (entry := self.by_name.get(name)) is None:
            entry = self.by_name[name] = Entry(name)
        parent = values.pop("parent", None)
        if parent is not None:
            self.links.append((entry, parent, header, line))
        if entry.rows:
            self._merge(entry, values, header, line, is_another_use=parent is not None)
        else:
            entry.values = values
        entry.rows.append((header, line))
        entry.is_faulty |= is_faulty

    def _merge(
        self, entry: Entry, new: dict[str, Any], header: Header, line: Line, *, is_another_use: bool
    ) -> None:
        for key, value in new.items():
            if entry.values.setdefault(key, value) != value:
                own = key if key in header.columns else {v: k for k, v in RECIPROCALS.items()}[key]
                message = f'"{entry.name}" has another {key} at {entry.locate(key)}; keep only one'
                self._fault(header, line, own, message)
                return
        is_plain = self._is_data or is_another_use or "parent" in header.columns
        if not is_plain and entry.rows[-1][0] is header:
            message = f'"{entry.name}" is already defined at {entry.locate(None)}'
            self._fault(header, line, "name", f"{message}; rename or remove one")

    def _value(self, key: str, cell: str, column: Column, sheet: Sheet) -> Any:
        if isinstance(cell, cells.Unreadable):
            if key == "label":
                return None
            raise ModelError(str(cell))
        if key in ("label", "open-psa"):
            return str(cell)
        if cell[0] == "#" and cells.SPREADSHEET_ERROR.fullmatch(cell):
            raise ModelError(f"the cell holds the error {cell}; correct it")
        if key == "type":
            return types.word(cell)
        kind, allowed, _ = FIELDS[key]
        if kind == "text":
            if sheet.header.sheet is None:
                cells.refuse_date(cell)
            name = cells.name(cell)
            return str(cell) if key in ("inputs", "parent") else name
        if self._is_data and cells.NO_VALUE.fullmatch(cell):
            return None
        if kind == "flag" or (key == "probability" and cell.casefold() in ("true", "false")):
            return cells.flag(cell)
        if kind == "factors":
            return cells.factors(cell, column.unit, sheet.mark)
        value = cells.number(cell, column.unit, sheet.mark, is_share=kind == "share")
        if self._is_data and key == "probability":
            allowed = NON_NEGATIVE
        return allowed.check(value, f"the {key}")

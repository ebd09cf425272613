"""Which line of a sheet is its header, and what each column holds."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from treefall._errors import Location, ModelError, Remark, UsageError, did_you_mean, quoted
from treefall._formats.spreadsheets.cells import NOTHING, Unreadable, is_date
from treefall._formats.spreadsheets.fields import (
    ATTRIBUTE,
    FIELDS,
    NUMERIC,
    RECIPROCALS,
    folded,
    meaning,
    near_misses,
    unit_in,
    without_unit,
)
from treefall._formats.spreadsheets.units import PLAIN, Unit, find_unit, unit_of
from treefall._formats.tables import Line, is_value

_OF_UNITS = ("unit", "units", "rateunit", "rateunits", "timeunit", "timeunits")


class Cell(Location):
    """A place in a table, worded as a spreadsheet shows it."""

    wording = ""

    def __str__(self) -> str:
        return self.wording


def whole_file(file: str) -> Location:
    cell = Cell(file, 1, 1)
    cell.wording = file
    return cell


def letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (letters(before - 1) if before else "") + chr(65 + last)


class Column(NamedTuple):
    position: int
    unit: Unit = PLAIN


class Mapped:
    """The headers that the user has given to fields.

    Args:
        is_data: In data, only these are read. In a model too, if they say what the gates list.
    """

    def __init__(self, pairs: Sequence[tuple[str, str]], *, is_data: bool) -> None:
        #: Each field's header, and the text of its unit.
        self.headers: dict[str, tuple[str, str]] = {}
        for field, header in pairs:
            if not (meant := meaning(field)):
                remedy = did_you_mean(field, FIELDS, "write --column FIELD=HEADER, as in name=Tag")
                raise UsageError(f'a table has no field "{field}"; {remedy}')
            if meant[0] in self.headers or header in (x for x, _ in self.headers.values()):
                raise UsageError(f'"{field}" or "{header}" is given twice; name each only once')
            self.headers[meant[0]] = header, meant[1]
        has_gates = "inputs" in self.headers or "parent" in self.headers
        self.is_complete = bool(pairs) and (is_data or has_gates)

    def meanings(self, titles: Sequence[str]) -> dict[int, tuple[str, str]]:
        """Return, by position, the field of each known title and the text of its unit."""
        found = {}
        for key, (header, unit) in self.headers.items():
            for position in _positions(header, titles):
                found[position] = key, unit or unit_in(titles[position], key)
        for position, title in enumerate(titles):
            meant = meaning(title) if title and position not in found else None
            is_free = meant and meant[0] not in self.headers
            if meant and is_free and (meant[0] == "name" or not self.is_complete):
                found[position] = meant
        return found

    def score(self, line: Line) -> tuple[bool, int]:
        """Tell whether a line could be the header, and how many fields it names."""
        keys = {key for key, _ in self.meanings(line.cells[:500]).values()}
        return "name" in keys and len(keys) > 1, len(keys)


def _positions(header: str, titles: Sequence[str]) -> list[int]:
    for simplify in (str, folded, lambda title: folded(without_unit(title)[0])):
        wanted = folded(header) if simplify is not str else header
        if found := [i for i, title in enumerate(titles) if title and simplify(title) == wanted]:
            return found
    return []


class Header:
    """It is the place of its rows, so it keeps none of them."""

    def __init__(self, line: Line, sheet: str | None) -> None:
        self.file, self.number, self.titles, self.sheet = line.file, line.number, line.cells, sheet
        self.columns: dict[str, Column] = {}
        #: The position of each column that is kept as an attribute, by its name.
        self.attributes: dict[str, int] = {}

    def at(self, number: int, position: int) -> Location:
        cell = Cell(self.file, number, position + 1)
        row = f":{number}:" if self.sheet is None else f': sheet "{self.sheet}", row {number},'
        title = "".join(self.titles[position : position + 1])
        named = f" ({' '.join(title.split())})" if title and type(title) is str else ""
        cell.wording = f"{self.file}{row} column {letters(position)}{named}"
        return cell

    def remark(self, position: int, message: str, line: Line | None = None) -> Remark:
        return Remark(message, location=self.at(line.number if line else self.number, position))

    def resolve(self, mapped: Mapped, rows: Sequence[Line], notes: list[Remark]) -> list[Remark]:
        """Find the columns, and return what is wrong with them."""
        known, problems = mapped.meanings(self.titles), []
        # A description beside a label is no rival for any value.
        for position in sorted(known, key=lambda i: (folded(self.titles[i]) != "label", i)):
            key, unit = known[position]
            try:
                if key == "label" and key in self.columns:
                    del known[position]
                else:
                    self._add(key, position, unit)
            except ModelError as error:
                problems.append(self.remark(position, str(error)))
        filled: dict[int, list[Line]] = {}
        for row in () if mapped.is_complete else rows:
            for position, cell in enumerate(row.cells):
                if position not in known and cell not in NOTHING:
                    filled.setdefault(position, []).append(row)
        for position in sorted(filled):
            problems.extend(self._other(position, filled[position], notes))
        notes.extend(self._unit_doubts(known))
        return problems

    def _unit_doubts(self, known: Mapping[int, tuple[str, str]]) -> Iterator[Remark]:
        """Beside a rate per year, a time without a unit may well be meant in years."""
        timed = [own for key, own in self.columns.items() if FIELDS[key].kind in ("rate", "time")]
        if not all(column.unit.is_of_hours for column in timed):
            for position in (own.position for own in timed if not known[own.position][1]):
                message = "this column has no unit, so it is in hours, unlike others; name its unit"
                yield self.remark(position, message)

    def _add(self, key: str, position: int, unit: str) -> None:
        if key in self.columns:
            first = self.columns[key].position
            raise ModelError(
                f'column {letters(first)} ({self.titles[first]}) gives the "{key}" too; '
                f"keep one, or choose it with {_option(key, self.titles[first])}"
            )
        kind = FIELDS[key].kind.replace("factors", "share")
        self.columns[key] = Column(position, unit_of(unit, kind) if key in NUMERIC else PLAIN)

    def _other(self, position: int, filled: list[Line], notes: list[Remark]) -> Iterator[Remark]:
        """Look at a column that is none of ours, in the rows that have something there."""
        title = self.titles[position] if position < len(self.titles) else ""
        cells = [row.cells[position] for row in filled]
        keep = f'call it "{ATTRIBUTE} {title}"'
        if isinstance(title, Unreadable):
            yield self.remark(position, title)
        elif not title and self.sheet is None and position >= len(self.titles):
            message = "the row has more cells than the header; put a cell with commas in quotes"
            yield self.remark(position, message, filled[0])
        elif not title:
            message = "this column has no header, and is not read"
            notes.append(self.remark(position, message, filled[0]))
        elif title.casefold().startswith(ATTRIBUTE):
            yield from self._keep(title[len(ATTRIBUTE) :].strip(), position)
        elif meaning(title):
            yield from self._keep(title, position)
        elif near := self.near_miss(position):
            yield near
        elif folded(title) in _OF_UNITS and (odd := self._with_unit(position, filled)):
            message = 'units are read only from headers, as in "Rate (FIT)"; put this one there'
            yield self.remark(position, f"{message}, or {keep}", odd)
        else:
            if 2 * sum(is_value(cell) and not is_date(cell) for cell in cells) > len(cells):
                message = "these numbers bear on no result, as the header is not known; "
                message += f"map it with {_option('FIELD', title)}, or {keep}"
                notes.append(self.remark(position, message))
            yield from self._keep(title, position)

    def near_miss(self, position: int) -> Remark | None:
        title = self.titles[position]
        if meaning(title) or not (near := near_misses(title)):
            return None
        names = quoted(near).replace(" and ", " or ")
        message = f"this header is not known; if you mean {names}, write that, and else "
        return self.remark(position, f'{message}call it "{ATTRIBUTE} {title}"')

    def _with_unit(self, position: int, rows: Sequence[Line]) -> Line | None:
        """Return a row whose cell names a unit that no header has."""
        timed = [key for key in self.columns if FIELDS[key].kind in ("rate", "time")]
        stated = {self.columns[key].unit for key in timed}
        first = {row.cells[position]: row for row in reversed(rows)} if timed else {}
        for cell, row in first.items():
            unit = find_unit(cell, "rate") or find_unit(cell, "time")
            # Units of a plant are often called A and D.
            if unit and unit not in stated and cell not in ("A", "D", "1"):
                return row
        return None

    def _keep(self, name: str, position: int) -> Iterator[Remark]:
        if self.attributes.setdefault(name, position) != position:
            yield self.remark(position, "another column has this header too; rename one")

    def position(self, key: str, cells: Sequence[str]) -> int | None:
        """Return the column that gives a field in one row."""
        for own in (key, *(other for other, given in RECIPROCALS.items() if given == key)):
            column = self.columns.get(own)
            if column and column.position < len(cells) and cells[column.position] not in NOTHING:
                return column.position
        return None


def _option(field: str, title: str) -> str:
    return f"--column {shlex.quote(f'{field}={title}')}"


def options(header: Header, keys: Sequence[str]) -> str:
    """Return the options that read just these fields."""
    return " ".join(_option(key, header.titles[header.columns[key].position]) for key in keys)

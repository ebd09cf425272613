"""Tables in CSV files, as people type them and spreadsheets save them.

The cells are split here because the `csv` module knows only one quote character.
"""

import contextlib
import difflib
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from treefall._errors import ModelError, UsageError, quoted
from treefall._formats.numbers import parse_value
from treefall._formats.patterns import any_number_of, either
from treefall._formats.source import RETYPED, Source

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'\A"?sep=(.)"?$', re.IGNORECASE | re.MULTILINE)
BLANKS = str.maketrans("\xa0\u202f\u200b\ufeff", "    ")
_CURLY = "\u201c\u201d\u201e"
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
#: Columns whose header says that they are remarks may hold numbers too, such as years.
_REMARKS = re.compile(r"(remark|comment|note|description|source|reference)s?", re.IGNORECASE)
#: The header is looked for among so many lines that are not blank.
MOST_TITLE_LINES = 50


class Line(NamedTuple):
    file: str
    number: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"{self.file}:{self.number}"

    def error(self, problem: str) -> UsageError:
        return UsageError(f"{self.place}: {problem}")


class Table(NamedTuple):
    #: The known name of each column that is read, or else its header.
    names: list[str]
    #: With one cell for each of these.
    rows: list[Line]
    #: What was passed over.
    notices: list[str]
    delimiter: str
    #: Whether every header is a known name as it stands.
    is_plain: bool


def read_table(source: Source, known: Collection[str]) -> Table:
    """Read the table whose header has some of the `known` names.

    A column of numbers is kept even if its header is unknown, for the caller to refuse.
    """
    names = _Names(known)
    text, delimiters = prepared(source.text)
    delimiter, start = _find_header(source.name, text, delimiters, names)
    lines = list(split_lines(source.name, text, delimiter))
    if len(lines) < start + 2:
        raise UsageError(f"{source.name}: has no rows; give a line of names, then lines of values")
    header, *rows = lines[start:]
    notices = [
        f"{line.place}: this line stands above the header and is not read, though it has a number"
        for line in lines[:start]
        if any(map(is_value, line.cells))
    ]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise row.error(
                f"has {len(row.cells)} cells, but the header names {len(header.cells)}; "
                "name every column, and look for a stray or a decimal comma"
            )
        row.cells.extend([""] * (len(header.cells) - len(row.cells)))
    columns = _columns(header, rows, names, notices)
    rows = [row._replace(cells=[row.cells[column] for column in columns.values()]) for row in rows]
    is_plain = start == 0 and all(cell in names.exact for cell in header.cells)
    return Table(list(columns), rows, notices, delimiter, is_plain)


def prepared(text: str) -> tuple[str, str]:
    """Return the text to split, and the delimiters that it may have."""
    # Ctrl-Z ends some files from DOS.
    text = text.translate(BLANKS).rstrip("\x1a")
    declaration = _DECLARATION.match(text)
    return (text[declaration.end() :], declaration[1]) if declaration else (text, _DELIMITERS)


class _Names:
    def __init__(self, known: Iterable[str]) -> None:
        self.exact = set(known)
        self._folded: dict[str, list[str]] = {}
        for name in sorted(self.exact):
            self._folded.setdefault(_folded(name), []).append(name)

    def meant_by(self, header: str) -> list[str]:
        return [header] if header in self.exact else self._folded.get(_folded(header), [])

    def nearest(self, header: str) -> str | None:
        """Return a name that the header nearly is: by a typing error, or but for a unit."""
        bare = _folded(re.sub(r"[(\[].*", "", header).strip(" '\u2018\u2019"))
        near = difflib.get_close_matches(bare, self._folded, n=1, cutoff=0.8)
        return self._folded[near[0]][0] if near else None


def _folded(name: str) -> str:
    return name.translate(RETYPED).casefold()


def split_lines(file: str, text: str, delimiter: str) -> Iterator[Line]:
    """Yield the lines that are not blank, without the empty cells at their ends."""
    mark = re.escape(delimiter)
    blanks = rf"[^\S\n{mark}]*+"
    # Curly quotes are text, unless they enclose the whole cell.
    straight = '"(?P<straight>' + any_number_of(either('[^"]++', '""')) + ')"'
    curly = f'["{_CURLY}](?P<curly>[^"{_CURLY}]*+)["{_CURLY}]'
    plain = rf"(?P<plain>[^\n{mark}]*+)"
    cell = re.compile(rf"{blanks}(?:{straight}|{curly}|{plain}){blanks}(?P<end>{mark}|\n|\Z)")
    number, line = 1, Line(file, 1, [])
    for match in cell.finditer(text):
        if (content := match["plain"]) is None:
            content = match["curly"] or (match["straight"] or "").replace('""', '"')
        elif content.startswith('"') and content.count('"') % 2:
            raise line.error("a quote is opened but not closed at the end of its cell; close it")
        line.cells.append(content.strip())
        number += match[0].count("\n")
        if match["end"] != delimiter:
            while line.cells and not line.cells[-1]:
                line.cells.pop()
            if line.cells:
                yield line
            line = Line(file, number, [])


def _find_header(file: str, text: str, delimiters: str, names: _Names) -> tuple[str, int]:
    """Return the delimiter, and how many lines of title stand above the header."""
    heads = {mark: first_lines(file, text, mark) for mark in delimiters}
    for is_name in (names.meant_by, names.nearest):
        counts = {
            (mark, position): sum(bool(is_name(cell)) for cell in line.cells[:200] if cell)
            for mark, lines in heads.items()
            for position, line in enumerate(lines)
        }
        if found := [position for (_, position), count in counts.items() if count]:
            # A title that happens to be a name is followed by a line with more of them.
            nearby = [key for key in counts if min(found) <= key[1] <= min(found) + 1]
            return max(nearby, key=lambda key: (counts[key], -key[1], key[0] == ","))
    with_cells = (mark for mark, lines in heads.items() if lines and len(lines[0].cells) > 1)
    return next(with_cells, "," if "," in delimiters else delimiters), 0


def first_lines(file: str, text: str, delimiter: str) -> list[Line]:
    """Return the first lines, as far as they can be read with a delimiter that may be wrong."""
    lines: list[Line] = []
    with contextlib.suppress(UsageError):
        lines.extend(itertools.islice(split_lines(file, text, delimiter), MOST_TITLE_LINES))
    return lines


def _columns(header: Line, rows: list[Line], names: _Names, notices: list[str]) -> dict[str, int]:
    """Return the position of each column to read, by its name."""
    columns: dict[str, int] = {}
    for position, cell in enumerate(header.cells):
        filled = [row for row in rows if row.cells[position]]
        if not cell:
            if filled:
                raise filled[0].error(
                    f'column {position + 1} holds "{filled[0].cells[position]}" but has no name; '
                    "name or remove it"
                )
            continue
        name, *others = names.meant_by(cell) or [cell]
        if others:
            raise header.error(
                f'the column "{cell}" could mean {quoted([name, *others])}; match the letter case'
            )
        if name not in names.exact:
            if near := names.nearest(cell):
                raise header.error(f'the column "{cell}" is not known; did you mean "{near}"?')
            values = sum(is_value(row.cells[position]) for row in filled)
            if _REMARKS.fullmatch(cell) or 2 * values < max(1, len(filled)):
                notices.append(f'{header.place}: the column "{cell}" is not read, as it is remarks')
                continue
        if columns.setdefault(name, position) != position:
            raise header.error(f'there are two columns "{name}"; keep only one')
    if not columns:
        raise header.error("no column has a known name; check the header")
    return columns


def is_value(cell: str) -> bool:
    """Also one that would be refused, such as "5%" or "1,000.5", so that it is no remark."""
    return bool(re.fullmatch(r"(?i)true|false|[-+\u2212]?[.,]?\d[-+\u2212\d.,e ]*%?", cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return what the plain cases show the mark to be. Commas between cells imply a point."""
    plain = [cell for cell in cells if not _MAY_BE_GROUPED.fullmatch(cell)]
    marks = [mark for mark in ".," if any(mark in cell for cell in plain)]
    return marks[0] if marks else "." if delimiter == "," else None


def cell_value(cell: str, mark: str | None) -> float:
    """Return a number or a truth value, or raise a ModelError without a location."""
    if mark != "." and _MAY_BE_GROUPED.fullmatch(cell) and (mark is None or mark not in cell):
        raise ModelError(
            f'"{cell}" could have a decimal mark or group thousands; '
            "write it without grouping, or with one more decimal place"
        )
    return parse_value(cell.replace(",", ".") if mark == "," else cell)

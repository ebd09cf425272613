"""Looks through a workbook before calamine reads it.

Calamine gives an empty cell for a formula without a stored value and for an error, and it ends the
process if a sheet does not fit in memory.
"""

import io
import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.parsers import expat

from treefall._errors import ModelError
from treefall._formats.limits import MAX_CELLS, MAX_UNPACKED

_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_STRINGS, _STYLES = "xl/sharedstrings.xml", "xl/styles.xml"
_ALWAYS = ("[content_types].xml", "_rels/.rels", _BOOK, _LINKS, _STRINGS, _STYLES)
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([1-9][0-9]{0,6})")
_RECALCULATE = "open the workbook in a spreadsheet program and save it, or type the value"
OTHER_KIND = (
    "only .xlsx and .xlsm workbooks without a password are read; save it as that, or as CSV"
)

#: A row and a column, from 0.
Position = tuple[int, int]


class Survey(NamedTuple):
    #: The cells that have no value, each with the reason.
    unreadable: dict[Position, str]
    #: The first and the last cell of each merged range.
    merged: list[tuple[Position, Position]]
    percentages: list[Position]


class _Book(NamedTuple):
    """What its sheets have in common."""

    #: That of each shared string, which calamine copies for each cell that has it.
    lengths: list[int]
    #: The numbers of the styles that show a percentage.
    percent_styles: set[str]
    #: Whether it is from a library, which stores 0 for a formula, or nothing.
    is_stale: bool


def survey(data: bytes) -> tuple[bytes, dict[str, Survey]]:
    """Return an archive of just the parts that were checked, and the worksheets by name."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(packed, "w") as copy:
        members = {item.filename.replace("\\", "/").lower(): item for item in source.infolist()}
        if _BOOK not in members:
            raise ModelError(OTHER_KIND)
        budget = _Budget()

        def part(name: str) -> bytes:
            budget.spend(size=members[name].file_size)
            with source.open(members[name]) as file:
                content = file.read(members[name].file_size)
            copy.writestr(members[name].filename.replace("\\", "/"), content)
            return content

        parts = {name: part(name) for name in _ALWAYS if name in members}
        book = _tags(parts[_BOOK])
        targets = {link.get("Id"): link.get("Target", "") for _, link in _tags(parts[_LINKS])}
        is_stale = any(values.get("fullCalcOnLoad") in ("1", "true") for _, values in book)
        lengths, styles = _string_lengths(parts.get(_STRINGS)), _percent_styles(parts.get(_STYLES))
        common, sheets = _Book(lengths, styles, is_stale), {}
        for values in (values for tag, values in book if tag == "sheet"):
            target = targets[next((values[key] for key in values if key.endswith(":id")), "")]
            path = posixpath.normpath(posixpath.join("/xl", target))[1:].lower()
            if path in parts:
                raise ValueError("two sheets share a part")
            parts[path] = b""
            sheets[values["name"]] = _Scanner(common, budget).run(part(path))
    return packed.getvalue(), sheets


class _Budget:
    def __init__(self) -> None:
        self._size = self._cells = 0

    def spend(self, *, size: int = 0, cells: int = 0) -> None:
        self._size, self._cells = self._size + size, self._cells + cells
        if self._size > MAX_UNPACKED:
            raise ModelError(
                f"it unpacks to more than {MAX_UNPACKED >> 20} MiB, which is the limit; "
                "remove the sheets that are no part of the model"
            )
        if self._cells > MAX_CELLS:
            raise ModelError(
                f"its sheets span more than {MAX_CELLS:,} cells, which is the limit; "
                "look for a stray value far below or to the right"
            )


def _parser() -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise ValueError("a part has a DOCTYPE")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse, True
    return parser


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _tags(content: bytes) -> list[tuple[str, dict[str, str]]]:
    parser, found = _parser(), []
    parser.StartElementHandler = lambda tag, values: found.append((_local(tag), values))
    parser.Parse(content, True)
    return found


def _string_lengths(content: bytes | None) -> list[int]:
    parser, lengths = _parser(), [0]

    def start(tag: str, values: dict[str, str]) -> None:
        if int(values.get("uniqueCount", 0)) > MAX_CELLS:
            raise ValueError("the count of its strings is wrong")
        if _local(tag) == "si":
            lengths.append(0)

    def text(piece: str) -> None:
        lengths[-1] += len(piece)

    if content:
        parser.StartElementHandler, parser.CharacterDataHandler = start, text
        parser.Parse(content, True)
    return lengths[1:]


def _percent_styles(content: bytes | None) -> set[str]:
    # The first two are built in.
    formats, styles, section = {"9", "10"}, list[str](), ""
    for tag, values in _tags(content) if content else ():
        if tag in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(values.get("numFmtId", ""))
        elif (section, tag) == ("numFmts", "numFmt"):
            is_percent = "%" in re.sub(r'"[^"]*+"?|[\\_*].', "", values.get("formatCode", ""))
            (formats.add if is_percent else formats.discard)(values.get("numFmtId", ""))
    return {str(number) for number, own in enumerate(styles) if own in formats}


def _position(reference: str) -> Position:
    if not (found := _REFERENCE.fullmatch(reference)):
        raise ValueError(f"{reference[:20]!r} is no cell")
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - 64
    return int(found[2]) - 1, column - 1


class _Scanner:
    def __init__(self, book: _Book, budget: _Budget) -> None:
        self._book, self._budget, self._found = book, budget, Survey({}, [], [])
        self._row = self._column = -1
        self._height = self._width = self._copied = 0
        # Of the cell that is open.
        self._kind, self._tag, self._has_formula = "", "", False
        self._value: str | None = None

    def run(self, content: bytes) -> Survey:
        parser = _parser()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(content, True)
        spans = (last[0] - first[0] for first, last in self._found.merged)
        filled = sum(min(abs(span), self._height) for span in spans)
        self._budget.spend(size=self._copied, cells=self._height * self._width + filled)
        return self._found

    def _start(self, tag: str, values: dict[str, str]) -> None:
        self._tag = tag = _local(tag) if ":" in tag else tag
        if tag == "c":
            self._kind, self._has_formula, self._value = values.get("t", ""), False, None
            if "r" in values:
                self._row, self._column = _position(values["r"])
            else:
                self._column += 1
            if values.get("s", "0") in self._book.percent_styles:
                self._found.percentages.append((self._row, self._column))
        elif tag in ("v", "is"):
            self._value = ""
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":
            self._row, self._column = int(values.get("r", self._row + 2)) - 1, -1
        elif tag == "mergeCell":
            first, _, last = values["ref"].partition(":")
            self._found.merged.append((_position(first), _position(last or first)))

    def _text(self, piece: str) -> None:
        if self._tag == "v" and self._value is not None:
            self._value += piece

    def _end(self, tag: str) -> None:
        self._tag = ""
        if tag != "c" and not tag.endswith(":c"):
            return
        value, here = self._value, (self._row, self._column)
        if value is None and not self._has_formula:
            return
        self._height = max(self._height, self._row + 1)
        self._width = max(self._width, self._column + 1)
        if self._kind == "s" and value:
            self._copied += self._book.lengths[int(value)]
        elif self._kind == "e":
            self._found.unreadable[here] = f"the cell holds the error {value}; correct it"
        elif self._has_formula:
            is_empty_text = value == "" and self._kind in ("str", "inlineStr")
            if not (value or is_empty_text) or (self._book.is_stale and value == "0"):
                self._found.unreadable[here] = f"the formula has no stored value; {_RECALCULATE}"

"""From a CSV file or a workbook to headers with their rows."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treefall._errors import ModelError, Remark, UsageError, did_you_mean, quoted
from treefall._formats import tables
from treefall._formats.source import Source
from treefall._formats.spreadsheets.cells import NOTHING
from treefall._formats.spreadsheets.fields import NUMERIC
from treefall._formats.spreadsheets.guards import unguarded
from treefall._formats.spreadsheets.headers import Header, Mapped
from treefall._formats.tables import MOST_TITLE_LINES, Line

_COMMENT = re.compile(r"(?s)//[^\n]*|/\*.*?(?:\*/|\Z)")
_OF_GALILEO = re.compile(r"(?i)\btoplevel\s|\b(?:lambda|prob)\s*=")
#: The header is looked for in so many characters.
HEAD = 1 << 16


class Sheet(NamedTuple):
    header: Header
    rows: list[Line]
    #: The decimal mark of its text, if that shows.
    mark: str | None


def has_header(source: Source, columns: Sequence[tuple[str, str]]) -> bool:
    """Tell CSV from Galileo, both of which may have semicolons."""
    head = source.text[:HEAD]
    if source.name.lower().endswith((".csv", ".tsv")) and not _OF_GALILEO.search(head):
        return True
    mapped = Mapped(columns, is_data=False)
    # A header comes before anything that only Galileo or a label would say.
    text, delimiters = tables.prepared(_OF_GALILEO.split(_COMMENT.sub("", head), maxsplit=1)[0])
    lines = (line for mark in delimiters for line in tables.first_lines("", text, mark))
    return any(mapped.score(line)[1] > 1 for line in lines if not line.cells[-1].endswith(";"))


def read_sheets(
    sources: Sequence[Source], mapped: Mapped, problems: list[Remark], notes: list[Remark]
) -> list[Sheet]:
    """Raise a ModelError if a file has no table, and add what else is wrong to `problems`."""
    sheets = []
    for source in sources:
        found, others = [], []
        for title, lines, delimiter in _lines(source, mapped):
            scores = [mapped.score(line) for line in lines[:MOST_TITLE_LINES]]
            start = scores.index(max(scores))
            header, rows = Header(lines[start], title), lines[start + 1 :]
            if not scores[start][0]:
                is_close = scores[start][1] and not mapped.is_complete
                positions = range(min(len(header.titles), 500) if is_close else 0)
                if misses := list(filter(None, map(header.near_miss, positions))):
                    raise ModelError(*misses)
                others.append((scores[start], header))
                continue
            # A long table may repeat its header on each page.
            rows = [row for row in rows if row.cells != header.titles]
            problems += header.resolve(mapped, rows, notes)
            notes.extend(_above(header, lines[:start]))
            found.append(Sheet(header, rows, _decimal_mark(header, rows, delimiter)))
        if not found:
            raise _no_table(source, mapped, max(others, key=lambda x: x[0])[1] if others else None)
        message = 'this sheet is not read, as it has no header with "name" and another known column'
        notes.extend(header.remark(0, message) for _, header in others)
        sheets += found
    if missing := _missing(mapped, [sheet.header for sheet in sheets]):
        raise missing
    return sheets


def _lines(source: Source, mapped: Mapped) -> Iterator[tuple[str | None, list[Line], str]]:
    """Yield the title, the lines and the delimiter of each sheet that is not blank."""
    if source.is_workbook:
        from treefall._formats.spreadsheets import workbook

        yield from ((title, own, "") for title, own in workbook.read_sheets(source).items() if own)
        return
    text, delimiters = tables.prepared(source.text)

    def merit(delimiter: str) -> tuple[object, ...]:
        head = tables.first_lines(source.name, text[:HEAD], delimiter)
        scores = ((*mapped.score(line), len(line.cells)) for line in head)
        return max(scores, default=()), delimiter == ","

    delimiter = max(delimiters, key=merit)
    try:
        lines = list(tables.split_lines(source.name, text, delimiter))
    except UsageError as error:
        raise ModelError(str(error)) from None
    for line in lines if "'" in text else ():
        line.cells[:] = map(unguarded, line.cells)
    if lines:
        yield None, lines, delimiter


def _above(header: Header, lines: Sequence[Line]) -> Iterator[Remark]:
    for line in lines:
        if len(line.cells) > 1 and any(map(tables.is_value, line.cells)):
            message = "this row stands above the header and is not read, though it has a number"
            yield header.remark(0, message, line)


def _decimal_mark(header: Header, rows: Sequence[Line], delimiter: str) -> str | None:
    positions = [column.position for key, column in header.columns.items() if key in NUMERIC]
    cells = (row.cells[i] for row in rows for i in positions if i < len(row.cells))
    texts = (cell for cell in cells if type(cell) is str and cell not in NOTHING)
    return tables.decimal_mark(texts, delimiter)


def _no_table(source: Source, mapped: Mapped, header: Header | None) -> ModelError:
    if header is None:
        return ModelError(
            f"{source.name}: is empty; give it a header such as Name, Type, Inputs, Rate, "
            "and a row for each gate and event"
        )
    titles = quoted(filter(None, header.titles), 12)
    message = f'no header has "name" and another known column, only {titles}; '
    message += "rename them, or map them with --column FIELD=HEADER (columns=), as in name=Tag"
    return _missing(mapped, [header]) or ModelError(header.remark(0, message))


def _missing(mapped: Mapped, headers: Sequence[Header]) -> ModelError | None:
    found = {key for header in headers for key, _ in mapped.meanings(header.titles).values()}
    titles = dict.fromkeys(title for header in headers for title in header.titles if title)
    for key, (title, _) in mapped.headers.items():
        if key not in found:
            remedy = did_you_mean(title, titles, f"it has {quoted(titles, 12)}")
            return ModelError(f'{headers[0].file}: has no column "{title}" for the {key}; {remedy}')
    return None

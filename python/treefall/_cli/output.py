"""Writes the sections of a result in one of the output formats."""

import csv
import io
import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import click

from treefall._analysis import Analysis
from treefall._cli.sections import Section
from treefall._cli.terminal import printable

SCHEMA = 1

format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "csv"]),
    default="text",
    help="[default: text]",
)

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Where the decimal mark is a comma, a spreadsheet starts a new cell at a semicolon.
_FORMULA_START = re.compile(r'^(?=\s*[-=+@])|(?<=;)(?=[\s"]*[-=+@])')
# JSON allows these as they are, but they would steer a terminal or break a line.
_STEERING = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_ENCODER = json.JSONEncoder(allow_nan=False, ensure_ascii=False)


def stream(form: str) -> TextIO:
    """Return standard output. For programs it is UTF-8, and for people as the locale has it."""
    if form != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return sys.stdout


def encode(value: object) -> str:
    text = _ENCODER.encode(value)
    if text.isascii() and "\x7f" not in text:
        return text
    return _STEERING.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def write(
    analysis: Analysis, sections: Sequence[Section], form: str, out: TextIO, queries: object
) -> None:
    """Write one result. `queries` is what was asked for, which JSON adds to the provenance."""
    if form == "json":
        head = {"schema": SCHEMA, "top": analysis.tree.top, "warnings": analysis.warnings}
        body = {section.key: section.json() for section in sections}
        tail = {"provenance": analysis.provenance() | {"queries": queries}}
        out.writelines(_json(head | body | tail))
        out.write("\n")
    elif form == "csv":
        for position, section in enumerate(sections):
            out.write("\n" * (position > 0))
            write_csv(section.csv(), out)
    else:
        paragraphs = (paragraph for section in sections for paragraph in section.text())
        for position, paragraph in enumerate(paragraphs):
            out.write("\n" * (position > 0))
            lines = [paragraph] if isinstance(paragraph, str) else paragraph
            out.writelines(f"{line}\n" for line in lines)
    out.flush()


def write_each(
    results: Iterable[tuple[Analysis, Sequence[Section]]], form: str, out: TextIO, queries: object
) -> None:
    """Write the same sections for several tops. JSON stays one object, and CSV gains a column."""
    if form == "csv":
        for position, table in enumerate(_joined_tables(results)):
            out.write("\n" * (position > 0))
            write_csv(table, out)
    else:
        head, gap, tail = "", "\n", ""
        if form == "json":
            head, gap, tail = f'{{"schema": {SCHEMA}, "tops": [\n', ", ", "]}\n"
            # A failure must not leave half an object behind.
            results = list(results)
        out.write(head)
        for position, (analysis, sections) in enumerate(results):
            out.write(gap * (position > 0))
            write(analysis, sections, form, out, queries)
        out.write(tail)
    out.flush()


def write_csv(rows: Iterable[Iterable[object]], out: TextIO) -> None:
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def _joined_tables(
    results: Iterable[tuple[Analysis, Sequence[Section]]],
) -> Iterable[list[Sequence[object]]]:
    tables: dict[tuple[object, ...], list[Sequence[object]]] = {}
    for analysis, sections in results:
        for section in sections:
            # An empty row parts the tables of one section.
            parts = (rows for is_table, rows in itertools.groupby(section.csv(), bool) if is_table)
            for header, *rows in parts:
                table = tables.setdefault((section.key, *header), [["top", *header]])
                table.extend([analysis.tree.top, *row] for row in rows)
    return tables.values()


def _json(value: object, depth: int = 0) -> Iterator[str]:
    """Encode piece by piece, so that an iterator in a section is never held in memory."""
    if isinstance(value, dict) and depth < 2:
        yield "{"
        for position, (key, item) in enumerate(value.items()):
            yield f"{', ' * (position > 0)}{encode(key)}: "
            yield from _json(item, depth + 1)
        yield "}"
    elif isinstance(value, Iterator):
        yield "["
        for position, batch in enumerate(iter(lambda: list(itertools.islice(value, 1024)), [])):
            yield ", " * (position > 0) + encode(batch)[1:-1]
        yield "]"
    else:
        yield encode(value)


def _inert(cell: object) -> object:
    """Keep a name from running as a formula, starting a row or steering a terminal."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell) if _CONTROL.search(cell) else cell
    return _FORMULA_START.sub("'", text)

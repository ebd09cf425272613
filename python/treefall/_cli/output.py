"""Writes the sections of a result in one of the output formats."""

import csv
import io
import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

from treefall._analysis.query import Answers
from treefall._cli import groups
from treefall._cli.verdicts import Verdicts
from treefall._display.text import printable
from treefall._engine.provenance import provenance
from treefall._measures.views import Paragraph, View

SCHEMA = 1

format_option = groups.output(
    "--format form", "[default: text]", ("text", "json", "csv"), default="text"
)

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Where the decimal mark is a comma, a spreadsheet starts a new cell at a semicolon.
_FORMULA_START = re.compile(r'^(?=\s*[-=+@])|(?<=;)(?=[\s"]*[-=+@])')
# JSON allows these as they are, but they would steer a terminal or break a line.
_STEERING = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_ENCODER = json.JSONEncoder(allow_nan=False, ensure_ascii=False, default=list)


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


def _sections(answers: Answers) -> Iterator[tuple[str, View, Any]]:
    """Yield the key, the view and the result of each."""
    for measure in answers.query.measures:
        yield measure.key, measure.view, answers.results[measure.key]
    if answers.verdicts:
        yield "requirements", Verdicts(answers.query.requirements), answers.verdicts
    elif not answers.results:
        from treefall._cli.contents import Contents, contents

        yield "model", Contents(), contents(answers.engine)


def write(answers: Answers, form: str, out: TextIO) -> None:
    engine, request, sections = answers.engine, answers.request, list(_sections(answers))
    if form == "json":
        head = {"schema": SCHEMA, "top": request.top, "warnings": engine.all_warnings}
        body = {key: view.json(result, request) for key, view, result in sections}
        record = provenance(engine.tree, engine.options) | {"queries": request.options}
        out.writelines(json_pieces(head | body | {"provenance": record}))
        out.write("\n")
    elif form == "csv":
        for position, (_, view, result) in enumerate(sections):
            out.write("\n" * (position > 0))
            write_csv(view.rows(result, request), out)
    else:
        paragraphs = (part for _, view, result in sections for part in view.text(result, request))
        write_text(paragraphs, out)
    out.flush()


def write_text(paragraphs: Iterable[Paragraph], out: TextIO) -> None:
    for position, paragraph in enumerate(paragraphs):
        out.write("\n" * (position > 0))
        lines = [paragraph] if isinstance(paragraph, str) else paragraph
        out.writelines(f"{line}\n" for line in lines)


def write_each(results: Iterable[Answers], form: str, out: TextIO) -> None:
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
        for position, answers in enumerate(results):
            out.write(gap * (position > 0))
            write(answers, form, out)
        out.write(tail)
    out.flush()


def write_csv(rows: Iterable[Iterable[object]], out: TextIO) -> None:
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def _joined_tables(results: Iterable[Answers]) -> Iterable[list[Sequence[object]]]:
    tables: dict[tuple[object, ...], list[Sequence[object]]] = {}
    for answers in results:
        for key, view, result in _sections(answers):
            parts = itertools.groupby(view.rows(result, answers.request), bool)
            for header, *rows in (part for is_table, part in parts if is_table):
                table = tables.setdefault((key, *header), [["top", *header]])
                table.extend([answers.request.top, *row] for row in rows)
    return tables.values()


def json_pieces(value: object, depth: int = 0) -> Iterator[str]:
    """Encode piece by piece, so that an iterator in a section is never held in memory."""
    if isinstance(value, dict) and depth < 2:
        yield "{"
        for position, (key, item) in enumerate(value.items()):
            yield f"{', ' * (position > 0)}{encode(key)}: "
            yield from json_pieces(item, depth + 1)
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

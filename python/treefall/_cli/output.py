"""Writes the sections of a result in one of the output formats."""

import contextlib
import csv
import io
import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TextIO

from treefall._analysis.query import Answers
from treefall._cli import destination, groups, workbooks
from treefall._cli.verdicts import Verdicts
from treefall._display.text import printable
from treefall._engine.provenance import provenance
from treefall._errors import UsageError
from treefall._formats.spreadsheets.guards import guarded
from treefall._measures.views import Paragraph, View

SCHEMA = 1

_FORMS = {".json": "json", ".csv": "csv", ".xlsx": "xlsx"}
_NO_RESULTS = (".html", ".htm", ".xls", ".xlsm", ".xlsb", ".ods", ".pdf")

target_options = groups.together(
    groups.output("--format form", "[default: as FILE ends, or text]", ("text", *_FORMS.values())),
    destination.option,
)

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# JSON allows these as they are, but they would steer a terminal or break a line.
_STEERING = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_ENCODER = json.JSONEncoder(allow_nan=False, ensure_ascii=False, default=list)


def stream(form: str) -> TextIO:
    """Return standard output. For programs it is UTF-8, and for people as the locale has it."""
    if form != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return sys.stdout


class Target(NamedTuple):
    """The values of `target_options`."""

    form: str
    file: str

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Target":
        form, file = options.pop("form"), options.pop("output")
        if form is None and destination.suffix(file) in _NO_RESULTS:
            raise UsageError(f'"{file}" names no format of results; end it in .xlsx, .csv or .json')
        target = cls(form or _FORMS.get(destination.suffix(file), "text"), file)
        if target.form == "xlsx":
            destination.check_workbook(file)
        return target

    @contextlib.contextmanager
    def opened(self) -> Iterator[TextIO]:
        """Yield a stream for text. A file is written only once all is done."""
        if self.file == "-":
            yield stream(self.form)
            sys.stdout.flush()
            return
        # Standard output decides on colour.
        with contextlib.redirect_stdout(io.StringIO()) as text:
            yield text
        destination.write(self.file, text.getvalue().encode(errors="backslashreplace"))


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


def _provenance(answers: Answers) -> dict[str, Any]:
    record = provenance(answers.engine.tree, answers.engine.options)
    return record | {"queries": answers.request.options}


def write(answers: Answers, target: Target) -> None:
    if target.form == "xlsx":
        tables = ((key, view.rows(x, answers.request)) for key, view, x in _sections(answers))
        workbooks.write(target.file, tables, answers.engine.all_warnings, _provenance(answers))
    else:
        with target.opened() as out:
            _write(answers, target.form, out)


def _write(answers: Answers, form: str, out: TextIO) -> None:
    engine, request, sections = answers.engine, answers.request, list(_sections(answers))
    if form == "json":
        head = {"schema": SCHEMA, "top": request.top, "warnings": engine.all_warnings}
        body = {key: view.json(result, request) for key, view, result in sections}
        out.writelines(json_pieces(head | body | {"provenance": _provenance(answers)}))
        out.write("\n")
    elif form == "csv":
        write_tables(((key, view.rows(result, request)) for key, view, result in sections), out)
    else:
        paragraphs = (part for _, view, result in sections for part in view.text(result, request))
        write_text(paragraphs, out)
    out.flush()


def write_text(paragraphs: Iterable[Paragraph], out: TextIO) -> None:
    for position, paragraph in enumerate(paragraphs):
        out.write("\n" * (position > 0))
        lines = [paragraph] if isinstance(paragraph, str) else paragraph
        out.writelines(f"{line}\n" for line in lines)


def write_each(results: Iterable[Answers], target: Target) -> None:
    """Write the same sections for several tops. JSON stays one object, and tables gain a column."""
    if target.form == "xlsx":
        results = list(results)
        warnings = (warning for answers in results for warning in answers.engine.all_warnings)
        record = _provenance(results[0]) | {"top": None}
        workbooks.write(target.file, _joined_tables(results), warnings, record)
    else:
        with target.opened() as out:
            _write_each(results, target.form, out)


def _write_each(results: Iterable[Answers], form: str, out: TextIO) -> None:
    if form == "csv":
        write_tables(_joined_tables(results), out)
    else:
        head, gap, tail = "", "\n", ""
        if form == "json":
            head, gap, tail = f'{{"schema": {SCHEMA}, "tops": [\n', ", ", "]}\n"
            # A failure must not leave half an object behind.
            results = list(results)
        out.write(head)
        for position, answers in enumerate(results):
            out.write(gap * (position > 0))
            _write(answers, form, out)
        out.write(tail)
    out.flush()


def write_tables(tables: Iterable[tuple[str, workbooks.Rows]], out: TextIO) -> None:
    for position, (_, rows) in enumerate(tables):
        out.write("\n" * (position > 0))
        write_csv(rows, out)


def write_csv(rows: Iterable[Iterable[object]], out: TextIO) -> None:
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def _joined_tables(results: Iterable[Answers]) -> list[tuple[str, list[Sequence[object]]]]:
    tables: dict[tuple[object, ...], list[Sequence[object]]] = {}
    for answers in results:
        for key, view, result in _sections(answers):
            parts = itertools.groupby(view.rows(result, answers.request), bool)
            for header, *rows in (part for is_table, part in parts if is_table):
                table = tables.setdefault((key, *header), [["top", *header]])
                table.extend([answers.request.top, *row] for row in rows)
    return [(str(key), table) for (key, *_), table in tables.items()]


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
    return guarded(text)

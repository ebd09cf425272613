"""Writes a study in one of the output formats."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from treefall._cli import output, workbooks
from treefall._cli.terminal import complain
from treefall._cli.verdicts import Verdicts
from treefall._display.text import printable, table
from treefall._measures.measure import Measure
from treefall._measures.views import Request
from treefall._measures.wording import explanations
from treefall._studies.results import Row, Study, lines, query_of

#: How many rows a message that they share is listed for.
_MOST_LISTED = 8


def write(study: Study, target: output.Target) -> None:
    if target.form == "xlsx":
        workbooks.write(target.file, [("study", lines(study))], (), study.provenance())
    else:
        with target.opened() as out:
            _write(study, target.form, out)


def _write(study: Study, form: str, out: TextIO) -> None:
    query = query_of(study)
    measures, request = query.measures, Request(query.times, query.options)
    if form == "json":
        rows = [_record(row, measures, request) for row in study.rows]
        whole = {"schema": output.SCHEMA, "times": study.times.tolist(), "rows": rows}
        out.write(output.encode(whole | {"provenance": study.provenance()}) + "\n")
    elif form == "csv":
        output.write_csv(lines(study), out)
    else:
        out.write("\n\n".join(_paragraphs(study, request)) + "\n")


def complain_of(study: Study) -> None:
    """Print each warning and each error once, with the rows that have it."""
    numbers: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, row in enumerate(study.rows, 1):
        errors = row.error.split("\n") if row.error else []
        for key in [*(("warning", text) for text in row.warnings), *(("error", e) for e in errors)]:
            numbers[key].append(number)
    for (kind, message), listed in numbers.items():
        rows = ", ".join(map(str, listed[:_MOST_LISTED]))
        more = f" and {len(listed) - _MOST_LISTED} more" * (len(listed) > _MOST_LISTED)
        complain(kind, f"row{'s' * (len(listed) > 1)} {rows}{more}: {message}")


def _record(row: Row, measures: Sequence[Measure], request: Request) -> dict[str, Any]:
    keys = ("model", "label", "parameters", "top", "cause", "error", "warnings")
    record = {key: getattr(row, key) for key in keys}
    for measure in measures:
        result = getattr(row, measure.key)
        record[measure.key] = None if result is None else measure.view.json(result, request)
        if result is not None:
            # The study states them once.
            record[measure.key].pop("times", None)
    if row.verdicts:
        unjudged: object = {"outcome": row.outcome, "verdicts": []}
        record["requirements"] = unjudged if row.cause else Verdicts(()).json(row.verdicts, request)
    return record


def _paragraphs(study: Study, request: Request) -> Iterator[str]:
    rows, query = study.rows, query_of(study)
    names = {"row": [str(number) for number in range(1, len(rows) + 1)]}
    if len({row.model for row in rows}) > 1 or not rows[0].parameters:
        names["model"] = [row.model for row in rows]
    if any(row.label for row in rows):
        names["label"] = [row.label or "" for row in rows]
    columns: list[tuple[str, Sequence[str]]] = list(names.items())
    for name in rows[0].parameters:
        columns.append((name, [_setting(row.parameters[name]) for row in rows]))
    results = [(m.view, [getattr(row, m.key) for row in rows]) for m in query.measures]
    for view, found in results:
        summaries = [view.summary(result, request) for result in found]
        columns += [(name, [summary[name] for summary in summaries]) for name in summaries[0]]
    for position, requirement in enumerate(query.requirements):
        columns.append((requirement.statement(), [row.verdicts[position].outcome for row in rows]))
    if any(row.cause or row.warnings for row in rows):
        columns.append(("notes", list(map(_note, rows))))
    body = [list(map(printable, line)) for line in zip(*(c for _, c in columns), strict=True)]
    yield table([printable(header) for header, _ in columns], body, text_columns=len(names))
    yield from explanations(b for view, found in results for r in found for b in view.statuses(r))
    notes = (v.note for row in rows for v in row.verdicts if v.note and not row.cause)
    if listed := [f"Note: {printable(note)}." for note in dict.fromkeys(notes)]:
        yield "\n".join(listed)
    if rows[0].verdicts or study.failed:
        counts = Counter("failed" if row.cause else row.outcome or "done" for row in rows)
        yield "Rows: " + ", ".join(f"{count} {word}" for word, count in sorted(counts.items()))


def _setting(value: float) -> str:
    return str(value).lower().removesuffix(".0")


def _note(row: Row) -> str:
    count = len(row.warnings)
    return (
        f"failed: {row.cause}" if row.cause else f"{count} warning{'s' * (count > 1)}" * (count > 0)
    )

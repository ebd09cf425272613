"""Writes a study in one of the output formats."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from treefall._analysis import Bounds
from treefall._cli import output
from treefall._cli.sections.data import as_json
from treefall._cli.sections.measures import Mttf
from treefall._cli.sections.verdicts import Verdicts
from treefall._cli.terminal import complain, printable, table
from treefall._studies.results import Row, Study
from treefall._wording import ends, explanations, figure, requirement

#: How many rows a message that they share is listed for.
_MOST_LISTED = 8


def write(study: Study, form: str, out: TextIO) -> None:
    if form == "json":
        rows = [_record(study, row) for row in study.rows]
        whole = {"schema": output.SCHEMA, "times": study.times.tolist(), "rows": rows}
        out.write(output.encode(whole | {"provenance": study.provenance()}) + "\n")
    elif form == "csv":
        output.write_csv(study._table(), out)
    else:
        out.write("\n\n".join(_paragraphs(study)) + "\n")
    out.flush()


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


def _record(study: Study, row: Row) -> dict[str, Any]:
    keys = ("model", "label", "parameters", "top", "cause", "error", "warnings")
    record = {key: getattr(row, key) for key in keys}
    if study.times.size:
        record["unreliability"] = row.unreliability and as_json(row.unreliability, "values")
    if study._has_mttf:
        record["mttf"] = row.mttf and Mttf(row.mttf).json()
    if row.verdicts:
        unjudged: object = {"outcome": row.outcome, "verdicts": []}
        record["requirements"] = unjudged if row.cause else Verdicts("", row.verdicts).json()
    return record


def _paragraphs(study: Study) -> Iterator[str]:
    rows = study.rows
    names = {"row": [str(number) for number in range(1, len(rows) + 1)]}
    if len({row.model for row in rows}) > 1 or not rows[0].parameters:
        names["model"] = [row.model for row in rows]
    if any(row.label for row in rows):
        names["label"] = [row.label or "" for row in rows]
    columns: list[tuple[str, Sequence[str]]] = list(names.items())
    for name in rows[0].parameters:
        columns.append((name, [_setting(row.parameters[name]) for row in rows]))
    for position, time in enumerate(study.times):
        cells = [_result(row.unreliability, position, ".6e") for row in rows]
        columns.append((f"unreliability at {time:.10g}", cells))
    if study._has_mttf:
        columns.append(("MTTF", [_result(row.mttf, 0, ".7g") for row in rows]))
    for position, verdict in enumerate(rows[0].verdicts):
        columns.append((requirement(verdict), [row.verdicts[position].outcome for row in rows]))
    if any(row.cause or row.warnings for row in rows):
        columns.append(("notes", list(map(_note, rows))))
    lines = [list(map(printable, line)) for line in zip(*(c for _, c in columns), strict=True)]
    yield table([printable(header) for header, _ in columns], lines, text_columns=len(names))
    yield from explanations(b for row in rows for b in (row.unreliability, row.mttf) if b)
    notes = (v.note for row in rows for v in row.verdicts if v.note and not row.cause)
    if listed := [f"Note: {printable(note)}." for note in dict.fromkeys(notes)]:
        yield "\n".join(listed)
    if rows[0].verdicts or study.failed:
        counts = Counter("failed" if row.cause else row.outcome or "done" for row in rows)
        yield "Rows: " + ", ".join(f"{count} {word}" for word, count in sorted(counts.items()))


def _setting(value: float) -> str:
    return str(value).lower().removesuffix(".0")


def _result(bounds: Bounds | None, position: int, style: str) -> str:
    if bounds is None:
        return "-"
    lower, upper = (end.flat[position] for end in bounds)
    if bounds.status == "exact":
        return figure(lower, style)
    return f"{' to '.join(ends(lower, upper, style))} ({bounds.status})"


def _note(row: Row) -> str:
    count = len(row.warnings)
    return (
        f"failed: {row.cause}" if row.cause else f"{count} warning{'s' * (count > 1)}" * (count > 0)
    )

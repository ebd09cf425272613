"""The frequencies as JSON with its schema, as tables and as text; and the limit on their total."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from treefall._display.text import printable, table
from treefall._measures import schemas
from treefall._measures.approximation import APPROXIMATION, TITLES
from treefall._measures.cut_sets.view import ListingView
from treefall._measures.importance import IMPORTANCE
from treefall._measures.measure import Limit
from treefall._measures.uncertainty import UncertaintyView
from treefall._measures.views import Paragraph, Request, Row, as_json
from treefall._measures.wording import ends, explanations, figure
from treefall._sequences.results import Frequencies, Frequency, SequenceCutSets, SequenceFrequency

MAX_FREQUENCY = Limit(
    "max_frequency", "total frequency", "Require a total frequency of at most F.", "F"
)

_UNCERTAINTY = UncertaintyView("total")
_NO_VALUE = dict.fromkeys(("status", "value", "lower", "upper"))


def _request(found: Frequencies) -> Request:
    return Request(np.array([found.time or 0.0]), {})


def _end_state(row: SequenceFrequency) -> str | None:
    return row.end_states[0] if row.end_states else None


def _frequency(found: Frequency, request: Request) -> dict[str, Any]:
    data = as_json(found.bounds, "value") if found.bounds else dict(_NO_VALUE)
    if found.approximation:
        data["approximation"] = APPROXIMATION.view.json(found.approximation, request)
    if found.uncertainty:
        data["uncertainty"] = _UNCERTAINTY.json(found.uncertainty, request)
    return data


def by_initiator(found: Frequencies) -> dict[str, float]:
    """Return the sum of each one's sequences; NaN unless all are exact."""
    values: dict[str, list[float]] = {}
    for row in found.sequences:
        values.setdefault(row.initiator, []).append(math.nan if row.value is None else row.value)
    return {name: math.fsum(own) for name, own in values.items()}


def as_data(found: Frequencies) -> dict[str, Any]:
    request = _request(found)
    data = {
        "time": found.time,
        "sequences": [
            {"initiator": row.initiator, "event_tree": row.event_tree, "name": row.name}
            | {"end_state": _end_state(row), "end_states": row.end_states}
            | _frequency(row, request)
            | {"conditional": row.conditional}
            for row in found.sequences
        ],
        "end_states": [{"name": k} | _frequency(x, request) for k, x in found.end_states.items()],
        "initiators": [
            {"name": name, "value": None if math.isnan(value) else value}
            for name, value in by_initiator(found).items()
        ],
        "total": _frequency(found.total, request),
    }
    if sets := found.cut_sets:
        data["cut_sets"] = sets._asdict() | {
            "by_order": {str(order): count for order, count in sets.by_order.items()},
            "time": found.time,
            "listed": [own._asdict() for own in sets.listed],
        }
    if found.importance:
        data["importance"] = IMPORTANCE.view.json(found.importance, request)
    return data


def schema_parts() -> tuple[schemas.Schema, schemas.Schema]:
    """Return the keys that are always there, and the others."""
    number, text = schemas.or_null(schemas.UNBOUNDED), schemas.TEXT
    more = {"approximation": APPROXIMATION.view.schema, "uncertainty": _UNCERTAINTY.schema}
    value = dict.fromkeys(("value", "lower", "upper"), number)
    value["status"] = schemas.about(
        "null where substitutions leave only an approximation.",
        schemas.or_null(schemas.shared("status")),
    )
    row = schemas.record(
        more,
        **dict.fromkeys(("initiator", "event_tree", "name"), text),
        end_state=schemas.about("The first of its end states.", schemas.or_null(text)),
        end_states=schemas.TEXTS,
        conditional=schemas.about("The value without the initiator's frequency.", number),
        **value,
    )
    always = {
        "time": schemas.or_null(schemas.NUMBER),
        "sequences": schemas.list_of(row, 1),
        "end_states": schemas.list_of(schemas.record(more, name=text, **value)),
        "initiators": schemas.list_of(schemas.record(name=text, value=number)),
        "total": schemas.record(more, **value),
    }
    sets = ListingView.schema_with(frequency=schemas.NUMBER, initiator=text, sequence=text)
    return always, {"cut_sets": sets, "importance": IMPORTANCE.view.schema}


def _cells(found: Frequency) -> dict[str, object]:
    cells = as_json(found.bounds, "value") if found.bounds else dict(_NO_VALUE)
    if own := found.approximation:
        cells |= {own.method: own.value, "cut_sets": own.cut_sets}
    if found.uncertainty:
        spread = _UNCERTAINTY.cells(found.uncertainty, 0).items()
        cells |= {key: x if x == x else None for key, x in spread}
    return cells


def tables(found: Frequencies) -> Iterator[tuple[str, Iterable[Row]]]:
    """Yield the title of each, and its header and rows."""
    total = _cells(found.total)
    yield "sequences", _sequence_rows(found)
    if found.end_states:
        states = ((name, *_cells(own).values()) for name, own in found.end_states.items())
        yield "end_states", [("end_state", *total), *states]
    yield "total", [("sum", *total), ("total", *total.values())]
    if found.cut_sets:
        yield "cut_sets", _cut_set_rows(found.cut_sets.listed)
    if found.importance:
        yield "importance", IMPORTANCE.view.rows(found.importance, _request(found))


def _sequence_rows(found: Frequencies) -> Iterator[Row]:
    yield "initiator", "event_tree", "sequence", "end_state", *_cells(found.total), "conditional"
    for row in found.sequences:
        about = (row.initiator, row.event_tree, row.name, _end_state(row))
        yield *about, *_cells(row).values(), row.conditional


def _cut_set_rows(listed: Iterable[Any]) -> Iterator[Row]:
    yield "frequency", "probability", "initiator", "sequence", "events"
    for events, probability, frequency, *origin in listed:
        yield frequency, probability, *origin, *events


def worded(found: Frequency) -> dict[str, str]:
    """Return the cells of a row for people, by their headings."""
    cells = {"frequency": "-"}
    if bounds := found.bounds:
        span = f"{' to '.join(ends(*bounds))} ({bounds.status})"
        cells["frequency"] = figure(bounds.lower) if bounds.status == "exact" else span
    if own := found.approximation:
        cells |= {own.method: figure(own.value), "cut sets": f"{own.cut_sets:,}"}
    if spread := found.uncertainty:
        values = {"mean": spread.mean, "5%": spread.quantiles[0.05], "95%": spread.quantiles[0.95]}
        cells |= {name: figure(value, ".3e") for name, value in values.items()}
    return cells


def text(found: Frequencies) -> Iterator[Paragraph]:
    headings, request = list(worded(found.total)), _request(found)
    all_bounds = [row.bounds for row in found.sequences if row.bounds]
    is_exact = all_bounds and all(bounds.status == "exact" for bounds in all_bounds)
    when = "" if found.time is None else f" at time {found.time:.10g}"
    yield f"Sequences{when}{' (exact)' if is_exact else ''}"
    names = ["initiator", "sequence", *["end state"] * bool(found.end_states)]
    lines = [
        [
            *map(printable, (row.initiator, row.name, _end_state(row) or "")[: len(names)]),
            *worded(row).values(),
        ]
        for row in found.sequences
    ]
    yield table([*names, *headings], lines, text_columns=len(names))
    if found.end_states:
        lines = [[printable(name), *worded(x).values()] for name, x in found.end_states.items()]
        yield table(["end state", *headings], lines, text_columns=1)
    if len(sums := by_initiator(found)) > 1 and is_exact:
        lines = [[printable(name), figure(value)] for name, value in sums.items()]
        yield table(["initiator", "frequency"], lines, text_columns=1)
    yield table(["", *headings], [["Total", *worded(found.total).values()]], text_columns=1)
    if own := found.total.approximation:
        yield f'"{own.method}" is an approximation from cut sets: {TITLES[own.method]}.'
    yield from explanations(all_bounds)
    if found.total.uncertainty:
        yield from _UNCERTAINTY.text(found.total.uncertainty, request)
    if found.cut_sets:
        yield from _sets_as_text(found.cut_sets)
    if found.importance:
        yield from IMPORTANCE.view.text(found.importance, request)


def _sets_as_text(sets: SequenceCutSets) -> Iterator[Paragraph]:
    yield f"Minimal cut sets of these sequences: {sets.count:,}"
    if sets.conservative:
        yield "Successes delete sets, but are no part of them or of their frequency."
    if sets.listed:
        yield (
            "All of them"
            if len(sets.listed) == sets.count
            else f"The {len(sets.listed):,} most frequent"
        )
        yield (
            printable(f"{own.frequency:.6e}  {own.initiator}:{own.sequence}  ")
            + (printable(", ".join(own.events)) or "(no event)")
            for own in sets.listed
        )

"""The results of queries, each of which can show itself in every output format."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from treefall._analysis import Bounds, CutSets, Importance
from treefall._cli.terminal import printable, table
from treefall._errors import quoted
from treefall._model.distributions import Floats

Row = Sequence[object]

_EXPLANATIONS = {
    "nondeterministic": "The result depends on the order of failures that happen at the same "
    "instant,\nwhich the model leaves open. Judge by the less favourable end.",
    "bounded": "The true value is guaranteed to lie between these bounds.",
    "simulated": "This is an estimate. The ends are a confidence interval, and no guarantee.",
}


class Section(Protocol):
    key: ClassVar[str]

    def json(self) -> object:
        """Return plain data. An iterator in it is written as a list, item by item."""

    def csv(self) -> Iterable[Row]:
        """Yield the header and the rows."""

    def text(self) -> Iterable[str | Iterator[str]]:
        """Yield paragraphs, each whole or line by line."""


def _strict(values: Floats) -> Any:
    """Return numbers as JSON can hold them: infinity is "inf", and NaN is None."""
    if np.isfinite(values).all():
        return values.tolist()
    items = np.where(np.isnan(values), np.array(None), values)
    items[values == np.inf] = "inf"
    return items.tolist()


def _ends(bounds: Bounds, value_key: str) -> dict[str, Any]:
    lower, upper = map(_strict, bounds)
    value = None if bounds.value is None else _strict(bounds.value)
    return {"status": bounds.status, value_key: value, "lower": lower, "upper": upper}


def _cells(bounds: Bounds) -> Iterator[Row]:
    """Yield the value, the two ends and the status for each entry."""
    values = np.full(bounds.lower.size, None) if bounds.value is None else bounds.value
    for cells in zip(*(column.ravel().tolist() for column in (values, *bounds)), strict=True):
        yield *cells, bounds.status


def _columns(all_bounds: Iterable[Bounds], name: str) -> tuple[list[str], slice]:
    """Return the headers for people, and which of the `_cells` go under them."""
    statuses = {bounds.status for bounds in all_bounds} - {"exact"}
    if not statuses:
        return [name], slice(1)
    if statuses == {"simulated"}:
        return ["estimate", "from", "to"], slice(3)
    is_range = statuses == {"nondeterministic"}
    return ["minimum", "maximum"] if is_range else ["lower bound", "upper bound"], slice(1, 3)


def _explanations(all_bounds: Iterable[Bounds]) -> list[str]:
    statuses = {bounds.status for bounds in all_bounds}
    return [text for status, text in _EXPLANATIONS.items() if status in statuses]


def _figure(value: Any, style: str = ".6e") -> str:
    return (
        "undefined"
        if math.isnan(value)
        else "infinite"
        if math.isinf(value)
        else format(value, style)
    )


def _in_words(bounds: Bounds, style: str) -> str:
    lower, upper = (_figure(end, style) for end in bounds)
    if bounds.status == "simulated":
        return f"{_figure(bounds.value, style)} (simulated: {lower} to {upper})"
    return f"{lower}{'' if bounds.status == 'exact' else f' to {upper}'} ({bounds.status})"


@dataclass
class Unreliability:
    key: ClassVar[str] = "unreliability"
    top: str
    times: Floats
    bounds: Bounds
    #: Whether the top can cease to hold, so that the values are probabilities at each time.
    is_pointwise: bool

    def json(self) -> object:
        return {"status": None, "times": self.times.tolist()} | _ends(self.bounds, "values")

    def csv(self) -> Iterator[Row]:
        yield "time", "unreliability", "lower", "upper", "status"
        for time, cells in zip(self.times.tolist(), _cells(self.bounds), strict=True):
            yield time, *cells

    def text(self) -> Iterator[str]:
        top, status = printable(self.top), self.bounds.status
        if self.is_pointwise:
            yield f'Probability that "{top}" holds at each time ({status})'
        else:
            yield f'Unreliability of "{top}" ({status})'
        names, shown = _columns(
            [self.bounds], "probability" if self.is_pointwise else "unreliability"
        )
        rows = zip(self.times.tolist(), _cells(self.bounds), strict=True)
        yield table(
            ["time", *names],
            [[f"{time:.10g}", *map(_figure, cells[shown])] for time, cells in rows],
        )
        yield from _explanations([self.bounds])


@dataclass
class Gates:
    key: ClassVar[str] = "gates"
    times: Floats
    bounds: Mapping[str, Bounds]

    def json(self) -> object:
        gates = {name: _ends(bounds, "values") for name, bounds in self.bounds.items()}
        return {"times": self.times.tolist(), "gates": gates}

    def _rows(self) -> Iterator[tuple[str, float, Row]]:
        for name, bounds in self.bounds.items():
            for time, cells in zip(self.times.tolist(), _cells(bounds), strict=True):
                yield name, time, cells

    def csv(self) -> Iterator[Row]:
        yield "gate", "time", "unreliability", "lower", "upper", "status"
        yield from ((name, time, *cells) for name, time, cells in self._rows())

    def text(self) -> Iterator[str]:
        yield "Probability that each gate is failed"
        names, shown = _columns(self.bounds.values(), "unreliability")
        rows = [
            [printable(name), f"{time:.10g}", *map(_figure, cells[shown])]
            for name, time, cells in self._rows()
        ]
        yield table(["gate", "time", *names], rows, text_columns=1)
        yield from _explanations(self.bounds.values())


@dataclass
class Mttf:
    key: ClassVar[str] = "mttf"
    bounds: Bounds

    def json(self) -> object:
        error = {} if self.bounds.error is None else {"error": self.bounds.error}
        return _ends(self.bounds, "value") | error

    def csv(self) -> Iterator[Row]:
        yield "mttf", "lower", "upper", "status"
        yield from _cells(self.bounds)

    def text(self) -> Iterator[str]:
        yield f"Mean time to failure: {_in_words(self.bounds, '.7g')}"
        if math.isinf(self.bounds.lower):
            yield "The top event has a chance of never occurring."
        yield from _explanations([self.bounds])


@dataclass
class Properties:
    key: ClassVar[str] = "properties"
    bounds: Sequence[tuple[str, Bounds]]

    def json(self) -> object:
        return [{"property": text} | _ends(bounds, "value") for text, bounds in self.bounds]

    def csv(self) -> Iterator[Row]:
        yield "property", "value", "lower", "upper", "status"
        yield from ((text, *next(_cells(bounds))) for text, bounds in self.bounds)

    def text(self) -> Iterator[str]:
        rows = [[printable(text), _in_words(bounds, ".7g")] for text, bounds in self.bounds]
        yield table(["property", "value"], rows, text_columns=2)
        yield from _explanations(bounds for _, bounds in self.bounds)


class CutSetList:
    """The `limit` most probable sets, or with None all of them, as a stream."""

    key: ClassVar[str] = "cut_sets"

    def __init__(self, sets: CutSets, limit: int | None, time: float | None) -> None:
        self._sets, self._time, self._count = sets, time, sets.count
        self._has_probabilities = time is not None or not sets._needs_time
        self._best: Sequence[tuple[Sequence[str], float | None]] | None = None
        if limit is not None and self._has_probabilities:
            self._best = sets.most_probable(limit, time)
        elif limit is not None:
            self._best = [(events, None) for events in sets.smallest(limit)]

    def _listed(self) -> Iterable[tuple[Sequence[str], float | None]]:
        if self._best is not None:
            return self._best
        if not self._has_probabilities:
            return ((events, None) for events in self._sets)
        of = dict(zip(self._sets._names, self._sets._probabilities(self._time), strict=True))
        return (
            (events, math.prod(map(of.__getitem__, events), start=1.0)) for events in self._sets
        )

    def json(self) -> object:
        return {
            "count": self._count,
            "by_order": {str(order): count for order, count in self._sets.by_order.items()},
            "conservative": self._sets.conservative,
            "time": self._time,
            "listed": ({"events": events, "probability": p} for events, p in self._listed()),
        }

    def csv(self) -> Iterator[Row]:
        yield "order", "count"
        yield from self._sets.by_order.items()
        yield "all", self._count
        yield ()
        yield "probability", "order", "events"
        yield from ((p, len(events), *events) for events, p in self._listed())

    def text(self) -> Iterator[str | Iterator[str]]:
        sets = self._sets
        filters = zip(
            ("of order {} or less", "of probability {:g} or more"), sets._arguments, strict=False
        )
        scope = " and ".join(text.format(value) for text, value in filters if value is not None)
        yield f"Minimal cut sets{' ' * bool(scope)}{scope}: {self._count:,}"
        if sets.conservative:
            yield "The tree has negation, so the sets are conservative: negated events are dropped."
        if not self._count:
            return
        yield table(["order", "count"], [[str(k), f"{n:,}"] for k, n in sets.by_order.items()])
        if self._best == []:
            return
        ranking = "most probable" if self._has_probabilities else "smallest"
        is_whole = self._best is None or len(self._best) == self._count
        title = "All of them" if is_whole else f"The {len(self._best or ()):,} {ranking}"
        yield title + ("" if self._time is None else f", at time {self._time:.10g}")
        yield (
            ("" if p is None else f"{p:.6e}  ") + (printable(", ".join(events)) or "(no event)")
            for events, p in self._listed()
        )


@dataclass
class ImportanceTable:
    key: ClassVar[str] = "importance"
    importance: Importance

    def json(self) -> object:
        measures = {name: _strict(values) for name, values in self.importance._measures.items()}
        events = {
            event: {name: rows[row] for name, rows in measures.items()}
            for row, event in enumerate(self.importance.events)
        }
        return {"times": self.importance.times.tolist(), "events": events}

    def csv(self) -> Iterator[Row]:
        measures, times = self.importance._measures, self.importance.times.tolist()
        yield "event", "time", *measures
        for row, event in enumerate(self.importance.events):
            columns = (_strict(values[row]) for values in measures.values())
            yield from ((event, *cells) for cells in zip(times, *columns, strict=True))

    def text(self) -> Iterator[str]:
        result = self.importance
        measures = result._measures
        for column, time in enumerate(result.times):
            yield f"Importance at time {time:.10g}, by criticality"
            ranking = np.lexsort((-result.birnbaum[:, column], -result.criticality[:, column]))
            rows = [
                [printable(result.events[row])]
                + [_figure(values[row, column], ".6g") for values in measures.values()]
                for row in ranking
            ]
            yield table(["event", *measures], rows, text_columns=1)


@dataclass
class Explanation:
    key: ClassVar[str] = "clusters"
    clusters: Sequence[Mapping[str, Any]]

    def json(self) -> object:
        return self.clusters

    def csv(self) -> Iterator[Row]:
        yield "cluster", "states", "role", "element"
        for number, cluster in enumerate(self.clusters, 1):
            roles = [("output", name) for name in cluster["outputs"]]
            roles += [("event", name) for name in cluster["events"]]
            roles += [(tie["role"], tie["element"]) for tie in cluster["ties"]]
            yield from ((number, cluster["states"], *role) for role in roles)

    def text(self) -> Iterator[str | Iterator[str]]:
        yield f"Dynamic clusters: {len(self.clusters)}"
        for number, cluster in enumerate(self.clusters, 1):
            yield map(printable, self._lines(number, cluster))

    @staticmethod
    def _lines(number: int, cluster: Mapping[str, Any]) -> Iterator[str]:
        states, events = cluster["states"], cluster["events"]
        size = "no whole chain" if states is None else f"{states:,} states"
        choices = ", and the order of dependencies may matter" if cluster["has_choices"] else ""
        yield f"Cluster {number}: {len(events):,} event{'s' * (len(events) != 1)}, {size}{choices}"
        yield f"  outputs: {quoted(cluster['outputs'], 8)}"
        yield f"  events:  {quoted(events, 8)}"
        for tie in cluster["ties"]:
            yield (
                f'  tied by {tie["role"]} "{tie["element"]}"; without it the largest cluster '
                f"would have {tie['events_without']:,}"
            )


@dataclass
class Statistics:
    key: ClassVar[str] = "statistics"
    figures: Mapping[str, Any]

    def json(self) -> object:
        return self.figures

    def csv(self) -> Iterator[Row]:
        yield "statistic", "value"
        yield from ((name, value) for name, value in self.figures.items() if name != "seconds")
        yield from ((f"seconds: {name}", value) for name, value in self.figures["seconds"].items())

    def text(self) -> Iterator[str]:
        _, *rows = self.csv()
        cells = [
            [str(k).replace("_", " "), format(v, ",d" if isinstance(v, int) else ".3f")]
            for k, v in rows
        ]
        yield table(["statistic", "value"], cells, text_columns=1)

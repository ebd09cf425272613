"""Minimal cut sets, counted and listed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from treefall._analysis import CutSets
from treefall._cli.sections import Row
from treefall._cli.terminal import printable, table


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
        yield "order", "count", "conservative"
        for order, count in (*self._sets.by_order.items(), ("all", self._count)):
            yield order, count, self._sets.conservative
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

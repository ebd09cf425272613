"""Minimal cut sets."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treefall import _core
from treefall._analysis.engine import Engine
from treefall._analysis.evaluator import EFFORT, Evaluator
from treefall._analysis.options import check_count, check_number, check_time
from treefall._analysis.plan import Planner
from treefall._decomposition.clusters import is_dynamic
from treefall._errors import ResourceLimitError, UsageError
from treefall._model.distributions import Floats, Unspecified, is_constant
from treefall._model.near_one import complement
from treefall._model.ranges import UNIT

if TYPE_CHECKING:
    from pandas import DataFrame

#: The nodes that each way of finding filtered sets gets at first.
FIRST_BUDGET = 1 << 18
#: The most sets that go into a data frame unless a number is asked for.
FRAME_ROWS = 1_000_000


class CutSet(NamedTuple):
    """The names of a cut set's events, sorted, and the product of their probabilities."""

    events: tuple[str, ...]
    probability: float


class CutSets:
    """The minimal cut sets of a static tree that pass the filters, worked out on first use.

    Iterating gives each set as a sorted tuple of names, in constant memory.
    """

    def __init__(
        self,
        engine: Engine,
        max_order: int | None = None,
        min_probability: float | None = None,
        time: float | None = None,
    ) -> None:
        self._engine = engine
        self._arguments = (max_order, min_probability, time)
        self._max_order = None if max_order is None else check_count("max_order", max_order, 0, 0)
        self._time = None if time is None else check_time(time)
        with engine.query():
            self._evaluator = _static_evaluator(engine)
        self._names = [engine.graph.nodes[n].name for n in self._evaluator.skeleton.nodes]
        least = check_number("min_probability", min_probability or 0, UNIT)
        self._min_probability = (least, tuple(self._probabilities(None))) if least else None

    def __reduce__(self) -> tuple[object, ...]:
        return CutSets, (self._engine, *self._arguments)

    def __repr__(self) -> str:
        return f"<CutSets of {self._engine.tree.top!r}>"

    @property
    def conservative(self) -> bool:
        """Whether the tree has negation. Negated events are then dropped from the sets, which
        are minimised again, so a set may not fail the top in the presence of other failures."""
        return self._evaluator.skeleton.has_negation

    @property
    def count(self) -> int:
        """The exact number of sets, found without listing them."""
        return sum(self._by_order.values())

    @property
    def by_order(self) -> dict[int, int]:
        """The number of sets of each size that occurs, by ascending size."""
        return dict(self._by_order)

    @cached_property
    def _by_order(self) -> dict[int, int]:
        with self._work():
            return dict(self._family().by_order())

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        names = sorted(self._names)
        rank = {name: position for position, name in enumerate(names)}
        with self._work():
            batches = self._family().batches(names, [rank[name] for name in self._names])
        return itertools.chain.from_iterable(batches)

    def most_probable(self, n: int, time: float | None = None) -> list[CutSet]:
        """Return the `n` most probable sets at `time`, best first, without visiting the others.

        The time may be left out if the filter had one, or if all probabilities are constant.
        """
        probabilities = self._probabilities(time)
        of = dict(zip(self._names, probabilities, strict=True))
        found = [
            CutSet(s, math.prod(map(of.__getitem__, s), start=1.0))
            for s in self._best(n, probabilities)
        ]
        return sorted(found, key=lambda s: (-s.probability, len(s.events), s.events))

    def smallest(self, n: int) -> list[tuple[str, ...]]:
        """Return `n` sets with the fewest events, smallest first."""
        return sorted(self._best(n, None), key=lambda events: (len(events), events))

    def to_pandas(self, n: int | None = None, time: float | None = None) -> "DataFrame":
        """Return the columns events, order and probability for the `n` most probable sets.

        By default that is all sets, if they are at most a million. Without a time, where one is
        needed, they are the `n` smallest and the probabilities are NaN.
        """
        from treefall._display.tables import frame

        if n is None and self.count > FRAME_ROWS:
            raise UsageError(
                f"there are more than {FRAME_ROWS:,} cut sets; say how many with to_pandas(n), "
                "or filter them with max_order= or min_probability="
            )
        sets = self._leading(self.count if n is None else n, time)
        return frame(
            {
                "events": [s.events for s in sets],
                "order": np.array([len(s.events) for s in sets], int),
                "probability": np.array([s.probability for s in sets], float),
            }
        )

    def _repr_html_(self) -> str:
        from treefall._display import tables

        if not self._fits(EFFORT):
            return tables.html("Too large to show at once; filter the cut sets.", [], [], 0)
        sets, (order, least, time) = self._leading(tables.ROWS, None), self._arguments
        is_ranked = not any(math.isnan(s.probability) for s in sets)
        remarks = {
            f"Minimal cut sets: {tables.count(self.count)}": True,
            f"of order {order} or less": order is not None,
            f"of probability {least} or more": bool(least),
            f"at time {time}": time is not None,
            "conservative, as negated events are dropped": self.conservative,
            "the most probable first" if is_ranked else "the smallest first": bool(sets),
        }
        width = 3 if is_ranked else 2
        rows = ([", ".join(e), str(len(e)), f"{p:.6e}"][:width] for e, p in sets)
        caption = "; ".join(text for text, applies in remarks.items() if applies)
        return tables.html(caption, ["events", "order", "probability"][:width], rows, self.count)

    def _leading(self, n: int, time: float | None) -> list[CutSet]:
        if time is None and self._time is None and self._needs_time:
            return [CutSet(events, math.nan) for events in self.smallest(n)]
        return self.most_probable(n, time)

    def _fits(self, max_nodes: int) -> bool:
        """Work the sets out, unless that takes more nodes than these."""
        try:
            with self._work():
                self._family(min(max_nodes, self._engine.options.max_nodes))
        except ResourceLimitError:
            return False
        return True

    def _best(self, n: int, probabilities: list[float] | None) -> list[tuple[str, ...]]:
        with self._work():
            sets = self._family().best(check_count("n", n, 0, 0), probabilities)
        return [tuple(sorted(map(self._names.__getitem__, variables))) for variables in sets]

    @property
    def _needs_time(self) -> bool:
        laws = self._evaluator.weights.laws
        return not all(is_constant(law) and not isinstance(law, Unspecified) for law in laws)

    def _probabilities(self, time: float | None) -> list[float]:
        time = self._time if time is None else check_time(time)
        self._engine.require_values([self._engine.graph.top])
        if time is None and self._needs_time:
            raise UsageError("the probability of a cut set needs a time; give --time T (time=T)")
        return list(self._table(np.array([time or 0.0]))[0].tolist())

    def _table(self, times: Floats) -> Floats:
        """Return the probability of each variable (columns) at each time."""
        weights = self._evaluator.weights
        return weights.table(times)[weights.rows[::2]].T

    def _shares(self, times: Floats) -> dict[str, Floats]:
        table = self._table(times)
        with self._work():
            threads = self._engine.options.threads
            shares = self._family().shares(table.ravel(), len(self._names), threads)
        return dict(zip(self._names, shares.reshape(table.shape).T, strict=True))

    @contextlib.contextmanager
    def _work(self) -> Iterator[None]:
        with self._engine.query(), self._evaluator.stage("cut sets"):
            yield

    def _family(self, limit: int | None = None) -> _core.Family:
        families, key = self._engine.families, (self._max_order, self._min_probability)
        if key not in families:
            families[key] = self._build(limit or self._engine.options.max_nodes)
        return families[key]

    def _build(self, limit: int) -> _core.Family:
        """With a filter, race the way through the whole BDD against filtering at every gate."""
        engine, skeleton = self._engine, self._evaluator.skeleton
        filters = (self._max_order, self._min_probability)
        budget = FIRST_BUDGET
        while filters != (None, None) and not self.conservative:
            budget = min(budget, limit)
            with contextlib.suppress(_core.LimitError):
                compiled = engine.compiler.compile(skeleton, [], budget)
                return _core.Family(compiled.diagrams, *filters, limit)
            try:
                return _core.Family(skeleton, *filters, budget)
            except _core.LimitError:
                if budget == limit:
                    raise
            budget *= 4
        return _core.Family(engine.compiler.compile(skeleton, [], limit).diagrams, *filters, limit)


def _static_evaluator(engine: Engine) -> Evaluator:
    graph = engine.graph
    relevant = sorted(Planner(graph, [graph.top], "auto").relevant)
    dynamic = [
        n for n in relevant if is_dynamic(graph, n) or complement(graph.nodes[n].probability)
    ]
    if dynamic:
        # A gate explains more than the dormant event below it.
        name = graph.nodes[min(dynamic, key=lambda n: not graph.nodes[n].inputs)].name
        raise engine.tree._refusal(
            name,
            "makes the tree dynamic, and only static trees have cut sets; "
            "choose a static part with --top (top=), or ask for importance instead",
        )
    return engine.evaluator([graph.top], engine.plan([graph.top], "auto"))

"""Finding the sets, as a zero-suppressed diagram (Rauzy's minimal solutions)."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import is_dynamic
from treefall._engine.arguments import check_count, check_number, check_time
from treefall._engine.engine import Engine
from treefall._engine.evaluator import Evaluator
from treefall._errors import ResourceLimitError, UsageError
from treefall._model.distributions import Floats, Unspecified, is_constant
from treefall._model.near_one import complement
from treefall._model.ranges import UNIT
from treefall._model.tree import details, refusal

#: The nodes that each way of finding filtered sets gets at first.
FIRST_BUDGET = 1 << 18
_MOST_LIKELY = 140
_CACHE = "cut sets"
#: No file can have this in a name.
WORKS = "\0"


class CutSet(NamedTuple):
    """The names of a cut set's events, sorted, and the product of their probabilities."""

    events: tuple[str, ...]
    probability: float


class Search:
    """The minimal cut sets that pass the filters, worked out on first use.

    Args:
        root: The node whose sets they are; by default the top.
        primes: Whether to find the prime implicants instead. The name of an event that has to
            work then starts with `WORKS`.
    """

    def __init__(
        self,
        engine: Engine,
        max_order: int | None = None,
        min_probability: float | None = None,
        time: float | None = None,
        root: int | None = None,
        primes: bool = False,
    ) -> None:
        root = engine.graph.top if root is None else root
        self._arguments = (engine, max_order, min_probability, time, root, primes)
        has_negation = False
        if details(engine.tree).extras.exchanges:
            from treefall._measures.cut_sets.exchanges import rewritten

            with engine.query():
                engine, has_negation = rewritten(engine, root, primes=primes)
            root = engine.graph.top
        self.engine, self._root, self._primes = engine, root, primes
        self.max_order = None if max_order is None else check_count("max_order", max_order, 0, 0)
        self.min_probability = min_probability
        self.time = None if time is None else check_time(time)
        with engine.query():
            self._evaluator = _static_evaluator(engine, root)
        self._names = [engine.graph.nodes[n].name for n in self._evaluator.skeleton.nodes]
        if primes:
            self._names = [sign + name for name in self._names for sign in ("", WORKS)]
        self.is_conservative = (
            has_negation or self._evaluator.skeleton.has_negation
        ) and not primes
        least = check_number("min_probability", min_probability or 0, UNIT)
        cut_off = (least, tuple(self._probabilities(None))) if least else None
        self._filters = (self.max_order, cut_off)

    def __reduce__(self) -> tuple[object, ...]:
        return Search, self._arguments

    @cached_property
    def by_order(self) -> dict[int, int]:
        with self._work():
            return dict(self._family().by_order())

    @property
    def count(self) -> int:
        return sum(self.by_order.values())

    @property
    def lacks_probabilities(self) -> bool:
        """Whether they would need a time, which the filter does not have, or values."""
        laws = self._evaluator.weights.laws
        are_fixed = all(is_constant(law) and not isinstance(law, Unspecified) for law in laws)
        return self.time is None and not are_fixed

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        names = sorted(self._names)
        rank = {name: position for position, name in enumerate(names)}
        with self._work():
            batches = self._family().batches(names, [rank[name] for name in self._names])
        return itertools.chain.from_iterable(batches)

    def weighed(self, sets: Iterable[tuple[str, ...]], time: float | None) -> Iterator[CutSet]:
        chance = dict(zip(self._names, self._probabilities(time), strict=True))
        return (
            CutSet(events, math.prod(map(chance.__getitem__, events), start=1.0)) for events in sets
        )

    def most_probable(self, n: int, time: float | None = None) -> list[CutSet]:
        found = self.weighed(self._best(n, self._probabilities(time)), time)
        return sorted(found, key=lambda s: (-s.probability, len(s.events), s.events))

    def smallest(self, n: int) -> list[tuple[str, ...]]:
        return sorted(self._best(n, None), key=lambda events: (len(events), events))

    def leading(self, n: int, time: float | None = None) -> list[CutSet]:
        """Return the most probable sets, or else the smallest with the probability NaN."""
        if time is None and self.lacks_probabilities:
            return [CutSet(events, math.nan) for events in self.smallest(n)]
        return self.most_probable(n, time)

    def fits(self, nodes: int) -> bool:
        """Work the sets out, unless that takes more nodes than these."""
        try:
            with self.engine.within(nodes=nodes), self._work():
                self._family()
        except ResourceLimitError:
            return False
        return True

    def shares(self, times: Floats) -> dict[str, Floats]:
        """Return each event's share in the summed probability of the sets."""
        table, threads = self._table(times), self.engine.options.threads
        with self._work():
            shares = self._family().shares(table.ravel(), len(self._names), threads)
        return dict(zip(self._names, shares.reshape(table.shape).T, strict=True))

    def rare_event_sum(self) -> float:
        return self._power_sum(1)

    def upper_bound(self) -> float:
        """Return 1 - prod(1 - p), from the series of its logarithm, whose terms are power sums.

        That converges slowly for likely sets, so those are listed. With many the result is 1.
        """
        likely = [s.probability for s in self.most_probable(_MOST_LIKELY) if s.probability > 0.25]
        if len(likely) == _MOST_LIKELY or 1 in likely:
            return 1.0
        logarithm = math.fsum(math.log1p(-p) for p in likely)
        for power in range(1, 30):
            term = max(self._power_sum(power) - math.fsum(p**power for p in likely), 0) / power
            logarithm -= term
            if term <= -1e-17 * logarithm:
                break
        return 0.0 - math.expm1(logarithm)

    def _power_sum(self, power: int) -> float:
        weights = [p**power for p in self._probabilities(None)]
        with self._work():
            return self._family().sum(weights)

    def _best(self, n: int, probabilities: list[float] | None) -> list[tuple[str, ...]]:
        with self._work():
            sets = self._family().best(check_count("n", n, 0, 0), probabilities)
        return [tuple(sorted(map(self._names.__getitem__, variables))) for variables in sets]

    def _probabilities(self, time: float | None) -> list[float]:
        self.engine.require_values([self._root])
        if time is None and self.lacks_probabilities:
            raise UsageError("the probability of a cut set needs a time; give --time T (time=T)")
        time = self.time if time is None else check_time(time)
        return list(self._table(np.array([time or 0.0]))[0].tolist())

    def _table(self, times: Floats) -> Floats:
        """Return the probability of each variable (columns) at each time."""
        weights = self._evaluator.weights
        return weights.table(times)[weights.rows[:: 1 if self._primes else 2]].T

    @contextlib.contextmanager
    def _work(self) -> Iterator[None]:
        with self.engine.query(), self._evaluator.stage("cut sets"):
            yield

    def _family(self) -> _core.Family:
        families = self.engine.cache(_CACHE)
        if (key := (self._root, self._primes, self._filters)) not in families:
            families[key] = self._build(self.engine.effort.nodes)
        family: _core.Family = families[key]
        return family

    def _build(self, limit: int) -> _core.Family:
        """With a filter, race the way through the whole BDD against filtering at every gate."""
        engine, skeleton = self.engine, self._evaluator.skeleton
        filters = self._filters
        if self._primes:
            diagrams = engine.compiler.compile(skeleton, [], limit).diagrams
            return _core.Family.prime_implicants(diagrams, *filters, limit)
        budget = FIRST_BUDGET
        while filters != (None, None) and not skeleton.has_negation:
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


def _static_evaluator(engine: Engine, root: int) -> Evaluator:
    graph = engine.graph
    relevant = sorted(graph.influences([root]))
    dynamic = [
        n for n in relevant if is_dynamic(graph, n) or complement(graph.nodes[n].probability)
    ]
    if dynamic:
        # A gate explains more than the dormant event below it.
        name = graph.nodes[min(dynamic, key=lambda n: not graph.nodes[n].inputs)].name
        raise refusal(
            engine.tree,
            name,
            "makes the tree dynamic, and only static trees have cut sets",
            "choose a static part with --top (top=), or ask for importance instead",
        )
    return engine.evaluator([root], engine.plan([root], "auto"))


def nodes_so_far(engine: Engine) -> int:
    return sum(family.nodes for family in engine.cache(_CACHE).values())

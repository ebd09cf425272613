"""Minimal cut sets of any tree: found once, then counted, listed and summed."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import is_dynamic
from treefall._decomposition.variants import is_cold
from treefall._engine.arguments import check_count, check_number, check_time
from treefall._engine.engine import Engine
from treefall._errors import ModelError, ResourceLimitError, UsageError
from treefall._measures.cut_sets.sets import CutSet, Source, cut_set
from treefall._measures.cut_sets.static import StaticSource
from treefall._model.distributions import Floats, Unspecified, is_constant
from treefall._model.near_one import complement
from treefall._model.ranges import UNIT
from treefall._model.tree import details, refusal

if TYPE_CHECKING:
    from treefall._measures.cut_sets.dynamic import DynamicSource

_CACHE = "cut sets"


class Search:
    """The minimal cut sets that pass the filters, worked out on first use.

    Args:
        root: The node whose sets they are; by default the top.
        primes: Whether to find the prime implicants instead. The name of an event that has to
            work then starts with `static.WORKS`.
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
        self._dynamic: DynamicSource | None = None
        with engine.query():
            self._dynamic_element = _dynamic_element(engine, root)
            if primes:
                self.require_static("prime implicants")
            if self._dynamic_element:
                from treefall._measures.cut_sets.dynamic import dynamic_source

                self._dynamic = dynamic_source(engine, root)
            self._source: Source = self._dynamic or StaticSource(engine, root, primes=primes)
        self._names = self._source.names
        self.is_conservative = (has_negation or self._source.has_negation) and not primes
        least = check_number("min_probability", min_probability or 0, UNIT)
        cut_off = (least, tuple(self._probabilities(None))) if least else None
        self._filters = (self.max_order, cut_off)

    def __reduce__(self) -> tuple[object, ...]:
        return Search, self._arguments

    @property
    def is_dynamic(self) -> bool:
        return self._dynamic is not None

    def require_static(self, what: str) -> None:
        if self._dynamic_element:
            raise refusal(
                self.engine.tree,
                self._dynamic_element,
                f"makes the tree dynamic, and only static trees have {what}",
                "choose a static part with --top (top=), or ask for the cut sets themselves",
            )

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
        laws = self._source.laws
        are_fixed = all(is_constant(law) and not isinstance(law, Unspecified) for law in laws)
        return self.time is None and not are_fixed

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        names = sorted(self._names)
        rank = {name: position for position, name in enumerate(names)}
        with self._work():
            batches = self._family().batches(names, [rank[name] for name in self._names])
        return itertools.chain.from_iterable(batches)

    def weighed(self, sets: Iterable[tuple[str, ...]], time: float | None) -> Iterator[CutSet]:
        if self._dynamic:
            latest = self._time(time)
            return (self._described(events, latest) for events in sets)
        chance = dict(zip(self._names, self._probabilities(time), strict=True))
        return (
            CutSet(events, math.prod(map(chance.__getitem__, events), start=1.0)) for events in sets
        )

    def unweighed(self, sets: Iterable[tuple[str, ...]]) -> Iterator[CutSet]:
        """Give them the probability NaN."""
        return (self._described(events, None) for events in sets)

    def _described(self, events: tuple[str, ...], time: float | None) -> CutSet:
        if self._dynamic is None:
            return CutSet(events, math.nan)
        with self._work():
            numbers = [self.engine.graph.index[name] for name in events]
            chance = math.nan if time is None else self._dynamic.weigher.probability(numbers, time)
            return cut_set(events, chance, self._dynamic.orderer.orders(numbers))

    def most_probable(self, n: int, time: float | None = None) -> list[CutSet]:
        n, chances = check_count("n", n, 0, 0), self._probabilities(time)
        with self._work():
            if self._dynamic:
                sets = self._dynamic.most_probable(self._family(), n, chances, self._time(time))
            else:
                sets = self._family().best(n, chances)
        found = self.weighed(map(self._named, sets), time)
        return sorted(found, key=lambda s: (-s.probability, len(s.events), s.events))

    def smallest(self, n: int) -> list[tuple[str, ...]]:
        with self._work():
            sets = self._family().best(check_count("n", n, 0, 0), None)
        return sorted(map(self._named, sets), key=lambda events: (len(events), events))

    def leading(self, n: int, time: float | None = None) -> list[CutSet]:
        """Return the most probable sets, or else the smallest with the probability NaN."""
        if time is not None or not self.lacks_probabilities:
            # What goes wrong up to here leaves no sets to fall back on.
            time, n = self._time(time), min(check_count("n", n, 0, 0), self.count)
            try:
                return self.most_probable(n, time)
            except (ModelError, ResourceLimitError) as error:
                if not self.is_dynamic:
                    raise
                self.engine.warn(
                    f"the smallest cut sets are listed, without probabilities: {error}"
                )
        return list(self.unweighed(self.smallest(n)))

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
        self.require_static("cut set shares")
        table, threads = self._source.table(times), self.engine.options.threads
        with self._work():
            shares = self._family().shares(table.ravel(), len(self._names), threads)
        return dict(zip(self._names, shares.reshape(table.shape).T, strict=True))

    def power_sum(self, power: int) -> float:
        """Return the sum over all sets of that power of their probabilities."""
        self.require_static("approximations from cut sets")
        weights = [p**power for p in self._probabilities(None)]
        with self._work():
            return self._family().sum(weights)

    def _named(self, variables: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted(map(self._names.__getitem__, variables)))

    def _time(self, time: float | None) -> float:
        """Return the time to take probabilities at, if there are any."""
        self.engine.require_values([self._root])
        if time is None and self.lacks_probabilities:
            raise UsageError("the probability of a cut set needs a time; give --time T (time=T)")
        return (self.time if time is None else check_time(time)) or 0.0

    def _probabilities(self, time: float | None) -> list[float]:
        return list(self._source.table(np.array([self._time(time)]))[0].tolist())

    @contextlib.contextmanager
    def _work(self) -> Iterator[None]:
        with self.engine.query(), self._source.stage():
            yield

    def _family(self) -> _core.Family:
        families = self.engine.cache(_CACHE)
        time = self._time(None) if self._filters[1] else 0.0
        if (key := (self._root, self._primes, self._filters, time)) not in families:
            families[key] = self._source.build(self._filters, time)
        family: _core.Family = families[key]
        return family


def _dynamic_element(engine: Engine, root: int) -> str | None:
    """Return the name of an element that keeps the node from being a function of events."""
    graph, nodes = engine.graph, engine.graph.nodes
    dynamic = [
        n
        for n in sorted(graph.influences([root]))
        if is_dynamic(graph, n)
        or complement(nodes[n].probability)
        or is_cold(engine.tree, nodes[n])
    ]
    # A gate explains more than the dormant event below it.
    return nodes[min(dynamic, key=lambda n: not nodes[n].inputs)].name if dynamic else None


def nodes_so_far(engine: Engine) -> int:
    return sum(family.nodes for family in engine.cache(_CACHE).values())

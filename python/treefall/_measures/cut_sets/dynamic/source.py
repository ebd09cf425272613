"""The sets of a dynamic tree, filtered and ranked by their probabilities.

A set's events all have to fail by themselves, and none does so sooner than if it were always
active. So the product of those probabilities bounds the set's, and only the leaders are solved.
"""

import contextlib
import heapq
import math
from collections.abc import Iterator, Sequence

import numpy as np

from treefall import _core
from treefall._decomposition.variants import possibilities, without_repair
from treefall._engine.engine import Engine
from treefall._errors import ResourceLimitError
from treefall._measures.cut_sets.dynamic.factors import Factoring
from treefall._measures.cut_sets.dynamic.finding import Finder
from treefall._measures.cut_sets.dynamic.orders import Orderer
from treefall._measures.cut_sets.dynamic.weighing import Weigher
from treefall._measures.cut_sets.sets import Filters
from treefall._model.distributions import Floats
from treefall._model.tree import refusal

#: For one ranking or one filter by probability: the sets that are looked at and the chains that
#: are solved, beyond those of the sets that were asked for.
MAX_CANDIDATES, MAX_CHAINS = 1 << 18, 1 << 12
#: Probabilities that differ by no more than a solver's error count as equal.
_SLACK = 1 + 1e-9


def dynamic_source(engine: Engine, root: int) -> "DynamicSource":
    sources = engine.cache("dynamic cut sets")
    if root not in sources:
        sources[root] = DynamicSource(engine, root)
    source: DynamicSource = sources[root]
    return source


class DynamicSource:
    """Its variables are the numbers of the nodes."""

    def __init__(self, engine: Engine, root: int) -> None:
        self._engine, self._root = engine, root
        graph = without_repair(engine.graph)
        self._possible = possibilities(graph, engine.tree)
        factoring = Factoring(self._possible, root)
        self.weigher = Weigher(engine, graph, factoring)
        self.orderer = Orderer(engine, self._possible, factoring)
        nodes, relevant = graph.nodes, sorted(factoring.relevant)
        self.names, self.has_negation = [node.name for node in nodes], factoring.has_negation
        self.laws = list(self.weigher.laws.values())
        transient = next((nodes[n].name for n in relevant if nodes[n].is_transient), None)
        if transient and self.has_negation:
            problem = "is transient, which leaves a tree with negation no cut sets"
            raise refusal(engine.tree, transient, problem, "make its failure last")
        if engine.graph.has_repair(engine.graph.influences([root])):
            engine.warn(
                "the tree is dynamic, so the cut sets and their probabilities are those of the "
                "same tree without repair, tests and inspections"
            )

    @contextlib.contextmanager
    def stage(self) -> Iterator[None]:
        try:
            with self._engine.watch.stage("cut sets"):
                yield
        except _core.LimitError as error:
            problem = {
                "nodes": "need too many nodes; raise --max-nodes (max_nodes=)",
                "states": "need too many states; raise --max-states (max_states=)",
            }.get(error.args[0], "do not fit in memory; use a larger machine")
            raise ResourceLimitError(
                f'the cut sets of "{self.names[self._root]}" {problem}, '
                "or keep to the small ones with a low --max-order (max_order=)"
            ) from None

    def table(self, times: Floats) -> Floats:
        """Return bounds from above."""
        table = np.zeros((len(times), len(self.names)))
        for number in self.weigher.laws:
            table[:, number] = [self.weigher.of_event(number, time) for time in times.tolist()]
        return table

    def build(self, filters: Filters, time: float) -> _core.Family:
        family = Finder(self._engine, self._possible, self._root, filters).family()
        if filters[1] is None:
            return family
        count, solved = sum(number for _, number in family.by_order()), self.weigher.solved
        remedy = "raise --min-probability (min_probability=), or add --max-order (max_order=)"
        self._check_effort(count, 0, remedy)
        short = []
        for events in family.best(count, None):
            if _SLACK * self.weigher.probability(events, time) < filters[1][0]:
                short.append(events)
            self._check_effort(0, self.weigher.solved - solved, remedy)
        return family.without(short, self._engine.effort.nodes)

    def most_probable(
        self, family: _core.Family, n: int, bounds: Sequence[float], time: float
    ) -> list[list[int]]:
        best: list[tuple[float, int, list[int]]] = []
        solved = self.weigher.solved
        for rank, events in enumerate(_by_bound(family, bounds, 2 * n) if n else ()):
            if len(best) == n and math.prod(bounds[e] for e in events) <= _SLACK * best[0][0]:
                break
            self._check_effort(
                rank - n, self.weigher.solved - solved, "lower --max-order (max_order=)"
            )
            entry = (self.weigher.probability(events, time), -rank, events)
            if len(best) < n:
                heapq.heappush(best, entry)
                solved = self.weigher.solved
            else:
                heapq.heappushpop(best, entry)
        return [events for _, _, events in best]

    def _check_effort(self, candidates: int, chains: int, remedy: str) -> None:
        if candidates > MAX_CANDIDATES or chains > MAX_CHAINS:
            raise ResourceLimitError(
                f'too many cut sets of "{self.names[self._root]}" would have to be solved one by '
                f"one to tell which are probable enough; {remedy}"
            )


def _by_bound(family: _core.Family, bounds: Sequence[float], count: int) -> Iterator[list[int]]:
    """Yield all sets by their falling products. The core gives a longer start of the same list."""
    done = 0
    while sets := family.best(count, bounds)[done:]:
        yield from sets
        done, count = count, 4 * count

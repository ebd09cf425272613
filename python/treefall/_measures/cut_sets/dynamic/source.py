"""The sets of a dynamic tree with their probabilities and orders.

A set's events all have to fail by themselves, and none does so sooner than if it were always
active. So the product of those probabilities bounds the set's, and only the leaders are solved.
"""

import contextlib
import dataclasses
import heapq
import math
from collections.abc import Iterator, Sequence

import numpy as np

from treefall import _core
from treefall._decomposition.graph import Kind
from treefall._decomposition.variants import possibilities, without_repair
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._errors import ResourceLimitError
from treefall._measures.cut_sets.dynamic.factors import Factor, Factoring
from treefall._measures.cut_sets.dynamic.finding import Finder
from treefall._measures.cut_sets.dynamic.orders import Automaton, interleaved
from treefall._measures.cut_sets.sets import Filters, Orders
from treefall._model import Not, Xor
from treefall._model.distributions import Floats
from treefall._model.tree import details, refusal, with_details

#: For one ranking or one filter by probability: the sets that are looked at and the chains that
#: are solved, beyond those of the sets that were asked for.
MAX_CANDIDATES, MAX_CHAINS = 1 << 18, 1 << 12
#: The states of one automaton of orders.
MAX_BEGINNINGS = 1 << 16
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
        self._graph = without_repair(engine.graph)
        self._possible = possibilities(self._graph, engine.tree)
        self._factoring = Factoring(self._possible, root)
        nodes, relevant = self._graph.nodes, sorted(self._factoring.relevant)
        self.names, self.has_negation = [node.name for node in nodes], self._factoring.has_negation
        self._laws = {n: law for n in relevant if (law := nodes[n].distribution) is not None}
        self.laws = list(self._laws.values())
        self._chances: dict[tuple[Factor | int, float], float] = {}
        self._automata: dict[Factor, Automaton | None] = {}
        self._solver: Engine | None = None
        self._solved = 0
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
        for number in self._laws:
            table[:, number] = [self._of_event(number, time) for time in times.tolist()]
        return table

    def build(self, filters: Filters, time: float) -> _core.Family:
        family = Finder(self._engine, self._possible, self._root, filters).family()
        if filters[1] is None:
            return family
        count, solved = sum(number for _, number in family.by_order()), self._solved
        remedy = "raise --min-probability (min_probability=), or add --max-order (max_order=)"
        self._check_effort(count, 0, remedy)
        short = []
        for events in family.best(count, None):
            if _SLACK * self.probability(events, time) < filters[1][0]:
                short.append(events)
            self._check_effort(0, self._solved - solved, remedy)
        return family.without(short, self._engine.effort.nodes)

    def most_probable(
        self, family: _core.Family, n: int, bounds: Sequence[float], time: float
    ) -> list[list[int]]:
        best: list[tuple[float, int, list[int]]] = []
        solved = self._solved
        for rank, events in enumerate(_by_bound(family, bounds, 2 * n) if n else ()):
            if len(best) == n and math.prod(bounds[e] for e in events) <= _SLACK * best[0][0]:
                break
            self._check_effort(rank - n, self._solved - solved, "lower --max-order (max_order=)")
            entry = (self.probability(events, time), -rank, events)
            if len(best) < n:
                heapq.heappush(best, entry)
                solved = self._solved
            else:
                heapq.heappushpop(best, entry)
        return [events for _, _, events in best]

    def _check_effort(self, candidates: int, chains: int, remedy: str) -> None:
        if candidates > MAX_CANDIDATES or chains > MAX_CHAINS:
            raise ResourceLimitError(
                f'too many cut sets of "{self.names[self._root]}" would have to be solved one by '
                f"one to tell which are probable enough; {remedy}"
            )

    def probability(self, events: Sequence[int], time: float) -> float:
        if not all(self._of_event(event, time) for event in events):
            return 0.0
        plain, factors = self._factoring.split(events)
        chance = math.prod((self._of_event(event, time) for event in sorted(plain)), start=1.0)
        for factor in factors:
            if (factor, time) not in self._chances:
                self._chances[factor, time] = self._solve(factor, time)
            chance *= self._chances[factor, time]
        return chance

    def _of_event(self, number: int, time: float) -> float:
        if (number, time) not in self._chances:
            # DFTCalc lets a spare fail sooner while it is dormant.
            age = time * max(1.0, self._graph.nodes[number].dormancy)
            self._chances[number, time] = float(self._laws[number].cdf(np.array([age]))[0])
        return self._chances[number, time]

    def _solve(self, factor: Factor, time: float) -> float:
        self._solved += 1
        self._solver = solver = self._solver or _solver_beside(self._engine)
        solver.use_graph(self._factoring.narrowed(self._graph, factor))
        (found,) = probabilities(solver, [factor.goal], np.array([time]))
        if found.status == "bounded":
            raise ResourceLimitError(
                f"a cut set with {len(factor.events)} events in dynamic gates has too many states; "
                "raise --max-states (max_states=), or lower --max-order (max_order=)"
            )
        return float(found.upper[0])

    def orders(self, events: Sequence[int]) -> Orders | None:
        automata = []
        for factor in self._factoring.split(events)[1]:
            if factor.events and factor not in self._automata:
                self._automata[factor] = self._automaton(factor)
            if factor.events:
                automata.append(self._automata[factor])
        if None in automata:
            self._engine.warn(
                "the orders of failure of some cut sets are left open, as there are too many "
                "cases to go through, or negation bears on them"
            )
            return Orders(None, ())
        return interleaved([self.names[event] for event in events], list(filter(None, automata)))

    def _automaton(self, factor: Factor) -> Automaton | None:
        graph = self._factoring.narrowed(self._possible, factor)
        kinds = (graph.nodes[number].kind for number in graph.influences([factor.goal]))
        if self.has_negation and not {Kind.NOT, Kind.XOR}.isdisjoint(kinds):
            return None
        try:
            return Automaton(graph, factor, self._engine.options.reductions, MAX_BEGINNINGS)
        except _core.LimitError:
            return None


def _by_bound(family: _core.Family, bounds: Sequence[float], count: int) -> Iterator[list[int]]:
    """Yield all sets by their falling products. The core gives a longer start of the same list."""
    done = 0
    while sets := family.best(count, bounds)[done:]:
        yield from sets
        done, count = count, 4 * count


def _solver_beside(engine: Engine) -> Engine:
    """Return an engine for graphs without repair, which solves them whatever the user's method."""
    tree, known = engine.tree, details(engine.tree)
    negations = frozenset(x for x in known.recovering if isinstance(tree.elements[x], Not | Xor))
    solver = engine.beside(with_details(tree, known._replace(recovering=negations), tree.top))
    solver.options = dataclasses.replace(engine.options, method="auto", order="auto")
    return solver

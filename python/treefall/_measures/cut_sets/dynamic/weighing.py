"""The probability of one minimal cut set: the product over its factors, each solved once."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from treefall._decomposition.graph import Graph
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._errors import ResourceLimitError
from treefall._measures.cut_sets.dynamic.factors import Factor, Factoring
from treefall._model import Not, Xor
from treefall._model.tree import details, with_details


class Weigher:
    """`graph` is the engine's, without repair."""

    def __init__(self, engine: Engine, graph: Graph, factoring: Factoring) -> None:
        self._engine, self._graph, self._factoring = engine, graph, factoring
        relevant = ((number, graph.nodes[number]) for number in sorted(factoring.relevant))
        self.laws = {n: node.distribution for n, node in relevant if node.distribution is not None}
        self._chances: dict[tuple[Factor | int, float], float] = {}
        self._solver: Engine | None = None
        #: How many factors have been solved.
        self.solved = 0

    def probability(self, events: Sequence[int], time: float) -> float:
        if not all(self.of_event(event, time) for event in events):
            return 0.0
        plain, factors = self._factoring.split(events)
        chance = math.prod((self.of_event(event, time) for event in sorted(plain)), start=1.0)
        for factor in factors:
            if (factor, time) not in self._chances:
                self._chances[factor, time] = self._solve(factor, time)
            chance *= self._chances[factor, time]
        return chance

    def of_event(self, number: int, time: float) -> float:
        """Return the most that its probability of having failed by itself can be."""
        if (number, time) not in self._chances:
            # DFTCalc lets a spare fail sooner while it is dormant.
            age = time * max(1.0, self._graph.nodes[number].dormancy)
            self._chances[number, time] = float(self.laws[number].cdf(np.array([age]))[0])
        return self._chances[number, time]

    def _solve(self, factor: Factor, time: float) -> float:
        self.solved += 1
        self._solver = solver = self._solver or _solver_beside(self._engine)
        solver.use_graph(self._factoring.narrowed(self._graph, factor))
        (found,) = probabilities(solver, [factor.goal], np.array([time]))
        if found.status == "bounded":
            raise ResourceLimitError(
                f"a cut set with {len(factor.events)} events in dynamic gates has too many states; "
                "raise --max-states (max_states=), or lower --max-order (max_order=)"
            )
        return float(found.upper[0])


def _solver_beside(engine: Engine) -> Engine:
    """Return an engine for graphs without repair, which solves them whatever the user's method."""
    tree, known = engine.tree, details(engine.tree)
    negations = frozenset(x for x in known.recovering if isinstance(tree.elements[x], Not | Xor))
    solver = engine.beside(with_details(tree, known._replace(recovering=negations), tree.top))
    solver.options = dataclasses.replace(engine.options, method="auto", order="auto")
    return solver

"""The sets of a static tree, as a zero-suppressed diagram (Rauzy's minimal solutions)."""

import contextlib
from collections.abc import Sequence

from treefall import _core
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.engine import Engine
from treefall._measures.cut_sets.sets import Filters
from treefall._model.distributions import Distribution, Floats

#: The nodes that each side of a race gets at first.
FIRST_BUDGET = 1 << 18
#: A low order often takes no more than these, gate by gate, however hard the BDD is.
HEAD_START = 1 << 14
#: No file can have this in a name.
WORKS = "\0"


class StaticSource:
    """With `primes` it has the prime implicants, and a second variable for each event."""

    def __init__(self, engine: Engine, root: int, *, primes: bool) -> None:
        self._engine, self._primes = engine, primes
        self._evaluator = engine.evaluator([root], engine.plan([root], "auto"))
        self.names = [engine.graph.nodes[n].name for n in self._evaluator.skeleton.nodes]
        if primes:
            self.names = [sign + name for name in self.names for sign in ("", WORKS)]
        self.has_negation = self._evaluator.skeleton.has_negation

    @property
    def laws(self) -> Sequence[Distribution]:
        return self._evaluator.weights.laws

    def stage(self) -> contextlib.AbstractContextManager[None]:
        return self._evaluator.stage("cut sets")

    def table(self, times: Floats) -> Floats:
        weights = self._evaluator.weights
        return weights.table(times)[weights.rows[:: 1 if self._primes else 2]].T

    def build(self, filters: Filters, time: float) -> _core.Family:
        engine, skeleton = self._engine, self._evaluator.skeleton
        if not self._primes:
            return minimal_solutions(engine, skeleton, filters, races=filters != (None, None))
        diagrams = engine.compiler.compile(skeleton, [], engine.effort.nodes).diagrams
        return _core.Family.prime_implicants(diagrams, *filters, engine.effort.nodes)


def minimal_solutions(
    engine: Engine, skeleton: Skeleton, filters: Filters, *, races: bool
) -> _core.Family:
    """If it `races`, the way through the whole BDD competes with building gate by gate."""
    limit, is_monotone = engine.effort.nodes, not skeleton.has_negation

    def by_diagrams(nodes: int) -> _core.Family:
        diagrams = engine.compiler.compile(skeleton, [], nodes).diagrams
        return _core.Family(diagrams, is_monotone, *filters, limit)

    if races and is_monotone and filters[0] is not None:
        with contextlib.suppress(_core.LimitError):
            return _core.Family(skeleton, is_monotone, *filters, min(HEAD_START, limit))
    budget = FIRST_BUDGET
    while races and is_monotone:
        budget = min(budget, limit)
        with contextlib.suppress(_core.LimitError):
            return by_diagrams(budget)
        try:
            return _core.Family(skeleton, is_monotone, *filters, budget)
        except _core.LimitError:
            if budget == limit:
                raise
        budget *= 4
    return by_diagrams(limit)

"""Builds the chain of each cluster, once."""

import contextlib
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays, non_markovian
from treefall._decomposition.graph import Graph, Kind
from treefall._engine.bounds import SMALLEST, TOLERANCE
from treefall._engine.options import Options
from treefall._engine.stopwatch import Stopwatch
from treefall._errors import ResourceLimitError, quoted
from treefall._model import FaultTree, LogNormal, Weibull
from treefall._model.distributions import Floats
from treefall._model.tree import refusal

if TYPE_CHECKING:
    from treefall._markov import Chain, Extremum, Transient

#: States times elements that are spent on an exact chain by default: some seconds' work.
EFFORT = 1 << 25


class Solver:
    """A chain and as much of its solution as has been needed."""

    def __init__(self, chain: "Chain") -> None:
        self.chain = chain
        self._extremes: dict[tuple[int, bool], Extremum] = {}

    @cached_property
    def _transient(self) -> "Transient":
        from treefall._markov import Transient

        return Transient(self.chain)

    def extreme(self, value: int, times: Floats, *, maximum: bool) -> Floats:
        """Return the least or greatest probability of one joint value."""
        from treefall._markov import Extremum

        if (value, maximum) not in self._extremes:
            self._extremes[value, maximum] = Extremum(self.chain, value, maximum=maximum)
        return self._extremes[value, maximum].probability(times)

    def probabilities(self, times: Floats, *, worst: bool = False) -> Floats:
        """Return the probability of each joint value (rows).

        A chain with choices must have one output, and gets the best or the `worst` choices.
        """
        if not self.chain.has_choices:
            return self._transient.probabilities(times)
        failure = self.extreme(1, times, maximum=worst)
        survival, is_small = 1 - failure, failure > 0.5
        if is_small.any():
            survival[is_small] = self.extreme(0, times[is_small], maximum=not worst)
        return np.array([survival, failure])

    def has_one_answer(self, times: Floats) -> bool:
        """Tell whether no choice changes the probability of any joint value at these times."""
        for value in self.chain.values.tolist() if self.chain.has_choices else ():
            low, high = (self.extreme(value, times, maximum=m) for m in (False, True))
            if (high > np.maximum((1 + TOLERANCE) * low, SMALLEST)).any():
                return False
        return True


class Chains:
    """Equal clusters share one solver."""

    def __init__(self, tree: FaultTree, graph: Graph, options: Options, watch: Stopwatch) -> None:
        self._tree, self._graph, self._options, self._watch = tree, graph, options, watch
        self.solvers: dict[Hashable, Solver] = {}
        self._closures: dict[Hashable, tuple[Solver, Solver]] = {}
        #: The largest budget that each chain is known not to fit in.
        self._too_few: dict[Hashable, int] = {}

    def solver(
        self,
        cluster: Cluster,
        max_states: int | None = None,
        *,
        coin: int | None = None,
        first_choice: bool = False,
    ) -> Solver:
        """Return the solver, or raise a ResourceLimitError if the chain is too large.

        Args:
            coin: An event to replace by a fair coin.
            first_choice: Whether to follow just one way of choosing.
        """
        from treefall._markov import Chain

        self._refuse_non_markovian(cluster)
        arrays = ClusterArrays(self._graph, cluster, coin)
        key = (arrays.key, first_choice)
        if key not in self.solvers:
            reductions = self._options.reductions + ("first-choice",) * first_choice
            max_states = min(max_states or self._options.max_states, self.budget(cluster))
            with self._exploring(cluster, max_states):
                if max_states <= self._too_few.get(key, 0):
                    raise _core.LimitError("states", None)
                try:
                    space = _core.explore(arrays, reductions, max_states, self._options.max_bytes)
                except _core.LimitError:
                    self._too_few[key] = max_states
                    raise
            self.solvers[key] = Solver(Chain(space, len(cluster.outputs)))
        return self.solvers[key]

    def budget(self, cluster: Cluster) -> int:
        """Return the most states to spend on a cluster. Each costs in proportion to its size."""
        if self._options.uses_all_states:
            return self._options.max_states
        return min(self._options.max_states, max(1 << 16, EFFORT // max(32, len(cluster.members))))

    def closures(self, cluster: Cluster, max_states: int, horizon: float) -> tuple[Solver, Solver]:
        """Return chains whose outputs fail no sooner, and no later, than the cluster's."""
        from treefall._markov import Chain

        arrays, options = ClusterArrays(self._graph, cluster), self._options
        max_states = min(max_states, self.budget(cluster))
        key = (arrays.key, max_states, horizon)
        if key not in self._closures:
            with self._exploring(cluster, max_states):
                *spaces, is_whole = _core.explore_partly(
                    arrays, options.reductions, max_states, options.max_bytes, horizon
                )
            best, worst = (Solver(Chain(space, len(cluster.outputs))) for space in spaces)
            self._closures[key] = (best, best if is_whole else worst)
        return self._closures[key]

    def built(self) -> "list[Chain]":
        solvers = [*self.solvers.values(), *(best for best, _ in self._closures.values())]
        return [solver.chain for solver in solvers]

    @contextlib.contextmanager
    def _exploring(self, cluster: Cluster, max_states: int) -> Iterator[None]:
        try:
            with self._watch.stage("exploration"):
                yield
        except _core.LimitError as error:
            raise ResourceLimitError(self._too_large(cluster, error, max_states)) from None

    def _describe(self, cluster: Cluster) -> str:
        nodes = self._graph.nodes
        events = sum(nodes[member].distribution is not None for member in cluster.members)
        # Gates name a module better than the events that happen to be read from it.
        outputs = sorted(cluster.outputs, key=lambda output: nodes[output].kind is Kind.EVENT)
        names = quoted(nodes[output].name for output in outputs)
        return f"the dynamic module of {names} ({events} event{'s' * (events != 1)})"

    def _hint(self) -> str:
        return "" if self._options.method in ("auto", "simulate") else 'use the method "auto", '

    def _too_large(self, cluster: Cluster, error: Exception, max_states: int) -> str:
        remedy = "or share fewer spares, triggers and events between its dynamic gates"
        if error.args[0] == "states":
            problem = f"has more than {max_states:,} states; raise --max-states (max_states=),"
        else:
            problem = "has more states than fit in memory; use a larger machine,"
        return f"{self._describe(cluster)} {problem} {self._hint()}{remedy}"

    def _refuse_non_markovian(self, cluster: Cluster) -> None:
        if node := non_markovian(self._graph, cluster):
            can_hold = (
                "only exponential, Erlang and constant events"
                if node.kind is Kind.EVENT
                else "no negation"
            )
            simulate = 'use the method "simulate", ' * isinstance(
                node.distribution, Weibull | LogNormal
            )
            raise refusal(
                self._tree,
                node.name,
                f"lies in {self._describe(cluster)}, whose Markov chain can hold {can_hold}",
                f"{self._hint()}{simulate}replace it, or keep it apart from dynamic gates",
            )

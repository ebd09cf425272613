"""Builds the chain of each cluster, once."""

from functools import cached_property
from typing import TYPE_CHECKING

from treefall import _core
from treefall._analysis.options import Options
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays, non_markovian
from treefall._decomposition.graph import Graph, Kind
from treefall._errors import ModelError, Remark, ResourceLimitError, quoted
from treefall._model import FaultTree
from treefall._model.distributions import Floats
from treefall._model.elements import describe
from treefall._model.tree import located

if TYPE_CHECKING:
    from treefall._markov import Chain, Extremum, Transient


class Solver:
    """A chain and as much of its solution as has been needed."""

    def __init__(self, chain: "Chain") -> None:
        self.chain = chain

    @cached_property
    def _ends(self) -> "list[Transient] | list[Extremum]":
        from treefall._markov import Extremum, Transient

        if self.chain.has_choices:
            return [Extremum(self.chain, maximum=maximum) for maximum in (False, True)]
        return [Transient(self.chain)]

    def probabilities(self, times: Floats, *, maximum: bool) -> Floats:
        """Return the probability of each joint value (rows) under the best or worst choices."""
        return self._ends[-1 if maximum else 0].probabilities(times)


class Chains:
    """Equal clusters share one solver."""

    def __init__(self, tree: FaultTree, graph: Graph, options: Options) -> None:
        self._tree, self._graph, self._options = tree, graph, options
        self._solvers: dict[tuple[bytes, ...], Solver] = {}

    def solver(self, cluster: Cluster, max_states: int) -> Solver:
        """Return the solver, or raise a ResourceLimitError if the chain is too large."""
        from treefall._markov import Chain

        self._refuse_non_markovian(cluster)
        arrays = ClusterArrays(self._graph, cluster)
        if arrays.key not in self._solvers:
            options = self._options
            try:
                space = _core.explore(arrays, options.reductions, max_states, options.max_bytes)
            except _core.LimitError as error:
                raise ResourceLimitError(self._too_large(cluster, error, max_states)) from None
            self._solvers[arrays.key] = Solver(Chain(space, len(cluster.outputs)))
        return self._solvers[arrays.key]

    def _describe(self, cluster: Cluster) -> str:
        nodes = self._graph.nodes
        events = sum(nodes[member].distribution is not None for member in cluster.members)
        # Gates name a module better than the events that happen to be read from it.
        outputs = sorted(cluster.outputs, key=lambda output: nodes[output].kind is Kind.EVENT)
        names = quoted(nodes[output].name for output in outputs)
        return f"the dynamic module of {names} ({events} event{'s' * (events != 1)})"

    def _hint(self) -> str:
        return "" if self._options.method == "auto" else 'use the method "auto", '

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
            message = (
                f"{describe(self._tree.elements[node.name])} lies in {self._describe(cluster)}, "
                f"whose Markov chain can hold {can_hold}; {self._hint()}replace it, "
                "or keep it apart from dynamic gates"
            )
            raise ModelError(located(Remark(message, node.name), self._tree._places))

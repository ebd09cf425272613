"""Decides which parts of a tree become chains, under each method."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from treefall._decomposition.clusters import Cluster, find_clusters, is_dynamic, pieces
from treefall._decomposition.export import non_markovian
from treefall._decomposition.graph import BOOLEAN, Graph, Kind
from treefall._decomposition.modules import enclosing_modules
from treefall._engine.chains import Chains
from treefall._engine.solvers import Solver
from treefall._errors import ResourceLimitError
from treefall._model.distributions import Floats

#: A joint value is one word, with a bit to spare for an event under study.
MAX_OUTPUTS = 63
#: The sweep has a weight for each joint value.
MAX_JOINT_VALUES = 1 << 16
#: A cluster with more states than this has to compete with the module around it.
FIRST_BUDGET = 1 << 16

_PLAIN = BOOLEAN | {Kind.EVENT}


class Part(NamedTuple):
    cluster: Cluster
    solver: Solver


def is_usable(cluster: Cluster, solver: Solver) -> bool:
    """Tell whether a skeleton can read the chain. Several outputs need one joint distribution."""
    chain = solver.chain
    return len(cluster.outputs) == 1 or not (
        chain.has_choices or len(chain.values) > MAX_JOINT_VALUES
    )


class Plan(NamedTuple):
    #: All clusters; some may have no outputs, and only hold wanted nodes.
    clusters: Sequence[Cluster]
    #: Those with outputs and a chain. Only those with one output can have choices.
    parts: Sequence[Part]
    #: Those with outputs whose chains are too large, and the error that says so.
    oversized: Sequence[Cluster] = ()
    refusal: ResourceLimitError | None = None

    @property
    def has_choices(self) -> bool:
        return any(part.solver.chain.has_choices for part in self.parts)

    def has_one_answer(self, times: Floats) -> bool:
        return all(part.solver.has_one_answer(times) for part in self.parts)

    def hidden(self) -> dict[int, Cluster]:
        """Return the cluster of each node that the skeleton cannot see."""
        return {n: c for c in self.clusters for n in c.members.difference(c.outputs)}


class Planner:
    """Plans for the `wanted` nodes. The first is the root, which is never hidden in a cluster."""

    def __init__(self, graph: Graph, wanted: Sequence[int], method: str) -> None:
        self._graph, self._wanted, self._method = graph, wanted, method
        self._grown: list[int] = []

    @cached_property
    def relevant(self) -> set[int]:
        return self._graph.influences(self._wanted)

    @cached_property
    def _module_around(self) -> dict[int, int]:
        return enclosing_modules(self._graph, self.relevant, self._wanted[0])

    def _with_whole(self, nodes: Iterable[int]) -> list[Cluster]:
        return find_clusters(self._graph, self.relevant, self._wanted[0], nodes)

    @cached_property
    def _forced(self) -> list[int]:
        """The nodes that the method puts in clusters although they are static."""
        graph = self._graph
        if self._method == "auto":
            return []
        return [
            self._module_around.get(number, number)
            for number in self.relevant
            if is_dynamic(graph, number) or graph.nodes[number].kind is Kind.DEPENDENCY
        ]

    def clusters(self) -> list[Cluster]:
        """Return the parts that the method starts from; `solve` may yet merge some."""
        graph = self._graph
        if self._method == "markov":
            # Repair that has no bearing would still call for a chain with cycles.
            others = () if graph.has_repair(range(graph.size)) else range(graph.size)
            members = frozenset({*others, *self.relevant})
            return [Cluster(members, (self._wanted[0],))]
        if all(n.kind in _PLAIN and not (n.is_transient or n.maintained) for n in graph.nodes):
            return []
        return self._with_whole([*self._forced, *self._grown])

    def grow(self, cluster: Cluster) -> None:
        self._grown += self._growth(cluster)

    def solve(self, chains: Chains) -> Plan:
        outcomes: dict[Cluster, Solver | ResourceLimitError] = {}
        clusters = self.clusters()
        # Those that may have to grow go first, as they may swallow others.
        while unsolved := sorted(
            (cluster for cluster in clusters if cluster.outputs and cluster not in outcomes),
            key=lambda cluster: len(cluster.outputs) == 1,
        ):
            for cluster in unsolved:
                try:
                    solver = self._solve_unless_growing_is_better(cluster, chains)
                except ResourceLimitError as error:
                    outcomes[cluster] = error.with_traceback(None)
                    continue
                if solver is None:
                    self.grow(cluster)
                    clusters = self.clusters()
                    break
                outcomes[cluster] = solver
        final = [(cluster, outcomes[cluster]) for cluster in clusters if cluster.outputs]
        parts = [Part(cluster, item) for cluster, item in final if isinstance(item, Solver)]
        refusals = {cluster: item for cluster, item in final if not isinstance(item, Solver)}
        return Plan(clusters, parts, list(refusals), next(iter(refusals.values()), None))

    def _growth(self, cluster: Cluster) -> list[int]:
        """Return the module around a cluster or, if there is no larger one, whatever reads it."""
        module = self._module_around.get(cluster.outputs[0])
        if module is not None and module not in cluster.members:
            # With several wanted nodes, a cluster may lie beside or above the root's module.
            (below,) = pieces(self._graph, [module])
            if not below.isdisjoint(cluster.members):
                return [module]
        readers = {reader for output in cluster.outputs for reader in self._graph.readers[output]}
        return sorted(readers & self.relevant - cluster.members)

    def _solve_unless_growing_is_better(self, cluster: Cluster, chains: Chains) -> Solver | None:
        """Race a cluster against its module under growing budgets; None if the module wins.

        The module has more events but only one output, so that symmetry and don't-care can
        do more. It is also the only sound way if a choice bears on several outputs.
        """
        if len(cluster.outputs) == 1:
            return chains.solver(cluster)
        if len(cluster.outputs) > MAX_OUTPUTS:
            return None
        limit = chains.budget(cluster)
        budget = min(FIRST_BUDGET, limit)
        while True:
            try:
                solver = chains.solver(cluster, budget)
            except ResourceLimitError:
                if self._module_fits(cluster, chains, budget):
                    return None
                if budget == limit:
                    raise
                budget = min(8 * budget, limit)
            else:
                return solver if is_usable(cluster, solver) else None

    def _module_fits(self, cluster: Cluster, chains: Chains, budget: int) -> bool:
        larger = self._with_whole([*cluster.members, *self._growth(cluster)])
        module = next(other for other in larger if cluster.members <= other.members)
        if len(module.outputs) != 1 or non_markovian(self._graph, module):
            return False
        # A state costs in proportion to its size, and both sides get the same effort.
        share = budget * len(cluster.members) // len(module.members)
        try:
            chains.solver(module, budget if budget <= FIRST_BUDGET else max(share, FIRST_BUDGET))
        except ResourceLimitError:
            return False
        return True

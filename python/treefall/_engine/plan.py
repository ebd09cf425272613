"""Decides which parts of a tree become chains, under each method."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from treefall._decomposition.clusters import Cluster, find_clusters, is_dynamic, pieces
from treefall._decomposition.export import non_markovian
from treefall._decomposition.gathering import Gathering
from treefall._decomposition.graph import BOOLEAN, Graph, Kind
from treefall._decomposition.modules import enclosing_modules
from treefall._engine.chains import Chains
from treefall._engine.solvers import Solver
from treefall._errors import ResourceLimitError
from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from treefall._engine.conditioning import Conditioner

#: A joint value is one word, with a bit to spare for an event under study.
MAX_OUTPUTS = 63
#: The sweep has a weight for each joint value.
MAX_JOINT_VALUES = 1 << 16
#: A cluster with more states than this has to compete with the module around it.
FIRST_BUDGET = 1 << 16
#: Up to so many states a chain is quicker than conditioning, by the depth of its integrals.
PLAIN_BUDGETS = (1 << 12, 1 << 12, 1 << 15, 1 << 17)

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

    def solve(
        self, chains: Chains, conditioner: "Conditioner | None" = None, *, gathers: bool = False
    ) -> Plan:
        """Return the plan. If it `gathers`, large clusters take in gates to have fewer outputs."""
        outcomes: dict[Cluster, Part | ResourceLimitError] = {}
        clusters = self.clusters()
        # Those that may have to grow go first, as they may swallow others.
        while unsolved := sorted(
            (cluster for cluster in clusters if cluster.outputs and cluster not in outcomes),
            key=lambda cluster: len(cluster.outputs) == 1,
        ):
            clustered = {member for cluster in clusters for member in cluster.members}
            gathering = Gathering(self._graph, self.relevant, self._wanted[0], clustered)
            for cluster in unsolved:
                try:
                    part = self._part(cluster, chains, conditioner, gathering, gathers=gathers)
                except ResourceLimitError as error:
                    outcomes[cluster] = error.with_traceback(None)
                    continue
                if part is None:
                    self.grow(cluster)
                    clusters = self.clusters()
                    break
                outcomes[cluster] = part
        final = {cluster: outcomes[cluster] for cluster in clusters if cluster.outputs}
        parts = {cluster: item for cluster, item in final.items() if isinstance(item, Part)}
        refusals = {cluster: item for cluster, item in final.items() if not isinstance(item, Part)}
        clusters = [parts[cluster].cluster if cluster in parts else cluster for cluster in clusters]
        return Plan(clusters, [*parts.values()], [*refusals], next(iter(refusals.values()), None))

    def _part(
        self,
        cluster: Cluster,
        chains: Chains,
        conditioner: "Conditioner | None",
        gathering: Gathering,
        *,
        gathers: bool,
    ) -> Part | None:
        """Return None if the cluster has to grow."""
        if self._graph.has_repair(cluster.members) or not (conditioner or gathers):
            return self._race(cluster, cluster, chains)
        if solver := self._if_fits(cluster, chains, PLAIN_BUDGETS[0]):
            return Part(cluster, solver) if is_usable(cluster, solver) else None
        if conditioner and conditioner.has_cut(cluster):
            larger = gathering.grown(cluster, with_events=True)
            if found := conditioner.solver(larger):
                plain = self._if_fits(cluster, chains, PLAIN_BUDGETS[found.depth])
                if plain and is_usable(cluster, plain):
                    return Part(cluster, plain)
                return Part(larger, found)
            module = self._module(cluster) if len(larger.outputs) > 1 else None
            if module and conditioner.solver(module):
                return None
        if gathers and len(cluster.outputs) > 1:
            larger = gathering.grown(cluster, with_events=False)
            if 2 * len(larger.outputs) <= len(cluster.outputs):
                return self._race(cluster, larger, chains)
        return self._race(cluster, cluster, chains)

    def _if_fits(self, cluster: Cluster, chains: Chains, budget: int) -> Solver | None:
        if len(cluster.outputs) > MAX_OUTPUTS or non_markovian(self._graph, cluster):
            return None
        try:
            return chains.solver(cluster, budget)
        except ResourceLimitError:
            return None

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

    def _race(self, cluster: Cluster, runner: Cluster, chains: Chains) -> Part | None:
        """Race a cluster against its module under growing budgets; None if the module wins.

        The module has more events but only one output, so that symmetry and don't-care can
        do more. It is also the only sound way if a choice bears on several outputs.

        Args:
            runner: The cluster, perhaps with some gates above it.
        """
        if len(cluster.outputs) == 1:
            return Part(cluster, chains.solver(cluster))
        if len(runner.outputs) > MAX_OUTPUTS:
            return None
        limit = chains.budget(runner)
        budget = min(FIRST_BUDGET, limit)
        while True:
            try:
                solver = chains.solver(runner, budget)
            except ResourceLimitError:
                if self._module_fits(cluster, chains, budget):
                    return None
                if budget < limit:
                    budget = min(8 * budget, limit)
                elif len(cluster.outputs) > MAX_OUTPUTS:
                    return None
                else:
                    raise
            else:
                return Part(runner, solver) if is_usable(runner, solver) else None

    def _module(self, cluster: Cluster) -> Cluster | None:
        """Return what the cluster would grow to, if that has one output."""
        larger = self._with_whole([*cluster.members, *self._growth(cluster)])
        module = next(other for other in larger if cluster.members <= other.members)
        return module if len(module.outputs) == 1 else None

    def _module_fits(self, cluster: Cluster, chains: Chains, budget: int) -> bool:
        if not (module := self._module(cluster)):
            return False
        # A state costs in proportion to its size, and both sides get the same effort.
        share = budget * len(cluster.members) // len(module.members)
        most = budget if budget <= FIRST_BUDGET else max(share, FIRST_BUDGET)
        return self._if_fits(module, chains, most) is not None

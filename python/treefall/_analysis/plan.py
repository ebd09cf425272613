"""Decides which parts of a tree become chains, under each method."""

from collections.abc import Sequence
from functools import cached_property

from treefall._analysis.chains import Chains, Solver
from treefall._analysis.options import Options
from treefall._decomposition.clusters import Cluster, find_clusters, is_dynamic, whole_tree
from treefall._decomposition.export import non_markovian
from treefall._decomposition.graph import BOOLEAN, Graph, Kind
from treefall._decomposition.modules import enclosing_modules
from treefall._errors import ResourceLimitError

#: A joint value is one word, and the sweep has a weight for each.
MAX_OUTPUTS = 64
MAX_JOINT_VALUES = 1 << 16
#: A cluster with more states than this has to compete with the module around it.
FIRST_BUDGET = 1 << 16

_PLAIN = BOOLEAN | {Kind.EVENT}


class Planner:
    def __init__(self, graph: Graph, options: Options) -> None:
        self._graph, self._options = graph, options
        self.observed = [graph.top]

    @cached_property
    def _relevant(self) -> set[int]:
        return self._graph.influences(self.observed)

    @cached_property
    def _module_around(self) -> dict[int, int]:
        return enclosing_modules(self._graph, self._relevant)

    def _with_whole(self, modules: Sequence[int]) -> list[Cluster]:
        return find_clusters(self._graph, self._relevant, self.observed, modules)

    def clusters(self) -> list[Cluster]:
        """Return the parts that the method starts from; `solve` may yet merge some."""
        graph, method = self._graph, self._options.method
        if method == "markov":
            return [whole_tree(graph, self.observed)]
        if all(node.kind in _PLAIN and not node.is_transient for node in graph.nodes):
            return []
        if method == "auto":
            return self._with_whole([])
        return self._with_whole(
            [
                self._module_around[number]
                for number in self._relevant
                if is_dynamic(graph, number) or graph.nodes[number].kind is Kind.DEPENDENCY
            ]
        )

    def solve(self, chains: Chains) -> list[tuple[Cluster, Solver]]:
        """Build a chain for each part. Only parts with one output are left with choices."""
        solvers: dict[Cluster, Solver] = {}
        clusters = self.clusters()
        modules: list[int] = []
        # Those that may have to grow go first, as they may swallow others.
        while unsolved := sorted(
            (cluster for cluster in clusters if cluster not in solvers),
            key=lambda cluster: len(cluster.outputs) == 1,
        ):
            for cluster in unsolved:
                if len(cluster.outputs) == 1:
                    solvers[cluster] = chains.solver(cluster, self._options.max_states)
                elif solver := self._solve_unless_module_is_better(cluster, chains):
                    solvers[cluster] = solver
                else:
                    modules.append(self._module_of(cluster))
                    clusters = self._with_whole(modules)
                    break
        return [(cluster, solvers[cluster]) for cluster in clusters]

    def _module_of(self, cluster: Cluster) -> int:
        # Of several outputs none is a module itself, so all lie in the same one.
        return self._module_around[cluster.outputs[0]]

    def _solve_unless_module_is_better(self, cluster: Cluster, chains: Chains) -> Solver | None:
        """Race a cluster against its module under growing budgets; None if the module wins.

        The module has more events but only one output, so that symmetry and don't-care can
        do more. It is also the only sound way if a choice bears on several outputs.
        """
        if len(cluster.outputs) > MAX_OUTPUTS:
            return None
        limit = self._options.max_states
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
                chain = solver.chain
                return None if chain.has_choices or len(chain.values) > MAX_JOINT_VALUES else solver

    def _module_fits(self, cluster: Cluster, chains: Chains, budget: int) -> bool:
        gate = self._module_of(cluster)
        module = next(other for other in self._with_whole([gate]) if gate in other.members)
        if non_markovian(self._graph, module):
            return False
        # A state costs in proportion to its size, and both sides get the same effort.
        share = budget * len(cluster.members) // len(module.members)
        try:
            chains.solver(module, budget if budget <= FIRST_BUDGET else max(share, FIRST_BUDGET))
        except ResourceLimitError:
            return False
        return True

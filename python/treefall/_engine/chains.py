"""Builds the chain of each cluster, once."""

import contextlib
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays, has_no_states, non_markovian
from treefall._decomposition.folding import Folding, excerpt
from treefall._decomposition.graph import Graph, Kind, Node
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.options import Options
from treefall._engine.solvers import CyclicSolver, Solver
from treefall._engine.stopwatch import Stopwatch
from treefall._errors import NotExactError, Remark, ResourceLimitError, quoted
from treefall._model import FaultTree, LogNormal, Probability, Weibull
from treefall._model.near_one import complement
from treefall._model.tree import refusal

if TYPE_CHECKING:
    from treefall._decomposition.system import System
    from treefall._markov import Chain

#: States times elements that are spent on an exact chain by default: some seconds' work.
EFFORT = 1 << 25
#: And the bytes, which only states with very many moves or outcomes come near.
BYTES = 3 << 29
#: Bounds are not refined beyond so many options of choices, unless their chains are tiny.
MAX_OPTIONS, _LEAST_STATES = 1 << 17, 1 << 10
#: A chain with fewer moves is not what fills the memory.
_FEW_MOVES = 1 << 14
#: The most nodes of a diagram that is built just to fold a subtree.
_FOLDED_NODES = 1 << 20


class Chains:
    """Equal clusters share one solver."""

    def __init__(self, tree: FaultTree, graph: Graph, options: Options, watch: Stopwatch) -> None:
        self._tree, self._graph, self._options, self._watch = tree, graph, options, watch
        self._bytes = (
            options.max_bytes if options.uses_all_states else min(options.max_bytes, BYTES)
        )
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
        if self._graph.has_repair(cluster.members):
            return self.cyclic(cluster, max_states, coin=coin)
        self._refuse_non_markovian(cluster, non_markovian(self._graph, cluster))
        graph, own = self._graph, cluster
        if coin is not None:
            nodes = {number: graph.nodes[number] for number in cluster.members}
            nodes[coin] = Node("", Kind.EVENT, distribution=Probability(0.5))
            graph, own = excerpt(nodes, cluster.outputs, graph.top)
        return self.explored(graph, own, max_states, first_choice=first_choice)

    def explored(
        self, graph: Graph, cluster: Cluster, max_states: int | None, *, first_choice: bool = False
    ) -> Solver:
        """As `solver`, for a cluster of any graph that has only what a chain can hold."""
        from treefall._markov import Chain

        options = self._options
        reductions = options.reductions + ("first-choice",) * first_choice
        most = min(max_states or options.max_states, self.budget(cluster))

        def explore(arrays: ClusterArrays) -> list[Solver]:
            key = (arrays.key, first_choice)
            if key not in self.solvers:
                with self._exploring(graph, cluster, most), self._remembering(key, most):
                    space = _core.explore(arrays, reductions, most, self._bytes, options.threads)
                    self.solvers[key] = Solver(Chain(space, len(cluster.outputs)))
            return [self.solvers[key]]

        return self._folded(graph, cluster, explore)[0]

    def _folded(
        self, graph: Graph, cluster: Cluster, explore: Callable[[ClusterArrays], Sequence[Solver]]
    ) -> Sequence[Solver]:
        """Explore the cluster with its static parts folded, as far as that changes no answer."""
        reductions = self._options.reductions

        folds = "folding" in reductions
        # Merged coins are right only if no choice at time 0 matters, which shows only afterwards.
        for merges in (folds, False):
            folding = Folding(graph, cluster)
            has_merged = merges and folding.fold_demands(partial(self._chances, graph))
            if folds:
                folding.fold_ors()
            if "counting" in reductions:
                folding.align_spares()
            if folds:
                folding.defer_demands()
            solvers = explore(ClusterArrays(*folding.result()))
            if not (has_merged and any(solver.chain.starts_with_choice for solver in solvers)):
                break
        return solvers

    def _chances(self, graph: Graph, gate: int) -> tuple[float, float] | None:
        skeleton = Skeleton(graph, [gate], [], joint=(1, 0))
        table = np.array([[end(0.0)] for law in skeleton.laws for end in (law.cdf, law.sf)])
        rows, most = np.arange(len(table), dtype=np.uint32), self._options.max_nodes
        try:
            sweep = _core.Diagrams(skeleton, None, min(most, _FOLDED_NODES), 1).flatten(False, most)
        except _core.LimitError:
            return None
        failed, working = np.minimum(sweep.run(table, rows, 1), 1).tolist()
        return failed, working

    def system(self, cluster: Cluster, coin: int | None = None) -> "System":
        """Return a cluster as the step with repair takes it, or refuse it."""
        from treefall._decomposition.system import System

        nodes = (self._graph.nodes[number] for number in sorted(cluster.members))
        self._refuse_non_markovian(cluster, next(filter(has_no_states, nodes), None))
        self.refuse_cycles(cluster.members)
        return System(self._graph, cluster, coin)

    def cyclic(
        self,
        cluster: Cluster,
        max_states: int | None = None,
        *,
        coin: int | None = None,
        stops: bool = False,
        causes: bool = False,
    ) -> CyclicSolver:
        """As `solver`, by the step with repair.

        Args:
            stops: Whether the chain ends once an output is down.
            causes: Whether each move that changes an output names its event.
        """
        from treefall._markov.cyclic import CyclicChain

        system, options = self.system(cluster, coin), self._options
        key = (system.key, stops, causes)
        if key not in self.solvers:
            max_states = min(max_states or options.max_states, self.budget(cluster))
            with (
                self._exploring(self._graph, cluster, max_states),
                self._remembering(key, max_states),
            ):
                space = _core.explore_with_repair(
                    system, stops, causes, options.reductions, max_states, options.max_bytes
                )
            if space["rivals"]:
                raise order_matters(system.tree.nodes[rival].name for rival in space["rivals"])
            chain = CyclicChain(space, len(cluster.outputs), system.schedule)
            self.solvers[key] = CyclicSolver(chain, system)
        return cast(CyclicSolver, self.solvers[key])

    @contextlib.contextmanager
    def _remembering(self, key: Hashable, max_states: int) -> Iterator[None]:
        """Fail at once where as many states have been too few before."""
        if max_states <= self._too_few.get(key, 0):
            raise _core.LimitError("states", None)
        try:
            yield
        except _core.LimitError:
            self._too_few[key] = max_states
            raise

    def refuse_cycles(self, members: Collection[int], *, only_with_coins: bool = False) -> None:
        """Outside a chain and without coins, a cycle is down only while something else holds it."""
        from treefall._decomposition.system import repaired_cycles

        for cycle in repaired_cycles(self._graph, members):
            nodes = [self._graph.nodes[number] for number in cycle]
            if not only_with_coins or any(complement(node.probability) for node in nodes):
                raise refusal(
                    self._tree,
                    nodes[0].name,
                    "lies on a cycle that would keep itself down after a repair, which has no "
                    "defined meaning",
                    "remove one dependency of the cycle",
                )

    def budget(self, cluster: Cluster) -> int:
        """Return the most states to spend on a cluster. Each costs in proportion to its size."""
        if self._options.uses_all_states:
            return self._options.max_states
        return min(self._options.max_states, max(1 << 16, EFFORT // max(32, len(cluster.members))))

    def closures(self, cluster: Cluster, max_states: int, horizon: float) -> tuple[Solver, Solver]:
        """Return chains whose outputs fail no sooner, and no later, than the cluster's."""
        from treefall._markov import Chain

        options, most = self._options, min(max_states, self.budget(cluster))

        def explore(arrays: ClusterArrays) -> tuple[Solver, Solver]:
            key = (arrays.key, most, horizon)
            if key not in self._closures:
                with self._exploring(self._graph, cluster, most):
                    *spaces, is_whole = _core.explore_partly(
                        arrays, options.reductions, most, self._bytes, horizon
                    )
                    best, worst = (Solver(Chain(space, len(cluster.outputs))) for space in spaces)
                    has_many = max(best.chain.options, worst.chain.options) > MAX_OPTIONS
                    if has_many and most > _LEAST_STATES and not options.uses_all_states:
                        raise _core.LimitError("states", None)
                self._closures[key] = (best, best if is_whole else worst)
            return self._closures[key]

        best, worst = self._folded(self._graph, cluster, explore)
        return best, worst

    def make_room(self) -> bool:
        """Drop the chains, and allow only smaller ones. Returns false if none is large."""
        closed = (solver for pair in self._closures.values() for solver in pair)
        acyclic = (s for s in [*self.solvers.values(), *closed] if type(s) is Solver)
        moves = max((solver.chain.moves.nnz for solver in acyclic), default=0)
        if moves < _FEW_MOVES or not self._options.allows_bounds:
            return False
        # The core counts three times the 12 bytes of a move.
        self._bytes = min(self._bytes // 2, 12 * moves)
        self.solvers.clear()
        self._closures.clear()
        return True

    def built(self) -> "list[Chain]":
        solvers = [*self.solvers.values(), *(best for best, _ in self._closures.values())]
        return [solver.chain for solver in solvers]

    @contextlib.contextmanager
    def _exploring(self, graph: Graph, cluster: Cluster, max_states: int) -> Iterator[None]:
        try:
            with self._watch.stage("exploration"):
                yield
        except (_core.LimitError, MemoryError) as error:
            raise ResourceLimitError(self._too_large(graph, cluster, error, max_states)) from None

    @staticmethod
    def _describe(graph: Graph, cluster: Cluster) -> str:
        nodes = graph.nodes
        events = sum(nodes[member].distribution is not None for member in cluster.members)
        # Gates name a module better than the events that happen to be read from it.
        outputs = sorted(cluster.outputs, key=lambda output: nodes[output].kind is Kind.EVENT)
        names = quoted(nodes[output].name for output in outputs)
        return f"the dynamic module of {names} ({events} event{'s' * (events != 1)})"

    def _hint(self) -> str:
        return "" if self._options.method in ("auto", "simulate") else 'use the method "auto", '

    def _too_large(self, graph: Graph, cluster: Cluster, error: Exception, max_states: int) -> str:
        remedy = "or share fewer spares, triggers and events between its dynamic gates"
        if graph.has_repair(cluster.members) and self._options.method == "auto":
            remedy = f'use the method "simulate", {remedy}'
        if error.args[:1] == ("states",):
            problem = f"has more than {max_states:,} states; raise --max-states (max_states=),"
        else:
            problem = "has more states than fit in memory; use a larger machine,"
        return f"{self._describe(graph, cluster)} {problem} {self._hint()}{remedy}"

    def _refuse_non_markovian(self, cluster: Cluster, node: Node | None) -> None:
        if node:
            can_hold = "only exponential, Erlang and constant events"
            if node.is_transient:
                can_hold = "no transient event beside repair"
            elif node.kind is not Kind.EVENT:
                can_hold = "no negation"
            ages = isinstance(node.distribution, Weibull | LogNormal)
            can_simulate = ages and not self._graph.has_repair(cluster.members)
            simulate = 'use the method "simulate", ' * can_simulate
            raise refusal(
                self._tree,
                node.name,
                f"lies in {self._describe(self._graph, cluster)}, "
                f"whose Markov chain can hold {can_hold}",
                f"{self._hint()}{simulate}replace it, or keep it apart from dynamic gates",
            )


def order_matters(dependencies: Iterable[str]) -> NotExactError:
    problem = f"the result depends on the order in which {quoted(dict.fromkeys(dependencies))} act"
    remedy = "fix that order in the model, as by letting one dependent trigger the next"
    return NotExactError(Remark(f"{problem}, and with repair no range is known", remedy=remedy))

"""Tries the cuts of a cluster, and keeps the first that works."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._decomposition.ties import MAX_TIMED, Cut, Ties
from treefall._engine.chains import Chains
from treefall._engine.conditioning.pieces import Pieces, UnsuitableError
from treefall._engine.conditioning.solver import Conditioned
from treefall._engine.diagrams import Compiler
from treefall._engine.evaluator import Evaluator
from treefall._engine.options import Options
from treefall._engine.plan import MAX_OUTPUTS, Plan
from treefall._engine.stopwatch import LOG, Stopwatch
from treefall._errors import ResourceLimitError
from treefall._model import Probability
from treefall._model.distributions import Unspecified

if TYPE_CHECKING:
    from treefall._markov import Chain

#: Each joint value is a root of the diagram that is swept at every node of the integrals.
MAX_VALUES = 128
_NODES = 1 << 20


class Conditioner:
    def __init__(
        self, graph: Graph, chains: Chains, compiler: Compiler, options: Options, watch: Stopwatch
    ) -> None:
        self._graph, self._chains, self._compiler = graph, chains, compiler
        self._options, self._watch = options, watch
        self._solvers: dict[Cluster, Conditioned | None] = {}
        #: The ties among some members, and the cut that has worked for them.
        self._cuts: dict[frozenset[int], tuple[Ties, Cut]] = {}
        self._pieces: dict[Hashable, Chain] = {}

    def has_cut(self, cluster: Cluster) -> bool:
        return any(Ties(self._graph, cluster.members).cuts())

    def solver(self, cluster: Cluster) -> Conditioned | None:
        """Return None if no cut works."""
        if cluster not in self._solvers:
            self._solvers[cluster] = self.new_solver(cluster)
        return self._solvers[cluster]

    def new_solver(self, cluster: Cluster, coin: int | None = None) -> Conditioned | None:
        """Likewise, but keep nothing large. The static event `coin` is replaced by a fair one."""
        values = self._joint_values(cluster.outputs)
        if not values or not self._only_fails(cluster.members):
            return None
        known = self._cuts.get(cluster.members)
        ties = known[0] if known else Ties(self._graph, cluster.members)
        # An event ages at its own pace only if it is never dormant and never waits.
        if any(
            n in ties.restricted or self._graph.nodes[n].module is not None for n in ties.ageing
        ):
            return None
        for cut in [known[1]] if known else ties.cuts():
            with contextlib.suppress(UnsuitableError, ResourceLimitError):
                cut_up = partial(
                    Pieces, self._graph, cluster, cut, ties.ageing, self._chains, self._pieces
                )
                solver = self._solve(cluster, pieces := cut_up(), values, coin)
                if pieces.has_choices:
                    solver.worst = self._solve(cluster, cut_up(worst=True), values, coin)
                if not known:
                    names = ", ".join(self._graph.nodes[n].name for n in (*cut.ties, *ties.ageing))
                    LOG.info("conditioning on the failure times of %s", names)
                self._cuts[cluster.members] = ties, cut
                return solver
        return None

    def _only_fails(self, members: Iterable[int]) -> bool:
        """Tell whether every failure lasts, and depends on nothing but the members."""
        return not any(
            node.kind in (Kind.NOT, Kind.XOR)
            or node.is_transient
            or node.is_restored
            or type(node.distribution) is Unspecified
            or getattr(node.distribution, "can_recover", False)
            for node in map(self._graph.nodes.__getitem__, members)
        )

    def _joint_values(self, outputs: Sequence[int]) -> list[int]:
        """Return none if there are too many. Votes on the same inputs fail in turn."""
        votes = defaultdict(list)
        for position, node in enumerate(map(self._graph.nodes.__getitem__, outputs)):
            key = tuple(node.inputs) if node.kind is Kind.STATIC else position
            votes[key].append((node.threshold, 1 << position))
        values = [0]
        for own in votes.values():
            stages = list(itertools.accumulate((bit for _, bit in sorted(own)), initial=0))
            values = [value | stage for value in values for stage in stages]
            if len(values) > MAX_VALUES or len(outputs) > MAX_OUTPUTS:
                return []
        return sorted(values)

    def _solve(
        self, cluster: Cluster, pieces: Pieces, values: list[int], coin: int | None
    ) -> Conditioned:
        from treefall._markov import Strata

        graph, options = self._graph, self._options
        strata = Strata(pieces.distinct, sum(pieces.clocks), options.threads)
        if any(stratum.depth > MAX_TIMED for stratum, _ in strata.starts):
            raise UnsuitableError
        parts = [part for part in pieces.parts if part.cluster.outputs]

        def evaluator(joint: Sequence[int]) -> Evaluator:
            seen = [(part.cluster, part.solver.chain.values) for part in parts]
            skeleton = Skeleton(graph, cluster.outputs, seen, joint=joint)
            if coin is not None:
                skeleton.laws[skeleton.nodes.index(coin)] = Probability(0.5)
            plan = Plan([part.cluster for part in parts], parts)
            root = cluster.outputs[0]
            return Evaluator(root, skeleton, plan, self._compiler, options, self._watch)

        solver = Conditioned(pieces, strata, evaluator, values)
        if not solver.evaluator.fits_in(_NODES):
            raise UnsuitableError
        return solver

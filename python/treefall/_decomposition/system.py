"""A cluster with repair, as the Rust core takes it."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.components import component
from treefall._decomposition.export import ClusterArrays
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import strong_components
from treefall._errors import ResourceLimitError
from treefall._model import Inspection, PeriodicTest
from treefall._model.clocks import Clock, common_period, instants, ticking
from treefall._model.distributions import Floats
from treefall._model.formulas.curves import Curve

#: Without a common period, any of the clocks may tick together. Each set is a jump of the chain.
MAX_FREE_CLOCKS = 8

#: An event with one of its maps, or an inspection with None.
Action = tuple[int, int | None]


class System:
    """A jump is all that happens at one known time. Jump 0 is the start."""

    def __init__(self, graph: Graph, cluster: Cluster, coin: int | None = None) -> None:
        tests = {n for n in cluster.members if graph.nodes[n].kind is Kind.INSPECTION}
        self.tree = ClusterArrays(graph, cluster._replace(members=cluster.members - tests), coin)
        self.components = [component(node) for node in self.tree.nodes if node.kind is Kind.EVENT]
        self.inspections: list[tuple[list[int], float, int]] = []
        actions: dict[Clock | None, list[Action]] = {None: []}
        for event, own in enumerate(self.components):
            for position, clock in enumerate(own.clocks):
                actions.setdefault(clock, []).append((event, position))
        for position, node in enumerate(graph.nodes[number] for number in sorted(tests)):
            inspection = node.maintained
            assert isinstance(inspection, Inspection)
            members = [self.tree.local[member] for member in node.inputs]
            self.inspections.append((members, inspection.rate or 0.0, inspection.phases))
            if period := inspection.period:
                actions.setdefault(Clock(period, period), []).append((position, None))
        self.clocks = sorted(filter(None, actions))
        sets = _sets_that_tick(self.clocks)
        self._jump_of = {ticks: jump for jump, ticks in enumerate(sets, 1)}
        self.jumps = [actions[None]] + [
            [
                action
                for clock in itertools.compress(self.clocks, ticks)
                for action in actions[clock]
            ]
            for ticks in sets
        ]
        self.key = (
            self.tree.key,
            repr((self.components, self.inspections, self.clocks, self.jumps)),
        )

    def schedule(self, start: float, end: float) -> tuple[Floats, NDArray[np.intp]]:
        """Return the instants from `start` to `end`, and the jump at each."""
        times = instants(self.clocks, start, end)
        jumps = [self._jump_of[tuple(ticks)] for ticks in ticking(self.clocks, times).tolist()]
        return times, np.array(jumps, np.intp)


def clocks_of(graph: Graph, members: Collection[int]) -> set[Clock]:
    """Return when these nodes are tested or inspected."""
    clocks: set[Clock] = set()
    for node in map(graph.nodes.__getitem__, members):
        if isinstance(node.maintained, Inspection) and (period := node.maintained.period):
            clocks.add(Clock(period, period))
        law = node.distribution
        for part in law.built_ins() if isinstance(law, Curve) else [law]:
            clocks.update(part.clocks if isinstance(part, PeriodicTest) else ())
    return clocks


def _sets_that_tick(clocks: Sequence[Clock]) -> list[tuple[bool, ...]]:
    if clocks and (period := common_period(clocks)):
        times = instants(clocks, 0, max(clock.first for clock in clocks) + period)
        return sorted(set(map(tuple, ticking(clocks, times).tolist())))
    if len(clocks) > MAX_FREE_CLOCKS:
        raise ResourceLimitError(
            f"one Markov chain has {len(clocks)} schedules of tests without a common period; "
            "make the intervals multiples of each other"
        )
    return list(itertools.product((False, True), repeat=len(clocks)))[1:]


def repaired_cycles(graph: Graph, members: Collection[int]) -> list[list[int]]:
    """Return the dependencies of each cycle on which repair bears: it would hold itself down."""
    nodes = graph.nodes
    if all(nodes[number].kind is not Kind.DEPENDENCY for number in members):
        return []
    reads: dict[int, Sequence[int]] = {}
    for number in members:
        node = nodes[number]
        inputs = node.inputs[:1] if node.kind is Kind.DEPENDENCY else node.inputs
        reads[number] = graph.causes(number) if node.kind is Kind.EVENT else inputs
    return [
        sorted(number for number in cycle if nodes[number].kind is Kind.DEPENDENCY)
        for cycle in strong_components(reads)
        if len(cycle) > 1 and graph.has_repair(graph.influences(cycle))
    ]

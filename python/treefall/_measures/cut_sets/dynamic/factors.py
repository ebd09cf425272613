"""Splits a minimal cut set into parts that do their share independently of each other.

Every event of the set is needed. If those in a cluster can fail only one of its outputs, then that
output is needed too, and it is all that the rest of the tree sees of them.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.variants import changed, house, silenced
from treefall._measures.cut_sets.dynamic.pieces import smallest_clusters
from treefall._model.near_one import complement


class Factor(NamedTuple):
    """The node `goal` has to fail, and only these `events` may do so by themselves."""

    goal: int
    events: frozenset[int]
    #: The clusters that take part, by position.
    clusters: tuple[int, ...]
    #: If the skeleton does too, what has failed in it; otherwise None.
    given: frozenset[int] | None = None


class Factoring:
    """`graph` has the `possibilities` of a tree."""

    def __init__(self, graph: Graph, root: int) -> None:
        self._graph, self._root = graph, root
        self.relevant = graph.influences([root])
        self._clusters = clusters = smallest_clusters(graph, self.relevant, root)
        self._cluster_of = {n: i for i, cluster in enumerate(clusters) for n in cluster.members}
        self._outside = self.relevant - self._cluster_of.keys()
        self.has_negation = any(graph.nodes[n].kind in (Kind.NOT, Kind.XOR) for n in self.relevant)
        has_coins = any(complement(graph.nodes[n].probability) for n in self._outside)
        self._is_monotone_and_sure = not (self.has_negation or has_coins)
        self._known: dict[tuple[int, frozenset[int]], list[int]] = {}
        self._self_starting = [i for i in range(len(clusters)) if self._live(i, frozenset())]

    def split(self, events: Iterable[int]) -> tuple[list[int], list[Factor]]:
        """Return the events that merely have to fail, and the other factors."""
        plain: list[int] = []
        inside: dict[int, list[int]] = defaultdict(list, {i: [] for i in self._self_starting})
        for event in events:
            (inside[self._cluster_of[event]] if event in self._cluster_of else plain).append(event)
        factors, entangled = [], []
        for index, own in sorted(inside.items()):
            live = self._live(index, frozenset(own))
            if own and len(live) == 1:
                factors.append(Factor(live[0], frozenset(own), (index,)))
            else:
                entangled.append(index)
        if entangled or not self._is_monotone_and_sure:
            others = frozenset(event for index in entangled for event in inside[index])
            given = frozenset([*plain, *(factor.goal for factor in factors)])
            factors.append(Factor(self._root, others, tuple(entangled), given))
        return plain, factors

    def narrowed(self, graph: Graph, factor: Factor) -> Graph:
        """Return what a factor leaves of `graph`, which may have any laws."""
        nodes = graph.nodes
        kept = {number for index in factor.clusters for number in self._clusters[index].members}
        changes = {}
        if factor.given is not None:
            outputs = {number for cluster in self._clusters for number in cluster.outputs}
            fixed = outputs - kept | factor.given
            changes = {n: house(nodes[n], state=n in factor.given) for n in fixed}
            kept |= self._outside
        for number in kept - factor.events - changes.keys():
            if nodes[number].distribution is not None:
                changes[number] = silenced(nodes[number])
        return changed(graph, changes, kept)

    def _live(self, index: int, events: frozenset[int]) -> list[int]:
        if (index, events) not in self._known:
            self._known[index, events] = _may_fail(self._graph, self._clusters[index], events)
        return self._known[index, events]


def _may_fail(graph: Graph, cluster: Cluster, events: Iterable[int]) -> list[int]:
    """Return at least the outputs that these events can fail."""
    nodes = graph.nodes
    pending = [*events, *(number for number in cluster.members if nodes[number].is_true)]
    failed: set[int] = set()
    counts: dict[int, int] = defaultdict(int)
    while pending:
        if (number := pending.pop()) in failed:
            continue
        failed.add(number)
        for reader in (other for other in graph.readers[number] if other in cluster.members):
            node, counts[reader] = nodes[reader], counts[reader] + 1
            if node.kind is Kind.DEPENDENCY:
                pending.append(node.inputs[1])
            elif node.kind in (Kind.POR, Kind.POR_EXCLUSIVE, Kind.SPARE):
                pending += [reader] * (node.inputs[0] == number)
            elif counts[reader] == (node.threshold or len(node.inputs)):
                pending.append(reader)
    return [output for output in cluster.outputs if output in failed]

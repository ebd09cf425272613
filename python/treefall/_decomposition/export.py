"""A cluster as the arrays that the Rust explorer takes."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import GATES, Graph, Kind, Node
from treefall._model import PeriodicTest, Probability, Repairable
from treefall._model.distributions import as_phases
from treefall._model.near_one import complement


def compressed(rows: Sequence[Sequence[int]]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Return where each row starts, and all rows joined."""
    starts = np.fromiter(itertools.accumulate(map(len, rows), initial=0), np.uint32)
    return starts, np.fromiter(itertools.chain.from_iterable(rows), np.uint32)


def has_memory(node: Node) -> bool:
    law = node.distribution
    return not (law is None or isinstance(law, Probability) or as_phases(law))


def non_markovian(graph: Graph, cluster: Cluster) -> Node | None:
    """Return a member of the cluster that no chain can describe, if it has one."""
    nodes = (graph.nodes[number] for number in sorted(cluster.members))
    if graph.has_repair(cluster.members):
        return next(filter(has_no_states, nodes), None)
    return next((n for n in nodes if n.kind in (Kind.NOT, Kind.XOR) or has_memory(n)), None)


def has_no_states(node: Node) -> bool:
    """Tell whether a chain with cycles cannot describe it."""
    is_repaired = isinstance(node.distribution, Repairable | PeriodicTest)
    return node.is_transient or (has_memory(node) and not is_repaired)


class ClusterArrays:
    """Numbered by structure, not by name, so that equal clusters tend to have equal `key`s.

    The event `coin`, if there is one, is decided at time 0 with probability 1/2.
    """

    def __init__(self, graph: Graph, cluster: Cluster, coin: int | None = None) -> None:
        order = _evaluation_order(graph, cluster)
        local = {number: position for position, number in enumerate(order)}
        nodes = [graph.nodes[number] for number in order]
        if coin is not None:
            nodes[local[coin]] = Node("", Kind.EVENT, distribution=Probability(0.5))
        inputs = [[local[item] for item in node.inputs] for node in nodes]
        # An event of constant probability is the dependent of a coin that is pending at time 0.
        for position, node in enumerate(list(nodes)):
            law = node.distribution
            if isinstance(law, Probability) and law.value:
                nodes.append(Node("", Kind.DEPENDENCY, probability=law.value))
                inputs.append([position])
        values, counts = zip(*map(_value_and_count, nodes), strict=True)
        modules = [-1 if node.module is None else local[node.module] for node in nodes]
        self.kinds = np.array([node.kind for node in nodes], np.uint8)
        self.counts = np.array(counts, np.uint32)
        self.values = np.array(values, np.float64)
        self.complements = np.array([complement(node.probability) for node in nodes], np.float64)
        self.is_true = np.array([node.is_true for node in nodes], np.bool_)
        self.dormancies = np.array([node.dormancy for node in nodes], np.float64)
        self.modules = np.array(modules, np.int32)
        self.pinned = np.array([node.is_tied for node in nodes], np.bool_)
        only_with = [local[graph.top] if node.is_transient else -1 for node in nodes]
        self.only_with = np.array(only_with, np.int32)
        self.starts, self.inputs = compressed(inputs)
        self.outputs = np.array([local[output] for output in cluster.outputs], np.uint32)
        self.key = tuple(array.tobytes() for array in vars(self).values())
        self.local, self.nodes = local, nodes
        self.can_fail_at_once = len(nodes) > len(order) or bool(self.is_true.any())
        #: The events whose hazard changes with age, which only a simulation can follow.
        self.ageing = {i: node.distribution for i, node in enumerate(nodes) if has_memory(node)}


def _value_and_count(node: Node) -> tuple[float, int]:
    if node.kind is not Kind.EVENT:
        return node.probability, node.threshold
    phases = None if node.distribution is None else as_phases(node.distribution)
    # Any rate above 0 tells the core that an ageing event can fail by itself.
    return phases or (float(has_memory(node)), 1)


def _evaluation_order(graph: Graph, cluster: Cluster) -> list[int]:
    """Sort by height; tied spare gates then by declaration, and the rest depth first."""
    rank: dict[int, int] = {}
    pending = [*sorted(cluster.members, reverse=True), *reversed(cluster.outputs)]
    while pending:
        if (number := pending.pop()) not in rank:
            rank[number] = len(rank)
            pending.extend(reversed(list(graph.sources(number))))

    def key(number: int) -> tuple[bool, int, bool, int]:
        node = graph.nodes[number]
        has_no_output = node.kind is not Kind.EVENT and node.kind not in GATES
        return has_no_output, node.height, node.is_tied, number if node.is_tied else rank[number]

    return sorted(cluster.members, key=key)

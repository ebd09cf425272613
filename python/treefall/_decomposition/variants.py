"""Changed copies of a graph. Every node keeps its number."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace

from treefall._decomposition.graph import Graph, Kind, Node
from treefall._model import (
    BasicEvent,
    Exponential,
    FaultTree,
    PeriodicTest,
    Probability,
    Repairable,
)
from treefall._model.distributions import Distribution
from treefall._model.tree import details

#: The laws of events that can fail at any time, and only at time 0.
TIMED, COIN = Exponential(1.0), Probability(0.5)


def changed(graph: Graph, changes: Mapping[int, Node], kept: Iterable[int] | None = None) -> Graph:
    """Return the graph with other nodes. Only those that are `kept` count as readers."""
    other = copy.copy(graph)
    other.nodes = nodes = graph.nodes.copy()
    other.readers = [[] for _ in nodes]
    for number, node in changes.items():
        nodes[number] = node
    for number in range(len(nodes)) if kept is None else sorted(kept):
        for item in nodes[number].inputs:
            other.readers[item].append(number)
    return other


def house(node: Node, *, state: bool) -> Node:
    return Node(node.name, Kind.EVENT, is_true=state)


def silenced(event: Node) -> Node:
    """Return an event that only a dependency can fail."""
    return Node(event.name, Kind.EVENT, is_transient=event.is_transient)


def without_repair(graph: Graph) -> Graph:
    """Return the graph with nothing repaired, tested or inspected."""
    if not graph.can_recover:
        return graph
    changes = {
        number: replace(
            node, distribution=_lifetime(node.distribution), maintained=None, inspections=()
        )
        for number, node in enumerate(graph.nodes)
        if node.is_restored
    }
    kept = (n for n, node in enumerate(graph.nodes) if node.kind is not Kind.INSPECTION)
    other = changed(graph, changes, kept)
    other.can_recover = False
    return other


def _lifetime(law: Distribution | None) -> Distribution | None:
    if isinstance(law, Repairable) and law.initial:
        return Repairable(law.rate, 0.0, law.initial)
    return Exponential(law.rate) if isinstance(law, Repairable | PeriodicTest) else law


def possibilities(graph: Graph, tree: FaultTree) -> Graph:
    """Return a graph without repair in which every event can fail, whatever its law says.

    Its runs are all that the structure allows. A cold spare still cannot fail while dormant.
    """
    changes = {}
    for number, node in enumerate(graph.nodes):
        if isinstance(node.distribution, Probability):
            changes[number] = replace(node, distribution=COIN)
        elif node.distribution is not None:
            changes[number] = timed = replace(node, distribution=TIMED)
            if is_cold(tree, node):
                # At a rate of 0 the graph has had no use for these.
                timed.dormancy = 0.0
                timed.module = graph.index[details(tree).spares.module_of[node.name]]
    return changed(graph, changes)


def is_cold(tree: FaultTree, node: Node) -> bool:
    """Tell whether it is an event that cannot fail until a spare gate wakes it."""
    if node.distribution is None or node.name not in details(tree).spares.module_of:
        return False
    event = tree.elements[node.name]
    is_timed = not isinstance(node.distribution, Probability)
    return is_timed and isinstance(event, BasicEvent) and event.dormancy == 0

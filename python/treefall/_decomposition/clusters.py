"""Clusters: the smallest parts of a tree that need a Markov chain each.

A cluster holds dynamic elements with all that they read. Clusters share nothing, so they are
independent, and the rest of the tree is a Boolean function of their outputs at time t.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from treefall._decomposition.graph import BOOLEAN, Graph, Kind


class Share(NamedTuple):
    """Some inputs of a static gate, which it reads through votes on them inside a cluster."""

    gate: int
    inputs: frozenset[int]
    counters: tuple[int, ...]
    #: By how much less than its threshold the gate then needs.
    lowered: int


class Cluster(NamedTuple):
    members: frozenset[int]
    #: The members that are read from outside, and the root of the query if it is one.
    outputs: tuple[int, ...]
    shares: tuple[Share, ...] = ()


def find_clusters(
    graph: Graph, relevant: Collection[int], root: int, whole: Iterable[int] = ()
) -> list[Cluster]:
    """Return the clusters among the `relevant` nodes. Each node in `whole` is put in one.

    A dependency is left out unless its dependent is in a cluster: it then acts as a static gate.
    """
    seeds = [*(number for number in relevant if is_dynamic(graph, number)), *whole]
    return [with_fewest_outputs(graph, piece, relevant, [root]) for piece in pieces(graph, seeds)]


def pieces(
    graph: Graph,
    seeds: Iterable[int],
    removed: Collection[int] = (),
    cut: Collection[tuple[int, int]] = (),
) -> Iterator[set[int]]:
    """Yield the seeds with all that they read, as sets that share nothing.

    The `removed` nodes are left out, and the links in `cut`, each a reader and what it reads.
    """
    links: dict[int, list[int]] = defaultdict(list)
    found: set[int] = set()
    pending = [seed for seed in seeds if seed not in removed]
    while pending:
        if (number := pending.pop()) not in found:
            found.add(number)
            for source in graph.sources(number):
                if source not in removed and not (cut and (number, source) in cut):
                    links[number].append(source)
                    links[source].append(number)
                    pending.append(source)
    for start in sorted(found):
        if start in found:
            members = [start]
            found.remove(start)
            for member in members:
                members.extend(found.intersection(links[member]))
                found.difference_update(links[member])
            yield set(members)


def is_dynamic(graph: Graph, number: int) -> bool:
    node = graph.nodes[number]
    if node.kind is Kind.EVENT:
        return node.module is not None or node.is_transient or node.maintained is not None
    return node.kind not in BOOLEAN and node.kind is not Kind.DEPENDENCY


def with_fewest_outputs(
    graph: Graph, members: Collection[int], relevant: Collection[int], roots: Collection[int]
) -> Cluster:
    """Take in the static gates that read only this cluster, if that leaves fewer outputs."""

    def cluster(inside: Collection[int]) -> Cluster:
        outputs = (
            number
            for number in sorted(inside)
            if number in roots
            or any(reader in relevant and reader not in inside for reader in graph.readers[number])
        )
        return Cluster(frozenset(inside), tuple(outputs))

    grown = list(members)
    inputs_inside: dict[int, int] = defaultdict(int)
    for number in grown:
        for reader in graph.readers[number]:
            gate = graph.nodes[reader]
            if gate.kind is Kind.STATIC and reader in relevant and reader not in members:
                inputs_inside[reader] += 1
                if inputs_inside[reader] == len(gate.inputs):
                    grown.append(reader)
    return min(cluster(members), cluster(set(grown)), key=lambda option: len(option.outputs))


def ranked(clusters: Iterable[Cluster]) -> list[Cluster]:
    """Return clusters in the order in which they are numbered: the largest first."""
    return sorted(clusters, key=lambda cluster: -len(cluster.members))

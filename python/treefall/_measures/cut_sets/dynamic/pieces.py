"""Clusters as cut sets need them: never grown, since each output is explored by itself."""

from collections.abc import Collection

from treefall._decomposition.clusters import Cluster, is_dynamic, pieces
from treefall._decomposition.graph import Graph


def smallest_clusters(graph: Graph, relevant: Collection[int], root: int) -> list[Cluster]:
    def is_read_outside(number: int, members: Collection[int]) -> bool:
        return any(other in relevant and other not in members for other in graph.readers[number])

    return [
        Cluster(
            frozenset(members),
            tuple(n for n in sorted(members) if n == root or is_read_outside(n, members)),
        )
        for members in pieces(graph, (number for number in relevant if is_dynamic(graph, number)))
    ]

"""Grows a cluster into the static gates above it, as far as that leaves it fewer outputs.

Where a gate also reads other things, the cluster takes its own share of the inputs, and tells the
gate only how many of those have failed.
"""

import heapq
from collections.abc import Collection

from treefall._decomposition.clusters import Cluster, Share
from treefall._decomposition.graph import Graph, Kind
from treefall._model.distributions import LIFETIMES


class Gathering:
    """Among the `relevant` nodes, of which some are `clustered` already."""

    def __init__(
        self, graph: Graph, relevant: Collection[int], root: int, clustered: Collection[int]
    ) -> None:
        self._graph, self._relevant, self._root, self._clustered = graph, relevant, root, clustered

    def _readers(self, number: int) -> set[int]:
        return {reader for reader in self._graph.readers[number] if reader in self._relevant}

    def _is_private_tree(self, start: int) -> bool:
        graph, found = self._graph, [start]
        for number in found:
            node = graph.nodes[number]
            is_event = node.kind is Kind.EVENT and isinstance(node.distribution, LIFETIMES)
            is_plain = number not in self._clustered and (is_event or node.kind is Kind.STATIC)
            # A dependent counts its dependency among its readers.
            if not is_plain or number == self._root or len(self._readers(number)) > 1:
                return False
            found.extend(set(node.inputs))
        return True

    def _above(self, cluster: Cluster, *, with_events: bool) -> tuple[list[int], set[int]]:
        """Return the static gates that read what could be inside, lowest first, and all that."""
        nodes, gates, inside = self._graph.nodes, [], set(cluster.members)
        pending: list[tuple[int, int]] = []
        seen: set[int] = set()

        def visit_readers(number: int) -> None:
            for reader in self._readers(number) - seen:
                if nodes[reader].kind is Kind.STATIC and reader not in self._clustered:
                    seen.add(reader)
                    heapq.heappush(pending, (nodes[reader].height, reader))

        for output in cluster.outputs:
            visit_readers(output)
        while pending:
            gates.append(gate := heapq.heappop(pending)[1])
            others = [item for item in nodes[gate].inputs if item not in inside]
            if all(with_events and self._is_private_tree(item) for item in others):
                inside.add(gate)
                visit_readers(gate)
        return gates, inside

    def grown(self, cluster: Cluster, *, with_events: bool) -> Cluster:
        """Return the larger cluster. It may take in static events that nothing else reads."""
        graph = self._graph
        gates, inside = self._above(cluster, with_events=with_events)
        members, shares = set(cluster.members), {}
        for gate in reversed(gates):
            node = graph.nodes[gate]
            own = [item for item in node.inputs if item in inside]
            if gate in members or len(own) == len(node.inputs) > 1:
                members |= {gate, *own} | graph.below(set(node.inputs) - inside)
                continue
            # Fewer than the least are as good as none, whatever the other inputs do.
            least = max(1, node.threshold - len(node.inputs) + len(own))
            counts = range(least, min(node.threshold, len(own)) + 1)
            if len(counts) < len(set(own)):
                members.update(own)
                added = tuple(graph.add_gate(node.name, count, own) for count in counts)
                shares[gate] = Share(gate, frozenset(own), added, least - 1)

        def is_read(number: int) -> bool:
            outside = self._readers(number) - members
            return any(r not in shares or number not in shares[r].inputs for r in outside)

        outputs = [n for n in sorted(members) if n == self._root or is_read(n)]
        counters = [counter for share in shares.values() for counter in share.counters]
        return Cluster(frozenset([*members, *counters]), (*outputs, *counters), (*shares.values(),))

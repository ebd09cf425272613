"""Ties: the few shared elements without which a cluster falls into small pieces.

A piece may read a tie but never act back on it. The ties and all that they depend on are the
core. Given the times at which they fail, the core and the other pieces are independent.
"""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from treefall._decomposition.clusters import is_dynamic, pieces
from treefall._decomposition.export import has_memory
from treefall._decomposition.graph import GATES, Graph, Kind

#: Sets of up to `MAX_TIMED` are tried among the most shared elements. Those that are decided at
#: time 0 cost no integral, so the first few are also tried all together.
MAX_CANDIDATES, MAX_TIMED = 8, 3
#: A cut with no more events in any piece is taken without a look at more ties.
FEW_EVENTS = 10


class Cut(NamedTuple):
    ties: Sequence[int]
    core: frozenset[int]
    others: Sequence[frozenset[int]]
    #: The most events in one piece.
    largest: int


class Ties:
    """Among `members`, which hold all that they read."""

    def __init__(self, graph: Graph, members: Collection[int]) -> None:
        self._graph, nodes = graph, graph.nodes
        self._seeds = [number for number in members if is_dynamic(graph, number)]
        parts = list(pieces(graph, self._seeds))
        self._largest = max(map(self._events, parts), default=0)
        dynamic = set[int]().union(*parts)
        #: The events that no chain can hold. They belong to the core.
        self.ageing = sorted(number for number in dynamic if has_memory(nodes[number]))
        #: What a restriction may keep from failing.
        self.restricted = graph.below(
            member
            for node in map(nodes.__getitem__, dynamic)
            if node.kind in (Kind.SEQ, Kind.MUTEX)
            for member in node.inputs[node.kind is Kind.SEQ :]
        )
        self._watchers = {
            number: {r for r in graph.readers[number] if r in dynamic and self._watches(r, number)}
            for number in sorted(dynamic)
        }

    def _watches(self, reader: int, number: int) -> bool:
        """Tell whether a node reads another without any effect on it."""
        node = self._graph.nodes[reader]
        if node.kind in (Kind.DEPENDENCY, Kind.SEQ):
            return number not in node.inputs[1:]
        return node.kind in GATES and node.kind is not Kind.SPARE and reader not in self.restricted

    def _events(self, members: Collection[int]) -> int:
        return sum(self._graph.nodes[number].kind is Kind.EVENT for number in members)

    def _cut(self, ties: Sequence[int]) -> Cut:
        links = {(reader, tie) for tie in ties for reader in self._watchers[tie]}
        central = {*ties, *self.ageing}
        core: set[int] = set()
        others = []
        for piece in pieces(self._graph, [*self._seeds, *central], cut=links):
            if central.isdisjoint(piece):
                others.append(frozenset(piece))
            else:
                core |= piece
        return Cut(ties, frozenset(core), others, max(map(self._events, [core, *others])))

    def cuts(self) -> Iterator[Cut]:
        """Yield the cuts that are worth a try, the most promising first."""
        watchers = self._watchers
        shared = [number for number in watchers if len(watchers[number]) > 1]
        shared = sorted(shared, key=lambda number: -len(watchers[number]))[:MAX_CANDIDATES]
        best, later = self._largest + bool(self.ageing), list[Cut]()
        for size in range(not self.ageing, len(shared) + 1):
            sets = [shared[:size]] if size > MAX_TIMED else itertools.combinations(shared, size)
            cut = min(map(self._cut, sets), key=lambda cut: cut.largest)
            if cut.largest < best:
                best = cut.largest
                if best <= FEW_EVENTS:
                    yield cut
                elif self.ageing or 3 * best <= 2 * self._largest:
                    later.append(cut)
        # More ties make smaller pieces, but each costs far more than a larger piece does.
        yield from sorted(later, key=lambda cut: cut.largest + FEW_EVENTS * len(cut.ties))

"""The chains of a cluster that has been cut at its ties."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from treefall._decomposition.clusters import Cluster, with_fewest_outputs
from treefall._decomposition.folding import excerpt
from treefall._decomposition.graph import Graph, Kind, Node
from treefall._decomposition.ties import Cut
from treefall._engine.chains import Chains
from treefall._engine.conditioning.lifetimes import Earliest, support
from treefall._engine.plan import MAX_OUTPUTS, Part
from treefall._engine.solvers import Solver
from treefall._model import Exponential, Probability

if TYPE_CHECKING:
    from treefall._markov import Chain, Piece

#: The most states of one piece, by the number of ties and clocks.
_BUDGETS = (1 << 14, 1 << 14, 1 << 12, 1 << 10)
MAX_CLOCKS = 3


class UnsuitableError(Exception):
    """The pieces of a cut are not independent after all, or a choice in one is not plain."""


class Pieces:
    """`parts` has what the skeleton sees of each piece, starting with the core.

    Args:
        known: The chains of pieces that have been met before.
        worst: Whether pieces with choices make the worst ones, and not the best.
    """

    def __init__(
        self,
        graph: Graph,
        cluster: Cluster,
        cut: Cut,
        ageing: Sequence[int],
        chains: Chains,
        known: "dict[Hashable, Chain]",
        *,
        worst: bool = False,
    ) -> None:
        from treefall._markov import changes

        self._graph, self._cluster, self._cut = graph, cluster, cut
        self._chains, self._known = chains, known
        self._worst, self.has_choices = worst, False
        self._bits = {tie: 1 << position for position, tie in enumerate(cut.ties)}
        self._timed = dict(enumerate(self._by_clock(ageing), len(self._bits)))
        self.clocks = {1 << place: self._clock(events) for place, events in self._timed.items()}
        self._budget = _BUDGETS[min(len(cut.ties) + len(self.clocks), len(_BUDGETS) - 1)]
        self._distinct: dict[Hashable, tuple[Solver, Piece]] = {}
        self.parts: list[Part] = []
        self._above = cluster.members.difference(cut.core, *cut.others)
        self._at_zero, self._later = changes(self._add_core())
        for members in cut.others:
            self._add_other(members)

    @property
    def distinct(self) -> "list[Piece]":
        return [piece for _, piece in self._distinct.values()]

    def _by_clock(self, ageing: Iterable[int]) -> list[list[int]]:
        """Of the events that only one OR reads, just the first failure counts."""
        graph, groups = self._graph, defaultdict(list)
        for event in ageing:
            readers = self._cluster.members.intersection(graph.readers[event])
            gate = graph.nodes[min(readers, default=event)]
            is_alone = len(readers) == 1 and event not in self._cluster.outputs
            is_pooled = is_alone and gate.kind is Kind.STATIC and gate.threshold == 1
            groups[min(readers) if is_pooled else event].append(event)
        if len(groups) > MAX_CLOCKS:
            raise UnsuitableError
        return list(groups.values())

    def _clock(self, events: Sequence[int]) -> Earliest:
        laws = [law for event in events if (law := self._graph.nodes[event].distribution)]
        ranges = list(map(support, laws))
        # Clocks with a latest failure could rule out orders that the chains take as possible.
        if not all(own and (own[1] == math.inf or len(self._timed) == 1) for own in ranges):
            raise UnsuitableError
        return Earliest(laws)

    def _add_core(self) -> "Piece":
        graph, members = self._graph, self._cut.core
        seen = [
            number
            for number in sorted(members)
            if number in self._cluster.outputs or not self._above.isdisjoint(graph.readers[number])
        ]
        nodes, bits = {number: graph.nodes[number] for number in members}, dict(self._bits)
        for place, events in self._timed.items():
            nodes |= {event: replace(nodes[event], distribution=None) for event in events}
            bits[_add_cause(nodes, events[:1])] = 1 << place
        return self._add(Cluster(members, tuple(seen)), nodes, bits, None)

    def _add_other(self, members: frozenset[int]) -> None:
        graph = self._graph
        piece = with_fewest_outputs(graph, members, self._above, self._cluster.outputs)
        nodes = {number: graph.nodes[number] for number in piece.members}
        read = {item for node in nodes.values() for item in node.inputs}
        bits = {tie: bit for tie, bit in self._bits.items() if tie in read}
        known = sum(bits.values())
        later = sorted({mask & known for mask in self._later} - {0})
        self._refuse_simultaneous(nodes.values(), bits)
        at_zero = [tie for tie, bit in bits.items() if any(mask & bit for mask in self._at_zero)]
        # Stand-ins allow every order among what fails in one instant, which may be more than the
        # ties do. That is harmless only where no order matters.
        starters = len(at_zero) + any(_acts_at_once(node) for node in nodes.values())
        is_faithful = all(mask.bit_count() == 1 for mask in later) and (starters < 2 or not at_zero)
        for tie in bits:
            # A coin is pending among all else at time 0, as the tie would be.
            nodes[tie] = Node("", Kind.EVENT, distribution=Probability(0.5 * (tie in at_zero)))
        for mask in later:
            _add_cause(nodes, [tie for tie, bit in bits.items() if mask & bit])
        if piece.outputs:
            key = (piece, *bits.items(), tuple(at_zero), tuple(later))
            # The gates above are monotone in one output, but not in a joint value.
            may_choose = is_faithful and len(piece.outputs) == len(self._cluster.outputs) == 1
            self._add(piece, nodes, bits, key, may_choose=may_choose)

    def _refuse_simultaneous(self, nodes: Collection[Node], ties: Collection[int]) -> None:
        """Stand-ins fail one by one in any order. Only a gate could tell that from one step."""
        graph = self._graph
        read = {i for n in nodes if n.kind is not Kind.DEPENDENCY for i in n.inputs if i in ties}
        cones = [graph.below([tie]) for tie in read]
        houses = {n for cone in cones for n in cone if graph.nodes[n].is_true}
        if len(houses) + any(node.is_true for node in nodes) > 1 or any(
            one & other for one, other in itertools.combinations(cones, 2)
        ):
            raise UnsuitableError

    def _add(
        self,
        seen: Cluster,
        nodes: dict[int, Node],
        bits: dict[int, int],
        key: Hashable,
        *,
        may_choose: bool = False,
    ) -> "Piece":
        from treefall._markov import Piece

        outputs = list(dict.fromkeys([*seen.outputs, *bits]))
        if len(outputs) > MAX_OUTPUTS:
            raise UnsuitableError
        chain = self._known.get(key) if key else None
        if chain is None:
            own = excerpt(nodes, outputs, self._graph.top)
            chain = self._known[key] = self._chains.explored(*own, self._budget).chain
        if chain.has_choices:
            if not may_choose:
                raise UnsuitableError
            chain, self.has_choices = self._settled(chain, len(outputs)), True
        places = {outputs.index(number): bit for number, bit in bits.items()}
        alike = (chain, len(seen.outputs), *places.items(), key is None)
        if alike in self._distinct:
            solver, piece = self._distinct[alike]
            piece = piece._replace(copies=piece.copies + 1)
        else:
            piece = Piece(chain, places, chain.of_first(len(seen.outputs)))
            solver = Solver(piece.seen)
        self._distinct[alike] = solver, piece
        self.parts.append(Part(seen, solver))
        return piece

    def _settled(self, chain: "Chain", outputs: int) -> "Chain":
        from treefall._markov import settled

        if (chain, self._worst) not in self._known:
            if not (found := settled(chain, outputs, worst=self._worst)):
                raise UnsuitableError
            self._known[chain, self._worst] = found
        return self._known[chain, self._worst]


def _acts_at_once(node: Node) -> bool:
    return node.is_true or isinstance(node.distribution, Probability)


def _add_cause(nodes: dict[int, Node], dependents: Iterable[int]) -> int:
    """Add an event of rate 1 that fails these, and return its number."""
    cause = max(nodes) + 1
    nodes[cause] = Node("", Kind.EVENT, distribution=Exponential(1))
    for number, dependent in enumerate(dependents, cause + 1):
        nodes[number] = Node("", Kind.DEPENDENCY, (cause, dependent))
    return cause

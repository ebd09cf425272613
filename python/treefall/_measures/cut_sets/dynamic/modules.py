"""Gates through which alone a part of the tree acts on the rest, also below dynamic gates.

From outside, such a part is no more than the moment at which its gate fails. Its own failures can
therefore be put off until just before that moment, and if they all have the same `Timing`, one
event can stand for the whole part.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from treefall._decomposition.graph import BOOLEAN, GATES, RESTRICTIONS, Graph, Kind, Node
from treefall._decomposition.modules import nesting
from treefall._decomposition.variants import COIN


class Timing(NamedTuple):
    """When an event can fail by itself."""

    only_at_start: bool = False
    #: The spare module that has to be active.
    module: int | None = None


def timing_of(event: Node) -> Timing:
    return Timing(event.distribution is COIN, event.module)


@dataclass
class _Contents:
    """What a module holds, with all modules inside it."""

    events: int = 0
    coins: int = 0
    cold: int = 0
    dependencies: int = 0
    transients: int = 0
    true_houses: int = 0
    #: What its cold events and spare gates wait for outside it. None is the top module.
    wakers: set[int | None] = field(default_factory=set)

    def add(self, node: Node) -> None:
        self.events += node.distribution is not None
        self.coins += node.distribution is COIN
        self.cold += node.kind is Kind.EVENT and node.module is not None
        self.dependencies += node.kind is Kind.DEPENDENCY
        self.transients += node.is_transient
        self.true_houses += node.is_true
        if node.module is not None or node.kind is Kind.SPARE:
            self.wakers.add(node.module)

    def absorb(self, inner: "_Contents") -> None:
        for name in vars(self).keys() - {"wakers"}:
            setattr(self, name, getattr(self, name) + getattr(inner, name))
        self.wakers |= inner.wakers

    def timing(self) -> Timing | None:
        if self.transients or self.true_houses or not self.events:
            return None
        if self.coins:
            return Timing(only_at_start=True) if self.coins == self.events else None
        if not self.cold or self.wakers <= {None}:
            return Timing()
        is_uniform = self.cold == self.events and len(self.wakers) == 1
        return Timing(module=next(iter(self.wakers))) if is_uniform else None


class Modules:
    """The modules below `root`, in a graph where only cold events belong to spare modules.

    Args:
        woken: All nodes of spare modules. Even an idle gate among them passes on activation.
    """

    def __init__(
        self, graph: Graph, relevant: Collection[int], root: int, woken: Collection[int]
    ) -> None:
        self._graph = graph
        around, gates = _nesting(graph, {*relevant, *woken}, root)
        #: The gate of the innermost module around each node, with inner nodes before their gates.
        self.around = {n: gate for n, gate in reversed(around.items()) if n in relevant}
        self._regions: dict[int | None, list[int]] = defaultdict(list)
        #: The modules whose failures can be put off.
        self.patient: set[int] = set()
        #: Those for which one event can stand.
        self.timings: dict[int, Timing] = {}
        restrictions = (graph.nodes[n] for n in relevant if graph.nodes[n].kind in RESTRICTIONS)
        restricted = graph.below(item for node in restrictions for item in node.inputs)
        contents: dict[int | None, _Contents] = defaultdict(_Contents)
        for number, outer in self.around.items():
            self._regions[outer].append(number)
            own = contents.pop(number, None) or _Contents()
            own.add(graph.nodes[number])
            own.wakers = {n for n in own.wakers if n is None or around.get(n) != number}
            contents[outer].absorb(own)
            # A dependency that is held back acts at the very instant at which it is let through.
            can_wait = (own.dependencies or own.coins) and (number in restricted or own.transients)
            if number in gates and not can_wait:
                self.patient.add(number)
                if timing := own.timing():
                    self.timings[number] = timing
        #: The modules with no dynamic element but in the modules inside them.
        self.static = {
            gate
            for gate in gates
            if graph.nodes[gate].kind in BOOLEAN
            and all(n in gates or _is_plain(graph.nodes[n]) for n in self._regions[gate])
        }

    def take_members(self, gate: int) -> Iterator[int]:
        """Yield the gate and what is in its module, but for what has been taken before."""
        pending = [gate]
        while pending:
            yield (number := pending.pop())
            pending.extend(self._regions.pop(number, ()))


def _is_plain(node: Node) -> bool:
    return node.kind in BOOLEAN or node.kind in (Kind.EVENT, Kind.DEPENDENCY)


def _nesting(
    graph: Graph, nodes: Collection[int], root: int
) -> tuple[dict[int, int | None], set[int]]:
    """Return the module around each node, outer nodes first, and the gates of all modules."""
    links: dict[int, list[int]] = {number: [] for number in sorted(nodes)}
    for number in links:
        node = graph.nodes[number]
        # No module holds the root, so a transient event need be tied only to another top.
        top = [graph.top] if node.is_transient and root != graph.top else []
        for other in (*node.inputs, *top):
            if other in links and other != number:
                links[number].append(other)
                links[other].append(number)
    candidates = (n for n in links if n != root and graph.nodes[n].kind in GATES)
    around, gates = nesting(graph, links, root, candidates)
    return {number: None if gate == root else gate for number, gate in around.items()}, gates

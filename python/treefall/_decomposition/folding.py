"""Smaller clusters with the same outputs, made before any state is explored."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import RESTRICTIONS, Graph, Kind, Node
from treefall._model import Exponential, Probability
from treefall._model.distributions import as_phases
from treefall._model.near_one import NearOne, complement

#: A chance below this is not worked out, lest underflow turn it into an impossibility.
_LEAST = 1e-280

#: The probabilities that a gate has failed and has not, if they can be had.
Chances = Callable[[int], tuple[float, float] | None]


class Folding:
    """A copy of a cluster under change. A node is private if just one gate reads it."""

    def __init__(self, graph: Graph, cluster: Cluster) -> None:
        self._graph, self._cluster = graph, cluster
        self._nodes = {number: graph.nodes[number] for number in sorted(cluster.members)}
        self._is_changed = False
        self._observed = set(cluster.outputs)
        #: Who reads each node, and the dependencies that fail it.
        self._readers: dict[int, set[int]] = {number: set() for number in self._nodes}
        self._causes: dict[int, list[int]] = defaultdict(list)
        for number, node in self._nodes.items():
            is_dependency = node.kind is Kind.DEPENDENCY
            for item in node.inputs[:1] if is_dependency else node.inputs:
                self._readers[item].add(number)
            if is_dependency:
                self._causes[node.inputs[1]].append(number)
            if node.is_transient:
                self._observed |= {number, graph.top}

    def result(self) -> tuple[Graph, Cluster]:
        if not self._is_changed:
            return self._graph, self._cluster
        return excerpt(self._nodes, self._cluster.outputs, self._graph.top)

    def _change(self, number: int, node: Node) -> None:
        self._nodes[number], self._is_changed = node, True

    def _is_private(self, number: int) -> bool:
        return len(self._readers[number]) == 1 and number not in self._observed

    def _static_gates(self) -> list[int]:
        """Inputs come before their gates."""
        gates = (number for number, node in self._nodes.items() if node.kind is Kind.STATIC)
        return sorted(gates, key=lambda number: self._nodes[number].height)

    def fold_demands(self, chances: Chances) -> bool:
        """Make one event of each private subtree of `prob=` events, and tell if there was one.

        Choices at time 0 could gain from seeing some of its coins before the others, so this
        holds only where none matters. ORs are left to `fold_ors`, which has no such limit.
        Nor may a restriction hold the subtree up, as some of its coins would still be seen early.
        """
        nodes, gates = self._nodes, self._static_gates()
        timeless = {
            number
            for number, node in nodes.items()
            if type(node.distribution) is Probability and not self._causes[number]
        }
        worthwhile: set[int] = set()
        for gate in gates:
            if timeless.issuperset(inputs := nodes[gate].inputs):
                timeless.add(gate)
                if nodes[gate].threshold > 1 or not worthwhile.isdisjoint(inputs):
                    worthwhile.add(gate)
        limits = (node for node in nodes.values() if node.kind in RESTRICTIONS)
        worthwhile -= self._graph.below(member for node in limits for member in node.inputs)
        has_folded = False
        for gate in reversed(gates):
            if gate not in worthwhile or gate not in nodes:
                continue
            below = self._graph.below([gate])
            inner = below - {gate}
            is_module = all(self._readers[n] <= below and n not in self._observed for n in inner)
            if is_module and (pair := chances(gate)) and min(pair) > _LEAST:
                event = min(n for n in inner if nodes[n].kind is Kind.EVENT)
                self._change(event, replace(nodes[event], distribution=Probability(NearOne(*pair))))
                self._change(gate, replace(nodes[gate], inputs=[event], threshold=1))
                self._readers[event], has_folded = {gate}, True
                for number in inner - {event}:
                    del nodes[number]
        return has_folded

    def fold_ors(self) -> None:
        """Under ORs, make one event of the private exponential ones, and one of the `prob=`."""
        nodes = self._nodes
        for gate in self._static_gates():
            if nodes[gate].threshold != 1:
                continue
            inputs = [i for item in dict.fromkeys(nodes[gate].inputs) for i in self._lifted(item)]
            kinds: dict[Hashable, list[int]] = defaultdict(list)
            for item in inputs:
                if kind := self._foldable(item):
                    kinds[kind].append(item)
                    self._readers[item] = {gate}
            # A hot event can join those of any spare module.
            if dormant := next((k for k in kinds if k not in ("demand", ("rate", None))), None):
                kinds[dormant] += kinds.pop(("rate", None), [])
            for events in kinds.values():
                self._merge(events)
            if (left := [item for item in inputs if item in nodes]) != list(nodes[gate].inputs):
                self._change(gate, replace(nodes[gate], inputs=left))
            self._collapse(gate)

    def _foldable(self, number: int) -> Hashable:
        """Return what events must have in common to be merged, or None."""
        node = self._nodes[number]
        if node.kind is not Kind.EVENT or node.is_true or not self._is_private(number):
            return None
        law = node.distribution or Exponential(0)
        if type(law) is Probability:
            return "demand" if complement(law.value) else None
        phases = as_phases(law)
        return ("rate", node.module) if phases and phases[1] == 1 else None

    def _lifted(self, number: int) -> list[int]:
        """Return an input of an OR, and the events that can move up from it."""
        node = self._nodes[number]
        if node.kind is not Kind.STATIC or node.threshold != 1 or not self._is_private(number):
            return [number]
        events = [item for item in node.inputs if self._foldable(item)]
        if len(events) == len(node.inputs):
            del self._nodes[number]
            return events
        if events:
            self._change(number, replace(node, inputs=[i for i in node.inputs if i not in events]))
        return [number, *events]

    def _merge(self, events: Sequence[int]) -> None:
        first, *others = events
        if others and (node := _earliest([self._nodes[event] for event in events])):
            self._change(first, node)
            for event in others:
                self._hand_over(event, first)

    def _collapse(self, gate: int) -> None:
        """Put a gate's only event in its place. In a restriction the two would differ."""
        nodes, inputs = self._nodes, self._nodes[gate].inputs
        is_restricted = any(nodes[r].kind in RESTRICTIONS for r in self._readers[gate])
        is_plain = not is_restricted and gate != self._graph.top
        if len(inputs) == 1 and is_plain and self._foldable(inputs[0]):
            self._change(gate, nodes[inputs[0]])
            self._hand_over(inputs[0], gate)

    def _hand_over(self, event: int, heir: int) -> None:
        """Remove an event, whose causes fail another instead."""
        nodes = self._nodes
        del nodes[event]
        for cause in self._causes.pop(event, ()):
            trigger = nodes[cause].inputs[0]
            twins = (nodes[other] for other in self._causes[heir])
            if any(d.inputs[0] == trigger and not complement(d.probability) for d in twins):
                del nodes[cause]
                self._readers[trigger].remove(cause)
            else:
                nodes[cause] = replace(nodes[cause], inputs=(trigger, heir))
                self._causes[heir].append(cause)

    def defer_demands(self) -> None:
        """Toss the coin of a private `prob=` event under an AND only once the other inputs have
        failed. This must come last.

        Only static gates may lie above, as the AND then fails in a later step. And there must be
        nothing to choose, as a choice could gain from knowing the coin beforehand.
        """
        nodes, calm, deferred = self._nodes, set[int](), dict[int, int]()
        if any(node.is_transient or node.kind is Kind.DEPENDENCY for node in nodes.values()):
            return
        for gate in reversed(self._static_gates()):
            if self._readers[gate] <= calm:
                calm.add(gate)
                inputs = nodes[gate].inputs
                coins = [item for item in inputs if self._foldable(item) == "demand"]
                if len(coins) < len(inputs) == nodes[gate].threshold:
                    deferred |= dict.fromkeys(coins, gate)
        chances = {
            number: node.distribution.value
            for number, node in nodes.items()
            if isinstance(node.distribution, Probability) and node.distribution.value
        }
        if len(chances.keys() - deferred.keys()) > 1:
            return
        unused = itertools.count(len(self._graph.nodes))
        for coin in sorted(chances.keys() & deferred.keys()):
            above, trigger = nodes[deferred[coin]], next(unused)
            others = [item for item in above.inputs if item not in deferred]
            nodes[trigger] = replace(above, inputs=others, threshold=len(others))
            ends = (trigger, coin)
            nodes[next(unused)] = Node("", Kind.DEPENDENCY, ends, probability=chances[coin])
            self._change(coin, replace(nodes[coin], distribution=None))

    def align_spares(self) -> None:
        """Have all gates list equal exponential spares in one order, so that they can be counted.

        Free ones cannot be told apart, so which of them a gate prefers makes no difference.
        """
        nodes = self._nodes
        pools: dict[Hashable, list[int]] = defaultdict(list)
        for number, node in nodes.items():
            gates, phases = (
                self._readers[number],
                node.distribution and as_phases(node.distribution),
            )
            is_spare = len(gates) > 1 and all(nodes[gate].kind is Kind.SPARE for gate in gates)
            is_plain = number not in self._observed and not self._causes[number]
            if is_spare and is_plain and phases and phases[1] == 1:
                is_own = node.module == number
                pools[phases, node.dormancy, is_own or (node.module,), *sorted(gates)] += [number]
        for pool in pools.values():
            spares = set(pool)
            places = {
                gate: [i for i, item in enumerate(nodes[gate].inputs) if item in spares]
                for gate in self._readers[pool[0]]
            }
            if all(p[0] > 0 and p[-1] - p[0] + 1 == len(p) == len(pool) for p in places.values()):
                for gate, own in places.items():
                    inputs = list(nodes[gate].inputs)
                    if inputs[own[0] : own[-1] + 1] != pool:
                        inputs[own[0] : own[-1] + 1] = pool
                        self._change(gate, replace(nodes[gate], inputs=inputs))


def _earliest(events: Sequence[Node]) -> Node | None:
    """Return an event that fails when the first of these does. Their order changes no digit."""
    first, laws = events[0], [event.distribution or Exponential(0) for event in events]
    if chances := sorted((x.value, complement(x.value)) for x in laws if type(x) is Probability):
        some, none = 0.0, 1.0
        for chance, rest in chances:
            some, none = some + none * chance, none * rest
        law = Probability(NearOne(min(some, 1.0), none))
        return replace(first, distribution=law) if none > _LEAST else None
    rates = [phases[0] for phases in map(as_phases, laws) if phases]
    if max(rates) > 1 / _LEAST:
        return None
    rate, dormancy = math.fsum(rates), first.dormancy
    if any(event.dormancy != dormancy for event in events):
        dormancy = math.fsum(r / rate * e.dormancy for r, e in zip(rates, events, strict=True))
    return replace(first, distribution=Exponential(rate), dormancy=dormancy)


def excerpt(nodes: dict[int, Node], outputs: Iterable[int], top: int) -> tuple[Graph, Cluster]:
    """Return nodes that read only each other as a graph, and as a cluster of that."""
    graph, local = Graph.of_nodes(nodes, top)
    return graph, Cluster(frozenset(local.values()), tuple(local[n] for n in outputs))

"""The static skeleton: the observed nodes as Boolean functions of events and cluster outputs."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.clusters import Cluster, Share
from treefall._decomposition.export import compressed
from treefall._decomposition.graph import Graph, Kind, Node
from treefall._model import Distribution, Probability
from treefall._model.near_one import complement


class Skeleton:
    """A formula for the Rust core. Its variables are the `laws`, then each cluster's outputs.

    A dependency outside the clusters is static: its dependent has failed if it has failed by
    itself, or if the trigger has and the coin, a variable of its own, says so.

    Args:
        clusters: Each with the joint values that its outputs can take.
        crossed: Whether the roots are, for each observed node but the first, the four
            combinations with the first: both, only the first, only the other, neither.
        joint: If given, the roots are these joint values of the observed nodes, as bits.
    """

    def __init__(
        self,
        graph: Graph,
        observed: Sequence[int],
        clusters: Sequence[tuple[Cluster, NDArray[np.uint64]]],
        *,
        crossed: bool = False,
        joint: Sequence[int] = (),
    ) -> None:
        self._graph = graph
        outputs = [output for cluster, _ in clusters for output in cluster.outputs]
        self._regrouped = _regrouped(graph, (cluster for cluster, _ in clusters))
        reads = _reads(graph, observed, set(outputs), self._regrouped)
        laws = {number: law for number in reads if (law := _own_law(graph, number)) is not None}
        #: The distribution of each variable that is no output of a cluster.
        self.laws: list[Distribution] = list(laws.values())
        #: The node that each variable stands for.
        self.nodes = [*laws, *outputs]
        self._variable = {number: index for index, number in enumerate(self.nodes)}
        kinds = {graph.nodes[number].kind for number in reads}
        self.has_negation = not kinds.isdisjoint((Kind.NOT, Kind.XOR))
        self.variables = len(self._variable)
        self.groups: Sequence[tuple[Sequence[int], NDArray[np.uint64]]] = [
            ([self._variable[output] for output in cluster.outputs], values)
            for cluster, values in clusters
            if len(cluster.outputs) > 1
        ]
        #: The node that each gate of the formula stems from.
        self.origins: list[int] = []
        self._thresholds: list[int] = []
        self._inputs: list[Sequence[int]] = []
        self._literal = {output: 2 * self._variable[output] for output in outputs}
        if Kind.DEPENDENCY in kinds:
            for component in strong_components(reads):
                self._define(component, reads)
        else:
            self._define_without_cycles(reads, laws)
        self.roots: Sequence[int] = [self._literal[number] for number in observed]
        if crossed:
            first, *others = self.roots
            pairs = ([first ^ a, other ^ b] for other in others for a in (0, 1) for b in (0, 1))
            self.roots = [self._gate(observed[0], 2, pair) for pair in pairs]
        if joint:
            rows = ([x ^ (~value >> i & 1) for i, x in enumerate(self.roots)] for value in joint)
            self.roots = [self._gate(observed[0], len(row), row) for row in rows]
        self.thresholds = np.array(self._thresholds, np.uint32)
        self.starts, self.inputs = compressed(self._inputs)

    @property
    def key(self) -> Hashable:
        """Equal for equal formulas, whatever their probabilities."""
        groups = tuple((tuple(variables), values.tobytes()) for variables, values in self.groups)
        arrays = (self.thresholds, self.starts, self.inputs)
        return self.variables, tuple(self.roots), groups, *(array.tobytes() for array in arrays)

    def gates(self) -> list[tuple[int, Sequence[int]]]:
        """Return the threshold and the inputs of each gate. Inputs come before their gates."""
        return list(zip(self._thresholds, self._inputs, strict=True))

    def traversal(self, *, depth_first: bool) -> list[int]:
        """Return the variables as a walk from the roots meets them, from left to right."""
        seen: dict[int, None] = {}
        pending = deque(root // 2 for root in self.roots)
        while pending:
            if (node := pending.popleft()) not in seen:
                seen[node] = None
                inputs = self._inputs[node - self.variables] if node >= self.variables else ()
                if depth_first:
                    pending.extendleft(literal // 2 for literal in reversed(inputs))
                else:
                    pending.extend(literal // 2 for literal in inputs)
        seen.update(dict.fromkeys(range(self.variables)))
        return [node for node in seen if node < self.variables]

    def _gate(self, origin: int, threshold: int, inputs: Sequence[int]) -> int:
        if threshold == len(inputs) == 1:
            return inputs[0]
        self.origins.append(origin)
        self._thresholds.append(threshold)
        self._inputs.append(inputs)
        return 2 * (self.variables + len(self.origins) - 1)

    def _threshold(self, number: int) -> int:
        node = self._regrouped.get(number) or self._graph.nodes[number]
        if node.kind is Kind.DEPENDENCY:
            return 1 + (number in self._variable)
        return node.threshold if node.kind is Kind.STATIC else int(not node.is_true)

    def _arguments(self, number: int, reads: Mapping[int, Sequence[int]]) -> list[int]:
        own = [2 * self._variable[number]] if number in self._variable else []
        return own + [self._literal[item] for item in reads[number]]

    def _define(self, component: Sequence[int], reads: Mapping[int, Sequence[int]]) -> None:
        """Define nodes that read each other as their least fixed point."""
        rounds = 1
        if len(component) > 1:
            first = component[0]
            self._literal.update(dict.fromkeys(component, self._gate(first, 1, [])))
            if all(self._threshold(number) == 1 for number in component):
                causes = [item for number in component for item in self._arguments(number, reads)]
                self._literal.update(dict.fromkeys(component, self._gate(first, 1, causes)))
                return
            # Each round but the last raises at least one node that is read before it is defined.
            place = {number: position for position, number in enumerate(component)}
            rounds += len({i for n in component for i in reads[n] if place.get(i, -1) > place[n]})
        for _ in range(rounds):
            for number in component:
                self._literal[number] = self._function(number, self._arguments(number, reads))

    def _define_without_cycles(
        self, reads: Mapping[int, Sequence[int]], events: Iterable[int]
    ) -> None:
        """Define all nodes where no dependency is among them, which is the common case."""
        literal = self._literal
        literal.update((event, 2 * self._variable[event]) for event in events)
        for start in reads:
            path = [] if start in literal else [(start, iter(reads[start]))]
            while path:
                number, remaining = path[-1]
                for item in remaining:
                    if item not in literal:
                        path.append((item, iter(reads[item])))
                        break
                else:
                    path.pop()
                    literal[number] = self._function(number, [literal[i] for i in reads[number]])

    def _function(self, number: int, arguments: Sequence[int]) -> int:
        kind = self._graph.nodes[number].kind
        if kind is Kind.NOT:
            return arguments[0] ^ 1
        if kind is not Kind.XOR:
            return self._gate(number, self._threshold(number), arguments)
        odd, *others = arguments
        for other in others:
            either, both = (self._gate(number, k, [odd, other]) for k in (1, 2))
            odd = self._gate(number, 2, [either, both ^ 1])
        return odd


def _own_law(graph: Graph, number: int) -> Distribution | None:
    node = graph.nodes[number]
    return Probability(node.probability) if complement(node.probability) else node.distribution


def _regrouped(graph: Graph, clusters: Iterable[Cluster]) -> dict[int, Node]:
    """Return the gates of which clusters have taken a share, as they are to be read."""
    taken: dict[int, list[Share]] = defaultdict(list)
    for share in (share for cluster in clusters for share in cluster.shares):
        taken[share.gate].append(share)
    gates = {}
    for gate, shares in taken.items():
        node, gone = graph.nodes[gate], frozenset[int]().union(*(share.inputs for share in shares))
        inputs = [item for item in node.inputs if item not in gone]
        inputs += [counter for share in shares for counter in share.counters]
        threshold = node.threshold - sum(share.lowered for share in shares)
        gates[gate] = replace(node, inputs=inputs, threshold=threshold)
    return gates


def _reads(
    graph: Graph, observed: Sequence[int], outputs: set[int], regrouped: Mapping[int, Node]
) -> dict[int, Sequence[int]]:
    """Return what each node of the skeleton reads."""
    reads: dict[int, Sequence[int]] = {}
    pending = list(reversed(observed))
    # Dependencies come after all events and gates, so most trees need not look for causes.
    has_causes = graph.size > len(graph.index)
    while pending:
        number = pending.pop()
        if number not in reads and number not in outputs:
            node = regrouped[number] if number in regrouped else graph.nodes[number]
            if node.kind is Kind.EVENT:
                reads[number] = graph.causes(number) if has_causes else ()
            else:
                reads[number] = node.inputs[:1] if node.kind is Kind.DEPENDENCY else node.inputs
            pending.extend(reversed(reads[number]))
    return reads


def strong_components(reads: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """Yield the strongly connected components, each after those it reads (Tarjan).

    Members come in post-order, so that few are read before their own turn.
    """
    rank: dict[int, int] = {}
    low: dict[int, int] = {}
    finished: list[int] = []
    for start in reads:
        if start in rank:
            continue
        rank[start] = low[start] = len(rank)
        path = [(start, iter(reads[start]), 0)]
        while path:
            number, remaining, mark = path[-1]
            for item in remaining:
                if item in reads and item not in rank:
                    rank[item] = low[item] = len(rank)
                    path.append((item, iter(reads[item]), len(finished)))
                    break
                if item in low:
                    low[number] = min(low[number], low[item])
            else:
                path.pop()
                finished.append(number)
                if low[number] < rank[number]:
                    low[path[-1][0]] = min(low[path[-1][0]], low[number])
                    continue
                component = finished[mark:]
                del finished[mark:]
                for member in component:
                    del low[member]
                yield component

"""Puts single events in the place of parts of clusters, which leaves far fewer runs."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

from treefall import _core
from treefall._decomposition.graph import Graph, Kind, Node
from treefall._decomposition.variants import COIN, TIMED
from treefall._measures.cut_sets.dynamic.modules import Modules, Timing, timing_of


class Folder:
    """Changes the graph in place, from the inside out.

    Args:
        sets_of: Gives the cut sets of a gate that nothing reads, in terms of the real events.
    """

    def __init__(
        self, graph: Graph, modules: Modules, sets_of: Callable[[int], _core.Family]
    ) -> None:
        self._graph, self._modules, self._sets_of = graph, modules, sets_of
        #: What each stand-in stands for. It takes the number of one of the events in that.
        self.families: dict[int, _core.Family] = {}
        self._folded: set[int] = set()

    def fold(self, clustered: Collection[int]) -> None:
        graph, modules = self._graph, self._modules

        def can_fold(gate: int | None) -> bool:
            return gate in modules.timings and any(n in clustered for n in graph.readers[gate])

        for number, outer in modules.around.items():
            if graph.nodes[number].kind is Kind.SPARE:
                self._join_spares(number)
            # The diagram of a static module takes in all that lies in it at once.
            if number not in clustered or (outer in modules.static and can_fold(outer)):
                continue
            if can_fold(number):
                self._fold_module(number)
            elif graph.nodes[number].kind is Kind.STATIC:
                self._join_inputs(number)

    def _fold_module(self, gate: int) -> None:
        graph, nodes = self._graph, self._graph.nodes
        members = set(self._modules.take_members(gate))
        members |= {nodes[number].inputs[0] for number in members & self._folded}
        for number in members:
            if nodes[number].module == gate or nodes[number].module not in members:
                nodes[number] = replace(nodes[number], module=None)
        readers, graph.readers[gate] = graph.readers[gate], []
        events = (n for n in graph.influences([gate]) if nodes[n].distribution is not None)
        if (event := min(events, default=None)) is not None:
            self._stand_in(event, self._sets_of(gate), self._modules.timings[gate], gate)
            # It stays a gate, which a SEQ treats unlike an event.
            nodes[gate] = Node(nodes[gate].name, Kind.STATIC, [event], nodes[gate].height, 1)
            self._folded.add(gate)
        graph.readers[gate] = readers

    def _join_inputs(self, gate: int) -> None:
        """Join the private inputs of an AND or an OR, timing by timing."""
        node = self._graph.nodes[gate]
        is_or = node.threshold == 1
        if not is_or and node.threshold != len(node.inputs):
            return
        alike: dict[Timing | None, list[int]] = defaultdict(list)
        for item in node.inputs:
            alike[self._timing_if_private(item)].append(item)
        inputs = alike.pop(None, [])
        for timing, items in alike.items():
            assert timing is not None
            inputs += [self._joined(items, timing, gate, is_or=is_or)] if items[1:] else items
        self._graph.nodes[gate] = replace(
            node, inputs=inputs, threshold=1 if is_or else len(inputs)
        )

    def _join_spares(self, gate: int) -> None:
        """Private inputs in a row all have to fail. If one is cold, that waits for a claim."""
        node, inputs = self._graph.nodes[gate], []
        timings = {item: self._timing_if_private(item) for item in node.inputs}
        timed = {item: own for item, own in timings.items() if own and not own.only_at_start}
        for is_timed, row in itertools.groupby(node.inputs, timed.__contains__):
            items = list(row)
            if is_timed and items[1:]:
                is_cold = any(timed[item].module is not None for item in items)
                timing = Timing(module=self._event_of(items[0]) if is_cold else None)
                items = [self._joined(items, timing, gate, is_or=False)]
            inputs += items
        self._graph.nodes[gate] = replace(node, inputs=inputs)

    def _event_of(self, item: int) -> int:
        return self._graph.nodes[item].inputs[0] if item in self._folded else item

    def _timing_if_private(self, item: int) -> Timing | None:
        """Return that of an event, or of a folded module, that is read in just one place."""
        event = self._graph.nodes[self._event_of(item)]
        is_private = len(self._graph.readers[item]) == 1 and not event.is_transient
        return timing_of(event) if is_private and event.distribution is not None else None

    def _joined(self, items: list[int], timing: Timing, reader: int, *, is_or: bool) -> int:
        graph, events = self._graph, list(map(self._event_of, items))
        for event in events:
            graph.nodes[event], graph.readers[event] = _event(graph, event, Timing()), []
        both = graph.add_gate(graph.nodes[reader].name, 1 if is_or else len(events), events)
        self._stand_in(events[0], self._sets_of(both), timing, reader)
        return events[0]

    def _stand_in(self, event: int, family: _core.Family, timing: Timing, reader: int) -> None:
        self._graph.nodes[event] = _event(self._graph, event, timing)
        self._graph.readers[event], self.families[event] = [reader], family


def _event(graph: Graph, number: int, timing: Timing) -> Node:
    law = COIN if timing.only_at_start else TIMED
    name, dormancy = graph.nodes[number].name, float(timing.module is None)
    return Node(name, Kind.EVENT, distribution=law, dormancy=dormancy, module=timing.module)

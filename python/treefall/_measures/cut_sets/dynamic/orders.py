"""The orders of failure in which a minimal cut set works.

Each factor has an automaton of its own orders, and factors interleave freely.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.variants import TIMED
from treefall._engine.engine import Engine
from treefall._measures.cut_sets.dynamic.factors import Factor, Factoring
from treefall._measures.cut_sets.sets import Orders

MOST_LISTED = 10
#: The states of one automaton.
MAX_BEGINNINGS = 1 << 16


class Orderer:
    """`graph` has the `possibilities` of the engine's tree."""

    def __init__(self, engine: Engine, graph: Graph, factoring: Factoring) -> None:
        self._engine, self._graph, self._factoring = engine, graph, factoring
        self._automata: dict[Factor, Automaton | None] = {}

    def orders(self, events: Sequence[int]) -> Orders | None:
        automata = []
        for factor in self._factoring.split(events)[1]:
            if factor.events and factor not in self._automata:
                self._automata[factor] = self._automaton(factor)
            if factor.events:
                automata.append(self._automata[factor])
        if None in automata:
            self._engine.warn(
                "the orders of failure of some cut sets are left open, as there are too many "
                "cases to go through, or negation bears on them"
            )
            return Orders(None, ())
        return _interleaved(
            [self._graph.nodes[event].name for event in events], list(filter(None, automata))
        )

    def _automaton(self, factor: Factor) -> "Automaton | None":
        graph = self._factoring.narrowed(self._graph, factor)
        kinds = (graph.nodes[number].kind for number in graph.influences([factor.goal]))
        if self._factoring.has_negation and not {Kind.NOT, Kind.XOR}.isdisjoint(kinds):
            return None
        try:
            return Automaton(graph, factor, self._engine.options.reductions, MAX_BEGINNINGS)
        except _core.LimitError:
            return None


class Automaton:
    """Accepts the orders of one factor. The core raises its LimitError beyond `max_states`."""

    def __init__(
        self, graph: Graph, factor: Factor, reductions: Sequence[str], max_states: int
    ) -> None:
        members = frozenset(graph.influences([factor.goal]) | factor.events)
        arrays = ClusterArrays(graph, Cluster(members, (factor.goal,)))
        classes = [[event] for event in sorted(factor.events)]
        if "symmetry" in reductions:
            classes = _interchangeable(graph, factor)
        local = [[arrays.local[event] for event in events] for events in classes]
        moves = _core.orders_of_runs(arrays, local, reductions, max_states)
        ways: dict[int | None, int] = {None: 1}
        for state in reversed(range(len(moves))):
            ways[state] = sum(ways[target] for _, target in moves[state])
        self.count = ways[0] * math.prod(math.factorial(len(events)) for events in classes)
        self.class_of = {graph.nodes[n].name: i for i, events in enumerate(classes) for n in events}
        #: For each state, where each class leads, if that is on to the end.
        self.moves = [{own: target for own, target in row if ways[target]} for row in moves]


def _interchangeable(graph: Graph, factor: Factor) -> list[list[int]]:
    """Group the events that can swap places in any order."""
    classes: dict[Hashable, list[int]] = defaultdict(list)
    for event in sorted(factor.events):
        node, readers = graph.nodes[event], graph.readers[event]
        key: Hashable = event
        if all(graph.nodes[reader].kind is Kind.STATIC for reader in readers):
            key = (
                *readers,
                node.distribution,
                node.is_transient,
                None if node.dormancy else node.module,
            )
        elif _is_private_and_warm(graph, event) and graph.nodes[readers[0]].kind is Kind.SPARE:
            # A row of those is used up when the last has failed, whichever that is.
            inputs = graph.nodes[readers[0]].inputs
            earlier = inputs[: inputs.index(event)]
            key = (readers[0], sum(not _is_private_and_warm(graph, item) for item in earlier))
        classes[key].append(event)
    return list(classes.values())


def _is_private_and_warm(graph: Graph, number: int) -> bool:
    node = graph.nodes[number]
    is_free = node.distribution is TIMED and node.dormancy > 0 and not node.is_transient
    return is_free and len(graph.readers[number]) == 1


def _interleaved(names: Sequence[str], automata: Sequence[Automaton]) -> Orders | None:
    """Return the orders of these events, of which those in no automaton fit anywhere."""
    count = every = math.factorial(len(names))
    for automaton in automata:
        count = count // math.factorial(len(automaton.class_of)) * automaton.count
    if count == every:
        return None
    return Orders(count, tuple(islice(_by_name(sorted(names), automata), MOST_LISTED)))


def _by_name(names: list[str], automata: Sequence[Automaton]) -> Iterator[tuple[str, ...]]:
    owner = {name: i for i, automaton in enumerate(automata) for name in automaton.class_of}
    States = tuple[int | None, ...]

    def choices(left: list[str], states: States) -> Iterator[tuple[str, list[str], States]]:
        for position, name in enumerate(left):
            after = list(states)
            if (index := owner.get(name)) is not None:
                state, automaton = states[index], automata[index]
                moves = {} if state is None else automaton.moves[state]
                if automaton.class_of[name] not in moves:
                    continue
                after[index] = moves[automaton.class_of[name]]
            yield name, left[:position] + left[position + 1 :], tuple(after)

    order: list[str] = []
    path = [choices(names, (0,) * len(automata))]
    while path:
        del order[len(path) - 1 :]
        if (choice := next(path[-1], None)) is None:
            path.pop()
            continue
        name, left, states = choice
        order.append(name)
        if left:
            path.append(choices(left, states))
        else:
            yield tuple(order)

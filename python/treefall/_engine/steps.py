"""The core's step function, one step at a time and in terms of the nodes of the graph."""

from collections.abc import Iterator
from typing import NamedTuple

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays
from treefall._decomposition.graph import BOOLEAN, Kind
from treefall._decomposition.variants import possibilities, without_repair
from treefall._engine.engine import Engine
from treefall._model.tree import refusal

State = _core.State


class Change(NamedTuple):
    """How a node stands after a step that has changed it."""

    number: int
    has_failed: bool
    is_fail_safe: bool
    #: For a spare gate, the position of the input in use.
    uses: int
    #: For the input of a spare gate, whether its module is active.
    is_active: bool


class Steps:
    """Steps the whole tree, without repair. Every event can fail, whatever its law says."""

    def __init__(self, engine: Engine) -> None:
        self.graph = graph = possibilities(without_repair(engine.graph), engine.tree)
        nodes = graph.nodes
        # The step knows no negation. Only static gates can read one, so those are worked out here.
        above: dict[int, None] = {}
        for number in sorted(range(len(nodes)), key=lambda number: nodes[number].height):
            kind, inputs = nodes[number].kind, nodes[number].inputs
            if kind in (Kind.NOT, Kind.XOR) or (kind in BOOLEAN and above.keys() & inputs):
                above[number] = None
        self.above_negation = list(above)
        transient = next((node.name for node in nodes if node.is_transient), None)
        if transient and graph.top in above:
            problem = "is transient, which has no meaning below negation"
            raise refusal(engine.tree, transient, problem, "make its failure last")
        members = (n for n, node in enumerate(nodes) if node.kind is not Kind.INSPECTION)
        arrays = ClusterArrays(graph, Cluster(frozenset(members).difference(above), ()))
        self._local, self._numbers = arrays.local, list(arrays.local)
        self.start = State(arrays)

    def fail(self, state: State, event: int) -> tuple[State, bool]:
        """Return what the step leads to, and whether it is allowed."""
        return state.fail(self._local[event])

    def spend(self, state: State, dependency: int) -> State:
        return state.spend(self._local[dependency])

    def pending(self, state: State) -> list[int]:
        """Return the dependencies that are triggered, in the order of their declaration."""
        # The coins of constant probabilities come after all nodes of the graph.
        return sorted(self._numbers[own] for own in state.pending() if own < len(self._numbers))

    def enabled(self, state: State, pending: list[int]) -> Iterator[tuple[int, State]]:
        """Yield the dependencies that can act, each with the state after that.

        If the order can make no difference to one of them, it is the only one.
        """
        local = [self._local[dependency] for dependency in pending]
        for dependency, own in zip(pending, local, strict=True):
            if state.goes_first(own, local):
                after, is_allowed = self.fail(state, self.dependent(dependency))
                if is_allowed:
                    yield dependency, after
                    return
        for dependency in pending:
            after, is_allowed = self.fail(state, self.dependent(dependency))
            if is_allowed:
                yield dependency, after

    def dependent(self, dependency: int) -> int:
        return self.graph.nodes[dependency].inputs[1]

    def can_age(self, state: State, event: int) -> bool:
        return state.speed(self._local[event]) > 0

    def has_failed(self, state: State, number: int) -> bool:
        return state.has_failed(self._local[number])

    def changes(self, state: State, earlier: State | None = None) -> list[Change]:
        """Return them from the bottom up."""
        found = (row for row in state.changes(earlier) if row[0] < len(self._numbers))
        return [Change(self._numbers[own], *rest) for own, *rest in found]  # type: ignore[arg-type]

    def holding(self, state: State) -> set[int]:
        """Return those of the gates `above_negation` that hold."""
        holds: dict[int, bool] = {}
        for gate in self.above_negation:
            node = self.graph.nodes[gate]
            count = sum(holds[n] if n in holds else self.has_failed(state, n) for n in node.inputs)
            is_odd = count % 2 == 1
            is_static = node.kind is Kind.STATIC
            holds[gate] = (
                count >= node.threshold if is_static else is_odd != (node.kind is Kind.NOT)
            )
        return {gate for gate, value in holds.items() if value}

"""What each of a list of failures does to a tree."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from treefall._decomposition.graph import GATES, RESTRICTIONS, Kind
from treefall._decomposition.variants import COIN, TIMED
from treefall._engine.engine import Engine
from treefall._engine.steps import State, Steps
from treefall._errors import UsageError
from treefall._model import BasicEvent, Dependency
from treefall._model.elements import describe
from treefall._model.tree import details

#: What can come of a step. All but the first leave the tree as it was.
OUTCOMES = FAILED, FORBIDDEN, DORMANT, PASSED, ALREADY_FAILED = (
    "failed",
    "forbidden",
    "dormant",
    "passed",
    "already failed",
)


@dataclass
class Step:
    """One failure, or with the `event` None what holds from the start. Elements go by name."""

    event: str | None
    outcome: str = FAILED
    #: The dependency that fails the event, if it does not fail by itself, and its probability.
    dependency: str | None = None
    probability: float | None = None
    #: Other dependents that could have failed first, perhaps with another result.
    rivals: list[str] = field(default_factory=list)
    #: The restrictions that forbid the step.
    restrictions: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    fail_safe: list[str] = field(default_factory=list)
    #: Gates above negation that cease to hold.
    recovered: list[str] = field(default_factory=list)
    #: The input that each spare gate has moved on to.
    claimed: dict[str, str] = field(default_factory=dict)
    #: The inputs of spare gates whose modules become active.
    woken: list[str] = field(default_factory=list)
    #: Whether the top event holds afterwards.
    top_failed: bool = False


def trace(engine: Engine, names: Sequence[str]) -> list[Step]:
    """Fail the events in this order. Dependencies act in between, and every PDEP does."""
    for name in names:
        element = engine.tree.elements.get(name)
        if element is None:
            engine.number(name)
        elif not isinstance(element, BasicEvent):
            raise UsageError(f"{describe(element)} cannot fail by itself; name basic events")
    if engine.graph.has_repair(range(engine.graph.size)):
        engine.warn("nothing is repaired, tested or inspected in a trace")
    return list(_Run(engine, names).steps())


class _Run:
    def __init__(self, engine: Engine, names: Sequence[str]) -> None:
        self._engine, self._steps = engine, Steps(engine)
        self._nodes = self._steps.graph.nodes
        self._queue = deque(map(engine.number, names))
        self._state = self._steps.start
        self._holding: set[int] = set()
        self._uses: dict[int, int] = {}
        self._active: set[int] = set()
        self._decided: set[int] = set()
        #: The dependencies that have been told of as held back.
        self._held: set[int] = set()

    def steps(self) -> Iterator[Step]:
        start = self._enter(Step(None), self._state, None)
        # Primaries are in use from the start, and what can never fail is no news.
        primaries = {self._nodes[n.inputs[0]].name for n in self._nodes if n.kind is Kind.SPARE}
        start.woken = [name for name in start.woken if name not in primaries]
        if start.failed or start.fail_safe or start.claimed:
            yield start
        yield from self._dependencies()
        has_time_passed = False
        while self._queue:
            event = self._queue.popleft()
            step = self._by_itself(event)
            law = self._nodes[event].distribution
            if step.outcome == FAILED and law is COIN and has_time_passed:
                self._engine.warn(
                    f'"{step.event}" has a constant probability, so it fails at time 0 or never, '
                    "unless a restriction holds it back; here it fails after an event with a rate"
                )
            has_time_passed |= step.outcome == FAILED and law is TIMED
            yield step
            yield from self._dependencies()

    def _by_itself(self, event: int) -> Step:
        step = Step(self._nodes[event].name, top_failed=self._is_top_failed())
        if self._steps.has_failed(self._state, event):
            step.outcome = ALREADY_FAILED
            return step
        after, is_allowed = self._steps.fail(self._state, event)
        if not is_allowed:
            return self._refused(step, event, after)
        if not self._steps.can_age(self._state, event):
            step.outcome = DORMANT
            return step
        return self._enter(step, after, self._state)

    def _dependencies(self) -> Iterator[Step]:
        steps = self._steps
        while enabled := self._choices(pending := steps.pending(self._state)):
            (dependency, after), *others = enabled
            step = self._by_dependency(dependency)
            rivals = (self._nodes[steps.dependent(other)].name for other, _ in others)
            step.rivals = [name for name in dict.fromkeys(rivals) if name != step.event]
            self._enter(step, after, self._state)
            # The one coin of a PDEP is an event that the model does not have.
            if step.event in self._engine.graph.index:
                yield step
        for dependency in pending:
            if dependency not in self._held:
                self._held.add(dependency)
                event = steps.dependent(dependency)
                attempt, _ = steps.fail(self._state, event)
                yield self._refused(self._by_dependency(dependency), event, attempt)

    def _choices(self, pending: list[int]) -> list[tuple[int, State]]:
        """Return what can act, with the one to take first. The user picks by naming it next."""
        steps = self._steps
        for dependency in pending:
            if self._queue and steps.dependent(dependency) == self._queue[0]:
                after, is_allowed = steps.fail(self._state, self._queue[0])
                if is_allowed:
                    self._queue.popleft()
                    return [(dependency, after)]
        return list(steps.enabled(self._state, pending))

    def _by_dependency(self, number: int) -> Step:
        dependency = self._engine.tree.elements[self._nodes[number].name]
        assert isinstance(dependency, Dependency)
        return Step(
            self._nodes[self._steps.dependent(number)].name,
            dependency=dependency.name,
            probability=float(dependency.probability),
            top_failed=self._is_top_failed(),
        )

    def _refused(self, step: Step, event: int, attempt: State) -> Step:
        """Say why the core has turned down a step, from how far that had come."""
        has_failed = self._steps.has_failed
        for node in (node for node in self._nodes if node.kind in RESTRICTIONS):
            down = [has_failed(attempt, member) for member in node.inputs]
            if node.kind is Kind.MUTEX:
                is_broken = sum(down) > 1
            else:
                lefts = (left for left, right in pairwise(node.inputs) if right == event)
                is_early = not all(has_failed(self._state, left) for left in lefts)
                is_broken = is_early or down != sorted(down, reverse=True)
            step.restrictions += [node.name] * is_broken
        step.outcome = FORBIDDEN if step.restrictions else PASSED
        return step

    def _enter(self, step: Step, state: State, earlier: State | None) -> Step:
        """Go on to a state, and note in the step what is new in it."""
        nodes, is_invented = self._nodes, details(self._engine.tree).is_invented
        for number, has_failed, is_safe, uses, is_active in self._steps.changes(state, earlier):
            node = nodes[number]
            if is_active and number not in self._active:
                self._active.add(number)
                step.woken.append(node.name)
            if node.kind is Kind.SPARE and uses > self._uses.get(number, 0):
                self._uses[number] = uses
                step.claimed[node.name] = nodes[node.inputs[uses]].name
            if node.kind in GATES and (has_failed or is_safe) and number not in self._decided:
                self._decided.add(number)
                (step.failed if has_failed else step.fail_safe).append(node.name)
        holding = self._steps.holding(state)
        for gate in self._steps.above_negation:
            if (gate in holding) != (gate in self._holding):
                (step.failed if gate in holding else step.recovered).append(nodes[gate].name)
        for names in (step.failed, step.fail_safe, step.recovered):
            names[:] = [name for name in names if not is_invented(name)]
        self._state, self._holding = state, holding
        step.top_failed = self._is_top_failed()
        return step

    def _is_top_failed(self) -> bool:
        top = self._steps.graph.top
        if top in self._steps.above_negation:
            return top in self._holding
        return self._steps.has_failed(self._state, top)

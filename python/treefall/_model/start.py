"""What has failed from the start, and whether anything can fail at all."""

from collections.abc import Iterator, Mapping, Sequence

from treefall._errors import Remark, quoted
from treefall._model.distributions import Probability
from treefall._model.elements import (
    BasicEvent,
    Gate,
    Mutex,
    Pand,
    Por,
    Restriction,
    Spare,
    describe,
    is_true,
    static_threshold,
)
from treefall._model.near_one import complement
from treefall._model.validation import Elements


def initial_state_problems(elements: Elements, height: Mapping[str, int]) -> Iterator[Remark]:
    """Check what fails in the first step against the restrictions."""
    restrictions = [element for element in elements.values() if isinstance(element, Restriction)]
    if not restrictions:
        return
    houses = [name for name, element in elements.items() if is_true(element)]
    first = houses or _lone_certain_event(elements)
    failed = _failed_in_first_step(first, elements, height) if first else set()
    for restriction in restrictions:
        # House events fail together, and nothing is before them.
        is_early = not houses and not set(first).isdisjoint(restriction.members[1:])
        if _violates(restriction, failed, is_early):
            culprits = [name for name in restriction.members if name in failed] if houses else first
            yield Remark(
                f"{'' if houses else 'event '}{quoted(culprits)} "
                f"{'is' if len(culprits) == 1 else 'are'} failed from the start, which "
                f"{describe(restriction)} forbids; "
                f"{'switch a house event off' if houses else 'give the event a rate'} "
                "or change the restriction",
                culprits[0],
            )


def _lone_certain_event(elements: Elements) -> list[str]:
    """Other events that can fail at time 0 do so one by one, and wait if they have to."""
    chances = {
        name: event.distribution.value
        for name, event in elements.items()
        if isinstance(event, BasicEvent) and isinstance(event.distribution, Probability)
        if event.distribution.value > 0
    }
    return list(chances) if [complement(p) for p in chances.values()] == [0] else []


def _violates(restriction: Restriction, failed: set[str], is_early: bool) -> bool:
    if isinstance(restriction, Mutex):
        return len(failed.intersection(restriction.members)) > 1
    statuses = [member in failed for member in restriction.members]
    return is_early or statuses != sorted(statuses, reverse=True)


def _failed_in_first_step(
    events: Sequence[str], elements: Elements, height: Mapping[str, int]
) -> set[str]:
    failed = set(events)
    gates = [gate for gate in elements.values() if isinstance(gate, Gate)]
    in_use = {gate.inputs[0] for gate in gates if isinstance(gate, Spare)}
    for gate in sorted(gates, key=lambda gate: height[gate.name]):
        statuses = [name in failed for name in gate.inputs]
        if threshold := static_threshold(gate):
            fails = sum(statuses) >= threshold
        elif isinstance(gate, Pand):
            fails = all(statuses) and (gate.inclusive or len(statuses) == 1)
        elif isinstance(gate, Por):
            fails = statuses[0] and (gate.inclusive or sum(statuses) == 1)
        elif not isinstance(gate, Spare):
            fails = False  # Negation lies under no restriction.
        else:
            free = [name for name in gate.inputs if name not in failed and name not in in_use]
            fails = statuses[0] and not free
            in_use.update(free[:1] if statuses[0] else ())
        if fails:
            failed.add(gate.name)
    return failed


def inertness_warnings(elements: Elements) -> Iterator[Remark]:
    """Warn of a model without data, as some tools export them, whose 0 looks like a result."""
    first = None
    for element in elements.values():
        if is_true(element) or (isinstance(element, BasicEvent) and not _is_inert(element)):
            return
        if first is None and isinstance(element, BasicEvent):
            first = element.name
    if first is not None:
        message = "no event can fail, as every rate and probability is 0; check the model's data"
        yield Remark(message, first)


def _is_inert(event: BasicEvent) -> bool:
    causes = ("value", "rate", "initial", "test_rate", "test_damage")
    values = [getattr(event.distribution, name, None) for name in causes]
    return {value for value in values if value is not None} == {0}

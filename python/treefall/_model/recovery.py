"""What can cease to hold, and where in a tree it may stand."""

from collections.abc import Container, Iterable, Iterator, Mapping

from treefall._errors import Remark, quoted
from treefall._model.annotations import Annotation
from treefall._model.distributions import LIFETIMES, PairedLaw
from treefall._model.elements import (
    BasicEvent,
    Dependency,
    Element,
    Gate,
    Inspection,
    Not,
    Xor,
    arguments,
    describe,
    repair_obstacle,
    static_threshold,
)
from treefall._model.repair import PeriodicTest, Repairable
from treefall._model.validation import Elements

_NEGATING = (Not, Xor)


def can_recover(element: Element) -> bool:
    """Tell whether it is an inspection, or can cease to hold although nothing below it does."""
    if isinstance(element, BasicEvent):
        law = element.distribution
        # The first test only spares the second, which is slow for an abstract class.
        if isinstance(law, LIFETIMES):
            return element.repair_rate > 0
        return isinstance(law, PairedLaw) and law.can_recover
    return isinstance(element, (*_NEGATING, Inspection))


def recovering(elements: Elements) -> set[str]:
    """Return the names of the negations, the inspections, and the events that are restored."""
    names: set[str] = set()
    for element in filter(can_recover, elements.values()):
        if isinstance(element, Inspection):
            names.update(n for n in element.members if isinstance(elements[n], BasicEvent))
        names.add(element.name)
    return names


def reached(names: Iterable[str], elements: Elements) -> set[str]:
    """Return these elements, and all that read them or depend on them."""
    readers: dict[str, list[str]] = {name: [] for name in elements}
    for element in elements.values():
        if isinstance(element, Dependency):
            readers[element.trigger].extend(element.dependents)
        for name in element.inputs if isinstance(element, Gate) else ():
            readers[name].append(element.name)
    found, pending = set(), list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending.extend(readers[name])
    return found


def recovery_problems(elements: Elements) -> Iterator[Remark]:
    """Find what cannot be inspected, and dynamic elements above what has no meaning for them."""
    seen: set[str] = set()
    for reader in elements.values():
        if static_threshold(reader) or isinstance(reader, _NEGATING):
            continue
        if isinstance(reader, Inspection):
            yield from _inspection_problems(reader, elements)
        pending = list(arguments(reader))
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                pending.extend(arguments(elements[name]))
                if obstacle := _static_only(elements[name]):
                    yield Remark(
                        f"{describe(reader)} reads {describe(elements[name])}, which {obstacle} "
                        "in the static part of the tree",
                        reader.name,
                    )


def _inspection_problems(inspection: Inspection, elements: Elements) -> Iterator[Remark]:
    members = [elements[name] for name in inspection.members]
    events = [member for member in members if isinstance(member, BasicEvent)]
    for event in events:
        if obstacle := repair_obstacle(event):
            message = f"{describe(inspection)} lists {describe(event)}, which {obstacle}"
            yield Remark(message, inspection.name, event.name)
    if not events:
        message = f"{describe(inspection)} lists no basic event; list those that it repairs"
        yield Remark(message, inspection.name)


def _static_only(element: Element) -> str | None:
    law = element.distribution if isinstance(element, BasicEvent) else None
    if isinstance(law, Repairable | PeriodicTest):
        # Such failures come at the very same time as others, in an order that nothing defines.
        jumps = law.initial and law.can_recover if isinstance(law, Repairable) else law.taken_down
        return "can go down at a fixed time and come up again; keep it" if jumps else None
    if isinstance(element, _NEGATING) or (isinstance(law, PairedLaw) and law.can_recover):
        return "can cease to hold; keep negation and formulas of time"
    return None


def trigger_warnings(
    elements: Elements, restored: Container[str], annotations: Mapping[str, Annotation]
) -> Iterator[Remark]:
    of_groups = {name for name, about in annotations.items() if about.group}
    dependencies = (
        e for e in elements.values() if isinstance(e, Dependency) and e.name not in of_groups
    )
    if names := [d.name for d in dependencies if d.trigger in restored]:
        yield Remark(
            f"the trigger of {quoted(names)} can be repaired, and its dependents are then let go; "
            "other tools, such as DFTCalc, keep them failed",
            names[0],
        )

"""What DFTCalc's dialect means beyond the default reading, put in terms of that."""

import dataclasses

from treefall._formats.names import FreshNames
from treefall._model import And, BasicEvent, Dependency, Element, Exponential, Gate, Or, Seq
from treefall._model.elements import arguments


def translated(elements: list[Element], top: str | None) -> list[tuple[Element, str]]:
    """Return the elements to use instead, each with the name of the one that it stems from.

    A SEQ that is read is also an AND. A gate that is a dependent is ORed with an event that only
    the dependencies fail, so that its inputs stay as they are.
    """
    fresh = FreshNames(element.name for element in elements)
    read = {top, *(name for element in elements for name in arguments(element))}
    dependents = {name for e in elements if isinstance(e, Dependency) for name in e.dependents}
    stand_ins = {
        element.name: fresh.numbered(f"{element.name}#")
        for element in elements
        if element.name in dependents and isinstance(element, Gate | Seq)
    }
    result: list[tuple[Element, str]] = []
    for element in elements:
        name = element.name
        if isinstance(element, Seq) and name in read:
            result.append((Seq(fresh.numbered(f"{name}#"), element.members), name))
            element = And(name, element.members)
        if isinstance(element, Dependency):
            targets = [stand_ins.get(item, item) for item in element.dependents]
            element = dataclasses.replace(element, dependents=targets)
        if name in stand_ins:
            inner = dataclasses.replace(element, name=fresh.numbered(f"{name}#"))
            result += [(inner, name), (BasicEvent(stand_ins[name], Exponential(0)), name)]
            element = Or(name, [inner.name, stand_ins[name]])
        result.append((element, name))
    return result

"""Repair and tests in the terms that a format has for them."""

from treefall._formats.names import FreshNames
from treefall._model import BasicEvent, FaultTree, inspections
from treefall._model.repair import Repairable
from treefall._model.tree import assemble, details

#: The attribute that marks an enabler, in all formats.
ENABLER = "enabler"


def with_laws(tree: FaultTree) -> FaultTree:
    """For Open-PSA."""
    if not details(tree).recovering:
        return tree
    return assemble(tree.top, inspections.with_laws(tree.elements).values(), details(tree))


def with_inspections(tree: FaultTree) -> FaultTree:
    """For Galileo and JSON."""
    laws = (e.distribution for e in tree.elements.values() if isinstance(e, BasicEvent))
    if not details(tree).recovering and not any(type(law) is Repairable for law in laws):
        return tree
    elements = inspections.with_inspections(tree.elements, FreshNames(tree.elements).like)
    return assemble(tree.top, elements.values(), details(tree))


def maintenance(event: BasicEvent) -> dict[str, float]:
    """Return the attributes that Galileo and JSON have for it, unless they are the default."""
    values = {"repair": event.repair_rate, "interval": event.worn_after, ENABLER: +event.enabler}
    return {key: value for key, value in values.items() if value}

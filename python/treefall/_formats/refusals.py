"""Refuses to write what a format cannot express."""

from collections.abc import Callable

from treefall._errors import ModelError, Remark
from treefall._model import BasicEvent, Element, FaultTree, Not, Xor
from treefall._model.details import located
from treefall._model.distributions import OWN_LAWS, PairedLaw, Unspecified
from treefall._model.elements import describe
from treefall._model.tree import details

#: What cannot be written, and the remedy.
Obstacle = tuple[str, str]


def refuse(tree: FaultTree, title: str, obstacle: Callable[[Element], Obstacle | None]) -> None:
    """Raise one error for each kind of obstacle, at the first element that has it."""
    found: dict[Obstacle, list[Element]] = {}
    for element in tree.elements.values():
        if kind := obstacle(element):
            found.setdefault(kind, []).append(element)
    problems = []
    for (what, remedy), (first, *others) in found.items():
        more = f" and {len(others)} more" if others else ""
        message = f"{title} cannot express {what}, as in {describe(first)}{more}; {remedy}"
        problems.append(located(Remark(message, first.name), details(tree).places))
    if problems:
        raise ModelError(*problems)


def foreign_law(element: Element) -> Obstacle | None:
    if isinstance(element, BasicEvent) and not isinstance(element.distribution, OWN_LAWS):
        return "a scipy.stats distribution", "use one of Treefall's own"
    return None


def beyond_storm(element: Element) -> Obstacle | None:
    """Find what neither Galileo nor Storm's JSON has."""
    if isinstance(element, Not | Xor):
        return "negation", "write Open-PSA"
    if isinstance(element, BasicEvent) and isinstance(element.distribution, Unspecified):
        return "events without a probability", 'write Open-PSA, or set one with "NAME:rate=R"'
    if isinstance(element, BasicEvent) and isinstance(element.distribution, PairedLaw):
        what = "staggered or imperfect tests, failure on demand with repair, a time shift"
        return f"{what} or a formula of the mission time", "write Open-PSA"
    return foreign_law(element)

"""What the figures for a tree take for granted, beyond its drawing."""

from collections.abc import Iterator

from treefall import _model as model
from treefall._engine.engine import Engine
from treefall._model.tree import details
from treefall._model.validation import can_recover


def assumptions(engine: Engine) -> Iterator[str]:
    """Yield those that bear on the top event."""
    graph, tree = engine.graph, engine.tree
    names = {graph.nodes[number].name for number in graph.influences([graph.top])}
    elements = [element for name, element in tree.elements.items() if name in names]
    kinds = set(map(type, elements))
    events = [element for element in elements if isinstance(element, model.BasicEvent)]
    yield "Times are in the unit that the failure rates are given per."
    yield (
        "Basic events fail independently, except as the tree states. The probabilities and rates "
        "are taken as exact; no uncertainty in them is propagated."
    )
    if any(map(can_recover, events)):
        yield "Events that are repaired, tested or given by a formula recover independently."
    else:
        yield "No event is repaired."
    if engine.is_pointwise:
        yield (
            "Through negation, repair or a formula of time, results are the probability that the "
            "top event holds at a time. That it has occurred by then may be more probable."
        )
    if any(isinstance(event.distribution, model.Probability) for event in events):
        yield "An event with a fixed probability fails at time 0, or else not by itself."
    if any(event.transient for event in events):
        yield "A transient failure counts only if it fails the top event at once, and else passes."
    if any(about.group for name, about in details(tree).annotations.items() if name in names):
        yield (
            "Each member of a common-cause group is an OR of the group's events, which are named "
            "in square brackets after the members that they fail."
        )
    yield from (text for kind, text in _OF_KIND.items() if kind in kinds)


_OF_KIND = {
    model.HouseEvent: "House events keep the state that is drawn for the whole mission.",
    model.Spare: "A spare ages at its dormancy factor until it is in use, whatever the word of "
    "its gate. Switching over never fails. A shared spare goes to the first gate to need it.",
    model.Pand: "A priority AND whose inputs have failed out of order never fails.",
    model.Por: "A priority OR never fails once another input has failed before its first.",
    model.Dependency: "A dependency fails its events right after its trigger, one at a time and "
    "in no set order. One draw decides for all events of a probabilistic dependency.",
    model.Seq: "An event that waits in a sequence enforcer does not age.",
    model.Mutex: "A mutual exclusion removes the failures that it forbids, and leaves other rates.",
}

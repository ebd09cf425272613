"""What the figures for a tree take for granted, beyond its drawing."""

from collections.abc import Iterator

from treefall import _model as model
from treefall._engine.engine import Engine
from treefall._model.tree import details


def assumptions(engine: Engine) -> Iterator[str]:
    """Yield those that bear on the top event."""
    graph, tree = engine.graph, engine.tree
    names = graph.relevant_names(graph.top)
    elements = [element for name, element in tree.elements.items() if name in names]
    kinds = set(map(type, elements))
    events = [element for element in elements if isinstance(element, model.BasicEvent)]
    yield "Times are in the unit that the failure rates are given per."
    yield (
        "Basic events fail independently, except as the tree states. The probabilities and rates "
        "are taken as exact; no uncertainty in them is propagated."
    )
    is_repaired = any(event.name in details(tree).recovering for event in events)
    if is_repaired:
        yield (
            "Events that are repaired, tested or given by a formula recover independently, each "
            "with its own crew. Failures and repairs go on while the top event holds."
        )
    else:
        yield "No event is repaired."
    if any(event.enabler for event in events):
        yield "The failure of an enabler is never counted as a failure of the top event."
    if engine.is_pointwise and not engine.is_maintained:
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
            "Each member of a common-cause group fails with any of the group's events that has its "
            "name in square brackets."
        )
    texts = _OF_KIND | _WITH_REPAIR if is_repaired else _OF_KIND
    yield from (text for kind, text in texts.items() if kind in kinds)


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
_WITH_REPAIR = {
    model.Spare: "A spare gate uses its leftmost input that is up and free, and so switches back. "
    "A spare ages at its dormancy factor until it is in use. Switching over never fails.",
    model.Pand: "A priority AND comes up again with any of its inputs.",
    model.Por: "A priority OR stays down until its first input comes up.",
    model.Dependency: "A dependency holds its events down for as long as its trigger is down. "
    "A probabilistic one draws anew, once for all its events, each time that goes down.",
    model.Inspection: "An inspection takes no time, and misses nothing that it can notice.",
}

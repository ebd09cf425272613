"""Warns where other tools read a spare's dormancy differently.

Here, as in Storm, the gate word sets nothing and a missing `dorm` is 1.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping

from treefall._errors import Remark, quoted
from treefall._model import BasicEvent, Element, FaultTree, Probability, Spare, Weibull
from treefall._model.tree import details
from treefall._model.validation import DFTCALC

_IMPLIED = {"csp": (0, "cold"), "hsp": (1, "hot")}


def dormancy_warnings(
    tree: FaultTree, words: Mapping[str, str], has_dorm: Container[str]
) -> Iterator[Remark]:
    """`words` has each spare gate's word, and `has_dorm` the events that state their dormancy."""
    for name, events in waiting_events(tree, words):
        gate, word = tree.elements[name], words[name]
        if silent := [event.name for event in events if event.name not in has_dorm]:
            yield Remark(
                f'{word} gate "{gate.name}" has no dorm= for {quoted(silent)}, so that spare is '
                "hot here and in Storm, but cold in DFTCalc; write dorm=0 (cold) or dorm=1 (hot), "
                f"or give {DFTCALC}",
                gate.name,
            )
        stated = [event for event in events if event.name in has_dorm]
        implied, adjective = _IMPLIED.get(word, (None, ""))
        if adjective and (others := [event.name for event in stated if event.dormancy != implied]):
            yield Remark(
                f'{word} gate "{gate.name}" does not make {quoted(others)} {adjective}: only '
                f"dorm= counts; write dorm={implied} if you mean that, or else use wsp",
                gate.name,
            )
        warm = [event for event in stated if event.dormancy != 1]
        if weibull := [event.name for event in warm if isinstance(event.distribution, Weibull)]:
            yield Remark(
                f"Storm discards the dorm= of {quoted(weibull)}; here it counts", gate.name
            )


def waiting_events(tree: FaultTree, names: Iterable[str]) -> Iterator[tuple[str, list[BasicEvent]]]:
    """Yield the spare gates among the names, each with the events that age in its spares."""
    members: dict[str, list[Element]] = defaultdict(list)
    for name, root in details(tree).spares.module_of.items():
        members[root].append(tree.elements[name])
    for name in names:
        if isinstance(gate := tree.elements.get(name), Spare):
            yield name, _waiting_events(gate, tree, members)


def _waiting_events(
    gate: Spare, tree: FaultTree, members: Mapping[str, list[Element]]
) -> list[BasicEvent]:
    """The primaries of nested gates wait too."""
    events = []
    roots = list(dict.fromkeys(gate.inputs[1:]))
    seen = set(roots)
    for root in roots:
        for element in members.get(root) or [tree.elements[root]]:
            if isinstance(element, Spare) and element.inputs[0] not in seen:
                seen.add(element.inputs[0])
                roots.append(element.inputs[0])
            elif isinstance(element, BasicEvent):
                events.append(element)
    return [event for event in events if not isinstance(event.distribution, Probability)]

"""Warns of what is written faithfully, but Storm or SCRAM would refuse."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from treefall._errors import quoted
from treefall._model import BasicEvent, Dependency, Element, Erlang, FaultTree, Probability, Vote
from treefall._model.distributions import Unspecified
from treefall._model.formulas.curves import Curve
from treefall._model.formulas.operators import BUILT_INS
from treefall._model.repair import PeriodicTest, Repairable
from treefall._model.tree import details
from treefall._model.validation import DFTCALC


def storm_notes(tree: FaultTree, names: Mapping[str, str]) -> Iterator[str]:
    """`names` has what Storm will call each element."""
    uses = Counter(names.values())
    if alike := [name for name, theirs in names.items() if uses[theirs] > 1]:
        yield f'Storm reads blanks and "-" as "_", so it cannot tell {quoted(alike)} apart'
    elements = tree.elements.values()
    made_up = {names[e.name] + suffix for e in elements for suffix in _storm_suffixes(e)}
    if taken := [name for name, theirs in names.items() if theirs in made_up]:
        yield f"Storm may need the names {quoted(taken)} for elements of its own, and then stops"
    if fast := [e.name for e in elements if isinstance(e, BasicEvent) and e.dormancy > 1]:
        yield f"Storm refuses the dormancy above 1 of {quoted(fast)}; Treefall needs {DFTCALC}"
    if details(tree).recovering or any(isinstance(e, BasicEvent) and e.enabler for e in elements):
        yield "Storm has no repair, inspections or enablers, so it cannot analyse this model"


def _storm_suffixes(element: Element) -> list[str]:
    """Return what Storm adds to an element's name when it takes the element apart."""
    match element:
        case BasicEvent(distribution=Erlang(phases=phases)):
            return ["_seq", *(f"_{phase}" for phase in range(phases))]
        case BasicEvent(distribution=Probability()):
            return ["_pdep"]
        case Dependency(dependents=[_, _, *_] as dependents):
            return ["_additional", "_pdep", *(f"_{i}" for i in range(len(dependents) + 1))]
    return []


def in_storm_json(name: str) -> str:
    return re.sub("[- ]", "_", name)


def scram_notes(tree: FaultTree) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for name, element in tree.elements.items():
        if note := _scram_note(element):
            found.setdefault(note, []).append(name)
    return (note.format(quoted(names)) for note, names in found.items())


def _scram_note(element: Element) -> str | None:
    if isinstance(element, Vote) and 1 < element.threshold < len(element.inputs):
        counts_twice = len(set(element.inputs)) < len(element.inputs)
        return "an input counts twice in {}, which SCRAM 0.16 can get wrong" * counts_twice
    match element.distribution if isinstance(element, BasicEvent) else None:
        case Unspecified():
            return "SCRAM gives only cut sets, as there is no probability for {}"
        case Repairable(rate=0) | PeriodicTest(rate=0):
            return "SCRAM refuses the failure rate 0 of {}"
        case PeriodicTest(duration=0) as law if not law.is_instant_and_perfect:
            return "SCRAM refuses the test of {}, as it takes no time"
        case Curve(steps=steps) if any(s.operator not in ("mul", *BUILT_INS) for s in steps):
            return "SCRAM may refuse the formula of {}, whose range it estimates only roughly"
    return None

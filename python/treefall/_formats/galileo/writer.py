"""From a tree to Galileo text that Storm reads too: one statement a line, and every `dorm`."""

import dataclasses
import re
from collections.abc import Iterator

from treefall import _model as model
from treefall._formats import peers, refusals, restated
from treefall._formats.galileo.events import DISTRIBUTIONS
from treefall._formats.names import legal_names
from treefall._model.annotations import Annotation
from treefall._model.elements import arguments
from treefall._model.near_one import complement, literal
from treefall._model.tree import details

_KEYS: dict[object, tuple[str, ...]] = {law: keys for keys, law in DISTRIBUTIONS.items()}


def write(tree: model.FaultTree) -> tuple[str, list[str]]:
    tree = restated.with_inspections(tree)
    refusals.refuse(tree, "Galileo", _obstacle)
    names, notes = legal_names(tree.elements, _legal, "Storm reads no such names in Galileo")
    lines = [f'toplevel "{names[tree.top]}";']
    for name, element in tree.elements.items():
        lines.extend(_comments(details(tree).annotations.get(name, Annotation())))
        inputs = (f'"{names[item]}"' for item in arguments(element))
        lines.append(" ".join([f'"{names[name]}"', _definition(element), *inputs]) + ";")
    if len(lines) > len(tree.elements) + 1:
        notes.append("Galileo has no labels or attributes, so they are written as comments")
    return "\n".join(lines) + "\n", [*notes, *peers.storm_notes(tree, names)]


def _obstacle(element: model.Element) -> refusals.Obstacle | None:
    if isinstance(element, model.HouseEvent):
        return "house events and constants", "write JSON or Open-PSA"
    if isinstance(element, model.BasicEvent) and element.transient:
        return "transient failures", "write JSON"
    return refusals.beyond_storm(element)


def _legal(name: str) -> str:
    # Storm splits at blanks, and uses an event's name as a regular expression.
    return re.sub(r"[^-\w.#'@:,/]|(?<=/)/", "_", name)


def _comments(annotation: Annotation) -> Iterator[str]:
    attributes = (f"{name}: {value}" for name, value, _ in annotation.attributes)
    for text in filter(None, [annotation.label, *attributes]):
        # Storm sees the start of a block comment even here.
        yield "// " + " ".join(text.replace("/*", "/ *").replace("\0", " ").split())


def _definition(element: model.Element) -> str:
    if not isinstance(element, model.BasicEvent):
        return gate_word(element)
    law = element.distribution
    values = dataclasses.astuple(law)  # type: ignore[call-overload]
    pairs = [*zip(_KEYS[type(law)], values, strict=True), ("dorm", element.dormancy)]
    pairs += restated.maintenance(element).items()
    return " ".join(f"{key}={literal(value)}" for key, value in pairs)


def gate_word(element: model.Element) -> str:
    word = type(element).__name__.lower()
    match element:
        case model.Vote():
            return f"{element.threshold}of{len(element.inputs)}"
        case model.Pand() | model.Por():
            return word if element.inclusive else f"{word}-excl"
        case model.Inspection(period=None):
            return f"{element.phases}insp{element.rate!r}"
        case model.Inspection():
            return f"insp{element.period!r}"
        case model.Spare():
            return "wsp"
        case model.Dependency():
            return (
                f"pdep={literal(element.probability)}"
                if complement(element.probability)
                else "fdep"
            )
    return word

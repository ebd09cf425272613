"""From a tree to JSON that Storm and dftlib read: whole-number ids, `group` and every `dorm`."""

import dataclasses
import json
from typing import Any

from treefall._formats import peers, refusals, restated
from treefall._formats.storm_json.nodes import DISTRIBUTIONS
from treefall._model import (
    BasicEvent,
    Dependency,
    Element,
    FaultTree,
    HouseEvent,
    Inspection,
    Pand,
    Por,
    Vote,
)
from treefall._model.annotations import Annotation
from treefall._model.elements import arguments
from treefall._model.near_one import complement, literal
from treefall._model.tree import details

_WORDS: dict[object, str] = {law: word for word, (law, _) in DISTRIBUTIONS.items()}


def write(tree: FaultTree) -> tuple[str, list[str]]:
    tree = restated.with_inspections(tree)
    refusals.refuse(tree, "Storm's JSON", refusals.beyond_storm)
    ids = {name: str(number) for number, name in enumerate(tree.elements)}
    lines = []
    for name, element in tree.elements.items():
        data = {"id": ids[name], "name": name} | _definition(element)
        if children := [ids[item] for item in arguments(element)]:
            data["children"] = children
        data |= _about(details(tree).annotations.get(name, Annotation()))
        lines.append("  " + json.dumps({"data": data, "group": "nodes"}, ensure_ascii=False))
    notes = list(peers.storm_notes(tree, {name: peers.in_storm_json(name) for name in ids}))
    nodes = ",\n".join(lines)
    return f'{{"toplevel": "{ids[tree.top]}", "nodes": [\n{nodes}\n]}}\n', notes


def _definition(element: Element) -> dict[str, Any]:
    kind = type(element).__name__.lower()
    match element:
        case BasicEvent(distribution=law):
            word = _WORDS[type(law)]
            values = dataclasses.astuple(law)  # type: ignore[call-overload]
            # Storm wants the number of phases as a number, and reads the others best as text.
            written = (value if isinstance(value, int) else literal(value) for value in values)
            data: dict[str, Any] = {"type": "be", "distribution": word}
            data.update(zip(DISTRIBUTIONS[word][1], written, strict=True))
            data["dorm"] = repr(element.dormancy)
            data |= {key: repr(value) for key, value in restated.maintenance(element).items()}
            data |= {restated.ENABLER: True} if element.enabler else {}
            return data | ({"transient": True} if element.transient else {})
        case HouseEvent():
            # Others see a constant event, which has the same probability.
            return {"type": "be", "distribution": "const", "failed": element.state, "house": True}
        case Inspection(period=None):
            return {"type": kind, "rate": repr(element.rate), "phases": element.phases}
        case Inspection():
            return {"type": kind, "period": repr(element.period)}
        case Vote():
            return {"type": "vot", "voting": element.threshold}
        case Pand() | Por():
            return {"type": kind, "inclusive": element.inclusive}
        case Dependency() if not complement(element.probability):
            return {"type": "fdep"}
        case Dependency():
            return {"type": "pdep", "probability": literal(element.probability)}
    return {"type": kind}


def _about(annotation: Annotation) -> dict[str, Any]:
    attributes = {name: value for name, value, _ in annotation.attributes}
    is_relevant = attributes.get("relevant") == "true" and bool(attributes.pop("relevant"))
    about = {"label": annotation.label, "attributes": attributes, "relevant": is_relevant}
    return {key: value for key, value in about.items() if value}

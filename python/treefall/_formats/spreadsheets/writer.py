"""From a tree to a table, with a row for each element."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from treefall import _model as model
from treefall._errors import quoted
from treefall._formats import refusals
from treefall._formats.galileo.writer import gate_word
from treefall._formats.names import legal_names
from treefall._formats.spreadsheets import cells, types
from treefall._formats.spreadsheets.events import values_of
from treefall._formats.spreadsheets.fields import (
    ATTRIBUTE,
    FIELDS,
    folded,
    meaning,
    near_misses,
)
from treefall._formats.spreadsheets.guards import guarded
from treefall._formats.spreadsheets.workbook_writer import MOST_CHARACTERS, workbook
from treefall._formats.tables import is_value
from treefall._model.annotations import Annotation
from treefall._model.elements import arguments
from treefall._model.extras import Split
from treefall._model.near_one import from_decimal, is_near_one, literal
from treefall._model.tops import possible_tops
from treefall._model.tree import details
from treefall._model.validation import DFTCALC

#: Written even if they are empty, so that any table can serve as a template.
_ALWAYS = ("name", "type", "inputs", "probability", "rate", "label")
_ILLEGAL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\xa0\u202f\u200b\ufeff\ufffe\uffff]|^\s|\s\Z|_(?=x[0-9A-Fa-f]{4}_)"
)

Row = dict[str, Any]


def write_csv(tree: model.FaultTree) -> tuple[str, list[str]]:
    rows, notes = _table(tree, None)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_as_text, row) for row in rows)
    return text.getvalue(), notes


def write_workbook(tree: model.FaultTree) -> tuple[bytes, list[str]]:
    rows, notes = _table(tree, MOST_CHARACTERS)
    texts = [key for key, field in FIELDS.items() if field.kind in ("text", "factors")]
    return workbook([("model", (list(map(_as_cell, row)) for row in rows))], texts), notes


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else literal(value).removesuffix(".0")


def _as_cell(value: Any) -> Any:
    """A number so near 1 that a float would lose digits of its complement stays text."""
    if isinstance(value, float) and is_near_one(value):
        kept = from_decimal(repr(float(value)))
        return float(value) if literal(kept) == literal(value) else literal(value)
    return value


def _table(tree: model.FaultTree, longest: int | None) -> tuple[list[list[Any]], list[str]]:
    """Return the header and the rows, and warnings. No list of inputs is longer than `longest`."""
    refusals.refuse(tree, "A table", lambda element: _obstacle(tree, element))
    known, elements = details(tree), _with_groups(tree)
    names, notes = legal_names(elements, lambda x: _ILLEGAL.sub("_", x), "no cell keeps such names")
    names = {name: cells.written(legal) for name, legal in names.items()}
    factors, lost = _error_factors(tree, elements)
    rows, links = [], list[Row]()
    for name, element in elements.items():
        about = known.annotations.get(name, Annotation())
        row: Row = {"name": names[name], "label": about.label.replace("\0", " ")}
        row |= _definition(tree, element) | {"error factor": factors.get(name)}
        row |= {(key,): value.replace("\0", " ") for key, value, _ in about.attributes}  # type: ignore[misc]
        inputs = [names[item] for item in arguments(element)]
        if longest and sum(len(item) + 2 for item in inputs) > longest:
            links += [{"name": item, "parent": names[name]} for item in inputs]
        else:
            row["inputs"] = "; ".join(inputs)
        if name == tree.top and possible_tops(elements.values(), {}) != [name]:
            row["top"] = True
        rows.append(row)
    if lost:
        notes.append(f"the uncertainty of {quoted(lost)} is no error factor, and is left out")
    if fast := [row["name"] for row in rows if row.get("dormancy", 1) > 1]:
        notes.append(f"the dormancy above 1 of {quoted(fast)} needs {DFTCALC}")
    return _laid_out(rows + links), notes


def _laid_out(rows: list[Row]) -> list[list[Any]]:
    used = dict.fromkeys(k for row in rows for k, value in row.items() if value not in (None, ""))
    header: dict[Any, str] = {key: key for key in FIELDS if key in used or key in _ALWAYS}
    for key in (key for key in used if isinstance(key, tuple)):
        title = " ".join(_ILLEGAL.sub(" ", key[0]).split())
        is_marked = not title or title.casefold().startswith(ATTRIBUTE) or "unit" in folded(title)
        is_numeric = any(is_value(row[key]) for row in rows if key in row)
        if is_marked or is_numeric or meaning(title) or near_misses(title):
            title = f"{ATTRIBUTE} {title}"
        while title in header.values():
            title += "_"
        header[key] = title
    return [list(header.values()), *([row.get(key) for key in header] for row in rows)]


def _obstacle(tree: model.FaultTree, element: model.Element) -> refusals.Obstacle | None:
    if foreign := refusals.foreign_law(element):
        return foreign
    if _definition(tree, element).get("open-psa", "") is None:
        return "a formula of the time that is deep or has shared parts", "write Open-PSA"
    return None


def _intact_groups(tree: model.FaultTree) -> Iterator[Split]:
    for split in details(tree).extras.splits:
        made = {element.name for element in split.made}.difference(split.group.members)
        is_same = all(tree.elements.get(element.name) == element for element in split.made)
        if is_same and split.group.name not in tree.elements and tree.top not in made:
            yield split


def _with_groups(tree: model.FaultTree) -> dict[str, model.Element]:
    """Return the elements, with each group in the place of what it has made, where that is all."""
    elements, splits = dict(tree.elements), list(_intact_groups(tree))
    made = {element.name for split in splits for element in split.made}
    read = {x for name, own in elements.items() if name not in made for x in arguments(own)}
    for group, members, own, _ in splits:
        if read.isdisjoint(others := {element.name for element in own} - set(group.members)):
            for name in others:
                del elements[name]
            elements.update((element.name, element) for element in (*members, group))
    return elements


def _error_factors(
    tree: model.FaultTree, elements: Mapping[str, model.Element]
) -> tuple[dict[str, float], list[str]]:
    """Return the error factors by event or group, and the events with other uncertainty."""
    known = details(tree)
    if not known.extras.uncertain.events:
        return {}, []
    from treefall._formats.error_factors import deviates, error_factor_of

    owners = {e.name: s.group.name for s in known.extras.splits for e in s.made}
    found, draws = {}, set[tuple[object, str]]()
    for name, (law, expression) in known.extras.uncertain.events.items():
        if getattr(tree.elements.get(name), "distribution", None) == law:
            owner = owners[name] if owners.get(name) in elements else name
            for node in deviates(expression):
                draws.add((node.key, owner))
                found[owner] = error_factor_of(expression)
    readers = Counter(key for key, _ in draws)
    factors = {name: own[1] for name, own in found.items() if own and readers[own[0]] == 1}
    return factors, [name for name in found if name not in factors]


def _definition(tree: model.FaultTree, element: model.Element) -> Row:
    match element:
        case model.BasicEvent():
            values = values_of(element)
            # Read in DFTCalc's dialect again, a missing dormancy would be 0.
            known = details(tree)
            if element.name in known.spares.module_of or known.origin.dialect == "dftcalc":
                values["dormancy"] = element.dormancy
            if "open-psa" in values:
                from treefall._formats.spreadsheets.formulas import written_law

                values["open-psa"] = written_law(tree, values["open-psa"])
            return values
        case model.HouseEvent():
            return {"type": types.HOUSE, "probability": int(element.state)}
        case model.CommonCause():
            return {"type": element.model, "factors": "; ".join(map(literal, element.factors))}
    return {"type": gate_word(element)}

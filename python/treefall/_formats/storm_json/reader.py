"""From the nodes of a JSON file to a tree."""

import functools
from collections.abc import Container, Iterator, Sequence
from typing import Any

from treefall._errors import Location, ModelError, Remark, quoted, remarks
from treefall._formats.arithmetic import evaluate
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.limits import check_elements
from treefall._formats.numbers import UnsetParameterError
from treefall._formats.settings import house_state
from treefall._formats.source import Source
from treefall._formats.storm_json import nodes
from treefall._formats.storm_json.document import Document, Path
from treefall._model import BasicEvent, FaultTree, HouseEvent, Probability, Spare
from treefall._model.ranges import FINITE
from treefall._model.tree import details
from treefall._model.validation import DFTCALC


@without_collection()
def read(draft: Draft, sources: Sequence[Source]) -> None:
    for source in sources:
        check_elements(source.text.count('"data"'), source.name)
        _Reader(draft, Document(source)).read()


class _Place:
    def __init__(self, document: Document, path: Path, inputs: Sequence[str] = ()) -> None:
        self._document, self._path, self._inputs = document, path, inputs

    @functools.cached_property
    def _positions(self) -> dict[str | None, int]:
        return {name: i for i, name in reversed(list(enumerate(self._inputs)))}

    def locate(self, part: str | None) -> Location:
        if part in self._positions:
            return self._document.location(*self._path, "children", self._positions[part])
        return self._document.location(*self._path, part or "name")


class _Reader:
    def __init__(self, draft: Draft, document: Document) -> None:
        self._draft, self._document = draft, document
        #: The name for each id, which holds only within its file; None if the node has no name.
        self._names: dict[str, str | None] = {}
        self._without_dorm: set[str] = set()
        self._is_maintained = False

    def _report(self, message: str, *path: str | int) -> None:
        self._draft.report(ModelError(message), self._document.location(*path))

    def read(self) -> None:
        model = self._document.folded(self._document.parse())
        if not isinstance(model, dict) or not isinstance(model.get("nodes"), list):
            message = 'this JSON is no fault tree; it must be an object with a list of "nodes"'
            raise ModelError(Remark(message, location=self._document.location("nodes")))
        self._parameters(model.get("parameters") or [])
        found = list(self._identified(model["nodes"]))
        kinds = (str(data.get("type")).strip().lower() for _, data in found)
        self._is_maintained = "inspection" in kinds
        for path, data in found:
            self._node(path, data)
        if "toplevel" not in model:
            self._draft.infers_top = True
        elif top := self._name(model["toplevel"], "toplevel"):
            try:
                self._draft.declare_top(top, _Place(self._document, ("toplevel",)))
            except ModelError as error:
                self._report(str(error), "toplevel")
        self._draft.reviews.append(functools.partial(_dormancy_warnings, self._without_dorm))

    def _parameters(self, given: Any) -> None:
        if isinstance(given, dict):
            entries = [(name.lower(), name, value) for name, value in given.items()]
        elif isinstance(given, list) and all(map(nodes.is_text, given)):
            entries = [(position, name, None) for position, name in enumerate(given)]
        else:
            self._report('"parameters" is no list of names; write one such as ["x"]', "parameters")
            return
        for key, name, value in entries:
            self._draft.parameters[name] = None
            try:
                if value not in (None, ""):
                    number = evaluate(value, {}) if isinstance(value, str) else value
                    value = FINITE.check(number, f'parameter "{name}"')
                self._draft.declare_parameter(name, None if value == "" else value)
            except ModelError as error:
                self._draft.faulty.add(name)
                self._report(str(error), "parameters", key)

    def _identified(self, entries: list[Any]) -> Iterator[tuple[Path, dict[str, Any]]]:
        for position, entry in enumerate(entries):
            path = ("nodes", position, "data")
            entry = self._document.folded(entry, *path[:-1])
            data = (
                self._document.folded(entry.get("data"), *path) if isinstance(entry, dict) else None
            )
            if not isinstance(data, dict):
                self._report('this node has no object "data"; add one or remove the node', *path)
            elif str(data.get("type")).lower() == "compound":
                continue
            elif not nodes.is_text(data.get("id")):
                self._report('this node has no "id"; give it a number of its own', *path, "id")
            elif (key := data["id"].strip()) in self._names:
                self._report(f'the id "{key}" is used twice; give each node its own', *path, "id")
            else:
                self._names[key] = data["name"] if nodes.is_text(data.get("name")) else None
                yield path, data

    def _name(self, key: Any, *path: str | int) -> str | None:
        if not isinstance(key, str):
            self._report("this is no id; give the id of a node", *path)
        elif key.strip() in self._names:
            return self._names[key.strip()]
        else:
            self._report(f'no node has the id "{key}"; give the id of a node, not its name', *path)
        return None

    def _switched(self, house: HouseEvent) -> HouseEvent:
        if (setting := self._draft.setting(house.name)) is None:
            return house
        is_parameter = house.name in self._draft.parameters
        return HouseEvent(house.name, house_state(house.name, setting, is_parameter=is_parameter))

    def _node(self, path: Path, data: dict[str, Any]) -> None:
        draft, place = self._draft, _Place(self._document, path)
        try:
            if not isinstance(children := data.get("children", []), list):
                raise nodes.problem('"children" is no list; write ids in [ ]', "children")
            names = [self._name(key, *path, "children", i) for i, key in enumerate(children)]
            inputs = list(filter(None, names))
            node = nodes.Node(
                data, draft.parameters, draft.dialect, is_maintained=self._is_maintained
            )
            if len(inputs) == len(names):
                element = node.element(inputs)
                if isinstance(element, HouseEvent):
                    element = self._switched(element)
                draft.add(element, _Place(self._document, path, inputs), nodes.annotation(data))
                draft.notes.extend(node.ignored())
                if "dorm" not in data and draft.dialect != "dftcalc":
                    self._without_dorm.add(element.name)
                return
        except UnsetParameterError:
            pass
        except ModelError as error:
            draft.report(error, place.locate(remarks(error)[0].part))
        draft.faulty.add(str(data.get("name")))


def _dormancy_warnings(without_dorm: Container[str], tree: FaultTree) -> Iterator[Remark]:
    gates = (gate for gate in tree.elements.values() if isinstance(gate, Spare))
    spares = {name for gate in gates for name in gate.inputs[1:]}
    silent = [
        name
        for name, root in details(tree).spares.module_of.items()
        if root in spares
        and name in without_dorm
        and isinstance(event := tree.elements[name], BasicEvent)
        and not isinstance(event.distribution, Probability)
    ]
    if silent:
        yield Remark(
            f'there is no "dorm" for {quoted(silent)}, so that spare is hot; '
            f"write 0 (cold) or 1 (hot), or for cold give {DFTCALC}",
            silent[0],
        )

"""From a JSInp file, one event tree under one set of house events, to sequences and their logic."""

import json
import re
from collections.abc import Iterator
from typing import Any

from treefall._errors import Location, ModelError, Remark
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.limits import check_elements
from treefall._formats.numbers import plain_number
from treefall._formats.source import Source
from treefall._formats.stored import Builder, gate
from treefall._formats.storm_json.document import Document, Path, RepeatedKeyError, without_repeats
from treefall._formats.storm_json.nodes import is_text
from treefall._model import Or
from treefall._model.ranges import NON_NEGATIVE, UNIT
from treefall._model.sequences import Flag, Sequence
from treefall._model.sequences import Path as Walked

_ROOT = "saphiresolveinput"
# The bits of an entry of a sequence.
_SYSTEM, _SUCCESS, _FIRST_PHASE = (1 << 18) - 1, 1 << 31, 1 << 18
_INPUTS = ("gateinput", "eventinput", "compgateinput", "compeventinput")
_VOTE = re.compile(r"([0-9]{1,9})\s*/\s*([0-9]{1,9})")


class _Entry:
    """An object of the file, with its place."""

    __slots__ = ("_document", "_path", "data")

    def __init__(self, data: Any, document: Document, path: Path) -> None:
        self.data, self._document, self._path = data, document, path
        if not isinstance(data, dict):
            raise self.error("this is no object; write one in { }")
        if not "".join(data).islower():
            self.data = document.folded(data, *path)

    def locate(self, part: str | None) -> Location:
        return self._document.location(*self._path, *([part] if part else []))

    def error(self, message: str, key: str | None = None) -> ModelError:
        return ModelError(Remark(message, location=self.locate(key)))

    def entry(self, key: str) -> "_Entry":
        if key not in self.data:
            raise self.error(f'"{key}" is missing here; add it')
        return _Entry(self.data[key], self._document, (*self._path, key))

    def items(self, key: str) -> list[Any]:
        if not isinstance(items := self.data.get(key) or [], list):
            raise self.error(f'"{key}" is no list; write one in [ ]', key)
        return items

    def entries(self, key: str) -> Iterator["_Entry"]:
        return (self.item(key, i) for i, item in enumerate(self.items(key)) if item != {})

    def item(self, key: str, position: int) -> "_Entry":
        return _Entry(self.data[key][position], self._document, (*self._path, key, position))

    def _whole(self, value: Any, key: str) -> int:
        if type(value) is int:
            return value
        if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,18}\s*", value):
            return int(value)
        raise self.error(f'"{key}" is missing here, or holds no whole number; give one', key)

    def whole(self, key: str) -> int:
        return self._whole(self.data.get(key), key)

    def wholes(self, key: str) -> list[int]:
        return [x if type(x) is int else self._whole(x, key) for x in self.items(key)]

    def text(self, key: str, default: str | None = None) -> str:
        if not is_text(value := self.data.get(key, default)) or not (value.strip() or default):
            raise self.error(f'"{key}" is missing here, or is no text; give one in quotes', key)
        return str(value).strip()

    def number(self, key: str) -> float:
        try:
            value = self.data.get(key)
            number = plain_number(value.strip()) if isinstance(value, str) else value
            return NON_NEGATIVE.check(number, f'"{key}"')
        except ModelError as error:
            raise self.error(str(error), key) from None


@without_collection()
def read(draft: Draft, source: Source) -> None:
    check_elements(source.text.count('"gateid"') + source.text.count('"calctype"'), source.name)
    document = Document(source)
    try:
        data = json.loads(source.text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError, RepeatedKeyError):
        # Slower, but it takes retyped quotes, and says where a fault is.
        data = document.parse()
    draft.infers_top = draft.has_sequences = True
    _Reader(draft, _Entry(data, document, ()).entry(_ROOT)).read()


def _by_id(entries: Iterator[_Entry], key: str) -> dict[int, _Entry]:
    found: dict[int, _Entry] = {}
    for entry in entries:
        if found.setdefault(number := entry.whole(key), entry) is not entry:
            raise entry.error(f"the {key} {number} is used twice; give each its own", key)
    return found


class _Gates:
    """Those of one tree. Most repeat one of another tree, and need no `_Entry` of their own."""

    def __init__(self, tree: _Entry) -> None:
        self._tree, items = tree, tree.items("gatelist")
        ids: list[Any] = [item.get("gateid") if type(item) is dict else None for item in items]
        self._entries: dict[int, _Entry] = {}
        if set(map(type, ids)) <= {int} and len(set(ids)) == len(ids):
            self._positions = {number: position for position, number in enumerate(ids)}
            self.data: dict[int, Any] = dict(zip(ids, items, strict=True))
        else:
            self._entries = _by_id(tree.entries("gatelist"), "gateid")
            self.data = {number: entry.data for number, entry in self._entries.items()}

    def entry(self, number: int) -> _Entry:
        return self._entries.get(number) or self._tree.item("gatelist", self._positions[number])


class _Reader:
    def __init__(self, draft: Draft, root: _Entry) -> None:
        self._draft, self._root = draft, root
        self._events = _by_id(root.entries("eventlist"), "id")
        self._systems = _by_id(root.entries("sysgatelist"), "id")
        self._trees: dict[int, tuple[_Entry, _Gates]] = {}
        for tree in root.entries("faulttreelist"):
            header, gates = tree.entry("ftheader"), _Gates(tree)
            if header.whole("ftid") in self._trees or header.whole("ftid") not in self._systems:
                raise header.error("this tree has no system, or not one of its own", "ftid")
            self._trees[header.whole("ftid")] = header, gates
        #: The name for each event that is read. A stand-in means its system, if that has logic.
        self._names = {
            system.whole("eventid"): system.text("name")
            for number, system in self._systems.items()
            if self._has_logic(number)
        }
        named = (*self._events.values(), *self._systems.values())
        self._builder = Builder(draft, [entry.text("name") for entry in named])
        #: Each tree repeats the logic that it shares.
        self._merged: dict[tuple[int, tuple[str, ...]], str] = {}
        #: By id, the last gate: what the file says, the gates that it reads, and their names.
        self._last: dict[int, tuple[Any, list[list[int]], list[str | None], str]] = {}

    def _has_logic(self, system: int) -> bool:
        return system in self._trees and bool(self._trees[system][1].data)

    def read(self) -> None:
        draft, tops = self._draft, {}
        for number, system in self._systems.items():
            stand_in = self._event_entry(system, "eventid", system.whole("eventid"))
            if self._has_logic(number):
                tops[number] = system.text("name")
                self._add(Or(tops[number], [self._tree(*self._trees[number])]), system)
            else:
                tops[number] = self._event(system, "eventid", system.whole("eventid"))
            letter = system.text("gatet", " ").upper()
            draft.flags[tops[number]] = Flag(letter, stand_in.number("value"))
        header = self._root.entry("header")
        limits = header.entry("truncparam") if "truncparam" in header.data else header
        for_trees, for_sequences = (
            limits.number(key) if key in limits.data else 0.0
            for key in ("fttruncval", "ettruncval")
        )
        named = (*draft.extras.tops, *tops.values())
        draft.extras = draft.extras._replace(tops=named, cut_off=min(for_trees, 1.0))
        own = (e for e in self._events.values() if e.data.get("calctype") == "N")
        draft.tree_initiators.update(entry.text("name") for entry in own)
        if draft.wants_sequences:
            tree = header.entry("eventtree")
            initiator = self._event_entry(tree, "initevent", tree.whole("initevent"))
            about = (initiator.text("name"), tree.text("name"))
            for number, entry in _by_id(self._root.entries("sequencelist"), "seqid").items():
                paths, frequency = (_path(entry, tops),), initiator.number("value")
                draft.sequences.append(
                    Sequence(*about, str(number), paths, frequency, (), for_sequences)
                )

    def _add(self, element: Any, place: _Entry) -> None:
        try:
            self._draft.add(element, place)
        except ModelError as error:
            raise place.error(str(error)) from None

    def _event_entry(self, reader: _Entry, key: str, number: int) -> _Entry:
        if number not in self._events:
            raise reader.error(f"no event has the id {number}; give that of one", key)
        return self._events[number]

    def _event(self, reader: _Entry, key: str, number: int) -> str:
        if number not in self._names:
            entry = self._event_entry(reader, key, number)
            name, kind = entry.text("name"), str(entry.data.get("calctype")).strip().upper()
            value = entry.number("value")
            try:
                if kind in ("T", "F"):
                    self._builder.house(name, kind == "T", entry)
                else:
                    value = value if kind == "N" else UNIT.check(value, f'the value of "{name}"')
                    self._builder.event(name, value, entry, is_initiator=kind == "N")
            except ModelError as error:
                raise entry.error(str(error)) from None
            self._names[number] = name
        return self._names[number]

    def _tree(self, header: _Entry, gates: _Gates) -> str:
        """Define what the top of one tree reaches, and return its name."""
        names: dict[int, str | None] = {}
        top, data = header.whole("gtid"), gates.data
        if top not in data:
            raise header.error(f"no gate of this tree has the id {top}; give that of one", "gtid")
        pending: list[tuple[int, Any, Any]] = [(top, None, None)]
        while pending:
            number, lists, last = pending.pop()
            if lists is not None:
                below = [names[item] for item in lists[0] + lists[2]]
                if not last or last[2] != below:
                    name = self._gate(number, gates.entry(number), lists, names)
                    last = self._last[number] = (data[number], lists, below, name)
                names[number] = last[3]
            elif number not in names:
                names[number], last = None, self._last.get(number)
                if last and last[0] == data[number]:
                    lists = last[1]
                else:
                    entry, last = gates.entry(number), None
                    lists = [entry.wholes(key) if key in entry.data else [] for key in _INPUTS]
                pending.append((number, lists, last))
                for item in lists[0] + lists[2]:
                    if item not in data or names.get(item, "") is None:
                        problem = "forms a cycle" if item in data else "is no gate of this tree"
                        raise gates.entry(number).error(f"the input {item} {problem}; correct it")
                    pending.append((item, None, None))
        return str(names[top])

    def _gate(
        self, number: int, entry: _Entry, lists: list[list[int]], names: dict[int, Any]
    ) -> str:
        known, (gates, events, negated_gates, negated_events) = self._names, lists
        inputs = [names[below] for below in gates]
        inputs += [known.get(item) or self._event(entry, _INPUTS[1], item) for item in events]
        if negated_gates or negated_events:
            negated = [names[below] for below in negated_gates]
            negated += [self._event(entry, _INPUTS[3], item) for item in negated_events]
            inputs += [self._builder.negation(name, entry) for name in negated]
        if "numinputs" in entry.data and entry.whole("numinputs") != len(inputs):
            message = f"gate {number} lists {len(inputs)} inputs, and not as many as it says"
            raise entry.error(f"{message}; check that none is missing", "numinputs")
        key = (_threshold(entry, len(inputs)), tuple(inputs))
        if key not in self._merged:
            self._merged[key] = name = self._builder.fresh.like(f"G{number}")
            self._add(gate(name, *key), entry)
        return self._merged[key]


def _threshold(entry: _Entry, inputs: int) -> int:
    word = entry.text("gatetype").lower()
    vote = None if word in ("and", "or") else _VOTE.fullmatch(word)
    if not inputs:
        raise entry.error("this gate has no inputs; list at least one")
    if word in ("and", "or"):
        return inputs if word == "and" else 1
    if not vote or not 1 <= int(vote[1]) <= int(vote[2]) == inputs:
        raise entry.error(f'the type "{word}" is not and, or, or k/{inputs}', "gatetype")
    return int(vote[1])


def _path(entry: _Entry, tops: dict[int, str]) -> Walked:
    literals = []
    for bits in entry.wholes("logiclist"):
        if not -_SUCCESS <= bits < 2 * _SUCCESS or bits & _SYSTEM not in tops:
            raise entry.error(f"the entry {bits} names no system; correct it", "logiclist")
        if bits & (_SUCCESS - 1) & ~_SYSTEM not in (0, _FIRST_PHASE):
            raise entry.error("only sequences of one phase can be analysed", "logiclist")
        literals.append((tops[bits & _SYSTEM], not bits & _SUCCESS))
    forks = tuple((name, "failure" if fails else "success") for name, fails in literals)
    return Walked(tuple(literals), (), forks)

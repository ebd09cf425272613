"""From tables to a tree."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from treefall._errors import ModelError, Remark, did_you_mean, quoted, remarks
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.galileo.dormancy import waiting_events
from treefall._formats.settings import house_state
from treefall._formats.source import Source
from treefall._formats.spreadsheets import cells, groups, types
from treefall._formats.spreadsheets.entries import Entries, Entry
from treefall._formats.spreadsheets.events import OF_EVENTS, make_event
from treefall._formats.spreadsheets.headers import Mapped
from treefall._formats.spreadsheets.sheets import read_sheets
from treefall._model import BasicEvent, Element, FaultTree, HouseEvent, PeriodicTest
from treefall._model.distributions import Unspecified
from treefall._model.elements import GROUP_MODELS, arguments
from treefall._model.validation import MAX_SUGGESTIONS

_OF_ALL = frozenset(["type", "label", "top", "inputs"])


@without_collection()
def read(draft: Draft, sources: Sequence[Source]) -> None:
    draft.infers_top = True
    mapped, problems = Mapped(draft.model_columns, is_data=False), list[Remark]()
    sheets = read_sheets(sources, mapped, problems, draft.notes)
    if problems:
        raise ModelError(*problems)
    entries = Entries(sheets, is_data=False)
    draft.problems += entries.problems
    _Reader(draft, entries).read()


def report(draft: Draft, entry: Entry, error: ModelError) -> None:
    """Keep an error for later, at the cell that it is about."""
    draft.problems += [x if x.location else entry.remark(x.message, x.part) for x in remarks(error)]
    draft.faulty.add(entry.name)


def event_from(draft: Draft, entry: Entry, name: str, values: dict[str, Any]) -> BasicEvent:
    """Make the event, and tell the draft of its uncertainty."""
    if isinstance(text := values.get("open-psa"), str):
        from treefall._formats.spreadsheets.formulas import read_law

        values = values | {"open-psa": read_law(draft, name, text, entry.locate("open-psa"))}
    event = make_event(name, values, draft.dialect)
    if "error factor" in values:
        draft.error_factors[name] = values["error factor"], entry
    if isinstance(event.distribution, PeriodicTest) and event.distribution.repair_rate == 0:
        message = f'"{name}" is tested but never repaired; for a repair in no time, clear the cell'
        draft.notes.append(entry.remark(message, "repair rate"))
    return event


class _Reader:
    def __init__(self, draft: Draft, entries: Entries) -> None:
        self._draft, self._entries, self._links = draft, entries.by_name, entries.links
        #: By gate, the names whose rows have it as their parent.
        self._children: dict[str, list[str]] = {}
        #: By member, the row of its group.
        self._group_of: dict[str, Entry] = {}

    def read(self) -> None:
        draft, entries = self._draft, self._entries
        self._link()
        members = self._members()
        for name, entry in entries.items():
            try:
                if entry.is_faulty or (name in self._group_of and self._group_of[name].is_faulty):
                    draft.faulty.add(name)
                    continue
                draft.add(self._element(entry, members.get(name)), entry, entry.annotation())
                if entry.values.get("top"):
                    draft.declare_top(name, entry)
            except ModelError as error:
                report(draft, entry, error)
        # A member needs no row if that of its group has the values.
        for name, group in self._group_of.items():
            if name not in entries and not OF_EVENTS.isdisjoint(group.values):
                try:
                    values = groups.with_those_of(group, name, {})
                    draft.add(event_from(draft, group, name, values), group)
                except ModelError as error:
                    report(draft, group, error)
                    draft.faulty.add(name)
        draft.reviews.append(self._review)

    def _link(self) -> None:
        draft, seen, unknown = self._draft, set[tuple[str, str]](), set[str]()
        for entry, text, header, line in self._links:
            position = header.columns["parent"].position
            try:
                for parent in cells.names(text, self._entries):
                    if parent not in self._entries and parent not in unknown:
                        unknown.add(parent)
                        near = self._entries if len(unknown) <= MAX_SUGGESTIONS else ()
                        remedy = did_you_mean(parent, near, "add one, with the type of the gate")
                        raise ModelError(f'the parent "{parent}" has no row; {remedy}')
                    if (parent, entry.name) in seen:
                        message = f'"{entry.name}" has this parent twice, and counts twice there'
                        draft.notes.append(header.remark(position, message, line))
                    seen.add((parent, entry.name))
                    self._children.setdefault(parent, []).append(entry.name)
            except ModelError as error:
                draft.problems.append(header.remark(position, str(error), line))

    def _members(self) -> dict[str, list[str]]:
        names = [x.name for x in self._entries.values() if x.values.get("type") in GROUP_MODELS]
        members = groups.joiners(self._entries, names, self._draft.problems)
        for name, joined in members.items():
            entry = self._entries[name]
            try:
                listed = self._inputs(entry)
            except ModelError as error:
                report(self._draft, entry, error)
                listed, entry.is_faulty = [], True
            members[name] = [*listed, *itertools.filterfalse(set(listed).__contains__, joined)]
            self._group_of.update(dict.fromkeys(members[name], entry))
        return members

    def _inputs(self, entry: Entry) -> list[str]:
        children = self._children.get(entry.name, [])
        if "inputs" not in entry.values:
            return children
        try:
            listed = cells.names(entry.values["inputs"], self._entries)
            if len(listed) == 1 and (spilt := self._spilt(entry)):
                message = f'the next cell holds the name "{spilt}"; if that is another input, '
                raise ModelError(f"{message}put the list in quotes, and else reword that cell")
            if children and (others := sorted(set(children) - set(listed))):
                message = f"these inputs lack {quoted(others)}, whose parent this is"
                raise ModelError(f"{message}; give a gate its inputs in only one way")
        except ModelError as error:
            raise ModelError(Remark(str(error), part="inputs")) from None
        return listed

    def _spilt(self, entry: Entry) -> str | None:
        """In CSV, a list without quotes runs over into the next column, which may take any text."""
        for header, line in entry.rows:
            if (
                header.sheet is None
                and (position := header.position("inputs", line.cells)) is not None
            ):
                after = "".join(line.cells[position + 1 : position + 2])
                links = (header.position(key, line.cells) for key in ("name", "parent", "group"))
                if after != entry.name and after in self._entries and position + 1 not in links:
                    return after
        return None

    def _element(self, entry: Entry, members: list[str] | None) -> Element:
        name, values = entry.name, entry.values
        kind = values.get("type", types.EVENT)
        if members is not None:
            _refuse_others(entry, "a group", {*OF_EVENTS, "factors", "group"})
            return groups.make_group(name, values, members)
        inputs = self._inputs(entry)
        if kind not in (types.EVENT, types.HOUSE):
            _refuse_others(entry, f"the type {kind}", {"probability"} if kind == "pdep" else set())
            return types.make_gate(name, kind, inputs, values.get("probability"))
        if inputs:
            message = f'"{name}" has the inputs {quoted(inputs)}; give it a type, such as "or"'
            raise ModelError(Remark(message, part="type" if "type" in values else "inputs"))
        if kind == types.HOUSE:
            _refuse_others(entry, "a house event", {"probability"})
            setting, state = self._draft.setting(name), values.get("probability", False)
            state = house_state(name, state)
            return HouseEvent(name, state if setting is None else house_state(name, setting))
        if "factors" in values:
            message = f'"{name}" has factors; give them to the row of its group'
            raise ModelError(Remark(message, part="factors"))
        if name in self._group_of:
            values = groups.with_those_of(self._group_of[name], name, values)
        return event_from(self._draft, entry, name, values)

    def _review(self, tree: FaultTree) -> Iterator[Remark]:
        entries, elements = self._entries, tree.elements
        listed = {tree.top, *(name for e in elements.values() for name in arguments(e))}
        events = [e for name in entries if isinstance(e := elements.get(name), BasicEvent)]
        if unused := [event.name for event in events if event.name not in listed]:
            message = f"no gate lists {quoted(unused)}; look for a missing input or parent"
            yield entries[unused[0]].remark(message)
        bare = [e.name for e in events if isinstance(e.distribution, Unspecified)]
        if bare := [name for name in bare if name in listed]:
            message = f"there is no probability or rate for {quoted(bare)}; for more than cut sets"
            yield entries[bare[0]].remark(f"{message}, give each one, here or with --data (data=)")
        words = {x.name: x.values["type"] for x in entries.values() if "type" in x.values}
        for gate, waiting in waiting_events(tree, words):
            yield from self._dormancy_warnings(gate, words[gate], waiting)

    def _dormancy_warnings(
        self, gate: str, word: str, events: list[BasicEvent]
    ) -> Iterator[Remark]:
        implied = {"csp": 0, "hsp": 1}.get(word)
        if implied is None:
            own = (e for e in events if e.dormancy == 1 and e.name in self._entries)
            odd = [e.name for e in own if "dormancy" not in self._entries[e.name].values]
        else:
            odd = [event.name for event in events if event.dormancy != implied]
        if odd:
            yield self._entries[gate].remark(
                f"the type {word} does not set how {quoted(odd)} ages while it waits; give its "
                '"dormancy", from 0 (cold) to 1 (hot), which is the default',
                "type",
            )


def _refuse_others(entry: Entry, what: str, allowed: set[str]) -> None:
    for key, value in entry.values.items():
        if key not in _OF_ALL and key not in allowed and value is not False:
            message = f'"{entry.name}" has a "{key}", which {what} cannot have; clear the cell'
            raise ModelError(Remark(message, part=key))

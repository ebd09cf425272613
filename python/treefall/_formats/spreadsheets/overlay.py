"""Lays a table of data over the events of any model."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from treefall._errors import ModelError, Remark, quoted
from treefall._formats import stored
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.error_factors import deviates, drawn, error_factor_of
from treefall._formats.settings import house_state
from treefall._formats.source import decode
from treefall._formats.spreadsheets import cells, groups
from treefall._formats.spreadsheets.entries import Entries, Entry
from treefall._formats.spreadsheets.events import OF_EVENTS, laid_over, values_of
from treefall._formats.spreadsheets.fields import NUMERIC
from treefall._formats.spreadsheets.headers import Mapped, options, whole_file
from treefall._formats.spreadsheets.reader import event_from, report
from treefall._formats.spreadsheets.sheets import Sheet, read_sheets
from treefall._formats.spreadsheets.units import PLAIN
from treefall._model import BasicEvent, CommonCause, Element, HouseEvent
from treefall._model.annotations import Annotation
from treefall._model.details import Tables
from treefall._model.elements import GROUP_MODELS, arguments
from treefall._model.extras import Coverage
from treefall._model.ranges import UNIT

_MOST_LISTED = 20


class Data(NamedTuple):
    file: str
    entries: Mapping[str, Entry]
    notes: Sequence[Remark]


# The parts of a plant, the rows of a study and trials all read the same data.
@functools.lru_cache(1)
@without_collection()
def read_data(tables: Tables) -> Data:
    assert tables.data is not None
    source = decode(*tables.data)
    problems, notes = list[Remark](), list(source.notes)
    sheets = read_sheets([source], Mapped(tables.columns, is_data=True), problems, notes)
    entries = Entries(sheets, is_data=True)
    if problems := problems + entries.problems:
        raise ModelError(*problems, *(() if tables.columns else _way_out(sheets, entries)))
    return Data(source.name, entries.by_name, notes)


def _way_out(sheets: Sequence[Sheet], entries: Entries) -> Iterator[str]:
    """Name the columns that are sound, for a table whose others only look like ours."""
    for header, rows, _ in sheets:
        sound = [
            key
            for key in ("name", *NUMERIC, "label")
            if key in header.columns and (key == "name" or not entries.faults[header, key])
            if any(header.position(key, row.cells) is not None for row in rows)
        ]
        if set(sound) - {"name", "label"}:
            yield (
                f"{header.file}: if some columns only look like Treefall's, name those to read "
                f"(columns=), as in: {options(header, sound)}"
            )


def lay(draft: Draft) -> None:
    """Change the elements and the sequences of a draft, and note what the data have covered."""
    _Layer(draft, read_data(draft.tables)).lay()


def coverage_warnings(tables: Tables, coverage: Coverage) -> Iterator[Remark]:
    data, (rows, events) = read_data(tables), coverage
    yield from data.notes
    if rows:
        count = "1 row matches" if len(rows) == 1 else f"{len(rows):,} rows match"
        yield data.entries[rows[0]].remark(f"{count} nothing in the model: {_listed(rows)}")
    if events:
        count = "1 event gets" if len(events) == 1 else f"{len(events):,} events get"
        message = f"{count} no value from these data: {_listed(events)}"
        yield Remark(message, location=whole_file(data.file))


def _listed(names: Sequence[str]) -> str:
    return quoted(names, _MOST_LISTED) + '; "treefall check" lists all' * (
        len(names) > _MOST_LISTED
    )


class _Layer:
    def __init__(self, draft: Draft, data: Data) -> None:
        self._draft, self._entries = draft, data.entries
        self._elements: dict[str, Any] = {element.name: element for element in draft.elements}
        self._initiators = draft.initiators | {
            own.initiator
            for own in draft.sequences
            if own.frequency is not None or own.initiator not in self._elements
        }
        self._frequencies: dict[str, Any] = {}
        #: The events whose law the model had drawn.
        self._redrawn: list[str] = []
        #: By event or initiator, the row to blame and the values to give.
        self._given: dict[str, tuple[Entry, dict[str, Any]]] = {
            name: (entry, values)
            for name, entry in self._entries.items()
            if (values := {k: v for k, v in entry.values.items() if k in OF_EVENTS})
        }

    def lay(self) -> None:
        draft, elements = self._draft, self._elements
        self._groups()
        refused = []
        for name, (entry, values) in self._given.items():
            try:
                if name in self._initiators:
                    self._initiator(entry, values)
                elif isinstance(elements.get(name), BasicEvent | HouseEvent):
                    elements[name] = self._event(entry, elements[name], values)
                elif name in elements:
                    refused.append(name)
            except ModelError as error:
                report(draft, entry, error)
        self._describe()
        self._warn(refused, "takes only a label, as it is a gate in the model, or is made into one")
        reset = sorted(self._given.keys() & set(draft.originals.values()))
        self._warn(reset, "keeps the model's values wherever an event tree or a phase sets it")
        self._warn(self._redrawn, "loses the model's deviates, but for a plain error factor")
        draft.elements = list(elements.values())
        self._set_frequencies()
        known = {*elements, *self._initiators, *draft.tree_initiators, *draft.faulty}
        events = (name for name, e in elements.items() if isinstance(e, BasicEvent))
        own = [name for name in events if not self._is_made(name)] + sorted(self._initiators)
        coverage = Coverage(
            tuple(name for name in self._entries if name not in known),
            tuple(name for name in dict.fromkeys(own) if name not in self._given),
        )
        draft.extras = draft.extras._replace(coverage=coverage)

    def _is_made(self, name: str) -> bool:
        about = self._draft.annotations.get(name, Annotation())
        return about.is_invented or name in self._draft.originals

    def _warn(self, names: Sequence[str], problem: str) -> None:
        if names:
            message = f"{'each of ' * (len(names) > 1)}{quoted(names)} {problem}"
            entry = self._entries.get(names[0]) or self._given[names[0]][0]
            self._draft.notes.append(entry.remark(message))

    def _describe(self) -> None:
        annotations, rewired = self._draft.annotations, []
        for name, entry in self._entries.items():
            if name not in self._elements:
                continue
            if new := entry.annotation():
                old = annotations.get(name, Annotation())
                attributes = {item[0]: item for item in (*old.attributes, *new.attributes)}
                annotations[name] = old._replace(
                    label=new.label or old.label, attributes=tuple(attributes.values())
                )
            if "inputs" in entry.values and not isinstance(self._elements[name], CommonCause):
                own = list(arguments(self._elements[name]))
                rewired += [name] * (cells.names(entry.values["inputs"], own) != own)
        self._warn(rewired, "keeps the inputs that it has in the model, as data change no logic")

    def _groups(self) -> None:
        """A row can add a group, or change one that a table has made."""
        draft, elements = self._draft, self._elements
        known = [name for name, element in elements.items() if isinstance(element, CommonCause)]
        new = [x.name for x in self._entries.values() if x.values.get("type") in GROUP_MODELS]
        for name, joined in groups.joiners(self._entries, known + new, draft.problems).items():
            if entry := self._entries.get(name) or self._entries.get("".join(joined[:1])):
                try:
                    self._group(name, entry, joined)
                except ModelError as error:
                    report(draft, entry, error)

    def _group(self, name: str, entry: Entry, joined: list[str]) -> None:
        old, values = self._elements.get(name), entry.values if entry.name == name else {}
        if old is not None and not isinstance(old, CommonCause):
            raise ModelError(f'the model has "{name}" already; give the group another name')
        listed = cells.names(values["inputs"], self._elements) if "inputs" in values else []
        members = list(dict.fromkeys([*(listed or (old.members if old else ())), *joined]))
        if members and self._elements.keys().isdisjoint(members):
            return
        before = {"type": old.model, "factors": old.factors} if old else {}
        self._elements[name] = groups.make_group(name, before | values, members)
        self._draft.places.setdefault(name, entry)
        for member in members if self._given.pop(name, None) else ():
            row, own = self._given.get(member, (entry, {}))
            self._given[member] = row, groups.with_those_of(entry, member, own)

    def _event(self, entry: Entry, event: BasicEvent | HouseEvent, new: dict[str, Any]) -> Element:
        draft, name = self._draft, event.name
        if isinstance(event, HouseEvent):
            if others := sorted(new.keys() - {"probability"}):
                message = f'house event "{name}" takes only a probability, of 0 or 1'
                raise ModelError(Remark(message, part=others[0]))
            state = house_state(name, new["probability"])
            # What was set by name goes before the data.
            return event if draft.setting(name) is not None else HouseEvent(name, state)
        if "probability" in new:
            UNIT.check(new["probability"], f'the probability of "{name}"', "probability")
        values = laid_over({"dormancy": event.dormancy} | values_of(event), new)
        changed = event_from(draft, entry, name, values)
        if name in draft.flags and "probability" in new:
            draft.flags[name] = draft.flags[name]._replace(value=new["probability"])
        _, expression = draft.extras.uncertain.events.get(name, (None, None))
        if expression and changed.distribution != event.distribution and "error factor" not in new:
            if kept := error_factor_of(expression):
                draft.error_factors[name] = kept[1], entry
            self._redrawn += [name] * any(deviates(expression))
        return changed

    def _initiator(self, entry: Entry, values: dict[str, Any]) -> None:
        draft, name = self._draft, entry.name
        keys = [key for key in values if key != "error factor"]
        if keys not in (["probability"], ["rate"]) or isinstance(values[keys[0]], bool):
            message = f'the initiator "{name}" takes one frequency, as its rate or its probability'
            raise ModelError(Remark(message, part=(keys or list(values))[-1]))
        frequency = values[keys[0]]
        if any(h.columns[keys[0]].unit != PLAIN for h, _ in entry.rows if keys[0] in h.columns):
            message = f'the frequency of "{name}" is converted to {frequency:g} per hour; '
            draft.notes.append(entry.remark(f"{message}check that the others are too", keys[0]))
        self._frequencies[name] = frequency
        if "error factor" in values:
            self._frequencies[name] = drawn(frequency, values["error factor"], draft.new_draw())
        if name in draft.initiators and isinstance(event := self._elements.get(name), BasicEvent):
            self._elements[name] = dataclasses.replace(event, distribution=stored.law_of(frequency))
            draft.notes[:] = [note for note in draft.notes if note.element != name]
            draft.notes += [stored.frequency_warning(name, frequency)] * (frequency > 1)

    def _set_frequencies(self) -> None:
        draft = self._draft
        for position, sequence in enumerate(draft.sequences):
            if (name := sequence.initiator) in self._frequencies:
                if any(factor.key == "" for path in sequence.paths for factor in path.factors):
                    message = f'the phases set the frequency of "{name}"; use --set instead'
                    draft.problems.append(self._entries[name].remark(message))
                draft.sequences[position] = sequence._replace(frequency=self._frequencies[name])

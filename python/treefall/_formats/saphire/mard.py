"""From a MAR-D index, and the files that it lists, to sequences and their logic."""

import os
import re
from collections import Counter
from collections.abc import Iterator

from treefall._errors import ModelError
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.limits import MAX_INCLUDES
from treefall._formats.numbers import plain_number
from treefall._formats.source import Source
from treefall._formats.stored import Builder, Line, gate, lines
from treefall._model.ranges import NON_NEGATIVE, UNIT
from treefall._model.sequences import Flag, Path, Sequence

_RULES = ("FTY", "ETY", "SQY")
_READ = ("BEI", "BED", "FTL", "SQL", "ETA", "SQA", *_RULES)
_VOTE = re.compile(r"([0-9]{1,9})/([0-9]{1,9})")
# The columns of an event's row, from 0.
_TYPE, _INITIATOR, _FLAG, _VALUE = 1, 9, 10, 12

#: The names before its "=", the line of those, and its other lines.
Block = tuple[list[str], Line, list[Line]]


def listed(draft: Draft, index: Source) -> dict[str, list[Source]]:
    """Return by their ending the files that bear on results. An export lists some that it lacks."""
    found: dict[str, list[Source]] = {ending: [] for ending in _READ}
    for count, line in enumerate(_uncommented(index)):
        relative = line.text.strip().strip('"').replace("\\", "/")
        ending = relative.rpartition(".")[2].upper()
        name = os.path.normpath(os.path.join(os.path.dirname(index.name), relative))
        if count > MAX_INCLUDES:
            raise line.error(
                f"the index lists more than {MAX_INCLUDES:,} files, which is the limit"
            )
        if ending not in _READ or name in draft.included:
            continue
        try:
            source = draft.included[name] = index.neighbour(name)
        except ModelError as error:
            if ending != "BED" and (
                ending not in _RULES or os.path.lexists(name.replace("\0", ""))
            ):
                raise line.error(str(error)) from None
        else:
            draft.notes.extend(source.notes)
            found[ending].append(source)
    return found


def _uncommented(source: Source) -> Iterator[Line]:
    """A spreadsheet fills blank lines with commas."""
    return (line for line in lines(source) if line.text.strip(" \t,")[:1] not in ("", "*"))


def _blocks(sources: list[Source]) -> Iterator[Block]:
    for source in sources:
        header: list[Line] = []
        body: list[Line] | None = None
        for line in [*_uncommented(source), Line(source.name, 1, "^EOS")]:
            if line.text.strip(" \t,").upper() == "^EOS":
                if header and body is None:
                    raise header[0].error('this heading does not end in "="; add that')
                if header and body is not None:
                    names = " ".join(part.text for part in header).partition("=")[0].split(",")
                    yield [name.strip() for name in names], header[0], body
                header, body = [], None
            elif body is not None:
                body.append(line)
            else:
                header.append(line)
                if "=" in line.text:
                    rest = line.text.partition("=")[2]
                    body = [line._replace(text=rest)] if rest.strip(" \t,") else []


def _fields(line: Line, least: int) -> list[str]:
    if len(fields := [field.strip() for field in line.text.split(",")]) < least or not fields[0]:
        raise line.error(f"this row needs a name and {least - 1} more columns; complete it")
    return fields


def _number(line: Line, text: str, what: str) -> float | None:
    try:
        return NON_NEGATIVE.check(plain_number(text), what) if text.strip("-E") else None
    except ModelError as error:
        raise line.error(str(error), text) from None


@without_collection()
def read(draft: Draft, source: Source) -> None:
    files = listed(draft, source)
    for ending in _RULES:
        for _, _, body in _blocks(files[ending]):
            if body:
                raise body[0].error("rules cannot be analysed; write their effect as gates")
    draft.infers_top, draft.has_sequences = True, bool(files["SQL"])
    _Reader(draft, files).read()


class _Reader:
    def __init__(self, draft: Draft, files: dict[str, list[Source]]) -> None:
        self._draft, self._files = draft, files
        self._rows: dict[str, tuple[list[str], Line]] = {}
        for line in (line for _, _, body in _blocks(files["BEI"]) for line in body):
            fields = _fields(line, _VALUE + 1)
            if self._rows.setdefault(fields[0], (fields, line))[0][_VALUE] != fields[_VALUE]:
                raise line.error(f'"{fields[0]}" has two values; keep only one row')
        self._gates: dict[str, tuple[int, list[str], Line]] = {}
        #: All names that gates and sequences read.
        self._read: dict[str, Line] = {}

    def read(self) -> None:
        draft = self._draft
        tops = [self._tree(*block) for block in _blocks(self._files["FTL"])]
        draft.extras = draft.extras._replace(tops=(*draft.extras.tops, *filter(None, tops)))
        draft.tree_initiators.update(
            name for name, (fields, _) in self._rows.items() if fields[_INITIATOR].upper() == "I"
        )
        if draft.wants_sequences:
            draft.sequences.extend(self._sequences())
        builder = Builder(draft, [*self._rows, *self._gates])
        rows = (line.text for _, _, body in _blocks(self._files["BED"]) for line in body)
        labels = {
            name.strip(): rest.rpartition(",")[0].strip()
            for name, _, rest in (row.partition(",") for row in rows)
        }
        for name, (threshold, inputs, line) in self._gates.items():
            signed = [builder.negation(x[1:], line) if _is_negated(x) else x for x in inputs]
            try:
                draft.add(gate(name, threshold, signed), line)
            except ModelError as error:
                raise line.error(str(error)) from None
        for name, reader in self._read.items():
            if name in self._rows:
                self._event(builder, name, labels.get(name, ""))
            elif name not in self._gates and name not in draft.places:
                message = f'"{name}" is neither a gate nor an event; define it or correct the name'
                draft.report(ModelError(message), reader.locate(name))
                draft.faulty.add(name)

    def _event(self, builder: Builder, name: str, label: str) -> None:
        fields, line = self._rows[name]
        value, kind = _number(line, fields[_VALUE], f'the value of "{name}"'), fields[_TYPE].upper()
        self._draft.flags[name] = Flag(fields[_FLAG].upper(), 1.0 if value is None else value)
        try:
            if name in self._gates:
                return
            if kind in ("T", "F"):
                builder.house(name, kind == "T", line)
                return
            is_initiator = kind == "N" or fields[_INITIATOR].upper() == "I"
            if value and not is_initiator:
                UNIT.check(value, f'the value of "{name}"')
            builder.event(name, value, line, label, is_initiator=is_initiator)
        except ModelError as error:
            raise line.error(str(error)) from None

    def _tree(self, names: list[str], heading: Line, body: list[Line]) -> str | None:
        """Collect the gates of one tree, and return its name unless it has none."""
        if len(names) < 2 or not names[1]:
            raise heading.error('this heading is not "project, tree ="; correct it')
        definitions: list[tuple[Line, list[str]]] = []
        for line in body:
            words = line.text.upper().split()
            is_typed = words[1:] and (words[1] in ("AND", "OR", "TRAN") or _VOTE.match(words[1]))
            if definitions and line.text[0].isspace() and not is_typed:
                definitions[-1][1].extend(line.text.split())
            else:
                definitions.append((line, line.text.split()))
        own = [words[0] for line, words in definitions if self._gate(line, *words)]
        if own and names[1] not in own:
            read = {item for name in own for item in self._gates[name][1]}
            if len(tops := [name for name in own if name not in read]) != 1:
                raise heading.error(f'tree "{names[1]}" has no single top; give that its name')
            self._gate(heading, names[1], "OR", *tops)
        return names[1] if own else None

    def _gate(self, line: Line, name: str, kind: str = "", *inputs: str) -> bool:
        """Tell whether the line defines a gate, and does not just refer to another tree."""
        word, vote = kind.upper(), _VOTE.fullmatch(kind)
        if word == "TRAN" and not inputs:
            return False
        is_vote = vote and 1 <= int(vote[1]) <= int(vote[2]) == len(inputs)
        if not inputs or not (is_vote or word in ("AND", "OR")):
            remedy = "only AND, OR and k/n with their inputs, and TRAN without, can be analysed"
            raise line.error(f'gate "{name}" has the type "{kind}"; {remedy}', kind)
        threshold = int(vote[1]) if vote else 1 if word == "OR" else len(inputs)
        first = self._gates.setdefault(name, (threshold, list(inputs), line))
        if (first[0], sorted(first[1])) != (threshold, sorted(inputs)):
            raise line.error(f'gate "{name}" is defined otherwise at {first[2].locate(None)}')
        self._read.update((x[1:] if _is_negated(x) else x, line) for x in inputs)
        return True

    def _sequences(self) -> Iterator[Sequence]:
        rows = (line for _, _, body in _blocks(self._files["ETA"]) for line in body)
        initiators = {_fields(line, 2)[0]: (_fields(line, 2)[1], line) for line in rows}
        about: dict[tuple[str, str], tuple[tuple[str, ...], float | None]] = {}
        for names, _, body in _blocks(self._files["SQA"]):
            for line in body:
                name, state, _, _, limit, *_ = _fields(line, 5)
                cut_off = _number(line, limit, "the cut-off")
                about["".join(names[1:2]), name] = ((state,) if state else (), cut_off)
        # A sequence of which no set was left has no cut-off stored, though it had the usual one.
        limits = Counter(cut_off for _, cut_off in about.values() if cut_off is not None)
        usual, seen = max(limits, key=limits.__getitem__, default=0.0), set()
        for names, heading, body in _blocks(self._files["SQL"]):
            if len(names) != 3 or not all(names[1:]) or (names[1], names[2]) in seen:
                raise heading.error('this is not "project, event tree, sequence=" of a new one')
            _, tree, name = names
            seen.add((tree, name))
            initiator, line = initiators.get(tree, ("", heading))
            if initiator not in self._rows:
                raise line.error(f'event tree "{tree}" has no initiator with a value; give it one')
            fields, row = self._rows[initiator]
            frequency = _number(row, fields[_VALUE], f'the frequency of "{initiator}"')
            paths = (self._path(heading, body),)
            states, cut_off = about.get((tree, name), ((), None))
            cut_off = usual if cut_off is None else cut_off
            yield Sequence(initiator, tree, name, paths, frequency, states, cut_off)

    def _path(self, heading: Line, body: list[Line]) -> Path:
        text = " ".join(line.text for line in body).rstrip()
        if not text.endswith("."):
            raise heading.error("this sequence does not end in a full stop; check that it is whole")
        literals = tuple((x[1:], False) if _is_negated(x) else (x, True) for x in text[:-1].split())
        self._read.update((name, body[0]) for name, _ in literals)
        forks = tuple((name, "failure" if fails else "success") for name, fails in literals)
        return Path(literals, (), forks)


def _is_negated(word: str) -> bool:
    return word.startswith("/") and len(word) > 1

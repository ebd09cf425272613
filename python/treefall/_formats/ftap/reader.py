"""From an FTAP file to a tree: gates up to ENDTREE, tops after PROCESS, values after IMPORT."""

import re
from typing import NamedTuple

from treefall._errors import ModelError
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.numbers import plain_number
from treefall._formats.source import Source
from treefall._formats.stored import Builder, Line, gate, lines
from treefall._model.ranges import NON_NEGATIVE, UNIT

_NO_VALUE = -1


class _Value(NamedTuple):
    number: float | None
    line: Line
    is_initiator: bool


@without_collection()
def read(draft: Draft, source: Source) -> None:
    draft.infers_top = True
    gates: list[tuple[Line, list[str]]] = []
    values: dict[str, _Value] = {}
    tops: dict[str, Line] = {}
    section = "gates"
    for line in (line for line in lines(source) if not line.text.lstrip().startswith("*")):
        words, is_indented = line.text.split(), line.text[0].isspace()
        keyword = words[0].upper()
        try:
            if section == "gates" and (keyword, len(words)) != ("ENDTREE", 1):
                if is_indented and gates and not _is_definition(words):
                    gates[-1][1].extend(words)
                else:
                    gates.append((line, words))
            elif keyword in ("ENDTREE", "IMPORT", "PROCESS"):
                section = keyword
                tops.update(dict.fromkeys(words[1:] if keyword == "PROCESS" else (), line))
            elif keyword == "LIMIT" and len(words) == 2:
                limit = UNIT.check(plain_number(words[1]), "the cut-off")
                draft.extras = draft.extras._replace(cut_off=limit)
            elif section == "IMPORT":
                _value(line, words, values)
            elif section == "PROCESS" and is_indented:
                tops.update(dict.fromkeys(words, line))
            else:
                raise ModelError(f'"{words[0]}" is not PROCESS, IMPORT or LIMIT; remove the line')
        except ModelError as error:
            draft.report(error, line.locate(None))
            draft.faulty.update(words)
    _define(draft, gates, values, tops)


def _is_definition(words: list[str]) -> bool:
    return words[1:2] in (["+"], ["*"])


def _value(line: Line, words: list[str], values: dict[str, _Value]) -> None:
    if len(words) < 2 or [word.upper() for word in words[2:]] not in ([], ["I"]):
        raise ModelError("this is not a value and a name, with I after an initiator; correct it")
    number, name = plain_number(words[0]), words[1]
    allowed = NON_NEGATIVE if words[2:] else UNIT
    value = None if number == _NO_VALUE else allowed.check(number, f'the value of "{name}"')
    if values.setdefault(name, _Value(value, line, bool(words[2:]))).number != value:
        raise ModelError(f'"{name}" has another value in line {values[name].line.number}; keep one')


def _define(
    draft: Draft,
    gates: list[tuple[Line, list[str]]],
    values: dict[str, _Value],
    tops: dict[str, Line],
) -> None:
    builder = Builder(draft, [*values, *(word for _, words in gates for word in words)])
    read = dict(tops)
    for line, (name, *rest) in gates:
        try:
            if len(rest) < 2 or not re.fullmatch(r"[+*]|[0-9]{1,9}", rest[0]):
                raise ModelError(f'gate "{name}" needs +, * or a number, and then its inputs')
            inputs = [word.removeprefix("-") or word for word in rest[1:]]
            read.update(dict.fromkeys(inputs, line))
            signed = zip(rest[1:], inputs, strict=True)
            inputs = [x if word == x else builder.negation(x, line) for word, x in signed]
            threshold = {"+": 1, "*": len(inputs)}.get(rest[0]) or int(rest[0])
            draft.add(gate(name, threshold, inputs), line)
        except ModelError as error:
            draft.report(error, line.locate(None))
            draft.faulty.add(name)
    # A gate has a stored value too, but its logic goes first. Rows that nothing reads are data
    # for other files.
    for name in (name for name in read if name in values and name not in draft.places):
        if name not in draft.faulty:
            number, line, is_initiator = values[name]
            builder.event(name, number, line, is_initiator=is_initiator)
    for name, line in tops.items():
        if name not in draft.places and name not in draft.faulty:
            draft.report(ModelError(f'the top "{name}" is not defined'), line.locate(name))
    draft.extras = draft.extras._replace(tops=(*draft.extras.tops, *tops))

"""From Galileo statements to a tree."""

import functools
from collections.abc import Iterator, Sequence

from treefall._errors import Location, ModelError, Remark, remarks
from treefall._formats.arithmetic import evaluate
from treefall._formats.dormancy import check_dormancy
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.galileo import events, gates, mistakes
from treefall._formats.galileo.dormancy import dormancy_warnings
from treefall._formats.galileo.grammar import Statement, parse, unquote
from treefall._formats.limits import check_elements
from treefall._formats.numbers import UnsetParameterError
from treefall._formats.source import Source
from treefall._model import Spare
from treefall._model.ranges import UNIT


@without_collection()
def read(draft: Draft, sources: Sequence[Source]) -> None:
    check_elements(sum(source.text.count(";") - 1 for source in sources), sources[0].name)
    reader = _Reader(draft, set(_inspected(sources)))
    for source in sources:
        has_doubled_quotes = '""' in source.text
        for statement in parse(source):
            if has_doubled_quotes and statement.rule != "Malformed":
                draft.notes.extend(_doubled_quotes(statement))
            reader.read(statement)
    draft.rewordings.append(functools.partial(_as_run_on, draft))
    draft.reviews.append(lambda tree: dormancy_warnings(tree, reader.spare_words, reader.has_dorm))


def _inspected(sources: Sequence[Source]) -> Iterator[str]:
    """Yield what inspections list, which decides what the attributes of an event mean."""
    for source in (source for source in sources if "insp" in source.text.lower()):
        for statement in parse(source):
            if statement.rule == "Gate" and gates.INSPECTION.fullmatch(statement.tokens[1].lower()):
                yield from map(unquote, statement.tokens[2:-1])


def _doubled_quotes(statement: Statement) -> Iterator[Remark]:
    for position, token in enumerate(statement.tokens):
        if len(token) > 2 and token.endswith('""'):
            message = f'"{unquote(token)}" has a doubled closing quote, which is read as one'
            yield Remark(message, location=statement.location(position))


def _declares_top(statement: Statement) -> bool:
    return statement.rule == "Declaration" and statement.tokens[0].lower() == "toplevel"


class _Place:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement

    @functools.cached_property
    def _positions(self) -> dict[str | None, int]:
        is_event = self.statement.rule == "Event"
        names = [token.lower() if is_event else unquote(token) for token in self.statement.tokens]
        # Backwards, so that the first of equal names stays.
        return {names[i]: i for i in reversed(range(1 if is_event else 2, len(names)))}

    def position(self, part: str | None) -> int:
        return 1 if _declares_top(self.statement) else self._positions.get(part, 0)

    def locate(self, part: str | None) -> Location:
        return self.statement.location(self.position(part))


def _as_run_on(draft: Draft, remark: Remark) -> Remark:
    """Explain undefined inputs around a gate word: two gates have become one statement."""
    place = draft.places.get(remark.element)
    if not isinstance(place, _Place) or remark.part is None or remark.part in draft.places:
        return remark
    # The name of the second gate is undefined too, and comes just before its word.
    position = place.position(remark.part)
    for at, word in enumerate(place.statement.tokens[position : position + 2], position):
        is_word = position > 1 and gates.is_gate_word(word.lower()) and word not in draft.places
        if is_word and (run_on := mistakes.missing_semicolon(place.statement, at)):
            return Remark(run_on[1], location=place.statement.location(run_on[0]))
    return remark


class _Reader:
    def __init__(self, draft: Draft, inspected: set[str]) -> None:
        self.draft, self._inspected = draft, inspected
        self.spare_words: dict[str, str] = {}
        self.has_dorm: set[str] = set()
        # The token being read, which an error without a part of its own points at.
        self._position = 0

    def read(self, statement: Statement) -> None:
        if statement.rule == "Malformed":
            self.draft.problems.extend(filter(None, [mistakes.diagnose(statement)]))
            self.draft.faulty.update(map(unquote, statement.tokens))
            return
        place, tokens = _Place(statement), statement.tokens[:-1]
        self._position = 0
        try:
            if statement.rule == "Event":
                self._event(tokens, place)
            elif statement.rule == "Gate":
                self._gate(tokens, place)
            elif _declares_top(statement):
                self.draft.declare_top(unquote(tokens[1]), place)
            else:
                self.draft.declare_parameter(unquote(tokens[1]))
        except UnsetParameterError:
            self.draft.faulty.add(unquote(tokens[0]))
        except ModelError as error:
            position = self._position or place.position(remarks(error)[0].part)
            self.draft.report(error, statement.location(position))
            # After a lost semicolon, any of these may be the start of a definition.
            self.draft.faulty.update(map(unquote, tokens))

    def _number(self, tokens: list[str], position: int) -> float:
        self._position = position
        return evaluate(unquote(tokens[position]), self.draft.parameters)

    def _event(self, tokens: list[str], place: _Place) -> None:
        name = unquote(tokens[0])
        values: dict[str, float] = {}
        for position in range(1, len(tokens), 3):
            self._position, key = position, tokens[position].lower()
            if key not in events.RANGES:
                raise events.unknown_key(key)
            if key in values:
                raise ModelError(f'event "{name}" has "{key}" twice; keep only one')
            number = self._number(tokens, position + 2)
            what = f'{key} of event "{name}"'
            if key == "dorm":
                values[key] = check_dormancy(number, what, self.draft.dialect)
            else:
                values[key] = events.RANGES[key].check(number, what)
        self._position = 0
        if self.draft.dialect == "dftcalc":
            values = events.in_dftcalc(values)
        is_inspected = name in self._inspected
        self.draft.add(events.make_event(name, values, is_inspected=is_inspected), place)
        if is_inspected:
            values.pop("interval", None)
        if not values.keys().isdisjoint(events.IGNORED):
            self.draft.notes.extend(events.ignored_attributes(name, values))
        if "dorm" in values:
            self.has_dorm.add(name)

    def _gate(self, tokens: list[str], place: _Place) -> None:
        name, word, has_value = unquote(tokens[0]), tokens[1].lower(), tokens[2:3] == ["="]
        if word in events.RANGES:
            self._position = 4 if has_value else 1
            raise ModelError(
                f'"{unquote(tokens[self._position])}" is not of the form attribute=value; '
                'look for a missing "=" or ";", or a blank inside a value'
            )
        self._position = 1
        gates.check_word(tokens[1], has_value)
        value = None
        if has_value:
            value = UNIT.check(self._number(tokens, 3), f'the probability of "{name}"')
        self._position = 1
        inputs = list(map(unquote, tokens[4 if has_value else 2 :]))
        element = gates.make_gate(name, word, value, inputs)
        self._position = 0
        self.draft.add(element, place)
        if isinstance(element, Spare):
            self.spare_words[name] = word

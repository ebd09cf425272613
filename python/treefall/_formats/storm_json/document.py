"""JSON values with their places. Numbers stay text, as Storm lets any be written either way."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from treefall._errors import Location, ModelError, Remark
from treefall._formats.limits import MAX_DEPTH, too_deep
from treefall._formats.patterns import any_number_of, either
from treefall._formats.source import RETYPED, Source

#: The keys and indices that lead to a value.
Path = tuple[str | int, ...]

# The closing quote is optional, so that no text is scanned twice.
_STRING = '"' + any_number_of(either(r'[^"\\]++', r"\\.")) + '"?'
_BRACKET = re.compile(any_number_of(either(_STRING, r'[^][{}"]++')) + r"([][{}]|\Z)")
_TOKEN = re.compile(rf'{_STRING}|[][{{}},]|[^][{{}},:"\s]++')


class RepeatedKeyError(Exception):
    pass


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(values := dict(pairs)) < len(pairs):
        raise RepeatedKeyError
    return values


class Document:
    """The standard parser is fast but keeps no places, so they are found again when needed."""

    def __init__(self, source: Source) -> None:
        self._source, self._text = source, source.text

    def parse(self) -> Any:
        try:
            return self._load()
        except json.JSONDecodeError as error:
            first = error
        self._text = self._text.translate(RETYPED)
        try:
            return self._load()
        except json.JSONDecodeError as error:
            raise self._malformed(max(first, error, key=lambda e: e.pos)) from None

    def _load(self) -> Any:
        depth = 0
        for bracket in _BRACKET.finditer(self._text):
            depth += 1 if bracket[1] in ("[", "{") else -1
            if depth > MAX_DEPTH:
                raise too_deep(self._source.location(bracket.start(1)))
        try:
            return json.loads(
                self._text,
                object_pairs_hook=without_repeats,
                parse_float=str,
                parse_int=str,
                parse_constant=str,
            )
        except RepeatedKeyError:
            raise self._repeated_key(self._values()) from None

    def _malformed(self, error: json.JSONDecodeError) -> ModelError:
        before, after = self._text[: error.pos].rstrip(), self._text[error.pos :].lstrip()
        cause, remedy = error.msg.removesuffix(" at").lower(), "correct it"
        if re.fullmatch(r"[0-9],[0-9]", before[-2:] + after[:1]):
            cause, remedy = "a number has a comma", "write a decimal point, and no grouping"
        elif re.search(r",\s*[]}]", before[-1:] + after[:80]) and after[:1] in "]},":
            cause, remedy = "a comma is followed by nothing", "remove it"
        elif not after:
            cause, remedy = "it ends too early", "check that the file is complete"
        message = f"this is not valid JSON: {cause}; {remedy}"
        return ModelError(Remark(message, location=self._source.location(error.pos)))

    def folded(self, value: Any, *path: str | int) -> Any:
        """Return the value at `path`, with its keys in lower case if it is an object."""
        if not isinstance(value, dict):
            return value
        folded = {key.lower(): item for key, item in value.items()}
        if len(folded) < len(value):
            raise self._repeated_key(x for x in self._folded_values() if x[0][:-1] == path)
        return folded

    def _repeated_key(self, values: Iterable[tuple[Path, int]]) -> ModelError:
        seen: set[Path] = set()
        for path, offset in values:
            if path in seen:
                message = f'the key "{path[-1]}" is given twice; keep only one'
                return ModelError(Remark(message, location=self._source.location(offset)))
            seen.add(path)
        raise AssertionError("the parser and the scanner disagree")

    def _values(self) -> Iterator[tuple[Path, int]]:
        """Yield the path and offset of each value."""
        path: list[str | int] = []
        expects_key = False
        for match in _TOKEN.finditer(self._text):
            token = match[0]
            if token in "]}":
                path.pop()
                expects_key = False
            elif token == ",":
                if isinstance(path[-1], int):
                    path[-1] += 1
                else:
                    expects_key = True
            elif expects_key:
                path[-1], expects_key = json.loads(token), False
            else:
                yield tuple(path), match.start()
                if token in "[{":
                    expects_key = token == "{"
                    path.append("" if expects_key else 0)

    def _folded_values(self) -> Iterator[tuple[Path, int]]:
        for path, offset in self._values():
            yield tuple(key.lower() if isinstance(key, str) else key for key in path), offset

    @cached_property
    def _offsets(self) -> dict[Path, int]:
        return dict(self._folded_values())

    def location(self, *path: str | int) -> Location:
        """Return the place of a value, or if that is missing, of what should hold it."""
        while path and path not in self._offsets:
            path = path[:-1]
        return self._source.location(self._offsets.get(path, 0))

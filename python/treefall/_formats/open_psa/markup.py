"""XML elements with their places."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element
from xml.parsers import expat

from treefall._errors import Location, ModelError, Remark, did_you_mean

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class Tags:
    """The places of a text's opening tags. They are found by parsing again, when one is needed."""

    def __init__(self, file: str, text: str) -> None:
        self._file, self._text = file, text

    @functools.cached_property
    def _places(self) -> list[tuple[int, int]]:
        parser = expat.ParserCreate()
        places: list[tuple[int, int]] = []
        parser.StartElementHandler = lambda *_: places.append(
            (parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
        )
        # What is wrong before a syntax error still has a place.
        with contextlib.suppress(expat.ExpatError):
            parser.Parse(self._text, True)
        return places

    def location(self, number: int) -> Location:
        return Location(self._file, *self._places[number])


class JoinedTags:
    """The places of tags from several texts, each given by its text and its number there."""

    def __init__(self, origins: Sequence[tuple["Tags | JoinedTags", int]]) -> None:
        self._origins = origins

    def location(self, number: int) -> Location:
        tags, own_number = self._origins[number]
        return tags.location(own_number)


class Document:
    def __init__(self, tags: Tags | JoinedTags, root: Element) -> None:
        self.tags = tags
        #: Each element's number among the `tags`, in that order.
        self.numbers = dict(zip(root.iter(), itertools.count()))


class Node:
    """A view of an element, whose tag and names of attributes are in lower case.

    A slice of an element is quicker to go through than the element, whose end is an exception.
    """

    __slots__ = ("document", "element", "tag")

    def __init__(self, element: Element, document: Document) -> None:
        self.element, self.document, self.tag = element, document, element.tag

    @property
    def attributes(self) -> dict[str, str]:
        return self.element.attrib

    @property
    def children(self) -> list["Node"]:
        return [Node(child, self.document) for child in self.element[:]]

    @property
    def number(self) -> int:
        return self.document.numbers[self.element]

    @property
    def location(self) -> Location:
        return self.document.tags.location(self.number)

    def remark(self, message: str) -> Remark:
        return Remark(message, location=self.location)

    def error(self, message: str) -> ModelError:
        return ModelError(self.remark(message))

    def get(self, key: str) -> str:
        if value := self.element.get(key, "").strip():
            return value if value.isascii() else value.replace("\xa0", " ")
        raise self.error(f'<{self.tag}> has no {key}; add {key}="..."')

    def word(self, key: str, *choices: str) -> str:
        """Return an attribute that is one of a few words, in any case."""
        if (word := self.get(key).lower()) not in choices:
            remedy = did_you_mean(word, choices, f"use one of {', '.join(choices)}")
            raise self.error(f'<{self.tag}> has the unknown {key} "{self.get(key)}"; {remedy}')
        return word

    def boolean(self) -> bool:
        self.expect(0)
        if self.tag in _BOOLEANS:
            return _BOOLEANS[self.tag]
        return _BOOLEANS[self.word("value", *_BOOLEANS)]

    def whole(self, key: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,18}", text := self.get(key)):
            raise self.error(f'<{self.tag}> has {key}="{text}"; write a whole number, 0 or more')
        return int(text)

    def expect(self, *counts: int) -> list["Node"]:
        """Return the children, which must be one of `counts` many, or without any, at least one."""
        found = len(self.element)
        if found in counts if counts else found:
            return self.children
        wanted = " or ".join(map(str, counts)) or "at least 1"
        raise self.error(
            f"<{self.tag}> holds {found} element{'s' * (found != 1)}; it must hold {wanted}"
        )

    def unexpected(self, noun: str, choices: tuple[str, ...]) -> ModelError:
        remedy = did_you_mean(self.tag, choices, "correct or remove it")
        return self.error(f"<{self.tag}> is not {noun}; {remedy}")

    def descendants(self) -> Iterator["Node"]:
        elements = itertools.islice(self.element.iter(), 1, None)
        return (Node(element, self.document) for element in elements)

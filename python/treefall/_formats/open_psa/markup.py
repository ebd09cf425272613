"""XML elements with their places. Nothing outside the text is ever read, and no entity expanded."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from treefall._errors import Location, ModelError, Remark, did_you_mean
from treefall._formats.limits import MAX_DEPTH, MAX_TAGS, too_deep
from treefall._formats.source import RETYPED, Source

_ATTRIBUTE_NAMES = {
    "name": "opsa-mef open-psa define-fault-tree gate basic-event house-event",
    "name role": "define-component define-gate define-basic-event define-house-event",
    "name role unit": "define-parameter",
    "name model role": "define-ccf-group",
    "name type": "event",
    "name unit": "parameter",
    "name value type": "attribute",
    "unit": "system-mission-time",
    "value": "constant bool int float",
    "min": "atleast",
    "min max": "cardinality",
    "level": "factor",
    "": "and or",
}
_ATTRIBUTES = {
    tag: frozenset(keys.split()) for keys, tags in _ATTRIBUTE_NAMES.items() for tag in tags.split()
}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_DECLARATION = re.compile(r"\A[\s\ufeff\u200b]*+(?:<\?xml\s[^>]*+>)?", re.IGNORECASE)


class Node:
    """An element, with its tag and the names of its attributes in lower case."""

    __slots__ = ("at", "attributes", "children", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], at: tuple[str, int, int]) -> None:
        self.tag, self.attributes, self.at = tag, attributes, at
        self.children: list[Node] = []
        self.text = ""

    @property
    def location(self) -> Location:
        return Location(*self.at)

    def remark(self, message: str) -> Remark:
        return Remark(message, location=self.location)

    def error(self, message: str) -> ModelError:
        return ModelError(self.remark(message))

    def get(self, key: str) -> str:
        if value := self.attributes.get(key, "").strip():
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
        return _BOOLEANS[self.word("value", *_BOOLEANS)]

    def whole(self, key: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,18}", text := self.get(key)):
            raise self.error(f'<{self.tag}> has {key}="{text}"; write a whole number, 0 or more')
        return int(text)

    def expect(self, *counts: int) -> list["Node"]:
        """Return the children, which must be one of `counts` many, or without any, at least one."""
        found = len(self.children)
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
        pending = self.children[::-1]
        while pending:
            yield (node := pending.pop())
            pending.extend(reversed(node.children))


def parse(source: Source, problems: list[Remark]) -> Node:
    """Return the root. What leaves the rest readable goes to `problems`; all else is raised."""
    if source.text.count("<") - source.text.count("</") > MAX_TAGS:
        message = f"the file has more than {MAX_TAGS:,} tags, which is the limit; split it"
        raise ModelError(Remark(message, location=source.location(0)))
    # The text is decoded already, and XML would allow not even a blank before the declaration.
    text = _DECLARATION.sub(lambda match: re.sub(".", " ", match[0]), source.text)
    try:
        return _Parser(source.name).parse(text, problems)
    except expat.ExpatError as error:
        first = error
    try:
        retyped = re.sub(r"<[^<>]*+>", lambda tag: tag[0].translate(RETYPED), text)
        return _Parser(source.name).parse(retyped, problems)
    except expat.ExpatError as error:
        last = max(first, error, key=lambda e: (e.lineno, e.offset))
    cause = expat.ErrorString(last.code)
    remedy = {
        expat.errors.XML_ERROR_NO_ELEMENTS: "check that the file is complete",
        expat.errors.XML_ERROR_TAG_MISMATCH: "close the element before it, or correct the tag",
        expat.errors.XML_ERROR_UNDEFINED_ENTITY: "entities are never expanded, so write the text",
        expat.errors.XML_ERROR_INVALID_TOKEN: "check the quotes, and write & as &amp;, < as &lt;",
    }.get(cause, "correct it")
    location = Location(source.name, last.lineno, last.offset + 1)
    raise ModelError(Remark(f"this is not valid XML: {cause}; {remedy}", location=location))


class _Parser:
    def __init__(self, file: str) -> None:
        self._file = file
        self._expat = expat.ParserCreate()
        self._open = [Node("", {}, (file, 1, 1))]
        self._problems: list[Remark] = []

    def parse(self, text: str, problems: list[Remark]) -> Node:
        parser = self._expat
        parser.buffer_text, parser.buffer_size = True, 1 << 20
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = self._doctype
        parser.Parse(text, True)
        problems.extend(dict.fromkeys(self._problems))
        # The parser and its handlers refer to each other, and must not keep the elements alive.
        return self._open.pop().children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parser, path = self._expat, self._open
        at = (self._file, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
        node = Node(tag.lower(), attributes, at)
        if attributes and not (tag in _ATTRIBUTES and _ATTRIBUTES[tag].issuperset(attributes)):
            self._check_attributes(node)
        if len(path) > MAX_DEPTH:
            raise too_deep(node.location)
        path[-1].children.append(node)
        path.append(node)

    def _end(self, _: str) -> None:
        self._open.pop()

    def _check_attributes(self, node: Node) -> None:
        given, node.attributes = node.attributes, {}
        allowed = _ATTRIBUTES.get(node.tag)
        for written, value in given.items():
            key = written.lower()
            # A prefix marks an attribute as some other tool's business.
            is_known = allowed is None or key in allowed or key == "xmlns" or ":" in key
            if key in node.attributes or not is_known:
                others = sorted((allowed or frozenset()) - given.keys())
                remedy = did_you_mean(key, others, "remove it")
                message = f'<{node.tag}> cannot have the attribute "{written}"; {remedy}'
                self._problems.append(node.remark(message))
            node.attributes[key] = value

    def _text(self, text: str) -> None:
        if (node := self._open[-1]).tag == "label":
            node.text += text
        elif not text.isspace() and (stray := text.translate(RETYPED).strip()):
            message = f'<{node.tag}> holds the stray text "{stray.splitlines()[0][:30]}"; remove it'
            self._problems.append(node.remark(message))

    def _doctype(self, _: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system is not None or public is not None or has_subset:
            raise ModelError(
                Remark(
                    "the DOCTYPE has a DTD or entities, which are never read; "
                    "remove it, and write out what the entities stand for",
                    location=Location(self._file, self._expat.CurrentLineNumber, 1),
                )
            )

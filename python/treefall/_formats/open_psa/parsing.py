"""From text to XML elements. Nothing outside the text is ever read, and no entity expanded.

No Python code runs for each tag, since that would triple the time: the standard library builds the
elements, and they are checked afterwards, in bulk.
"""

import itertools
import operator
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from treefall._errors import Location, ModelError, Remark, did_you_mean
from treefall._formats.limits import MAX_DEPTH, MAX_TAGS, too_deep
from treefall._formats.open_psa.deviates import DEVIATES
from treefall._formats.open_psa.markup import Document, Node, Tags
from treefall._formats.source import RETYPED, Source
from treefall._model.formulas.operators import BUILT_INS, OPERATORS

_ATTRIBUTE_NAMES = {
    "name": "opsa-mef open-psa define-fault-tree gate basic-event house-event",
    "name role": "define-component define-gate define-basic-event define-house-event",
    "name role unit": "define-parameter",
    "name model role": "define-ccf-group",
    "name type": "event",
    "name unit": "parameter",
    "name value type": "attribute",
    "unit": "system-mission-time mission-time",
    "value": "constant bool int float",
    "min": "atleast",
    "min max": "cardinality",
    "level": "factor",
    "": "true false nand nor xor iff imply pi case bin "
    + "members distribution factors model-data attributes "
    + " ".join([*OPERATORS, *BUILT_INS, *DEVIATES]),
}
_ATTRIBUTES = {
    tag: frozenset(keys.split()) for keys, tags in _ATTRIBUTE_NAMES.items() for tag in tags.split()
}
#: Neither bears on the meaning. AltaRica and XFTA write `pure`.
_IGNORED = ("xmlns", "pure")
_DECLARATION = re.compile(r"\A[\s\ufeff\u200b]*+(?:<\?xml\s[^>]*+>)?", re.IGNORECASE)
_MAYBE_TEXT = re.compile(r">\s*+[^<\s]")

_PIECE = 1 << 20


def parse(source: Source) -> tuple[Node, list[Remark]]:
    """Return the root, and the problems that leave the rest readable. All others are raised."""
    if source.text.count("<") - source.text.count("</") > MAX_TAGS:
        message = f"the file has more than {MAX_TAGS:,} tags, which is the limit; split it"
        raise ModelError(Remark(message, location=source.location(0)))
    # The text is decoded already, and XML would allow not even a blank before the declaration.
    text = _DECLARATION.sub(lambda match: re.sub(".", " ", match[0]), source.text, count=1)
    try:
        return _checked(source.name, text)
    except expat.ExpatError as error:
        first = error
    try:
        retyped = re.sub(r"<[^<>]*+>", lambda tag: tag[0].translate(RETYPED), text)
        return _checked(source.name, retyped)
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


def _checked(file: str, text: str) -> tuple[Node, list[Remark]]:
    # Many models have only blanks between their tags.
    has_text = bool(_MAYBE_TEXT.search(text)) or "<![CDATA[" in text
    root = _build(file, text, has_text)
    document = Document(Tags(file, text), root)
    problems = [*_attribute_problems(document), *(_stray_text(document) if has_text else ())]
    return Node(root, document), list(dict.fromkeys(problems))


def _build(file: str, text: str, has_text: bool) -> Element:
    parser, builder = expat.ParserCreate(), TreeBuilder()

    def refuse_dtd(_: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system is not None or public is not None or has_subset:
            message = (
                "the DOCTYPE has a DTD or entities, which are never read; "
                "remove it, and write out what the entities stand for"
            )
            raise ModelError(Remark(message, location=Location(file, parser.CurrentLineNumber, 1)))

    def check_depth() -> None:
        level, depth = holder[:], 1
        while level and depth <= MAX_DEPTH:
            parents = itertools.compress(level, map(len, level))
            level, depth = [child for parent in parents for child in parent[:]], depth + 1
        if level:
            raise too_deep(Node(level[0], Document(Tags(file, text), holder[0])).location)

    holder = builder.start("", {})
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.StartDoctypeDeclHandler = refuse_dtd
    if has_text:
        parser.buffer_text, parser.CharacterDataHandler = True, builder.data
    try:
        for start in range(0, len(text), _PIECE):
            parser.Parse(text[start : start + _PIECE], False)
            if _last_depth(holder) > MAX_DEPTH:
                check_depth()
        parser.Parse("", True)
    except expat.ExpatError:
        check_depth()
        raise
    finally:
        # Or the parser and this handler would keep each other, and all elements, alive.
        parser.StartDoctypeDeclHandler = None
    check_depth()
    return holder[0]


def _last_depth(element: Element) -> int:
    """Tell in few steps whether the parser is too deep right now."""
    depth = 0
    while len(element) and depth <= MAX_DEPTH:
        element, depth = element[-1], depth + 1
    return depth


def _is_plain(tag: str, keys: tuple[str, ...]) -> bool:
    if tag in _ATTRIBUTES:
        return _ATTRIBUTES[tag].issuperset(keys)
    return tag == tag.lower() and not keys


def _attribute_problems(document: Document) -> Iterator[Remark]:
    """Put tags and the names of attributes in lower case, and find the names that are wrong."""
    elements = document.numbers

    def shapes() -> Iterator[tuple[str, tuple[str, ...]]]:
        tags = map(operator.attrgetter("tag"), elements)
        return zip(tags, map(tuple, map(Element.keys, elements)), strict=True)

    odd = {shape for shape in set(shapes()) if not _is_plain(*shape)}
    for element in itertools.compress(elements, map(odd.__contains__, shapes())) if odd else ():
        tag, given = element.tag.lower(), element.attrib
        element.tag, element.attrib = tag, {}
        allowed = _ATTRIBUTES.get(tag)
        for written, value in given.items():
            key = written.lower()
            # A prefix marks an attribute as some other tool's business.
            is_known = allowed is None or key in allowed or key in _IGNORED or ":" in key
            if key in element.attrib or not is_known:
                others = sorted((allowed or frozenset()) - given.keys())
                remedy = did_you_mean(key, others, "remove it")
                message = f'<{tag}> cannot have the attribute "{written}"; {remedy}'
                yield Node(element, document).remark(message)
            element.set(key, value)


def _stray_text(document: Document) -> Iterator[Remark]:
    for element in document.numbers:
        if element.tag == "label":
            continue
        for text in [element.text, *[child.tail for child in element[:]]]:
            if text and not text.isspace() and (stray := text.translate(RETYPED).strip()):
                shown = stray.splitlines()[0][:30]
                message = f'<{element.tag}> holds the stray text "{shown}"; remove it'
                yield Node(element, document).remark(message)

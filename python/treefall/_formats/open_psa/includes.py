"""XInclude, confined to the model's own folder.

The standard library's version follows any path, has no limit on size, and loses the places.
"""

import os
import re
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from treefall._errors import ModelError, remarks
from treefall._formats.draft import Draft
from treefall._formats.effort import parsed
from treefall._formats.limits import MAX_BYTES, MAX_DEPTH, MAX_INCLUDES, MAX_TAGS, too_deep
from treefall._formats.open_psa import parsing
from treefall._formats.open_psa.markup import Document, JoinedTags, Node, Tags
from treefall._formats.source import Source

ROOTS = ("opsa-mef", "open-psa")
_MAYBE_INCLUDE = re.compile(r"<(?:[^\s<>:]{1,99}+:)?include[\s/>]", re.IGNORECASE)
_URL = re.compile(r"[a-zA-Z][-+.\w]*+:|[/\\]{2}")
_POINTER = re.compile(r"xpointer\(((?:/(?:\*|[\w-]+)){1,100})\)")


def may_include(source: Source) -> bool:
    return bool(_MAYBE_INCLUDE.search(source.text))


def whole(draft: Draft, source: Source) -> Node:
    """Return the root of a file, with what it includes in the place of each directive."""
    root, problems = parsed(source, parsing.parse)
    draft.problems.extend(problems)
    if root.tag not in ROOTS:
        raise root.error(f"this XML is not Open-PSA: it starts with <{root.tag}>, not <opsa-mef>")
    return _Joiner(draft, source).join(root) if may_include(source) else root


class _Joiner:
    """Makes a copy, since a study parses each file once for all its rows."""

    def __init__(self, draft: Draft, source: Source) -> None:
        self._draft, self._model = draft, source
        #: The files that are being included, each by the one before.
        self._chain = [source.name]
        self._origins: list[tuple[Tags | JoinedTags, int]] = []
        self._roots: dict[str, Node] = {}
        # A file counts each time that it is included, or a few small ones could ask for a lot.
        self._bytes, self._count = len(source.data), 0

    def join(self, root: Node) -> Node:
        (element,) = self._copies(root, 1)
        return Node(element, Document(JoinedTags(self._origins), element))

    def _copies(self, node: Node, depth: int, *, has_base: bool = False) -> list[Element]:
        if depth > MAX_DEPTH:
            raise too_deep(node.location)
        has_base = has_base or "xml:base" in node.attributes
        if node.tag.rpartition(":")[2] == "include":
            if has_base:
                raise node.error("xml:base is not followed; remove it, and give the whole path")
            return self._included(node, depth)
        if len(self._origins) >= MAX_TAGS:
            raise node.error(f"with its includes the model has more than {MAX_TAGS:,} tags")
        self._origins.append((node.document.tags, node.number))
        copy = Element(node.tag, node.attributes)
        copy.text = node.element.text
        for child in node.children:
            copy.extend(self._copies(child, depth + 1, has_base=has_base))
        return [copy]

    def _included(self, directive: Node, depth: int) -> list[Element]:
        source = self._source(directive)
        if source.name not in self._roots:
            self._roots[source.name], problems = parsed(source, parsing.parse)
            self._draft.problems.extend(problems)
        self._chain.append(source.name)
        nodes = _selected(directive, self._roots[source.name])
        copies = [copy for node in nodes for copy in self._copies(node, depth + 1)]
        self._chain.pop()
        return copies

    def _source(self, directive: Node) -> Source:
        # Open-PSA's own directive has `file`.
        is_own = "file" in directive.attributes
        target = directive.get("file") if is_own else unquote(directive.get("href"))
        if _URL.match(target):
            raise directive.error(f'"{target}" is a URL, which is never fetched; give a file')
        if directive.attributes.get("parse", "xml") != "xml":
            raise directive.error('only XML can be included; remove parse="..."')
        name = os.path.normpath(os.path.join(os.path.dirname(self._chain[-1]), target))
        if name in map(os.path.normpath, self._chain):
            raise directive.error(f'"{target}" includes itself; remove one include of the cycle')
        try:
            source = self._model.neighbour(name)
        except ModelError as error:
            problems = (r if r.location else directive.remark(r.message) for r in remarks(error))
            raise ModelError(*problems) from None
        if name not in self._draft.included:
            self._draft.included[name] = source
            self._draft.notes.extend(source.notes)
        self._bytes, self._count = self._bytes + len(source.data), self._count + 1
        if self._bytes > MAX_BYTES or self._count > MAX_INCLUDES:
            raise directive.error(
                f"the model includes more than {MAX_BYTES >> 20} MiB or {MAX_INCLUDES:,} files, "
                "which is the limit; split it"
            )
        return source


def _selected(directive: Node, root: Node) -> list[Node]:
    """Return what the directive points to. A whole model stands for its definitions."""
    nodes = [root]
    if (pointer := directive.attributes.get("xpointer")) is not None:
        if not (path := _POINTER.fullmatch(pointer.strip())):
            raise directive.error(
                f'the xpointer "{pointer}" is not understood; use a path such as '
                '"xpointer(/opsa-mef/*)", or include the whole file'
            )
        for level, step in enumerate(path[1].lower().split("/")[1:]):
            below = (child for node in nodes for child in node.children) if level else nodes
            nodes = [node for node in below if step in ("*", node.tag)]
        if not nodes:
            raise directive.error(f'the xpointer "{pointer}" selects nothing; correct it')
    return [item for node in nodes for item in (node.children if node.tag in ROOTS else [node])]

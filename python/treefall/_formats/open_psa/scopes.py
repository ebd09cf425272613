"""Containers, and how a name in one finds its definition."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treefall._errors import Location
from treefall._formats.draft import already_defined
from treefall._formats.open_psa.markup import Node
from treefall._model.annotations import Annotation

#: The attribute by which a written model marks its top event among several.
TOP_MARK = "treefall-top"
#: The definitions of the event tree layer.
LAYER_TAGS = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-rule",
    "define-consequence",
    "define-consequence-group",
)
_ABOUT = ("label", "attributes")


class Scope(NamedTuple):
    #: The names of the containers, each followed by a dot.
    prefix: str = ""
    is_private: bool = False
    attributes: tuple[tuple[str, str, str], ...] = ()

    def hides(self, node: Node) -> bool:
        if node.element.get("role") is None:
            return self.is_private
        return node.word("role", "private", "public") == "private"


class Definition:
    """`name` is that in the tree: a public element's own, and the full path of a private one."""

    __slots__ = ("name", "node", "scope")

    def __init__(self, name: str, node: Node, scope: Scope) -> None:
        self.name, self.node, self.scope = name, node, scope

    @property
    def kind(self) -> str:
        return self.node.tag.removeprefix("define-")


#: The number of a tag, and the names that it and the tags right after it refer to.
References = tuple[int, Sequence[str]]


class Place:
    """Outlives the XML elements."""

    def __init__(self, node: Node, references: Sequence[References] = ()) -> None:
        document = node.document
        self._tags, self._number = document.tags, document.numbers[node.element]
        self._references = references

    @functools.cached_property
    def _first(self) -> dict[str | None, int]:
        numbered = [x for first, names in self._references for x in enumerate(names, first)]
        return {name: number for number, name in reversed(numbered)}

    def locate(self, part: str | None) -> Location:
        return self._tags.location(self._first.get(part, self._number))


class Namespace:
    """The events of a model, or its parameters."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        #: Words that in some container mean a definition with a longer name.
        self._local: set[str] = set()

    def define(self, node: Node, scope: Scope) -> Definition:
        name = node.get("name")
        path = scope.prefix + name
        if scope.hides(node):
            name = path
            self._local.add(path.rpartition(".")[2])
        elif "." in name:
            self._local.add(name.rpartition(".")[2])
        if name in self.by_name or path in self._by_path:
            rival = self.by_name.get(name) or self._by_path[path]
            raise already_defined(name, rival.node.location)
        definition = self.by_name[name] = self._by_path[path] = Definition(name, node, scope)
        return definition

    @functools.cached_property
    def plain(self) -> dict[str, str]:
        """Once all are defined, the kind of each name that `find` takes as it is in any scope."""
        names, local = self.by_name.items(), self._local
        return {name: item.kind for name, item in names if name not in local and "." not in name}

    def find(self, name: str, scope: Scope, kind: str | None = None) -> Definition | None:
        """Try the path from this container, then a public name, then the full path.

        A public name of the wanted `kind` goes before a local one of another.
        """
        local = self._by_path.get(scope.prefix + name)
        if local and kind in (None, local.kind):
            return local
        return self.by_name.get(name) or self._by_path.get(name) or local


def contents(node: Node, scope: Scope) -> tuple[list[Node], Annotation | None]:
    """Split the children of a definition or container into its body, and what is said about it."""
    element = node.element
    body = [Node(child, node.document) for child in element[:] if child.tag not in _ABOUT]
    is_bare = len(body) == len(element) and not scope.attributes
    return body, None if is_bare else about(node, scope)


def about(node: Node, scope: Scope) -> Annotation:
    labels = []
    attributes = {attribute[0]: attribute for attribute in scope.attributes}
    for child in [Node(item, node.document) for item in node.element if item.tag in _ABOUT]:
        if child.tag == "label":
            child.expect(0)
            labels.extend((child.element.text or "").split())
        else:
            attributes.update((attribute[0], attribute) for attribute in _attributes(child))
    return Annotation(" ".join(labels), tuple(attributes.values()))


def _attributes(node: Node) -> Iterator[tuple[str, str, str]]:
    for child in node.children:
        if child.tag != "attribute":
            raise child.unexpected("an attribute", ("attribute",))
        child.expect(0)
        given = child.attributes
        yield child.get("name"), given.get("value", ""), given.get("type", "")

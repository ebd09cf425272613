"""Containers, and how a name in one finds its definition."""

from collections.abc import Iterator
from typing import NamedTuple

from treefall._errors import Location
from treefall._formats.draft import already_defined
from treefall._formats.open_psa.markup import Node
from treefall._model.annotations import Annotation

#: The attribute by which a written model marks its top event among several.
TOP_MARK = "treefall-top"


class Scope(NamedTuple):
    #: The names of the containers, each followed by a dot.
    prefix: str = ""
    is_private: bool = False
    attributes: tuple[tuple[str, str, str], ...] = ()

    def hides(self, node: Node) -> bool:
        if "role" not in node.attributes:
            return self.is_private
        return node.word("role", "private", "public") == "private"


class Definition(NamedTuple):
    #: The name in the tree: a public element's own, and the full path of a private one.
    name: str
    node: Node
    scope: Scope

    @property
    def kind(self) -> str:
        return self.node.tag.removeprefix("define-")


class Place(NamedTuple):
    at: tuple[str, int, int]
    inputs: dict[str, tuple[str, int, int]] | None = None

    def locate(self, part: str | None) -> Location:
        return Location(*(self.inputs or {}).get(part or "", self.at))


class Namespace:
    """The events of a model, or its parameters."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def define(self, node: Node, scope: Scope) -> Definition:
        name = node.get("name")
        path = scope.prefix + name
        definition = Definition(path if scope.hides(node) else name, node, scope)
        if rival := self.by_name.get(definition.name) or self._by_path.get(path):
            raise already_defined(definition.name, rival.node.location)
        self.by_name[definition.name] = self._by_path[path] = definition
        return definition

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
    body = [child for child in node.children if child.tag not in ("label", "attributes")]
    if len(body) == len(node.children) and not scope.attributes:
        return body, None
    labels = []
    attributes = {attribute[0]: attribute for attribute in scope.attributes}
    for child in node.children:
        if child.tag == "label":
            child.expect(0)
            labels.extend(child.text.split())
        elif child.tag == "attributes":
            attributes.update((attribute[0], attribute) for attribute in _attributes(child))
    return body, Annotation(" ".join(labels), tuple(attributes.values()))


def _attributes(node: Node) -> Iterator[tuple[str, str, str]]:
    for child in node.children:
        if child.tag != "attribute":
            raise child.unexpected("an attribute", ("attribute",))
        child.expect(0)
        given = child.attributes
        yield child.get("name"), given.get("value", ""), given.get("type", "")

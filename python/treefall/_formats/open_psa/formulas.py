"""Boolean formulas as gates. What has no gate of its own in the model is made of several."""

from collections.abc import Callable, Sequence

from treefall._formats.draft import Draft
from treefall._formats.names import FreshNames
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Definition, Namespace, Place, References
from treefall._model import And, Element, HouseEvent, Not, Or, Vote, Xor
from treefall._model.annotations import Annotation

_TYPES = ("gate", "basic-event", "house-event")
_REFERENCES = frozenset({"event", *_TYPES})
_PLAIN: dict[str, Callable[[str, Sequence[str]], Element]] = {
    "and": And,
    "or": Or,
    "xor": Xor,
    "not": Not,
}
_COUNTING = ("xor", "iff", "atleast", "cardinality")
_CONNECTIVES = ("and", "or", "not", "nand", "nor", "imply", *_COUNTING)
_ARITY = {"not": (1,), "imply": (2,)}
_INVENTED = Annotation(is_invented=True)
# A longer name is cut, or each part of a wide gate would repeat it.
_MAX_STEM = 200


class GateBuilder:
    """Adds one defined gate to the draft, and its parts under the names `gate#1`, `gate#2`..."""

    def __init__(
        self, draft: Draft, events: Namespace, fresh: FreshNames, definition: Definition
    ) -> None:
        self._draft, self._events, self._fresh = draft, events, fresh
        self._definition = definition
        self._references: list[References] = []
        self._place = Place(definition.node, self._references)

    def build(self, formula: Node, annotation: Annotation | None) -> None:
        name = self._definition.name
        if formula.tag in _CONNECTIVES:
            gate = self._connective(name, formula)
        else:
            gate = Or(name, [self.argument(formula)])
        self._draft.add(gate, self._place, annotation)

    def _name(self) -> str:
        return self._fresh.numbered(f"{self._definition.name[:_MAX_STEM]}#")

    def _part(self, element: Element) -> str:
        self._draft.add(element, self._place, _INVENTED)
        return element.name

    def _inputs_of(self, formula: Node) -> list[str]:
        children = formula.element[:]
        names = [child.get("name", "") for child in children]
        if not names or formula.tag in _ARITY:
            formula.expect(*_ARITY.get(formula.tag, ()))
        # Most formulas hold only references that mean what they say, and are taken at once.
        kinds = list(map(self._events.plain.get, names))
        if kinds != [child.tag for child in children] or any(map(len, children)):
            return list(map(self.argument, formula.children))
        self._references.append((formula.number + 1, names))
        return names

    def argument(self, node: Node) -> str:
        """Return the name of an element for a formula, and add what that takes."""
        if node.tag in _REFERENCES:
            return self._reference(node)
        if node.tag in ("constant", "true", "false"):
            return self._part(HouseEvent(self._name(), node.boolean()))
        if node.tag in _CONNECTIVES:
            return self._part(self._connective(self._name(), node))
        raise node.unexpected("a formula", (*_CONNECTIVES, *sorted(_REFERENCES), "constant"))

    def _reference(self, node: Node) -> str:
        name, claimed = node.get("name"), None if node.tag == "event" else node.tag
        node.expect(0)
        if "type" in node.attributes:
            claimed = node.word("type", *_TYPES)
        # An unknown name is left to validation, as a file in another format may define it.
        if found := self._events.find(name, self._definition.scope, claimed):
            name, actual = found.name, found.kind
            if claimed not in (None, actual):
                message = f'"{name}" is a {actual}, not a {claimed}; refer to it with <{actual}>'
                self._draft.problems.append(node.remark(message))
        self._references.append((node.number, [name]))
        return name

    def _connective(self, name: str, node: Node) -> Element:
        tag = node.tag
        inputs = self._inputs_of(node)
        if tag in _COUNTING and len(set(inputs)) < len(inputs):
            message = f'<{tag}> of gate "{self._definition.name}" repeats an input: it counts twice'
            self._draft.notes.append(node.remark(message))
        if tag in _PLAIN:
            return _PLAIN[tag](name, inputs)
        if tag in ("nand", "nor"):
            return Not(name, [self._part(_PLAIN[tag[1:]](self._name(), inputs))])
        if tag == "imply":
            return Or(name, [self._part(Not(self._name(), inputs[:1])), inputs[1]])
        if tag != "iff":
            return self._count(name, node, inputs)
        # A chain of equivalences holds while an even number of inputs do not.
        if len(inputs) % 2:
            return Xor(name, inputs)
        return Not(name, [self._part(Xor(self._name(), inputs))])

    def _count(self, name: str, node: Node, inputs: Sequence[str]) -> Element:
        least = node.whole("min")
        most = node.whole("max") if node.tag == "cardinality" else len(inputs)
        if least > min(most, len(inputs)):
            bound = f"only {len(inputs)} inputs" if least > len(inputs) else f"max={most}"
            raise node.error(
                f'<{node.tag}> of gate "{self._definition.name}" has min={least} but {bound}, '
                "so it can never hold; lower min"
            )
        if most >= len(inputs):
            if least:
                return Vote(name, inputs, threshold=least)
            return Or(name, [self._part(HouseEvent(self._name(), True)), *inputs])
        too_many = [self._part(Vote(self._name(), inputs, threshold=most + 1))]
        if not least:
            return Not(name, too_many)
        enough = self._part(Vote(self._name(), inputs, threshold=least))
        return And(name, [enough, self._part(Not(self._name(), too_many))])

"""The fault trees as settings make them: copies of just what a setting changes."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from treefall._errors import ModelError, did_you_mean
from treefall._formats.draft import Draft
from treefall._formats.names import FreshNames
from treefall._formats.open_psa import terms
from treefall._formats.open_psa.expressions import Expressions
from treefall._formats.open_psa.formulas import GateBuilder
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Definition, Namespace, Place, Scope
from treefall._model import BasicEvent, Distribution, Gate, HouseEvent, Not, Xor
from treefall._model.elements import arguments, describe, static_threshold
from treefall._model.formulas.graphs import in_order
from treefall._model.plant import INVENTED, MAX_STEPS, too_many_paths

#: The law of each event that an expression gives, with that expression.
Laws = dict[str, tuple[Distribution, terms.Expression]]


class Setting(NamedTuple):
    is_parameter: bool
    name: str
    #: Stands for the value, so that equal settings are known as such.
    token: object


#: The settings in force, the last of each name.
Settings = frozenset[Setting]


def with_setting(settings: Settings, new: Setting) -> Settings:
    return frozenset([new, *(old for old in settings if old[:2] != new[:2])])


class Variants:
    """`laws` gives the laws under other values of the parameters."""

    def __init__(
        self,
        draft: Draft,
        events: Namespace,
        parameters: Namespace,
        expressions: Expressions,
        fresh: FreshNames,
        laws: Callable[[Expressions], Laws],
    ) -> None:
        self.draft, self.fresh, self._events, self._parameters = draft, fresh, events, parameters
        self._laws = laws
        self._expressions: dict[Settings, Expressions] = {frozenset(): expressions}
        self._changed_laws: dict[Settings, dict[str, str]] = {}
        self._values: dict[object, Any] = {}
        self._formulas: dict[object, str] = {}
        self._copies: dict[object, str] = {}
        self._known: dict[Settings, dict[str, str]] = {}
        self._named: dict[str, Any] = {}
        self._work = 0
        #: The expressions of the events that are made here.
        self.uncertain: Laws = {}

    def element(self, name: str) -> Any:
        new = self.draft.elements[len(self._named) :]
        self._named.update((element.name, element) for element in new)
        return self._named.get(name)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_STEPS:
            raise too_many_paths()

    def formula(self, node: Node) -> tuple[str, bool]:
        """Return a gate or event for a formula, and whether that holds or its negation."""
        holds = True
        while node.tag == "not":
            (node,), holds = node.expect(1), not holds
        if node.element not in self._formulas:
            name = self.fresh.numbered("#")
            builder = GateBuilder(
                self.draft, self._events, self.fresh, Definition(name, node, Scope())
            )
            self._formulas[node.element] = name = builder.argument(node)
            if self.element(name) is None and name not in self.draft.faulty:
                remedy = did_you_mean(name, self._events.by_name, "define it or correct the name")
                raise node.error(f'"{name}" is not defined; {remedy}')
        return self._formulas[node.element], holds

    def gate(self, node: Node) -> str:
        name, holds = self.formula(node)
        return name if holds else self._copy(Not(name, [name]), node)

    def _copy(self, element: Any, node: Node | None = None) -> str:
        """Add an element under a new name, once."""
        if element not in self._copies:
            name = self._copies[element] = self.fresh.numbered(f"{element.name[:200]}@")
            place = Place(node) if node else self.draft.places[element.name]
            self.draft.add(dataclasses.replace(element, name=name), place, INVENTED)
        return self._copies[element]

    def expressions(self, settings: Settings) -> Expressions:
        own = frozenset(setting for setting in settings if setting.is_parameter)
        if own not in self._expressions:
            self._spend(20 * len(self._parameters.by_name))
            values = {setting.name: self._values[setting.token] for setting in own}
            first = self._expressions[frozenset()]
            self._expressions[own] = Expressions(self.draft, self._parameters, values, first)
        return self._expressions[own]

    def setting(self, node: Node, value: Callable[[Node], terms.Expression]) -> Setting:
        """Read an instruction. `value` works an expression out as things stand."""
        kind, (content,) = node.tag.removeprefix("set-"), node.expect(1)
        namespace = self._parameters if kind == "parameter" else self._events
        found = namespace.find(node.get("name"), Scope(), None if kind == "parameter" else kind)
        if found is None or found.kind != kind:
            raise node.error(f'"{node.get("name")}" is no {kind} of the model; name one')
        name = found.name
        if kind == "parameter":
            self._values.setdefault(token := _token(expression := value(content)), expression)
            return Setting(True, name, token)
        if kind == "gate":
            return Setting(False, name, self.gate(content))
        if kind == "house-event":
            return Setting(False, name, self._copy(HouseEvent(name, content.boolean()), node))
        if not isinstance(self.element(name), BasicEvent):
            raise node.error(
                f'"{name}" is part of a common-cause group; set its parameters instead'
            )
        expression = value(content)
        law = terms.distribution(expression, f'event "{name}"', node)
        return Setting(False, name, self._event(name, law, expression))

    def _event(self, name: str, law: Distribution, expression: terms.Expression) -> str:
        key, event = (name, _token(expression)), self.element(name)
        if key not in self._copies:
            other = self._copies[key] = self.fresh.numbered(f"{name}@")
            variant = dataclasses.replace(event, name=other, distribution=law)
            self.draft.add(variant, self.draft.places[name])
            self.draft.originals[other], self.uncertain[other] = name, (law, expression)
        return self._copies[key]

    def replacements(self, settings: Settings) -> dict[str, str]:
        """Return what stands in the place of each element that the settings change directly."""
        own = frozenset(setting for setting in settings if setting.is_parameter)
        if own and not self._changed_laws:
            first = self._laws(self.expressions(frozenset()))
            self._copies.update(((name, _token(x)), name) for name, (_, x) in first.items())
        if own and own not in self._changed_laws:
            laws = self._laws(self.expressions(own))
            self._spend(20 * len(laws))
            found = {name: self._event(name, *pair) for name, pair in laws.items()}
            self._changed_laws[own] = {name: new for name, new in found.items() if new != name}
        direct = {s.name: str(s.token) for s in settings if not s.is_parameter}
        return self._changed_laws.get(own, {}) | direct

    def under(self, root: str, settings: Settings) -> str:
        """Return the element as the settings make it."""
        if not settings:
            return root
        replaced, known = self.replacements(settings), self._known.setdefault(settings, {})
        if not known:
            self._refuse_dependents(replaced)
        pending, is_open = [(root, False)], set[str]()
        while pending:
            self._spend(1)
            name, is_ready = pending.pop()
            element = self.element(name)
            below = [replaced[name]] if name in replaced else getattr(element, "inputs", ())
            if is_ready:
                is_open.remove(name)
                inputs = [known[item] for item in below]
                known[name] = inputs[0] if name in replaced else self._rewired(name, inputs)
            elif name in is_open:
                raise ModelError(f'a setting makes "{name}" its own input; remove that cycle')
            elif name not in known:
                is_open.add(name)
                pending += [(name, True), *((item, False) for item in below if item != name)]
                known.update({name: name} if name in below else {})
        return known[root]

    def _rewired(self, name: str, inputs: list[str]) -> str:
        gate = self.element(name)
        if not isinstance(gate, Gate) or inputs == list(gate.inputs):
            return name
        if not static_threshold(gate) and not isinstance(gate, Not | Xor):
            raise ModelError(f"a setting changes what {describe(gate)} reads; keep it static")
        return self._copy(dataclasses.replace(gate, inputs=inputs))

    def _refuse_dependents(self, replaced: Mapping[str, str]) -> None:
        sides = (
            e for e in self.draft.elements if not isinstance(e, Gate | BasicEvent | HouseEvent)
        )
        for element in sides:
            if not replaced.keys().isdisjoint(self.below(arguments(element))):
                raise ModelError(
                    f"a setting changes what {describe(element)} reads; keep it static"
                )

    def below(self, names: Iterable[str]) -> set[str]:
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending.extend(getattr(self.element(name), "inputs", ()))
        self._spend(len(found) // 4)
        return found


def _token(expression: terms.Expression) -> object:
    """Equal for expressions that are equal in every trial."""
    numbers: dict[int, int] = {}
    steps = []
    for node in in_order([expression]):
        numbers[id(node)] = len(numbers)
        inputs = tuple(numbers[id(item)] for item in getattr(node, "arguments", ()))
        operator = getattr(node, "operator", None)
        steps.append((operator, getattr(node, "key", None), inputs) if operator else node)
    return tuple(steps)

"""From Open-PSA files to a tree: first all names are collected, then the definitions read."""

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from treefall._errors import ModelError
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.limits import MAX_ELEMENTS, check_elements, too_many
from treefall._formats.names import FreshNames
from treefall._formats.numbers import UnsetParameterError, plain_number
from treefall._formats.open_psa import groups, includes, terms
from treefall._formats.open_psa.expressions import Expressions
from treefall._formats.open_psa.formulas import GateBuilder
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import (
    LAYER_TAGS,
    TOP_MARK,
    Definition,
    Namespace,
    Place,
    Scope,
    about,
    contents,
)
from treefall._formats.settings import house_state
from treefall._formats.source import Source
from treefall._model import BasicEvent, HouseEvent, Probability
from treefall._model.annotations import Annotation
from treefall._model.distributions import Unspecified
from treefall._model.extras import Uncertain

if TYPE_CHECKING:
    from treefall._formats.open_psa.variants import Laws

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_ABOVE = (*LAYER_TAGS, "define-substitution", "define-alignment")
_KNOWN = (*_EVENTS, *_CONTAINERS, *_ABOVE, "define-parameter", "define-CCF-group")
_EXTERNAL = "external functions are never called; write their values or formulas"
_REFUSED = {
    "define-extern-library": _EXTERNAL,
    "define-extern-function": _EXTERNAL,
}
# Each private name repeats its path, and each element the attributes that it inherits.
MAX_PATH = 1_000
MAX_INHERITED = 100


@without_collection()
def read(draft: Draft, sources: Sequence[Source]) -> None:
    definitions = sum(source.text.count(f"<{tag}") for source in sources for tag in _EVENTS)
    check_elements(definitions, sources[0].name)
    draft.infers_top = True
    reader = _Reader(draft)
    for source in sources:
        reader.collect(includes.whole(draft, source), Scope())
    reader.define()


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._events, self._parameters, self._groups = Namespace(), Namespace(), Namespace()
        self._members: dict[str, list[Definition]] = {}
        self._above: list[Node] = []
        #: The laws that read a parameter or a deviate, and the order of each event of a group.
        self._drawn: Laws = {}
        self._orders: dict[str, dict[str, int]] = {}
        self._gates: list[str] = []

    def _report(self, error: Exception, node: Node, names: Iterable[str] = ()) -> None:
        """Keep an error in the definition of `names`, and go on so that all errors are found."""
        self._draft.faulty.update(names)
        if isinstance(error, ModelError):
            self._draft.report(error, node.location)

    def collect(self, container: Node, scope: Scope) -> None:
        try:
            scope = _inside(container, scope)
        except ModelError as error:
            self._report(error, container)
        first = len(self._gates)
        for node in container.children:
            try:
                if node.tag in _EVENTS:
                    definition = self._events.define(node, scope)
                    self._gates += [definition.name] * (node.tag == "define-gate")
                else:
                    self._collect_other(node, scope)
            except ModelError as error:
                named = [node, *node.descendants()]
                self._report(error, node, (item.attributes.get("name", "") for item in named))
        if container.tag.startswith("define-"):
            self._draft.containers.setdefault(scope.prefix[:-1], []).extend(self._gates[first:])

    def _collect_other(self, node: Node, scope: Scope) -> None:
        tag = node.tag
        if tag == "define-parameter":
            self._draft.setting(self._parameters.define(node, scope).name)
        elif tag in _CONTAINERS:
            self.collect(node, scope)
        elif tag == "define-ccf-group":
            group = self._groups.define(node, scope)
            scope = scope._replace(is_private=scope.hides(node))
            members = [self._events.define(member, scope) for member in groups.member_nodes(node)]
            self._members[group.name] = members
        elif tag in _ABOVE:
            self._above.append(node)
        elif reason := _REFUSED.get(tag):
            name = f' "{node.attributes["name"]}"' if "name" in node.attributes else ""
            raise node.error(f"<{tag}>{name} cannot be analysed: {reason}")
        elif tag not in ("label", "attributes"):
            raise node.unexpected("a definition of Open-PSA", _KNOWN)

    def define(self) -> None:
        draft = self._draft
        fresh = FreshNames([*self._events.by_name, *filter(None, draft.places)])
        expressions = Expressions(draft, self._parameters)
        for definition in self._events.by_name.values():
            if definition.node.tag in _EVENTS:
                try:
                    self._event(definition, expressions, fresh)
                except (ModelError, UnsetParameterError) as error:
                    self._report(error, definition.node, [definition.name])
        self._expand_groups(expressions, fresh)
        if self._above:
            from treefall._formats.open_psa import plant
            from treefall._formats.open_psa.variants import Variants

            spaces = (self._events, self._parameters)
            variants = Variants(draft, *spaces, expressions, fresh, self._laws_under)
            variants.uncertain = self._drawn
            plant.read(variants, self._above)
        draft.notes.extend(expressions.notices())
        uncertain = Uncertain(self._drawn, tuple(expressions.decided))
        draft.extras = draft.extras._replace(uncertain=uncertain)

    def _laws_under(self, expressions: Expressions) -> "Laws":
        """Work out again the laws that read parameters."""
        laws: Laws = {}
        for name, definition in self._events.by_name.items():
            node, scope, owner = definition.node, definition.scope, f'event "{name}"'
            is_event = node.tag == "define-basic-event"
            if is_event and any(item.tag == "parameter" for item in node.descendants()):
                expression = expressions.only(contents(node, scope)[0], owner, scope)
                laws[name] = terms.distribution(expression, owner, node), expression
        for name, orders in self._orders.items():
            definition, members = self._groups.by_name[name], self._members[name]
            group = groups.read_group(self._draft, expressions, definition, members)
            laws.update((e, (group.laws[k], group.expressions[k])) for e, k in orders.items())
        return laws

    def _expand_groups(self, expressions: Expressions, fresh: FreshNames) -> None:
        # All groups are sized before any is expanded, since a short file can ask for a lot.
        found, count = [], len(self._draft.elements)
        for name, members in self._members.items():
            definition = self._groups.by_name[name]
            try:
                found.append(groups.read_group(self._draft, expressions, definition, members))
                count += found[-1].size
            except (ModelError, UnsetParameterError) as error:
                self._report(error, definition.node, (member.name for member in members))
            if count > MAX_ELEMENTS:
                raise too_many(definition.node.location)
        for group in found:
            try:
                orders = self._orders[str(group.annotation.group)] = group.expand(
                    self._draft, fresh
                )
                drawn = {order for order, x in group.expressions.items() if terms.is_drawn(x)}
                for name, order in orders.items():
                    if order in drawn:
                        self._drawn[name] = group.laws[order], group.expressions[order]
            except ModelError as error:
                self._report(error, group.members[0].node, (item.name for item in group.members))

    def _event(self, definition: Definition, expressions: Expressions, fresh: FreshNames) -> None:
        name, node, scope = definition.name, definition.node, definition.scope
        is_bare_event = node.tag == "define-basic-event" and not scope.attributes
        if is_bare_event and (plain := _plain_probability(node)):
            self._draft.add(BasicEvent(name, plain), Place(node))
            return
        body, annotation = contents(node, scope)
        if annotation:
            annotation = self._without_top_mark(definition, annotation)
        if node.tag == "define-gate":
            if len(body) != 1:
                raise ModelError(f'gate "{name}" has {len(body)} formulas; give it exactly one')
            GateBuilder(self._draft, self._events, fresh, definition).build(body[0], annotation)
        elif node.tag == "define-house-event":
            self._draft.add(HouseEvent(name, self._state(name, body)), Place(node), annotation)
        elif not body:
            self._draft.add(BasicEvent(name, Unspecified()), Place(node), annotation)
        else:
            owner = f'event "{name}"'
            expression = expressions.only(body, owner, scope)
            law = terms.distribution(expression, owner, node)
            if terms.is_drawn(expression):
                self._drawn[name] = law, expression
            self._draft.add(BasicEvent(name, law), Place(node), annotation)

    def _without_top_mark(self, definition: Definition, annotation: Annotation) -> Annotation:
        marks = [value for key, value, _ in annotation.attributes if key == TOP_MARK]
        if marks == ["true"]:
            self._draft.declare_top(definition.name, Place(definition.node))
        kept = tuple(attribute for attribute in annotation.attributes if attribute[0] != TOP_MARK)
        return annotation._replace(attributes=kept)

    def _state(self, name: str, body: Sequence[Node]) -> bool:
        setting = self._draft.setting(name)
        if [node.tag for node in body] not in ([], ["constant"], ["bool"], ["true"], ["false"]):
            raise body[-1].error(f'house event "{name}" takes just one <constant value="true"/>')
        state = body[0].boolean() if body else False
        if setting is None:
            return state
        return house_state(name, setting, is_parameter=name in self._parameters.by_name)


def _plain_probability(definition: Node) -> Probability | None:
    """Return the law of an event that is a sound number and no more, as most are."""
    element = definition.element
    if len(element) == 1 and (leaf := element[0]).tag == "float" and not len(leaf):
        return _probability(leaf.get("value", ""))
    return None


@functools.lru_cache(256)
def _probability(text: str) -> Probability | None:
    try:
        return Probability(plain_number(text))
    except ModelError:
        return None


def _inside(container: Node, scope: Scope) -> Scope:
    annotation = about(container, scope)
    if not container.tag.startswith("define-"):
        return scope
    prefix = f"{scope.prefix}{container.get('name')}."
    if len(prefix) > MAX_PATH or len(annotation.attributes) > MAX_INHERITED:
        raise ModelError(
            f"a container's path is limited to {MAX_PATH:,} characters, and its attributes "
            f"to {MAX_INHERITED}; shorten them"
        )
    return Scope(prefix, scope.hides(container), annotation.attributes)

"""Substitutions. Without a source one is a constraint, and with one it rewrites cut sets."""

from collections.abc import Sequence

from treefall._formats.open_psa.layer import body
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Place
from treefall._formats.open_psa.variants import Variants
from treefall._model import And, BasicEvent, Element, Not, Or
from treefall._model.extras import Exchange
from treefall._model.plant import INVENTED


def read(variants: Variants, nodes: Sequence[Node]) -> None:
    draft, constraints, exchanges = variants.draft, [], []

    def add(element: Element, node: Node) -> str:
        draft.add(element, Place(node), INVENTED)
        return element.name

    for node in nodes:
        name, parts = node.get("name"), {part.tag: part for part in body(node)}
        if len(parts) < len(body(node)) or parts.keys() - {"source"} != {"hypothesis", "target"}:
            raise node.error(
                f'substitution "{name}" holds a hypothesis, perhaps a source, a target'
            )
        hypothesis = variants.gate(parts["hypothesis"].expect(1)[0])
        (aim,) = parts["target"].expect(1)
        is_constant = aim.tag in ("constant", "true", "false")
        target = None if is_constant else _event(variants, aim)
        if "source" in parts:
            if is_constant and not aim.boolean():
                raise aim.error("a target that is false deletes the set; remove the source")
            sources = frozenset(_event(variants, item) for item in parts["source"].expect())
            exchanges.append((Exchange(name, hypothesis, sources, target), node))
        elif not (is_constant and aim.boolean()):
            unless = add(Not(variants.fresh.numbered(f"{name}#"), [hypothesis]), node)
            inputs = [unless, *filter(None, [target])]
            constraints.append(add(Or(variants.fresh.numbered(f"{name}#"), inputs), node))
    if constraints:
        draft.constraint = add(
            And(variants.fresh.numbered("substitutions#"), constraints), nodes[0]
        )
    _check_independent(variants, exchanges)
    draft.extras = draft.extras._replace(exchanges=tuple(exchange for exchange, _ in exchanges))


def _event(variants: Variants, node: Node) -> str:
    name, holds = variants.formula(node)
    if not holds or not isinstance(variants.element(name), BasicEvent):
        raise node.error("this is no basic event outside the common-cause groups; name one")
    return name


def _check_independent(variants: Variants, exchanges: Sequence[tuple[Exchange, Node]]) -> None:
    """Refuse rules whose order would matter."""
    read = {exchange: variants.below([exchange.hypothesis]) for exchange, _ in exchanges}
    for exchange, node in exchanges:
        annotations = variants.draft.annotations
        if any(annotations[name].group for name in read[exchange] & annotations.keys()):
            raise node.error(
                f'substitution "{exchange.name}" reads a common-cause group; remove it'
            )
        for other, _ in exchanges:
            touched = {*exchange.sources, exchange.target}
            if exchange.target in other.sources or (
                other is not exchange and touched & read[other]
            ):
                raise node.error(
                    f'substitution "{exchange.name}" changes what "{other.name}" reads or '
                    "removes, so their order would matter; keep their events apart"
                )

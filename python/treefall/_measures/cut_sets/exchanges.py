"""Substitutions with a source, which have no Boolean meaning and rewrite each set."""

from collections.abc import Collection

from treefall._engine.engine import Engine
from treefall._errors import ModelError, ResourceLimitError
from treefall._formats.names import FreshNames
from treefall._measures.cut_sets.search import Search
from treefall._model import And, BasicEvent, Element, Gate, HouseEvent, Not, Or
from treefall._model.details import Details
from treefall._model.elements import is_true, static_threshold
from treefall._model.extras import Extras
from treefall._model.tree import assemble, details, with_details

MAX_SETS = 300_000


def rewritten(engine: Engine, root: int, *, primes: bool) -> tuple[Engine, bool]:
    """Return an engine for the OR of the rewritten sets, and whether those are conservative."""
    tree, known = engine.tree, details(engine.tree)
    exchanges, cache = known.extras.exchanges, engine.cache("exchanges")
    if primes:
        raise ModelError(
            f'substitution "{exchanges[0].name}" leaves no prime implicants; remove it'
        )
    if root not in cache:
        plain = engine.beside(with_details(tree, known._replace(extras=Extras()), tree.top))
        # With the gates that queries have added.
        plain.use_graph(engine.graph)
        search = Search(plain, root=root)
        search.require_static("substitutions")
        if search.count > MAX_SETS:
            raise ResourceLimitError(
                f'substitution "{exchanges[0].name}" would rewrite more than {MAX_SETS:,} cut '
                "sets, which is the limit; write its effect as gates"
            )
        orders = [_below(engine, exchange.hypothesis) for exchange in exchanges]
        sets = set()
        for events in map(frozenset, search):
            met = [x for x, order in zip(exchanges, orders, strict=True) if _holds(order, events)]
            targets = {exchange.target for exchange in met if exchange.target}
            sets.add(tuple(sorted(events.difference(*(x.sources for x in met)) | targets)))
        fresh = FreshNames(tree.elements)
        gates: list[Element] = [
            And(name, events) if events else HouseEvent(name, True)
            for events in sorted(sets)
            for name in [fresh.numbered("#")]
        ]
        gates.append(HouseEvent(fresh.numbered("#"), False))
        top = Or(fresh.numbered("#"), [gate.name for gate in gates])
        basic = (element for element in tree.elements.values() if isinstance(element, BasicEvent))
        other = assemble(top.name, [top, *gates, *basic], Details(places=known.places))
        cache[root] = engine.beside(other), search.is_conservative
    return cache[root]  # type: ignore[no-any-return]


def _below(engine: Engine, name: str) -> list[Element]:
    """Return an element after all that it reads."""
    graph = engine.graph
    nodes = sorted(
        (graph.nodes[n] for n in graph.influences([graph.index[name]])), key=lambda n: n.height
    )
    return [engine.tree.elements[node.name] for node in nodes]


def _holds(order: list[Element], failed: Collection[str]) -> bool:
    holds: dict[str, bool] = {}
    for element in order:
        if not isinstance(element, Gate):
            holds[element.name] = element.name in failed or is_true(element)
            continue
        count, threshold = sum(map(holds.__getitem__, element.inputs)), static_threshold(element)
        is_odd = count % 2 == 1
        holds[element.name] = (
            count >= threshold if threshold else is_odd != isinstance(element, Not)
        )
    return holds[order[-1].name]

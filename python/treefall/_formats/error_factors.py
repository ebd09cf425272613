"""Log-normal spreads of rates and probabilities, as the expressions that trials work out."""

from collections.abc import Iterator, Mapping
from typing import Any

from treefall._errors import ModelError, Remark
from treefall._formats.draft import Draft
from treefall._formats.open_psa import terms
from treefall._formats.open_psa.deviates import DEVIATES, OF_VALUES
from treefall._model import BasicEvent, Exponential, PeriodicTest, Probability, Repairable
from treefall._model.extras import Uncertain
from treefall._model.formulas.constants import PARAMETER, Constant, Drawn
from treefall._model.formulas.graphs import in_order
from treefall._model.formulas.operators import arguments_of_test

_DEVIATE, _LEVEL = "lognormal-deviate", 0.95
#: Which argument of each built-in is the failure rate.
_RATE = {"exponential": 0, "glm": 1, "periodic-test": 0}


def drawn(mean: float, factor: float, draw: int) -> Constant:
    point = Constant.of(mean)
    arguments = [point, Constant.of(factor), Constant.of(_LEVEL)]
    return Drawn(point, _DEVIATE, arguments, draw) if mean and factor > 1 else point


def spread(draft: Draft) -> None:
    """Make the events with an error factor uncertain. All events of a group share one draw."""
    elements: dict[str, Any] = {element.name: element for element in draft.elements}
    events, factors = dict(draft.extras.uncertain.events), dict(draft.error_factors)
    families: list[tuple[BasicEvent, Mapping[str, float]]] = []
    for group, members, _, shares in draft.extras.splits:
        if len({factors.get(name, (None,))[0] for name in group.members}) > 1:
            message = f'the members of group "{group.name}" differ in their error factors; '
            location = draft.places[group.name].locate(None)
            draft.problems.append(Remark(f"{message}give all the same", location=location))
        elif members[0].name in factors:
            families.append((members[0], shares))
        for name in group.members:
            factors.pop(name, None)
    families += [(elements[name], {name: 1.0}) for name in factors if name in elements]
    for event, shares in families:
        factor, place = draft.error_factors[event.name]
        law: Any = event.distribution
        if not isinstance(law, Probability | Exponential | Repairable | PeriodicTest):
            message = f'"{event.name}" has an error factor, but no constant rate or probability; '
            error = ModelError(f"{message}clear the cell, and use --distribution")
            draft.report(error, place.locate("error factor"))
            continue
        mean = law.value if isinstance(law, Probability) else law.rate
        value = drawn(mean, factor, draft.new_draw())
        for name, share in shares.items() if isinstance(value, Drawn) else ():
            own = elements[name].distribution
            events[name] = own, _expression(own, value if share == 1 else value * share)
    uncertain = Uncertain(events, draft.extras.uncertain.decided)
    draft.extras = draft.extras._replace(uncertain=uncertain)


def _expression(law: Any, value: Constant) -> terms.Expression:
    others: list[float]
    if isinstance(law, Probability):
        return value
    if isinstance(law, Exponential):
        operator, others = "exponential", []
    elif isinstance(law, Repairable):
        operator, others = "glm", [law.initial, law.repair_rate]
    else:
        operator, others = "periodic-test", arguments_of_test(law)[1:]
    arguments = [Constant.of(other) for other in others]
    arguments.insert(_RATE[operator], value)
    return terms.Term(operator, [*arguments, terms.TIME])


def deviates(expression: Any) -> Iterator[Any]:
    nodes = in_order([expression])
    return (node for node in nodes if getattr(node, "operator", None) in (*DEVIATES, OF_VALUES))


def error_factor_of(expression: Any) -> tuple[object, float] | None:
    """Return the draw and the error factor, if those are all the uncertainty of an event."""
    found = list(deviates(expression))
    if len(found) != 1 or found[0].operator != _DEVIATE:
        return None
    node = expression
    if node.operator in _RATE and node.arguments[-1] is terms.TIME:
        node = node.arguments[_RATE[node.operator]]
    while isinstance(node, Drawn) and node.operator in (PARAMETER, "mul"):
        inner = [item for item in node.arguments if any(deviates(item))]
        node = inner[0] if len(inner) == 1 else None
    if node is not found[0] or [x.value for x in node.arguments[2:]] != [_LEVEL]:
        return None
    return node.key, node.arguments[1].value

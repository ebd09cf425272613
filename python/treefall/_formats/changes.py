"""Values for the elements of a tree: `EVENT:FIELD`, and house events by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from treefall._errors import ModelError, Remark, did_you_mean, quoted
from treefall._formats.settings import house_state, unknown_setting
from treefall._model import (
    BasicEvent,
    Element,
    Erlang,
    Exponential,
    FaultTree,
    HouseEvent,
    LogNormal,
    Probability,
    Weibull,
)
from treefall._model.distributions import Unspecified

#: The arguments of each distribution, as they are called after an event's name.
_FIELDS: dict[type, tuple[str, ...]] = {
    Exponential: ("rate",),
    Erlang: ("rate", "phases"),
    Probability: ("probability",),
    Weibull: ("shape", "scale"),
    LogNormal: ("mu", "sigma"),
    Unspecified: ("probability", "rate"),
}
FIELDS = tuple(dict.fromkeys(field for fields in _FIELDS.values() for field in fields))


def is_field(name: str) -> bool:
    """No parameter that a formula can use has a colon, whereas dots make paths in Open-PSA."""
    return ":" in name


def field_names(element: Element) -> list[str]:
    """Return the names by which an element's values can be set."""
    if not isinstance(element, BasicEvent):
        return [element.name] if isinstance(element, HouseEvent) else []
    return [f"{element.name}:{field}" for field in _FIELDS.get(type(element.distribution), ())]


def changed(tree: FaultTree, values: Mapping[str, float]) -> FaultTree:
    """Return the tree with these values, and unlike `replace`, with all its places and warnings."""
    if not values:
        return tree
    elements = dict(tree.elements)
    if problems := change(elements, values):
        raise ModelError(*problems)
    return tree._read(tree.top, elements.values(), tree._places, tree._notes, tree._annotations)


def change(elements: dict[str, Element], values: Mapping[str, float]) -> list[Remark]:
    """Put the values in, and return what is wrong with them."""
    problems: list[Remark] = []
    for name, value in values.items():
        try:
            element = _changed_element(elements, name, value)
            elements[element.name] = element
        except ModelError as error:
            problems.extend(error._remarks)
    return problems


def _unknown(message: str) -> ModelError:
    return ModelError(unknown_setting(message))


def _changed_element(elements: Mapping[str, Element], name: str, value: float) -> Element:
    if isinstance(elements.get(name), HouseEvent):
        return HouseEvent(name, house_state(name, value))
    if not is_field(name):
        houses = (key for key, element in elements.items() if isinstance(element, HouseEvent))
        remedy = did_you_mean(name, houses, 'to set an event, write a name such as "Pump:rate"')
        raise _unknown(
            f'the tree has no house event "{name}", and no parameters, as it was built or '
            f"changed in code; {remedy}"
        )
    owner, _, field = name.rpartition(":")
    if not isinstance(event := elements.get(owner), BasicEvent):
        events = (key for key, element in elements.items() if isinstance(element, BasicEvent))
        remedy = did_you_mean(owner, events, "name one that it defines")
        raise _unknown(f'the model has no basic event "{owner}"; {remedy}')
    law: Any = event.distribution
    fields = _FIELDS.get(type(law), ())
    if field not in fields:
        remedy = f"it has {quoted(fields)}" if fields else "set a parameter of its law instead"
        raise _unknown(f'event "{owner}" has no field "{field}"; {remedy}')
    if isinstance(law, Unspecified):
        law, fields = (Exponential(0) if field == "rate" else Probability(0)), (field,)
    arguments = dict(zip(fields, dataclasses.astuple(law), strict=True)) | {field: value}
    try:
        return dataclasses.replace(event, distribution=type(law)(*arguments.values()))
    except ModelError as error:
        raise ModelError(f'in event "{owner}", {error}') from None

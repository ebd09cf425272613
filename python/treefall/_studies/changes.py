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

#: The arguments of each distribution, as a study calls them.
_FIELDS: dict[type, tuple[str, ...]] = {
    Exponential: ("rate",),
    Erlang: ("rate", "phases"),
    Probability: ("probability",),
    Weibull: ("shape", "scale"),
    LogNormal: ("mu", "sigma"),
}


def is_field(name: str) -> bool:
    """No parameter that a formula can use has a colon, whereas dots make paths in Open-PSA."""
    return ":" in name


def changed(tree: FaultTree, values: Mapping[str, float]) -> FaultTree:
    """Return the tree with these values, and unlike `replace`, with all its places and warnings."""
    if not values:
        return tree
    elements = dict(tree.elements)
    problems: list[Remark] = []
    for name, value in values.items():
        try:
            element = _changed_element(elements, name, value)
            elements[element.name] = element
        except ModelError as error:
            problems.extend(error._remarks)
    if problems:
        raise ModelError(*problems)
    return tree._read(tree.top, elements.values(), tree._places, tree._notes, tree._annotations)


def _unknown(message: str) -> ModelError:
    return ModelError(unknown_setting(message))


def _changed_element(elements: Mapping[str, Element], name: str, value: float) -> Element:
    if isinstance(elements.get(name), HouseEvent):
        return HouseEvent(name, house_state(name, value))
    if not is_field(name):
        houses = (key for key, element in elements.items() if isinstance(element, HouseEvent))
        remedy = did_you_mean(name, houses, 'to vary an event, write a name such as "Pump:rate"')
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
        remedy = f"it has {quoted(fields)}" if fields else "vary a parameter of its law instead"
        raise _unknown(f'event "{owner}" has no field "{field}"; {remedy}')
    arguments = dict(zip(fields, dataclasses.astuple(law), strict=True)) | {field: value}
    try:
        return dataclasses.replace(event, distribution=type(law)(*arguments.values()))
    except ModelError as error:
        raise ModelError(f'in event "{owner}", {error}') from None

"""Values for the elements of a tree: `EVENT:FIELD`, and house events by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from treefall import _model as model
from treefall._errors import ModelError, Remark, did_you_mean, quoted, remarks
from treefall._formats.settings import house_state, unknown_setting
from treefall._model.distributions import Unspecified
from treefall._model.tree import assemble, details

#: The arguments of each distribution, as they are called after an event's name.
_FIELDS: dict[type, tuple[str, ...]] = {
    model.Exponential: ("rate",),
    model.Erlang: ("rate", "phases"),
    model.Probability: ("probability",),
    model.Weibull: ("shape", "scale"),
    model.LogNormal: ("mu", "sigma"),
    Unspecified: ("probability", "rate"),
}
FIELDS = tuple(dict.fromkeys(field for fields in _FIELDS.values() for field in fields))


def is_field(name: str) -> bool:
    """No parameter that a formula can use has a colon, whereas dots make paths in Open-PSA."""
    return ":" in name


def field_names(element: model.Element) -> list[str]:
    """Return the names by which an element's values can be set."""
    if not isinstance(element, model.BasicEvent):
        return [element.name] if isinstance(element, model.HouseEvent) else []
    return [f"{element.name}:{field}" for field in _FIELDS.get(type(element.distribution), ())]


def changed(tree: model.FaultTree, values: Mapping[str, float]) -> model.FaultTree:
    """Return the tree with these values, and unlike `replace`, with all its places and warnings."""
    if not values:
        return tree
    elements = dict(tree.elements)
    if problems := change(elements, values):
        raise ModelError(*problems)
    return assemble(tree.top, elements.values(), details(tree))


def change(elements: dict[str, model.Element], values: Mapping[str, float]) -> list[Remark]:
    """Put the values in, and return what is wrong with them."""
    problems: list[Remark] = []
    for name, value in values.items():
        try:
            element = _changed_element(elements, name, value)
            elements[element.name] = element
        except ModelError as error:
            problems.extend(remarks(error))
    return problems


def _unknown(message: str) -> ModelError:
    return ModelError(unknown_setting(message))


def _changed_element(
    elements: Mapping[str, model.Element], name: str, value: float
) -> model.Element:
    if isinstance(elements.get(name), model.HouseEvent):
        return model.HouseEvent(name, house_state(name, value))
    if not is_field(name):
        houses = (key for key, element in elements.items() if isinstance(element, model.HouseEvent))
        remedy = did_you_mean(name, houses, 'to set an event, write a name such as "Pump:rate"')
        raise _unknown(
            f'the tree has no house event "{name}", and no parameters, as it was built or '
            f"changed in code; {remedy}"
        )
    owner, _, field = name.rpartition(":")
    if not isinstance(event := elements.get(owner), model.BasicEvent):
        events = (key for key, element in elements.items() if isinstance(element, model.BasicEvent))
        remedy = did_you_mean(owner, events, "name one that it defines")
        raise _unknown(f'the model has no basic event "{owner}"; {remedy}')
    law: Any = event.distribution
    fields = _FIELDS.get(type(law), ())
    if field not in fields:
        remedy = f"it has {quoted(fields)}" if fields else "set a parameter of its law instead"
        raise _unknown(f'event "{owner}" has no field "{field}"; {remedy}')
    if isinstance(law, Unspecified):
        law, fields = (model.Exponential(0) if field == "rate" else model.Probability(0)), (field,)
    arguments = dict(zip(fields, dataclasses.astuple(law), strict=True)) | {field: value}
    try:
        return dataclasses.replace(event, distribution=type(law)(*arguments.values()))
    except ModelError as error:
        raise ModelError(f'in event "{owner}", {error}') from None

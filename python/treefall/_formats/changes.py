"""Values for the elements of a tree: `EVENT:FIELD`, and house events by name."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from treefall import _model as model
from treefall._errors import ModelError, Remark, did_you_mean, quoted, remarks
from treefall._formats.settings import house_state, unknown_setting
from treefall._model.distributions import Unspecified
from treefall._model.elements import describe, repair_obstacle
from treefall._model.extras import Split
from treefall._model.tree import assemble, details

#: The arguments of each distribution, as they are called after an event's name.
_FIELDS: dict[type, tuple[str, ...]] = {
    model.Exponential: ("rate",),
    model.Erlang: ("rate", "phases"),
    model.Probability: ("probability",),
    model.Weibull: ("shape", "scale"),
    model.LogNormal: ("mu", "sigma"),
    Unspecified: ("probability", "rate"),
    model.Repairable: ("rate", "repair_rate", "initial"),
    model.PeriodicTest: tuple(field.name for field in dataclasses.fields(model.PeriodicTest)),
}
_OF_INSPECTIONS = ("period", "rate", "phases")
FIELDS = tuple(dict.fromkeys(f for fields in (*_FIELDS.values(), _OF_INSPECTIONS) for f in fields))


def is_field(name: str) -> bool:
    """No parameter that a formula can use has a colon, whereas dots make paths in Open-PSA."""
    return ":" in name


def field_names(element: model.Element) -> list[str]:
    """Return the names by which an element's values can be set."""
    if isinstance(element, model.HouseEvent):
        return [element.name]
    return [f"{element.name}:{field}" for field in _fields(element)]


def _fields(element: model.Element) -> tuple[str, ...]:
    if isinstance(element, model.Inspection):
        return _OF_INSPECTIONS[:1] if element.period else _OF_INSPECTIONS[1:]
    if not isinstance(element, model.BasicEvent):
        return ()
    own = _FIELDS.get(type(element.distribution), ())
    return own if repair_obstacle(element) else (*own, "repair_rate")


def changed(tree: model.FaultTree, values: Mapping[str, float]) -> model.FaultTree:
    """Return the tree with these values, and unlike `replace`, with all its places and warnings."""
    if not values:
        return tree
    elements = dict(tree.elements)
    if problems := change(elements, values):
        raise ModelError(*problems)
    known = details(tree)
    notes = (*known.notes, *member_warnings(known.extras.splits, values))
    return assemble(tree.top, elements.values(), known._replace(notes=notes))


def member_warnings(splits: Sequence[Split], values: Mapping[str, float]) -> Iterator[Remark]:
    owners = {name.rpartition(":")[0] for name in values}
    for group, *_ in splits:
        if members := [name for name in group.members if name in owners]:
            yield Remark(
                f'what is set for {quoted(members)} leaves the common causes of "{group.name}" as '
                "they are; to change the whole group, use --data (data=)",
                members[0],
            )


def change(elements: dict[str, model.Element], values: Mapping[str, float]) -> list[Remark]:
    """Put the values in, and return what is wrong with them."""
    problems: list[Remark] = []
    # A new interval moves the first test, unless that is given too.
    for name, value in sorted(values.items(), key=lambda item: item[0].endswith(":first")):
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
    if not isinstance(element := elements.get(owner), model.BasicEvent | model.Inspection):
        events = (key for key, other in elements.items() if isinstance(other, model.BasicEvent))
        remedy = did_you_mean(owner, events, "name one that it defines")
        raise _unknown(f'the model has no basic event "{owner}"; {remedy}')
    if field not in (fields := _fields(element)):
        remedy = f"it has {quoted(fields)}" if fields else "set a parameter of its law instead"
        raise _unknown(f'{describe(element)} has no field "{field}"; {remedy}')
    change: dict[str, Any] = {field: value}
    try:
        if isinstance(element, model.BasicEvent) and field in _FIELDS[type(element.distribution)]:
            change = {"distribution": _changed_law(element.distribution, field, value)}
        return dataclasses.replace(element, **change)
    except ModelError as error:
        raise ModelError(f"in {describe(element)}, {error}") from None


def _changed_law(law: Any, field: str, value: float) -> Any:
    if isinstance(law, Unspecified | model.Probability):
        return model.Exponential(value) if field == "rate" else model.Probability(value)
    if field == "interval" and 0 < law.first <= law.interval:
        # The first test keeps its place in the interval, and staggered tests stay staggered.
        return dataclasses.replace(law, interval=value, first=law.first / law.interval * value)
    return dataclasses.replace(law, **{field: value})

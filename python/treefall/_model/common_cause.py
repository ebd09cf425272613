"""Common-cause groups: the shares of each model, and the elements that a `CommonCause` makes."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from treefall._errors import ModelError, Remark, did_you_mean
from treefall._model.annotations import Annotation
from treefall._model.details import Details
from treefall._model.distributions import Exponential, Probability, Unspecified
from treefall._model.elements import (
    BasicEvent,
    CommonCause,
    Dependency,
    Element,
    Inspection,
    arguments,
    describe,
    lowest_level,
)
from treefall._model.extras import Split
from treefall._model.formulas.constants import ONE, ZERO, Constant, fold
from treefall._model.ranges import MAX_ELEMENTS
from treefall._model.repair import PeriodicTest, Repairable
from treefall._model.validation import MAX_SUGGESTIONS, Elements, refuse

#: What a group of 16 members with all its levels comes to.
MAX_GROUP_EVENTS = 2**16 - 1
#: How far from 1 the sum of factors that were rounded for print may be.
_SUM_TOLERANCE = 1e-4
#: Of each law, the causes of failure, which a group splits.
_CAUSES: dict[type, tuple[str, ...]] = {
    Probability: ("value",),
    Exponential: ("rate",),
    Repairable: ("rate", "initial"),
    PeriodicTest: ("rate", "test_rate", "test_damage", "bad_restart"),
    Unspecified: (),
}
_BY_HAND = "give the common cause an event and a dependency of its own"


def event_name(members: Sequence[str]) -> str:
    return f"[{' '.join(members)}]"


def too_large(owner: str) -> str:
    return (
        f"{owner} would make more than {MAX_GROUP_EVENTS:,} events, which is the limit; "
        "give it fewer members or levels, or use the beta-factor model"
    )


def check_sum(model: str, factors: Sequence[float], owner: str) -> str | None:
    """Return a warning or raise a ModelError, if factors that should add up to 1 do not."""
    summed = sum(factors)
    if model not in ("alpha-factor", "phi-factor") or abs(summed - 1) <= _SUM_TOLERANCE:
        return None
    message = f"the factors of {owner} add up to {summed:.6g}, not 1"
    if model == "phi-factor" or not summed:
        raise ModelError(f"{message}; correct them")
    return f"{message}; only their ratios count"


def shares(model: str, members: int, factors: Sequence[Constant]) -> dict[int, Constant]:
    """Return, by order, the share of a member's failures that one event of that order has."""
    if model == "beta-factor":
        return {1: ONE - factors[0], members: factors[0]}
    if model == "phi-factor":
        return dict(enumerate(factors, 1))
    if model == "mgl":
        totals = [fold("mul", [*factors[:k], ONE - x]) for k, x in enumerate([*factors, ZERO])]
    else:
        # An event that fails k members is seen by k of them (non-staggered testing).
        seen = [alpha * order for order, alpha in enumerate(factors, 1)]
        totals = [share / fold("add", seen) for share in seen]
    return {k + 1: share / math.comb(members - 1, k) for k, share in enumerate(totals)}


def split_groups(elements: dict[str, Element], known: Details) -> Details:
    """Put in the place of each group what it makes, and return what is then known."""
    groups = [element for element in elements.values() if isinstance(element, CommonCause)]
    refuse(_problems(groups, elements, known.annotations))
    annotations, places, notes = dict(known.annotations), dict(known.places), list(known.notes)
    splits = [_split(group, elements, notes) for group in groups]
    for group, _, made, _ in splits:
        about, members = annotations.get(group.name, Annotation()), set(group.members)
        for element in made:
            name = element.name
            if name not in members:
                if name in elements:
                    message = f'{describe(group)} needs the name "{name}"; rename what has it'
                    raise ModelError(Remark(message, group.name))
                places.update({name: places[group.name]} if group.name in places else {})
                annotations[name] = about
            elements[name] = element
            annotations[name] = annotations.get(name, Annotation())._replace(group=group.name)
        del elements[group.name]
    extras = known.extras._replace(splits=(*known.extras.splits, *splits))
    return known._replace(annotations=annotations, places=places, notes=tuple(notes), extras=extras)


def _size(group: CommonCause) -> int:
    """Return the number of its events, or any number above the limit."""
    size, lowest = 0, lowest_level(group.model, len(group.members))
    for level in range(lowest, lowest + len(group.factors)):
        if (size := size + math.comb(len(group.members), level)) > MAX_GROUP_EVENTS:
            break
    return size


def _problems(
    groups: Sequence[CommonCause], elements: Elements, annotations: Mapping[str, Annotation]
) -> Iterator[Remark]:
    inspected: set[str] = set()
    for reader in elements.values():
        inspected.update(reader.members if isinstance(reader, Inspection) else ())
        for name in arguments(reader):
            if isinstance(elements.get(name), CommonCause):
                message = f"{describe(reader)} lists {describe(elements[name])}, which has no "
                yield Remark(f"{message}output; list its members instead", reader.name, name)
    group_of = {name: about.group for name, about in annotations.items() if about.group}
    count, undefined = len(elements), 0
    for group in groups:
        if (size := _size(group)) > MAX_GROUP_EVENTS:
            yield Remark(too_large(describe(group)), group.name)
        elif count <= MAX_ELEMENTS < (count := count + 2 * size):
            message = f"the groups make more than {MAX_ELEMENTS:,} elements, which is the limit"
            yield Remark(f"{message}; give them fewer members or levels", group.name)
        for name in group.members:
            problem: str | None
            if name not in elements:
                undefined += 1
                near = elements if undefined <= MAX_SUGGESTIONS else ()
                problem = f"is not defined; {did_you_mean(name, near, 'define it')}"
            elif name in group_of:
                problem = f'is in the group "{group_of[name]}" already; keep it in one'
            elif name in inspected:
                problem = f"an inspection lists; give it a test interval instead, or {_BY_HAND}"
            else:
                problem = _member_problem(elements[name], elements.get(group.members[0]))
            group_of[name] = group.name
            if problem:
                message = f'{describe(group)} has the member "{name}", which {problem}'
                yield Remark(message, group.name, name)


def _member_problem(member: Element, first: Element | None) -> str | None:
    if not isinstance(member, BasicEvent):
        return "is no basic event; list only those"
    law = member.distribution
    if type(law) not in _CAUSES or member.transient:
        return f"has no constant rate of lasting failures, and no probability; {_BY_HAND}"
    if isinstance(first, BasicEvent) and (
        (first.distribution, first.repair_rate) != (law, member.repair_rate)
    ):
        return f'has other values than "{first.name}"; give all the same, or {_BY_HAND}'
    return None


def _split(group: CommonCause, elements: Mapping[str, Any], notes: list[Remark]) -> Split:
    try:
        if doubt := check_sum(group.model, group.factors, describe(group)):
            notes.append(Remark(doubt, group.name, "factors"))
    except ModelError as error:
        raise ModelError(Remark(str(error), group.name, "factors")) from None
    members = tuple(elements[name] for name in group.members)
    by_order = shares(group.model, len(members), [Constant.of(x) for x in group.factors])
    made: list[Element] = []
    parts, numbers = {}, itertools.count(1)
    for order, share in by_order.items():
        law = _part_of(members[0].distribution, share)
        for struck in itertools.combinations(members, order) if order == 1 or share.value else ():
            names = [member.name for member in struck]
            if order == 1:
                event = dataclasses.replace(struck[0], distribution=law)
                made.append(event)
            else:
                event = BasicEvent(
                    event_name(names),
                    law,
                    repair_rate=members[0].repair_rate,
                    enabler=all(member.enabler for member in struck),
                )
                made += [event, Dependency(f"{group.name}#{next(numbers)}", event.name, names)]
            parts[event.name] = share.value
    return Split(group, members, tuple(made), parts)


def _part_of(law: Any, share: Constant) -> Any:
    return dataclasses.replace(
        law, **{cause: (share * getattr(law, cause)).value for cause in _CAUSES[type(law)]}
    )

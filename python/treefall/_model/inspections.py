"""Two ways to say the same: repair rates with inspections, and the laws of single events."""

import dataclasses
from collections import Counter
from collections.abc import Callable

from treefall._model.distributions import Erlang, Exponential
from treefall._model.elements import BasicEvent, Element, Inspection
from treefall._model.repair import PeriodicTest, Repairable
from treefall._model.validation import Elements


def with_laws(elements: Elements) -> dict[str, Element]:
    """Give each event that is restored independently of all others a law that says how."""
    inspections = [e for e in elements.values() if isinstance(e, Inspection)]
    listings = Counter(name for inspection in inspections for name in set(inspection.members))
    rates = {name: rate for name, e in elements.items() if (rate := _only_rate(e)) is not None}
    periods: dict[str, float] = {}
    result = dict(elements)
    for inspection in inspections:
        if inspection.period and all(n in rates and listings[n] == 1 for n in inspection.members):
            periods.update(dict.fromkeys(inspection.members, inspection.period))
            del result[inspection.name]
    for name, rate in rates.items():
        event = elements[name]
        assert isinstance(event, BasicEvent)
        law: PeriodicTest | Repairable
        if name in periods:
            law = PeriodicTest(rate, periods[name], repair_rate=event.repair_rate or None)
        elif event.repair_rate and name not in listings:
            law = Repairable(rate, event.repair_rate)
        else:
            continue
        result[name] = dataclasses.replace(event, distribution=law, repair_rate=0, worn_after=None)
    return result


def _only_rate(element: Element) -> float | None:
    match element:
        case BasicEvent(distribution=Exponential(rate) | Erlang(rate, 1)):
            return rate
    return None


def with_inspections(elements: Elements, fresh: Callable[[str], str]) -> dict[str, Element]:
    """Undo `with_laws`, where that can be done. `fresh` turns a wish into an unused name."""
    result = dict(elements)
    members: dict[float, list[str]] = {}
    for name, event in elements.items():
        if not isinstance(event, BasicEvent):
            continue
        law = event.distribution
        if isinstance(law, PeriodicTest) and _is_plain(law):
            members.setdefault(law.interval, []).append(name)
        elif not isinstance(law, Repairable) or law.initial:
            continue
        plain, repair_rate = Exponential(law.rate), law.repair_rate or 0.0
        result[name] = dataclasses.replace(event, distribution=plain, repair_rate=repair_rate)
    for period, names in members.items():
        inspection = Inspection(fresh("Test"), names, period=period)
        result[inspection.name] = inspection
    return result


def _is_plain(law: PeriodicTest) -> bool:
    return law.is_instant_and_perfect and law.first == law.interval and law.repair_rate != 0

"""From the values of a row to a basic event, and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from treefall import _model as model
from treefall._errors import ModelError, Remark, quoted
from treefall._formats.dormancy import check_dormancy
from treefall._model.distributions import Unspecified

Values = Mapping[str, Any]

#: The arguments of `PeriodicTest` after its rate, by field.
_OF_TESTS = {
    "test interval": "interval",
    "first test": "first",
    "test duration": "duration",
    "works in test": "works_in_test",
    "test damage": "test_damage",
    "test rate": "test_rate",
    "test coverage": "coverage",
    "bad restart": "bad_restart",
}
#: The kinds of law that exclude each other: the fields that each needs, and those that it can have.
KINDS = (
    (("probability",), ()),
    (("rate",), ("phases", "repair rate", "initial", "worn after", "transient", *_OF_TESTS)),
    (("shape", "scale"), ()),
    (("mu", "sigma"), ()),
    (("open-psa",), ()),
)
_KIND_OF = {key: needed for needed, optional in KINDS for key in (*needed, *optional)}
OF_EVENTS = frozenset([*_KIND_OF, "dormancy", "enabler", "error factor"])
_PLAIN: dict[tuple[str, ...], Any] = {
    ("probability",): model.Probability,
    ("shape", "scale"): model.Weibull,
    ("mu", "sigma"): model.LogNormal,
}


def _error(name: str, problem: str, key: str) -> ModelError:
    return ModelError(Remark(f'event "{name}" {problem}', part=key))


def kind_of(values: Values) -> tuple[str, ...]:
    """Return the fields that the law needs, going by those that are there."""
    return next((needed for needed, _ in KINDS if not values.keys().isdisjoint(needed)), ())


def make_event(name: str, values: Values, dialect: str | None) -> model.BasicEvent:
    """The value of "open-psa" is a law already."""
    needed = kind_of(values)
    for key, value in values.items():
        if _KIND_OF.get(key, needed) != needed and value is not False:
            if key in _KIND_OF[key]:
                raise _error(name, f'has both a "{needed[0]}" and a "{key}"; keep only one', key)
            raise _error(name, f'has a "{key}" but no "rate"; give it one, or clear the cell', key)
    if missing := [key for key in needed if key not in values]:
        raise _error(name, f"has no {quoted(missing)}; its law needs {quoted(needed)}", needed[0])
    more: dict[str, Any] = {}
    if needed == ("rate",):
        law = _with_a_rate(name, values, more)
    elif needed in _PLAIN:
        law = _PLAIN[needed](*(values[key] for key in needed))
    else:
        law = values.get("open-psa", Unspecified())
    if "dormancy" in values or dialect == "dftcalc":
        try:
            more["dormancy"] = check_dormancy(values.get("dormancy", 0.0), "the dormancy", dialect)
        except ModelError as error:
            raise ModelError(Remark(str(error), part="dormancy")) from None
    return model.BasicEvent(name, law, enabler=values.get("enabler", False), **more)


def _with_a_rate(name: str, values: Values, more: dict[str, Any]) -> model.Distribution:
    rate, repair_rate = values["rate"], values.get("repair rate")
    more.update(transient=values.get("transient", False), worn_after=values.get("worn after"))
    tests = [key for key in _OF_TESTS if key in values]
    special = [*tests[:1], *["initial"] * bool(values.get("initial"))]
    if len(special) + (values.get("phases", 1) > 1) > 1:
        clash = quoted([*special, "phases"][:2])
        raise _error(
            name, f"cannot have both {clash}; a row such as insp730 can test it", special[0]
        )
    if tests:
        if "test interval" not in tests:
            raise _error(name, f'has a "{tests[0]}" but no "test interval"; add it', tests[0])
        given = {_OF_TESTS[key]: values[key] for key in tests}
        return model.PeriodicTest(rate, repair_rate=repair_rate, **given)
    if special:
        return model.Repairable(rate, repair_rate or 0.0, values["initial"])
    if repair_rate:
        more["repair_rate"] = repair_rate
    return model.Erlang(rate, values["phases"]) if "phases" in values else model.Exponential(rate)


def values_of(event: model.BasicEvent) -> dict[str, Any]:
    """Return the values from which `make_event` makes it, without those that are the default."""
    values = _of_law(event.distribution)
    others = {"repair rate": event.repair_rate, "worn after": event.worn_after}
    others |= {"transient": event.transient, "enabler": event.enabler}
    values.update((key, value) for key, value in others.items() if value)
    return values | ({"dormancy": event.dormancy} if event.dormancy != 1 else {})


def _of_law(law: model.Distribution) -> dict[str, Any]:
    match law:
        case model.Probability(value):
            return {"probability": value}
        case model.Exponential() | model.Erlang() | model.Weibull() | model.LogNormal():
            return {field.name: getattr(law, field.name) for field in dataclasses.fields(law)}
        case model.Repairable(rate, repair_rate, initial):
            return {"rate": rate, "repair rate": repair_rate} | (
                {"initial": initial} if initial else {}
            )
        case model.PeriodicTest():
            usual = model.PeriodicTest(law.rate, law.interval)
            values: dict[str, Any] = {"rate": law.rate, "test interval": law.interval}
            for key, argument in {**_OF_TESTS, "repair rate": "repair_rate"}.items():
                if (own := getattr(law, argument)) != getattr(usual, argument):
                    values[key] = bool(own) if key == "works in test" else own
            return values
    return {} if isinstance(law, Unspecified) else {"open-psa": law}


def laid_over(old: Values, new: Values) -> dict[str, Any]:
    """Return the new values with those of the old that go with them."""
    kind = kind_of(new) or kind_of(old)
    kept = {key: value for key, value in old.items() if _KIND_OF.get(key, kind) == kind}
    return kept | dict(new)

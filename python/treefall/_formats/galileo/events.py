"""Basic events from their attributes."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from treefall import _model as model
from treefall._errors import ModelError, Remark, did_you_mean, quoted
from treefall._model.near_one import complement
from treefall._model.ranges import COUNT, FINITE, NON_NEGATIVE, PHASES, POSITIVE, UNIT, Range
from treefall._model.validation import DFTCALC

_FLAG = Range("0 or 1", lambda x: x in (0, 1))
RANGES = {
    "lambda": NON_NEGATIVE,
    "phases": PHASES,
    "prob": UNIT,
    "shape": POSITIVE,
    "rate": POSITIVE,
    "mean": FINITE,
    "stddev": POSITIVE,
    "dorm": UNIT,
    "cov": UNIT,
    "res": UNIT,
    "repl": COUNT,
    "repair": NON_NEGATIVE,
    "interval": NON_NEGATIVE,
    "enabler": _FLAG,
}
_UNSUPPORTED = {
    "aph": "external phase-type distributions",
    "maintain": "maintenance",
    "prio": "repair priorities",
}
#: Each distribution's attributes, in the order of its constructor's arguments.
DISTRIBUTIONS: dict[tuple[str, ...], Callable[..., model.Distribution]] = {
    ("lambda",): model.Exponential,
    ("lambda", "phases"): model.Erlang,
    ("prob",): model.Probability,
    ("shape", "rate"): model.Weibull,
    ("mean", "stddev"): model.LogNormal,
}
_LIFETIME_KEYS = tuple(dict.fromkeys(key for keys in DISTRIBUTIONS for key in keys))
# Attribute: the value at which it changes nothing, and what is lost by ignoring any other.
IGNORED = {
    "cov": (1, "every fault counts as contained"),
    "res": (0, f"no fault is undone; DFTCalc lowers the rate by that share, as {DFTCALC} does"),
    "interval": (None, "no inspection lists it"),
}


def unknown_key(key: str) -> ModelError:
    if key in _UNSUPPORTED:
        return ModelError(f'{_UNSUPPORTED[key]} cannot be analysed; remove "{key}"')
    remedy = did_you_mean(key, RANGES, f"the attributes are {', '.join(RANGES)}")
    return ModelError(f'unknown attribute "{key}"; {remedy}')


def in_dftcalc(values: Mapping[str, float]) -> dict[str, float]:
    """Return the attributes that say by default what these mean to DFTCalc."""
    result = {"dorm": 0.0, **values}
    if "lambda" in result:
        result["lambda"] *= complement(result.pop("res", 0.0))
    return result


def make_event(name: str, values: Mapping[str, float], *, is_inspected: bool) -> model.BasicEvent:
    if values.get("repl", 1) != 1:
        message = (
            f'event "{name}" is replicated, which is not supported; define each copy by itself'
        )
        raise ModelError(Remark(message, part="repl"))
    if values.get("res") and (is_inspected or values.get("repair")):
        message = f'event "{name}" is repaired, so "res" cannot be ignored; give {DFTCALC}, '
        raise ModelError(Remark(f"{message}which lowers the rate by that share", part="res"))
    keys = tuple(filter(values.__contains__, _LIFETIME_KEYS))
    if keys not in DISTRIBUTIONS:
        raise ModelError(f'event "{name}" {_lifetime_problem(keys)}')
    distribution = DISTRIBUTIONS[keys](*map(values.__getitem__, keys))
    maintenance: dict[str, Any] = {}
    if values.get("repair"):
        maintenance["repair_rate"] = values["repair"]
    if values.get("enabler"):
        maintenance["enabler"] = True
    if is_inspected and values.get("interval"):
        what = f'interval of event "{name}"'
        maintenance["worn_after"] = PHASES.check(values["interval"], what, "interval")
    return model.BasicEvent(name, distribution, dormancy=values.get("dorm", 1.0), **maintenance)


def _lifetime_problem(keys: tuple[str, ...]) -> str:
    if not keys:
        return "has no distribution; give lambda=, prob=, shape= with rate=, or mean= with stddev="
    if keys == ("lambda", "prob"):
        return (
            'has both "lambda" and "prob", a DFTCalc extension that is not supported; '
            "write an AND of two events, one with each"
        )
    if keys == ("rate",):
        return 'has "rate", the Weibull scale, but no "shape"; a failure rate is written lambda='
    for whole in DISTRIBUTIONS:
        if set(keys) < set(whole):
            missing = [key for key in whole if key not in keys]
            return f"has {quoted(keys)} but no {quoted(missing)}; add it"
    return f"has {quoted(keys)}, which belong to different distributions; keep only one"


def ignored_attributes(name: str, values: Mapping[str, float]) -> Iterator[Remark]:
    for key, (neutral, consequence) in IGNORED.items():
        if values.get(key, neutral) != neutral:
            message = f'{key}={values[key]:g} of event "{name}" is ignored: {consequence}'
            yield Remark(message, name, key)

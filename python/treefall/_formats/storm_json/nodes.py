"""Elements from the `data` of nodes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from treefall import _model as model
from treefall._errors import ModelError, Remark, did_you_mean
from treefall._formats.arithmetic import evaluate
from treefall._formats.dormancy import check_dormancy
from treefall._model.annotations import Annotation
from treefall._model.elements import dependency
from treefall._model.ranges import COUNT, FINITE, NON_NEGATIVE, PHASES, POSITIVE, UNIT

#: Each distribution's class, and its keys in the order of the constructor's arguments.
DISTRIBUTIONS: dict[str, tuple[Callable[..., model.Distribution], tuple[str, ...]]] = {
    "exponential": (model.Exponential, ("rate",)),
    "erlang": (model.Erlang, ("rate", "phases")),
    "probability": (model.Probability, ("prob",)),
    "weibull": (model.Weibull, ("shape", "rate")),
    "lognormal": (model.LogNormal, ("mean", "stddev")),
}
_SYNONYMS = {"exp": "exponential", "constant": "const"}
_RANGES = {
    "rate": NON_NEGATIVE,
    "phases": PHASES,
    "prob": UNIT,
    "shape": POSITIVE,
    "mean": FINITE,
    "stddev": POSITIVE,
    "dorm": UNIT,
    "repair": NON_NEGATIVE,
    "interval": PHASES,
    "period": POSITIVE,
    "voting": COUNT,
    "probability": UNIT,
}
#: In a model without inspections these are free for other uses, as all unknown keys are.
_OF_MAINTENANCE = ("interval", "period")
_FLAGS = ("enabler", "failed", "house", "inclusive", "transient")
# The value at which a key changes nothing, wherever it stands.
_NEUTRAL = {"phases": 1, "dorm": 1, "probability": 1, "inclusive": True, "repair": 0}
_NEUTRAL |= dict.fromkeys(("enabler", "failed", "house", "transient"), False)
_PLAIN: dict[str, Callable[[str, Sequence[str]], model.Element]] = {
    "and": model.And,
    "or": model.Or,
    "spare": model.Spare,
    "seq": model.Seq,
    "mutex": model.Mutex,
}
_TYPES = (*_PLAIN, "vot", "pand", "por", "fdep", "pdep", "inspection", "be", "be_exp")


def problem(message: str, key: str) -> ModelError:
    return ModelError(Remark(message, part=key))


def is_text(value: object) -> bool:
    """An escape in JSON can name half a character, which could never be written again."""
    return isinstance(value, str) and (value.isascii() or not re.search("[\ud800-\udfff]", value))


def text(data: Mapping[str, Any], key: str) -> str:
    if not is_text(value := data.get(key)) or not value:
        raise problem(f'"{key}" is missing here, or is no text; give one in quotes', key)
    return str(value)


def annotation(data: Mapping[str, Any]) -> Annotation | None:
    label, given = data.get("label"), data.get("attributes")
    pairs = given.items() if isinstance(given, dict) else ()
    attributes = [(key, value, "") for key, value in pairs if is_text(key) and is_text(value)]
    if data.get("relevant") is True:
        attributes.append(("relevant", "true", ""))
    found = Annotation(str(label) if is_text(label) else "", tuple(attributes))
    return found if any(found) else None


class Node:
    """Errors name the key at fault as their part."""

    def __init__(
        self,
        data: Mapping[str, Any],
        parameters: Mapping[str, float | None],
        dialect: str | None,
        *,
        is_maintained: bool,
    ) -> None:
        self._data, self._name, self._dialect = data, text(data, "name"), dialect
        # Every value is checked, whether or not this type of node has a use for it.
        keys = data.keys() - (() if is_maintained else _OF_MAINTENANCE)
        numbers = (key for key in data if key in _RANGES and key in keys)
        self._unused = {key: self._number(key, parameters) for key in numbers}
        self._unused |= {key: self._flag(key) for key in _FLAGS if key in data}

    def _number(self, key: str, parameters: Mapping[str, float | None]) -> float:
        value = self._data[key]
        try:
            value = evaluate(value.strip(), parameters) if isinstance(value, str) else value
        except ModelError as error:
            raise problem(str(error), key) from None
        if key == "dorm":
            return check_dormancy(value, f'dorm of "{self._name}"', self._dialect)
        return _RANGES[key].check(value, f'{key} of "{self._name}"', key)

    def _flag(self, key: str) -> bool:
        word = str(self._data[key]).strip().lower()
        if word not in ("true", "false", "1", "0"):
            raise problem(f'{key} of "{self._name}" is {word}; it must be true or false', key)
        return word in ("true", "1")

    def _take(self, key: str, default: float | None = None) -> float:
        if (value := self._unused.pop(key, default)) is None:
            raise ModelError(f'"{self._name}" has no "{key}"; add it')
        return value

    def element(self, inputs: Sequence[str]) -> model.Element:
        name, kind = self._name, text(self._data, "type").strip().lower()
        if kind in _PLAIN:
            return _PLAIN[kind](name, inputs)
        if kind == "vot":
            return model.Vote(name, inputs, threshold=int(self._take("voting")))
        if kind in ("pand", "por"):
            gate = model.Pand if kind == "pand" else model.Por
            return gate(name, inputs, inclusive=bool(self._take("inclusive", True)))
        if kind in ("fdep", "pdep"):
            return dependency(name, inputs, self._take("probability") if kind == "pdep" else 1.0)
        if kind == "inspection":
            period, rate = (self._unused.pop(key, None) for key in ("period", "rate"))
            phases = int(self._take("phases", 1))
            return model.Inspection(name, inputs, period=period, rate=rate, phases=phases)
        if kind not in _TYPES:
            remedy = did_you_mean(kind, _TYPES, f"the types are {', '.join(_TYPES)}")
            raise problem(f'"{name}" has the unknown type "{kind}"; {remedy}', "type")
        if inputs:
            raise problem(f'event "{name}" has children; remove them or make it a gate', "children")
        return self._event()

    def _event(self) -> model.Element:
        name = self._name
        word = text(self._data, "distribution") if "distribution" in self._data else "exp"
        word = _SYNONYMS.get(word := word.strip().lower(), word)
        if word == "const":
            failed = self._take("failed")
            if self._take("house", False):
                return model.HouseEvent(name, bool(failed))
            law: model.Distribution = model.Probability(float(failed))
        elif word in DISTRIBUTIONS:
            make, keys = DISTRIBUTIONS[word]
            law = make(*map(self._take, keys))
        else:
            words = [*DISTRIBUTIONS, "const"]
            remedy = did_you_mean(word, words, f"the distributions are {', '.join(words)}")
            message = f'event "{name}" has the unknown distribution "{word}"; {remedy}'
            raise problem(message, "distribution")
        dormancy = self._take("dorm", 0.0 if self._dialect == "dftcalc" else 1.0)
        transient = bool(self._take("transient", False))
        return model.BasicEvent(
            name,
            law,
            dormancy=dormancy,
            transient=transient,
            repair_rate=self._take("repair", 0.0),
            worn_after=int(self._take("interval", 0)) or None,
            enabler=bool(self._take("enabler", False)),
        )

    def ignored(self) -> Iterator[Remark]:
        """After `element`, warn of the keys that mean something only in another kind of node."""
        for key, value in self._unused.items():
            if value != _NEUTRAL.get(key):
                message = f'"{key}" of "{self._name}" is ignored: its type or distribution has none'
                yield Remark(message, self._name, key)

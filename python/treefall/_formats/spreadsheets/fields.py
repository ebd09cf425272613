"""The columns that a table can have, and the headers that mean each."""

import difflib
import functools
import re
from typing import NamedTuple

from treefall._formats.source import NARROW, RETYPED
from treefall._formats.spreadsheets.units import PLAIN, find_unit
from treefall._model.ranges import FINITE, NON_NEGATIVE, PHASES, POSITIVE, UNIT, Range


class Field(NamedTuple):
    #: "text", "flag", "factors", or the kind of a number's unit.
    kind: str
    allowed: Range = FINITE
    #: Its other names, between commas.
    others: str = ""


#: In the order in which they are written.
FIELDS = {
    "name": Field("text", others="id,identifier,event,event id,event name,basic event,element"),
    "type": Field("text", others="kind,gate type,event type,element type,logic"),
    "inputs": Field("text", others="input,children,members"),
    "parent": Field("text", others="parents,parent id,parent gate"),
    "top": Field("flag"),
    "probability": Field(
        "share", UNIT, "prob,failure probability,probability of failure,unavailability"
    ),
    "rate": Field("rate", NON_NEGATIVE, "lambda,λ,failure rate,frequency"),
    "mttf": Field("time", POSITIVE, "mtbf"),
    "dormancy": Field("share", NON_NEGATIVE, "dorm,dormancy factor"),
    "phases": Field("number", PHASES),
    "shape": Field("number", POSITIVE, "weibull shape"),
    "scale": Field("time", POSITIVE, "weibull scale,eta,η"),
    "mu": Field("number"),
    "sigma": Field("number", POSITIVE),
    "open-psa": Field("text"),
    "repair rate": Field("rate", NON_NEGATIVE),
    "mttr": Field("time", POSITIVE, "repair time,mean time to repair"),
    "initial": Field("share", UNIT),
    "test interval": Field("time", POSITIVE, "proof test interval,test period"),
    "first test": Field("time", NON_NEGATIVE),
    "test duration": Field("time", NON_NEGATIVE),
    "works in test": Field("flag"),
    "test damage": Field("share", UNIT),
    "test rate": Field("rate", NON_NEGATIVE),
    "test coverage": Field("share", UNIT, "proof test coverage"),
    "bad restart": Field("share", UNIT),
    "worn after": Field("number", PHASES),
    "transient": Field("flag"),
    "enabler": Field("flag"),
    "group": Field("text", others="ccf group,common cause group"),
    "factors": Field("factors", UNIT),
    "error factor": Field("number", Range("a finite number, 1 or more", lambda x: x >= 1), "ef"),
    "label": Field("text", others="description,desc"),
}
#: The fields that give another by their reciprocal.
RECIPROCALS = {"mttf": "rate", "mttr": "repair rate"}
NUMERIC = tuple(key for key, field in FIELDS.items() if field.kind not in ("text", "flag"))
#: Before a header, it says that the column is none of ours.
ATTRIBUTE = "attribute:"

_BRACKETS = re.compile(r"([^(\[]*)[(\[]([^()\[\]]*)[)\]][\s:*]*")
_PLAIN = RETYPED | NARROW
_UNIT_START = re.compile(r"(?i)[ _,]+|(?=/)")
_PER = re.compile(r"(?i)(?:\bper\b|/).*")
#: No header of ours is longer, and comparing long ones is slow.
_LONGEST = 80


def folded(text: str) -> str:
    return re.sub(r"[-\s_.:*']", "", text.translate(_PLAIN).casefold())


_MEANINGS = {
    folded(word): key
    for key, field in FIELDS.items()
    for word in filter(None, [key, *field.others.split(",")])
}
#: Words that could mean several fields.
_VAGUE = {
    "beta": ("shape", "factors"),
    "β": ("shape", "factors"),
    "betafactor": ("factors",),
    "value": ("probability", "rate"),
    "interval": ("test interval", "worn after"),
    "repair": ("repair rate", "mttr"),
    "μ": ("repair rate", "mu"),
}


def without_unit(header: str) -> tuple[str, str]:
    """Return the header up to its brackets, and what is in them."""
    found = _BRACKETS.fullmatch(header.translate(NARROW)) if len(header) <= _LONGEST else None
    return (found[1].strip(), found[2].strip()) if found else (header, "")


@functools.lru_cache(1024)
def meaning(header: str) -> tuple[str, str] | None:
    """Return the field that a header names, and the text of its unit."""
    if len(header) > _LONGEST:
        return None
    bare, unit = without_unit(header)
    if key := _MEANINGS.get(folded(bare)):
        return key, unit
    for gap in _UNIT_START.finditer(header):
        key, unit = _MEANINGS.get(folded(header[: gap.start()])), header[gap.end() :]
        if key in NUMERIC and find_unit(unit := unit.replace("_", " "), FIELDS[key].kind):
            return key, unit
    return None


def unit_in(header: str, key: str) -> str:
    """Return the text of the unit in any header that the user has given to a field."""
    if unit := (meaning(header) or without_unit(header))[1]:
        return unit
    header = header[-_LONGEST:].translate(_PLAIN)
    kind = FIELDS[key].kind.replace("factors", "share")
    for start in (0, *(gap.end() for gap in _UNIT_START.finditer(header))):
        rest = header[start:].replace("_", " ").strip()
        # The A of "Interval A" is no year.
        if find_unit(rest, kind) not in (None, PLAIN) and (len(rest) > 1 or not rest.isupper()):
            return rest
    # What only looks like a unit is refused later, and so is never taken for hours.
    per = _PER.search(header.replace("_", " ")) if kind == "rate" else None
    return per[0] if per else ""


def near_misses(header: str) -> tuple[str, ...]:
    """Return the fields that an unknown header nearly names."""
    word = folded(without_unit(header)[0])[:_LONGEST]
    if word in _VAGUE:
        return _VAGUE[word]
    swaps = (word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1))
    near = [swap for swap in swaps if swap in _MEANINGS and len(swap) > 3]
    alike = [known for known in _MEANINGS if abs(len(known) - len(word)) <= 1 and len(known) > 3]
    near += difflib.get_close_matches(word, alike, 1, 0.8)
    near += difflib.get_close_matches(word, _MEANINGS, 1, 0.87)
    return (_MEANINGS[near[0]],) if near else ()

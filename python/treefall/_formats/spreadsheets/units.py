"""The units that a header can name, and what they come to in hours."""

import re
from typing import NamedTuple

from treefall._errors import ModelError


class Unit(NamedTuple):
    """A fraction, since 250 / 1e9 is the float nearest to 2.5e-7 and 250 * 1e-9 is not."""

    times: float = 1.0
    over: float = 1.0

    @property
    def is_of_hours(self) -> bool:
        """Whether it is an hour, or one per some power of ten of them."""
        return self.times == 1 and f"{self.over:e}".startswith("1.000000")


PLAIN, PERCENT = Unit(), Unit(1, 100)
_SPELLINGS = {
    "s sec second": Unit(1, 3600),
    "min minute": Unit(1, 60),
    "h hr hour": PLAIN,
    "d day": Unit(24),
    "wk week": Unit(168),
    "mo month": Unit(730),
    "a y yr year": Unit(8760),
}
_TIMES = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
_TIMES |= {f"{word}s": unit for word, unit in _TIMES.items() if len(word) > 1}
_RATES = {"fit": Unit(1, 1e9), "fits": Unit(1, 1e9), "fpmh": Unit(1, 1e6)}
_MULTIPLES = {"": 1.0, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_POWER = r"(?:1?e|10\^)"
_PER = re.compile(
    rf"(?:1|f|failures?|x?{_POWER}-(?P<small>\d\d?))?(?:/|per)"
    rf"(?:{_POWER}\+?(?P<large>\d\d?)|(?P<word>thousand|million|billion))?(?P<time>[a-z]+)"
)
_RAISED = re.compile("[\u207b\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_LOWERED = str.maketrans(
    "\u207b\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079", "-0123456789"
)
#: No unit, or just the symbol of the quantity.
_NONE = ("", "-", "1", "λ", "β", "η", "μ", "τ", "lambda", "beta", "eta")
_EXAMPLES = {
    "rate": "1/h, 1/yr, FIT or per million hours",
    "time": "s, min, h, d, week, month or yr",
    "share": "% or none",
    "number": "none",
}


def unit_of(text: str, kind: str) -> Unit:
    """Return the unit of a "rate", "time", "share" or "number", or raise a ModelError."""
    if (unit := find_unit(text, kind)) is None:
        raise ModelError(f'"{text}" is not a unit that this column can have; use {_EXAMPLES[kind]}')
    return unit


def find_unit(text: str, kind: str) -> Unit | None:
    word = _RAISED.sub(lambda power: f"^{power[0].translate(_LOWERED)}", text)
    word = re.sub(r"^in\s|\s|\.$", "", word.casefold().replace("\u2212", "-").replace("\xd7", "x"))
    if word in _NONE:
        return PLAIN
    if kind == "time":
        return _TIMES.get(word)
    if kind == "share":
        return {"%": PERCENT, "percent": PERCENT, "perdemand": PLAIN, "0-1": PLAIN}.get(word)
    if kind != "rate":
        return None
    found = _PER.fullmatch(re.sub(r"^([a-z]+)\^?-1$", r"/\1", word))
    if not found or found["time"] not in _TIMES:
        return _RATES.get(word)
    time, power = _TIMES[found["time"]], int(found["small"] or 0) + int(found["large"] or 0)
    return Unit(time.over, time.times * 10**power * _MULTIPLES[found["word"] or ""])

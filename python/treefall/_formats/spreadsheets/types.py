"""The words of the column `type`."""

import functools
import re

from treefall._errors import ModelError, did_you_mean
from treefall._formats.galileo import gates
from treefall._formats.numbers import plain_number
from treefall._formats.spreadsheets.cells import Date
from treefall._model import Element, Not, Xor
from treefall._model.elements import GROUP_MODELS

EVENT, HOUSE = "event", "house"
_NEGATING = {"not": Not, "xor": Xor}
_OTHERS = dict.fromkeys(("basic", "basic-event", "be", "undeveloped", "undeveloped-event"), EVENT)
_OTHERS |= {"house-event": HOUSE} | {model.partition("-")[0]: model for model in GROUP_MODELS}
_PLAIN = (EVENT, HOUSE, "pdep", *_NEGATING, *GROUP_MODELS)
_VOTE = "write KofN, such as 2of3, where K is the number of inputs that must fail"


def word(cell: str) -> str:
    """Return the word in its usual spelling, or raise a ModelError without a location."""
    if isinstance(cell, Date):
        raise ModelError(f"the spreadsheet has turned the type into the date {cell}; {_VOTE}")
    return _word(str(cell))


@functools.lru_cache(256)
def _word(cell: str) -> str:
    parts = cell.casefold().split()
    parts = parts[:-1] if parts[1:] and parts[-1] == "gate" else parts
    joined, dashed = "".join(parts).replace(",", "."), "-".join(parts).replace("_", "-")
    for text in (joined, _OTHERS.get(dashed, dashed)):
        if text in _PLAIN or gates.is_gate_word(text) or text.startswith("pdep="):
            return text
    # 1oo2 says how many channels must work, and fails only with two.
    if re.fullmatch(r"[0-9]+(oo|/|outof)[0-9]+|vote|voting|vot|atleast", joined):
        raise ModelError(f'"{cell}" does not say how many failures it takes; {_VOTE}')
    remedy = "use and, or, KofN, not, pand, wsp, fdep, house, beta-factor, or none for an event"
    remedy = did_you_mean(dashed[:50], [*gates.WORDS, *_PLAIN], remedy)
    raise ModelError(f'the type "{cell}" is not known; {remedy}')


def make_gate(name: str, kind: str, inputs: list[str], probability: float | None) -> Element:
    """Also a dependency, a restriction or an inspection."""
    if kind in _NEGATING:
        return _NEGATING[kind](name, inputs)
    kind, _, given = kind.partition("=")
    if kind == "pdep" and bool(given) == (probability is not None):
        raise ModelError('a pdep needs one probability: in that column, or as in "pdep=0.5"')
    return gates.make_gate(name, kind, plain_number(given) if given else probability, inputs)

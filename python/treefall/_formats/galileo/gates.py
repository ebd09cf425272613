"""Gates, dependencies, restrictions and inspections from their words."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from treefall._errors import ModelError, did_you_mean
from treefall._model import And, Element, Inspection, Mutex, Or, Pand, Por, Seq, Spare, Vote
from treefall._model.elements import dependency

WORDS: dict[str, Callable[[str, Sequence[str]], Element]] = {
    "and": And,
    "or": Or,
    **dict.fromkeys(("pand", "pand-incl", "pand<=", "pand_i"), Pand),
    **dict.fromkeys(("pand-excl", "pand<"), partial(Pand, inclusive=False)),
    **dict.fromkeys(("por", "por-incl", "por<=", "por_i"), Por),
    **dict.fromkeys(("por-excl", "por<"), partial(Por, inclusive=False)),
    **dict.fromkeys(("wsp", "csp", "hsp", "spare"), Spare),
    "fdep": dependency,
    "seq": Seq,
    "mutex": Mutex,
}
_VOTE = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
INSPECTION = re.compile(r"([0-9]{0,9})insp((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)")
#: Whose word it is, and what to do.
_UNSUPPORTED = {
    r"[0-9]+rep.+|ru(_f|_p|_nd)?": ("DFTCalc's repair units", "give each event a repair="),
    r"sand|phasedor": ("DFTCalc's sequential gates", "remove or remodel it"),
    r"rdep|pdep-bdmp": ("translations of BDMPs", "use fdep or pdep=P, which let go at a repair"),
    r"spare-claim-after-repair.*": ("translations of BDMPs", "use wsp, which switches back"),
    r"pand-excl-rep-any": ("translations of BDMPs", "use pand-excl, which any repair restores"),
}


def is_gate_word(word: str) -> bool:
    return word in WORDS or bool(_VOTE.fullmatch(word) or INSPECTION.fullmatch(word))


def check_word(written: str, has_value: bool) -> None:
    word = written.lower()
    if word == "pdep" or is_gate_word(word):
        if has_value and word != "pdep":
            raise ModelError(f'"{written}" takes no value; only a PDEP does, as in pdep=0.5')
        if not has_value and word == "pdep":
            raise ModelError('"pdep" needs a probability, as in pdep=0.5; use fdep if it is 1')
        return
    if re.fullmatch(r"[0-9]*insp.*", word):
        raise ModelError(f'"{written}" has no number; write one, as in insp8760 or 2insp0.5')
    for pattern, (owner, remedy) in _UNSUPPORTED.items():
        if re.fullmatch(pattern, word):
            raise ModelError(f'"{written}" belongs to {owner}, which cannot be analysed; {remedy}')
    remedy = "use and, or, KofN, pand, por, wsp, fdep, pdep=P, seq or mutex, "
    remedy += 'or look for a stray ";" before this statement'
    raise ModelError(f'unknown gate word "{written}"; {did_you_mean(word, WORDS, remedy)}')


def make_gate(name: str, word: str, value: float | None, inputs: Sequence[str]) -> Element:
    if value is not None:
        return dependency(name, inputs, value)
    if word not in WORDS and (inspection := INSPECTION.fullmatch(word)):
        phases, number = inspection.groups()
        if phases:
            return Inspection(name, inputs, rate=float(number), phases=int(phases))
        return Inspection(name, inputs, period=float(number))
    vote = None if word in WORDS else _VOTE.fullmatch(word)
    if vote is None:
        return WORDS[word](name, inputs)
    threshold, listed = int(vote[1] or vote[3]), len(inputs)
    if vote[2] and inputs and int(vote[2]) != listed:
        raise ModelError(
            f'gate "{name}" is declared {word} but lists {listed} input{"s" * (listed > 1)}; '
            f"{'add' if listed < int(vote[2]) else 'remove'} an input "
            f"or write {min(threshold, listed)}of{listed}"
        )
    return Vote(name, inputs, threshold=threshold)

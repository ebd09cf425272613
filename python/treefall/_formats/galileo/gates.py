"""Gates, dependencies and restrictions from their words."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from treefall._errors import ModelError, did_you_mean
from treefall._model import And, Element, Mutex, Or, Pand, Por, Seq, Spare, Vote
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
_UNSUPPORTED = {
    r"[0-9]*insp.+|[0-9]+rep.+|ru(_f|_p|_nd)?": "DFTCalc's maintenance",
    r"sand|phasedor": "DFTCalc's sequential gates",
    r"rdep|pdep-bdmp|spare-claim-after-repair.*|pand-excl-rep-any": "repairable trees",
}


def is_gate_word(word: str) -> bool:
    return word in WORDS or _VOTE.fullmatch(word) is not None


def check_word(written: str, has_value: bool) -> None:
    word = written.lower()
    if word == "pdep" or is_gate_word(word):
        if has_value and word != "pdep":
            raise ModelError(f'"{written}" takes no value; only a PDEP does, as in pdep=0.5')
        if not has_value and word == "pdep":
            raise ModelError('"pdep" needs a probability, as in pdep=0.5; use fdep if it is 1')
        return
    for pattern, owner in _UNSUPPORTED.items():
        if re.fullmatch(pattern, word):
            raise ModelError(
                f'"{written}" belongs to {owner}, which cannot be analysed; remove or remodel it'
            )
    remedy = "use and, or, KofN, pand, por, wsp, fdep, pdep=P, seq or mutex, "
    remedy += 'or look for a stray ";" before this statement'
    raise ModelError(f'unknown gate word "{written}"; {did_you_mean(word, WORDS, remedy)}')


def make_gate(name: str, word: str, value: float | None, inputs: Sequence[str]) -> Element:
    if value is not None:
        return dependency(name, inputs, value)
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

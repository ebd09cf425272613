"""The syntax of Galileo, as a textX grammar.

textX costs by the match, so one match takes a whole run of statements of one kind. Its rule is put
together from the patterns of their tokens.
"""

import functools
import re
from collections.abc import Iterator
from typing import Any

from textx import metamodel_from_str

from treefall._errors import Location
from treefall._formats.effort import parsed
from treefall._formats.source import Source

QUOTES = '"\u201c\u201d\u201e'

# A slash would end a pattern in the grammar, so it is written \x2f.
_GAP = r"(?:[\s\ufeff\u200b]++|\x2f(?:\x2f[^\n]*+|\*[\s\S]*?\*\x2f))*+"
_LETTERS = rf"(?:[^\s\ufeff\u200b;={QUOTES}\x2f]++|\x2f(?![\x2f*]))"
_BARE = rf"{_LETTERS}++"
_QUOTED = rf'[{QUOTES}][^{QUOTES}\n]*+[{QUOTES}](?:"(?=[\s;]))?+'
_INCLUSIVE = r"(?i:pand|por)<="
_UNCLOSED = rf"\x2f\*[\s\S]*|[{QUOTES}]"
_ANY = rf"{_QUOTED}|{_INCLUSIVE}|{_BARE}|=|{_UNCLOSED}"

NAME = rf"{_GAP}(?:{_QUOTED}|{_BARE})"
WORD = rf"{_GAP}(?>{_INCLUSIVE}|{_BARE})"
VALUE = rf"{_GAP}={NAME}"
END = rf"{_GAP};"
KEYWORD = rf"{_GAP}(?i:toplevel|param)(?!{_LETTERS})"

GRAMMAR = rf"""
Galileo: runs*=Run;
Run: Event | Declaration | Gate | Malformed;

Event:       /(?:{NAME}(?:{WORD}{VALUE})++{END})++/;
Declaration: /{KEYWORD}{NAME}{END}/;

// No gate of a run may be what an earlier rule would match.
Gate:        /(?:(?!{KEYWORD}{NAME}{END}){NAME}{WORD}(?:{VALUE}(?!{END}))?+(?:{NAME})*+{END})++/;

// Anything else up to a semicolon, so that one mistake does not hide the next.
Malformed:   /(?=[\s\S])(?:{_GAP}(?:{_ANY}))*+{_GAP};?/;
"""

_TOKEN = re.compile(rf"{_GAP}({_ANY}|;|\Z)")


class _Run:
    """Statements that one rule has matched. Their places are found only when one is asked for."""

    def __init__(self, source: Source, start: int, end: int) -> None:
        self.source, self.start, self.end = source, start, end

    @functools.cached_property
    def offsets(self) -> list[int]:
        """Where each token starts, and then the end."""
        return [match.start(1) for match in _TOKEN.finditer(self.source.text, self.start, self.end)]


class Statement:
    """What the grammar's rule `rule` has matched. Its `tokens` are as written, ";" included."""

    __slots__ = ("_first", "_run", "rule", "tokens")

    def __init__(self, rule: str, tokens: list[str], run: _Run, first: int) -> None:
        self.rule, self.tokens, self._run, self._first = rule, tokens, run, first

    def location(self, token: int = 0) -> Location:
        return self._run.source.location(self._run.offsets[self._first + token])


def unquote(token: str) -> str:
    return token.strip(QUOTES).replace("\xa0", " ")


def parse(source: Source) -> Iterator[Statement]:
    """Split the text into statements. It cannot fail, as what is not legal is `Malformed`."""
    for rule, start, end, tokens in parsed(source, _runs):
        run, first = _Run(source, start, end), 0
        while first < len(tokens):
            after = len(tokens) if rule == "Malformed" else tokens.index(";", first) + 1
            yield Statement(rule, tokens[first:after], run, first)
            first = after


def _runs(source: Source) -> list[tuple[str, int, int, list[str]]]:
    runs, end = [], 0
    # For an empty text, textX returns an empty string in place of a model.
    for rule, length in getattr(_metamodel().model_from_str(source.text), "runs", ()):
        start, end = end, end + length
        runs.append((rule, start, end, list(filter(None, _TOKEN.findall(source.text, start, end)))))
    return runs


@functools.cache
def _metamodel() -> Any:
    metamodel = metamodel_from_str(GRAMMAR, skipws=False)
    rules = ("Event", "Declaration", "Gate", "Malformed")
    metamodel.register_obj_processors(
        {rule: lambda text, rule=rule: (rule, len(text)) for rule in rules}
    )
    return metamodel

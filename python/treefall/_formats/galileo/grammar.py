"""The syntax of Galileo, as a textX grammar.

textX takes twenty times as long when it builds an object for each token, so a statement is
one match rule, put together from the patterns of its tokens.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from textx import metamodel_from_str

from treefall._errors import Location
from treefall._formats.source import Source

QUOTES = '"\u201c\u201d\u201e'

# A slash would end a pattern in the grammar, so it is written \x2f.
_GAP = r"(?:[\s\ufeff\u200b]++|\x2f\x2f[^\n]*+|\x2f\*[\s\S]*?\*\x2f)*+"
_LETTER = rf"(?:[^\s\ufeff\u200b;={QUOTES}\x2f]|\x2f(?![\x2f*]))"
_BARE = rf"{_LETTER}++"
_QUOTED = rf'[{QUOTES}][^{QUOTES}\n]*+[{QUOTES}](?:"(?=[\s;]))?+'
_INCLUSIVE = r"(?i:pand|por)<="
_UNCLOSED = rf"\x2f\*[\s\S]*|[{QUOTES}]"
_ANY = rf"{_QUOTED}|{_INCLUSIVE}|{_BARE}|=|{_UNCLOSED}"

NAME = rf"{_GAP}(?:{_QUOTED}|{_BARE})"
WORD = rf"{_GAP}(?>{_INCLUSIVE}|{_BARE})"
VALUE = rf"{_GAP}={NAME}"
END = rf"{_GAP};"

GRAMMAR = rf"""
Galileo: statements*=Statement;
Statement: Event | Toplevel | Parameter | Gate | Malformed;

Event:     /{NAME}(?:{WORD}{VALUE})++{END}/;
Toplevel:  /{_GAP}(?i:toplevel)(?!{_LETTER}){NAME}{END}/;
Parameter: /{_GAP}(?i:param)(?!{_LETTER}){NAME}{END}/;
Gate:      /{NAME}{WORD}(?:{VALUE})?(?:{NAME})*+{END}/;

// Anything else up to a semicolon, so that one mistake does not hide the next.
Malformed: /(?=[\s\S])(?:{_GAP}(?:{_ANY}))*+{_GAP};?/;
"""

_TOKEN = re.compile(rf"{_GAP}({_ANY}|;|\Z)")


@dataclass
class Statement:
    """One match of the grammar's rule `rule`, with the blanks and comments before it."""

    rule: str
    source: Source
    start: int
    end: int

    def tokens(self) -> list[str]:
        """Return the tokens as written, quotes and the final semicolon included."""
        return list(filter(None, _TOKEN.findall(self.source.text, self.start, self.end)))

    @functools.cached_property
    def locations(self) -> list[Location]:
        """The location of each token, and then that of the statement's end."""
        matches = _TOKEN.finditer(self.source.text, self.start, self.end)
        return [self.source.location(match.start(1)) for match in matches]

    def location(self, token: int = 0) -> Location:
        return self.locations[token]


def unquote(token: str) -> str:
    return token.strip(QUOTES).replace("\xa0", " ")


def parse(source: Source) -> Iterator[Statement]:
    """Split the text into statements. It cannot fail, as what is not legal is `Malformed`."""
    start = 0
    # For an empty text, textX returns an empty string in place of a model.
    for rule, length in getattr(_metamodel().model_from_str(source.text), "statements", ()):
        yield Statement(rule, source, start, start + length)
        start += length


@functools.cache
def _metamodel() -> Any:
    metamodel = metamodel_from_str(GRAMMAR, skipws=False)
    rules = ("Event", "Toplevel", "Parameter", "Gate", "Malformed")
    metamodel.register_obj_processors(
        {rule: lambda text, rule=rule: (rule, len(text)) for rule in rules}
    )
    return metamodel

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
from treefall._formats.patterns import any_number_of, either, one_or_more, optional
from treefall._formats.source import Source

QUOTES = '"\u201c\u201d\u201e'

# A slash would end a pattern in the grammar.
_SLASH = r"\x2f"
_BLANKS = r"\s\ufeff\u200b"

# What may stand between tokens.
_LINE_COMMENT = rf"{_SLASH}{_SLASH}[^\n]*+"
_BLOCK_COMMENT = rf"{_SLASH}\*[\s\S]*?\*{_SLASH}"
_GAP = any_number_of(either(f"[{_BLANKS}]++", _LINE_COMMENT, _BLOCK_COMMENT))

# The tokens. A slash is a letter unless it starts a comment.
_LETTERS = either(f"[^{_BLANKS};={QUOTES}{_SLASH}]++", f"{_SLASH}(?![{_SLASH}*])")
_BARE = one_or_more(_LETTERS)
_DOUBLED_QUOTE = r'"(?=[\s;])'
_QUOTED = rf"[{QUOTES}][^{QUOTES}\n]*+[{QUOTES}]" + optional(_DOUBLED_QUOTE)
_WORD_WITH_EQUALS = "(?i:pand|por)<="
_UNCLOSED_COMMENT = rf"{_SLASH}\*[\s\S]*"
_UNCLOSED_QUOTE = f"[{QUOTES}]"
_ANY_TOKEN = either(_QUOTED, _WORD_WITH_EQUALS, _BARE, "=", _UNCLOSED_COMMENT, _UNCLOSED_QUOTE)

# The parts of a statement, each with the gap before it.
_NAME = _GAP + either(_QUOTED, _BARE)
_WORD = _GAP + either(_WORD_WITH_EQUALS, _BARE)
_VALUE = _GAP + "=" + _NAME
_KEYWORD = _GAP + f"(?i:toplevel|param)(?!{_LETTERS})"
_END = _GAP + ";"

# The statements. No gate may be what an earlier rule would match.
_EVENT = _NAME + one_or_more(_WORD + _VALUE) + _END
_DECLARATION = _KEYWORD + _NAME + _END
_GATE_WORD = _WORD + optional(f"{_VALUE}(?!{_END})")
_GATE = f"(?!{_DECLARATION})" + _NAME + _GATE_WORD + any_number_of(_NAME) + _END
# Anything else up to a semicolon, so that one mistake does not hide the next.
_MALFORMED = r"(?=[\s\S])" + any_number_of(_GAP + _ANY_TOKEN) + _GAP + ";?"

#: A match needs memory for each statement until it ends.
_LONGEST_RUN = 1000

GRAMMAR = f"""
Galileo: runs*=Run;
Run: Event | Declaration | Gate | Malformed;
Event: /{one_or_more(_EVENT, _LONGEST_RUN)}/;
Declaration: /{_DECLARATION}/;
Gate: /{one_or_more(_GATE, _LONGEST_RUN)}/;
Malformed: /{_MALFORMED}/;
"""
_TOKEN = re.compile(rf"{_GAP}({_ANY_TOKEN}|;|\Z)")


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

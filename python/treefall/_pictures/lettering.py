"""Breaks text into lines without knowing the reader's fonts."""

import functools
import re
import unicodedata
from typing import NamedTuple

from treefall._display.markup import visible

#: The room for one line, in pixels.
WIDTH = 104
#: Where a line may end, best first: at a blank, at a joint within a name, or anywhere.
_PIECES = [re.compile(p) for p in (r".+?(?: +|$)", r".+?(?:[_.,/=]+|(?<=[a-z])(?=[A-Z])|$)", ".")]


class Line(NamedTuple):
    text: str
    #: The width to force on it, if some font could make it overflow.
    length: float | None


def wrap(text: str, size: float, most: int) -> list[Line]:
    """Return at most `most` lines for a font of `size` pixels. An ellipsis marks a cut."""
    room, longest = WIDTH / size, 40 * most
    text, lines = visible(text), [""]
    if len(text) <= longest and _ems(text) <= room:
        return [_line(text.strip(), size)] if text.strip() else []
    pieces = [text[:longest]]
    for pattern in _PIECES:
        pieces = [
            item
            for piece in pieces
            for item in ([piece] if _ems(piece.rstrip()) <= room else pattern.findall(piece))
        ]
    for piece in pieces:
        if lines[-1] and _ems(lines[-1] + piece.rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    if len(lines) > most or len(text) > longest:
        # Names that share a long start are told apart by their end.
        end = text[-40:]
        while _ems(f"…{end}") > room:
            end = end[1:]
        lines[most - 1 :] = [f"…{end}"]
    return [_line(line.strip(), size) for line in lines if line.strip()]


def _line(text: str, size: float) -> Line:
    width = size * _ems(text)
    # The estimate is fair only for Latin, Greek and Cyrillic.
    return Line(text, width if width > 0.85 * WIDTH or max(text) > "\u052f" else None)


def _ems(text: str) -> float:
    return sum(map(_em, text))


@functools.lru_cache(1024)
def _em(char: str) -> float:
    """Return about the width of a character in Helvetica, as a share of the font size."""
    if char in " .,:;!'|ijlftrI()[]/\\-":
        return 0.3
    if char in "mwMW@%…" or unicodedata.east_asian_width(char) in "WF":
        return 0.92
    return 0.0 if unicodedata.combining(char) else 0.69 if char.isupper() else 0.56

"""Plain text for people."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Escape control characters, so that a name in a model cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 0) -> str:
    """Align the first `text_columns` columns to the left, and the others to the right."""
    # By hand, since importing a library for this took a seventh of a short run.
    widths = [max(len(x) + 2, *(len(row[i]) for row in rows), 0) for i, x in enumerate(headers)]
    lines = []
    for row in (headers, ["-" * width for width in widths], *rows):
        pairs = enumerate(zip(row, widths, strict=True))
        cells = (x.ljust(width) if i < text_columns else x.rjust(width) for i, (x, width) in pairs)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)

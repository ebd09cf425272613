"""Text for people."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Escape control characters, so that a name in a model cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 0) -> str:
    """Align the first `text_columns` columns to the left, and the others to the right."""
    from tabulate import tabulate

    alignment = ["left"] * text_columns + ["right"] * (len(headers) - text_columns)
    return tabulate(rows, headers, disable_numparse=True, colalign=alignment if rows else None)

"""Text for people."""

import os
import sys
from collections.abc import Sequence
from typing import TextIO

import click


def is_terminal(stream: TextIO | None) -> bool:
    """Tell whether the stream leads to a terminal that can redraw a line."""
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def coloured(text: str, colour: str, stream: TextIO) -> str:
    is_wanted = is_terminal(stream) and not os.environ.get("NO_COLOR")
    return click.style(text, fg=colour, bold=True) if is_wanted else text


def complain(kind: str, message: str) -> None:
    """Print a line to standard error, after its kind, such as "error" or "warning"."""
    label = coloured(f"{kind}:", "red" if kind == "error" else "yellow", sys.stderr)
    click.echo(f"{label} {printable(message)}", err=True)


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

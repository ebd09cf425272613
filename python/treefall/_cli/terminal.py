"""Colour and complaints on a terminal."""

import os
import sys
from typing import TextIO

import click

from treefall._display.text import printable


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

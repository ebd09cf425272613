"""The `draw` command."""

import os
import sys
from collections.abc import Mapping, Sequence

import click

from treefall import _pictures
from treefall._cli import loading
from treefall._errors import UsageError
from treefall._formats.writing import write_file

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


@click.command()
@loading.model_options
@click.option("-o", "--output", metavar="FILE", default="-", help="[default: standard output]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["svg", "dot"]),
    help="[default: as FILE ends in .svg, .dot or .gv; else svg]",
)
@click.option("--gate", metavar="NAME", help="Start from this gate.  [default: the top event]")
@click.option(
    "--depth", type=click.IntRange(min=1), metavar="N", help="Levels of inputs.  [default: all]"
)
def draw(
    models: Sequence[str],
    top: str | None,
    parameters: Mapping[str, float],
    output: str,
    form: str | None,
    gate: str | None,
    depth: int | None,
) -> None:
    """Draw the fault tree that the MODEL files make together, in the standard symbols.

    Exit status: 0 done, 2 nothing was written.
    """
    suffix = os.path.splitext(output)[1].lower()
    if form is None and suffix and suffix not in _SUFFIXES:
        raise UsageError(
            f'"{output}" names neither SVG nor DOT; end it in .svg or .dot, or give --format'
        )
    check_output(output, models)
    tree = loading.load(models, top, parameters, any_top=gate is not None)
    drawing = _pictures.draw(tree, gate=gate, depth=depth)
    write(
        output, drawing.to_dot() if (form or _SUFFIXES.get(suffix)) == "dot" else drawing.to_svg()
    )


def check_output(output: str, models: Sequence[str]) -> None:
    """Refuse a hopeless or harmful destination before any long work."""
    if output == "-":
        return
    if os.path.isdir(output) or not os.path.isdir(os.path.dirname(output) or "."):
        raise UsageError(f"{output}: cannot be written; name a file in a folder that exists")
    files = filter(os.path.isfile, models)
    if os.path.isfile(output) and any(os.path.samefile(path, output) for path in files):
        raise UsageError(f"{output} is the model itself; write to another file")


def write(output: str, text: str) -> None:
    """Write UTF-8 whatever the locale, and replace a file as a whole or not at all."""
    if output == "-":
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    else:
        write_file(output, text.encode())

"""The `draw` command."""

from typing import Any

import click

from treefall import _pictures
from treefall._cli import destination, groups, loading
from treefall._errors import UsageError

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


@click.command(cls=groups.Command, short_help="Draw the tree as SVG or DOT.")
@loading.model_options
@destination.option
@groups.output("--format form", "[default: as FILE ends, or else svg]", ("svg", "dot"))
@groups.output("--gate", "Start from this gate.", str, "NAME", once="draw each in a run of its own")
@groups.output("--depth", "Levels of inputs.  [default: all]", groups.COUNT, "N")
def draw(output: str, form: str | None, gate: str | None, depth: int | None, **given: Any) -> None:
    """Draw the fault tree that the MODEL files make together, in the standard symbols.

    Exit status: 0 done, 2 nothing was written.
    """
    suffix = destination.suffix(output)
    if form is None and suffix and suffix not in _SUFFIXES:
        raise UsageError(
            f'"{output}" names neither SVG nor DOT; end it in .svg or .dot, or give --format'
        )
    tree = loading.Model(**given).load(any_top=gate is not None, output=output)
    drawing = _pictures.draw(tree, gate=gate, depth=depth)
    is_dot = (form or _SUFFIXES.get(suffix)) == "dot"
    destination.write(output, (drawing.to_dot() if is_dot else drawing.to_svg()).encode())

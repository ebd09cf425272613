"""The `draw` command."""

from typing import Any

import click

from treefall import _pictures
from treefall._cli import arguments, destination, groups, loading, plants
from treefall._errors import UsageError

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


@click.command(cls=groups.Command, short_help="Draw the tree as SVG or DOT.")
@loading.model_options
@destination.option
@groups.output("--format form", "[default: as FILE ends, or else svg]", ("svg", "dot"))
@groups.output("--gate", "Start from this gate.", str, "NAME", once="draw each in a run of its own")
@groups.output("--depth", "Levels of inputs.  [default: all]", groups.COUNT, "N")
@plants.sequences_flag
@groups.compute("--time", "The mission time of their frequencies.", arguments.time, "T")
def draw(
    output: str,
    form: str | None,
    gate: str | None,
    depth: int | None,
    sequences: bool,
    time: float | None,
    **given: Any,
) -> None:
    """Draw the fault tree that the MODEL files make together, in the standard symbols.

    Exit status: 0 done, 2 nothing was written.
    """
    suffix = destination.suffix(output)
    if form is None and suffix and suffix not in _SUFFIXES:
        raise UsageError(
            f'"{output}" names neither SVG nor DOT; end it in .svg or .dot, or give --format'
        )
    model, is_dot = loading.Model.take_from(given), (form or _SUFFIXES.get(suffix)) == "dot"
    if sequences or (gate is None and model.is_plant()):
        if is_dot or gate or depth:
            raise UsageError("event trees are drawn whole, and as SVG; for a fault tree give --top")
        destination.write(output, _event_trees(model, time, output).encode())
        return
    if time is not None:
        raise UsageError("--time is for the frequencies of event trees; add --sequences")
    tree = model.load(any_top=gate is not None, output=output)
    drawing = _pictures.draw(tree, gate=gate, depth=depth)
    destination.write(output, (drawing.to_dot() if is_dot else drawing.to_svg()).encode())


def _event_trees(model: loading.Model, time: float | None, output: str) -> str:
    from treefall._pictures.event_trees import to_svg
    from treefall._report.plant import pictures

    plant = model.load_plant(output)
    with plants.analysis(plant, {}) as analysis:
        found = analysis.frequencies(time)
    loading.warn(found.warnings)
    return to_svg(pictures(plant, found))

"""The `draw` command."""

from typing import Any

import click

from treefall import _pictures
from treefall._cli import arguments, destination, groups, loading, plants, progress
from treefall._errors import UsageError

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot", ".html": "html", ".htm": "html"}
_TIME = "Put the probability at time T under each gate; for event trees, the mission time."


@click.command(
    cls=groups.Command, short_help="Draw the tree as SVG or DOT, or on a page to explore."
)
@loading.model_options
@destination.option
@groups.output("--format form", "[default: as FILE ends, or else svg]", ("svg", "dot", "html"))
@groups.output("--gate", "Start from this gate.", str, "NAME", once="draw each in a run of its own")
@groups.output("--depth", "Levels of inputs.  [default: all]", groups.COUNT, "N")
@plants.sequences_flag
@groups.compute("--time", _TIME, arguments.time, "T")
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

    \b
      treefall draw plant.dft --time 8760 -o plant.html

    Exit status: 0 done; with 2 (bad usage or model) and 3 (a resource limit) nothing was written.
    """
    suffix = destination.suffix(output)
    if form is None and suffix and suffix not in _SUFFIXES:
        raise UsageError(
            f'"{output}" names neither SVG, DOT nor HTML; '
            "end it in .svg, .dot or .html, or give --format"
        )
    model, form = loading.Model.take_from(given), form or _SUFFIXES.get(suffix, "svg")
    if sequences or (gate is None and model.is_plant()):
        if form != "svg" or gate or depth:
            raise UsageError("event trees are drawn whole, and as SVG; for a fault tree give --top")
        destination.write(output, _event_trees(model, time, output).encode())
        return
    tree = model.load(any_top=gate is not None, output=output)
    with progress.display("drawing"):
        drawing = _pictures.draw(tree, gate=gate, depth=depth, time=time)
        text = {"svg": drawing.to_svg, "dot": drawing.to_dot, "html": drawing.to_html}[form]()
    destination.write(output, text.encode())


def _event_trees(model: loading.Model, time: float | None, output: str) -> str:
    from treefall._pictures.event_trees import to_svg
    from treefall._report.plant import pictures

    plant = model.load_plant(output)
    with plants.analysis(plant, {}) as analysis:
        found = analysis.frequencies(time)
    loading.warn(found.warnings)
    return to_svg(pictures(plant, found))

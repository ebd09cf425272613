"""The `check` command."""

from typing import Any

import click

from treefall._cli import groups, loading
from treefall._display.text import printable
from treefall._errors import ModelError
from treefall._formats.detection import format_of
from treefall._model import BasicEvent, FaultTree, Gate
from treefall._model.plant import parts
from treefall._model.tops import all_tops
from treefall._model.tree import details


@click.command(cls=groups.Command, short_help="List the errors and warnings of a model.")
@loading.model_options
def check(**options: Any) -> None:
    """Report the errors and warnings of a model without analysing it; "-" is standard input.

    Exit status: 0 well-formed, even with warnings; 2 not.
    """
    model = loading.Model.take_from(options)
    if len(model.models) > 1 and all(format_of(source) == "jsinp" for source in model.sources()):
        plant = model.load_plant()
        loading.warn(plant.warnings)
        click.echo(f"The model is well-formed: a plant of {len(model.models)} files.")
        _list_uncovered(parts(plant)[0].tree)
        return
    try:
        tree = model.load(any_top=True)
    except ModelError as error:
        if "no gate that could be the top" not in str(error) or not model.is_plant():
            raise
        plant = model.load_plant()
        loading.warn(plant.warnings)
        click.echo("The model is well-formed: event trees without fault trees.")
        _list_uncovered(parts(plant)[0].tree)
        return
    known = details(tree)
    elements = [element for name, element in tree.elements.items() if not known.is_invented(name)]
    counts = {
        "basic event": sum(isinstance(element, BasicEvent) for element in elements),
        "gate": sum(isinstance(element, Gate) for element in elements),
        "warning": len(tree.warnings),
    }
    summary = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    click.echo(f"The model is well-formed: {summary}.")
    tops = all_tops(tree) if model.top is None else [tree.top]
    if len(tops) == 1 or None in known.places:
        click.echo(f'Its top event is "{printable(tree.top)}".')
    else:
        click.echo(f"It has {len(tops)} possible top events; choose with --top or --all-tops:")
        click.echo("\n".join(f"  {printable(name)}" for name in tops))
    _list_uncovered(tree)


def _list_uncovered(tree: FaultTree) -> None:
    headings = ("Rows of the data that match nothing:", "Events that get no value from the data:")
    for heading, names in zip(headings, details(tree).extras.coverage, strict=True):
        if names:
            click.echo("\n  ".join([heading, *map(printable, names)]))

"""The `check` command."""

from typing import Any

import click

from treefall._cli import loading
from treefall._cli.terminal import printable
from treefall._model import BasicEvent, Gate


@click.command(short_help="List the errors and warnings of a model.")
@loading.model_options
def check(**options: Any) -> None:
    """Report the errors and warnings of a model without analysing it; "-" is standard input.

    Exit status: 0 well-formed, even with warnings; 2 not.
    """
    model = loading.Model(**options)
    tree = model.load(any_top=True)
    invented = {name for name, about in tree._annotations.items() if about.is_invented}
    elements = [element for name, element in tree.elements.items() if name not in invented]
    counts = {
        "basic event": sum(isinstance(element, BasicEvent) for element in elements),
        "gate": sum(isinstance(element, Gate) for element in elements),
        "warning": len(tree.warnings),
    }
    summary = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    click.echo(f"The model is well-formed: {summary}.")
    tops = tree._tops if model.top is None else [tree.top]
    if len(tops) == 1 or None in tree._places:
        click.echo(f'Its top event is "{printable(tree.top)}".')
    else:
        click.echo(f"It has {len(tops)} possible top events; choose with --top or --all-tops:")
        click.echo("\n".join(f"  {printable(name)}" for name in tops))

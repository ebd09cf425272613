"""The `convert` command."""

from typing import Any

import click

from treefall._cli import destination, groups, loading
from treefall._errors import UsageError
from treefall._formats import writing


@click.command(cls=groups.Command, short_help="Write a model in another format.")
@loading.model_options
@destination.option
@groups.output(
    "--to form",
    "[default: as FILE ends in .dft, .xml or .json]",
    click.Choice(writing.FORMATS, case_sensitive=False),
)
def convert(output: str, form: str | None, **options: Any) -> None:
    """Write the fault tree that the MODEL files make together in another format.

    What the format cannot express is refused. Parameters are written as their values, and
    common-cause groups as their events. Exit status: 0 done, 2 nothing was written.
    """
    if form is None and output == "-":
        raise UsageError("name the file to write with -o FILE, or the format with --to")
    form = form or writing.format_of(output)
    data, notes = writing.render(loading.Model(**options).load(output=output), form)
    loading.warn(notes)
    destination.write(output, data)

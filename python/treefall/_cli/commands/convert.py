"""The `convert` command."""

import os
import sys
from collections.abc import Mapping, Sequence

import click

from treefall._cli import loading
from treefall._errors import UsageError
from treefall._formats import writing


@click.command()
@loading.model_options
@click.option("-o", "--output", metavar="FILE", default="-", help="[default: standard output]")
@click.option(
    "--to",
    "form",
    type=click.Choice(writing.FORMATS, case_sensitive=False),
    help="[default: as FILE ends in .dft, .xml or .json]",
)
def convert(
    models: Sequence[str],
    top: str | None,
    parameters: Mapping[str, float],
    output: str,
    form: str | None,
) -> None:
    """Write the fault tree that the MODEL files make together in another format.

    What the format cannot express is refused. Parameters are written as their values, and
    common-cause groups as their events. Exit status: 0 done, 2 nothing was written.
    """
    if form is None and output == "-":
        raise UsageError("name the file to write with -o FILE, or the format with --to")
    form = form or writing.format_of(output)
    if output != "-" and os.path.isfile(output):
        for path in filter(os.path.isfile, models):
            if os.path.samefile(path, output):
                raise UsageError(
                    f"{output} is the model itself, whose comments and parameters would be lost; "
                    "write to another file"
                )
    data, notes = writing.render(loading.load(models, top, parameters), form)
    loading.warn(notes)
    if output == "-":
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        writing.write_file(output, data)

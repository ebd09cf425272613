"""The `convert` command."""

from typing import Any

import click

from treefall._cli import destination, groups, loading, plants
from treefall._errors import UsageError
from treefall._formats import writing


@click.command(cls=groups.Command, short_help="Write a model in another format.")
@loading.model_options
@destination.option
@groups.output(
    "--to form",
    "[default: as FILE ends in .dft, .xml, .json, .csv or .xlsx]",
    click.Choice(writing.FORMATS, case_sensitive=False),
)
@plants.sequences_flag
def convert(output: str, form: str | None, sequences: bool, **options: Any) -> None:
    """Write the fault tree that the MODEL files make together in another format.

    What the format cannot express is refused. Parameters are written as their values. A table that
    is written can serve as a template. Exit status: 0 done, 2 nothing was written.
    """
    if form is None and output == "-":
        raise UsageError("name the file to write with -o FILE, or the format with --to")
    form = form or writing.format_of(output)
    if form == "xlsx":
        destination.check_workbook(output)
    model = loading.Model.take_from(options)
    if sequences or (form == "open-psa" and model.is_plant()):
        from treefall._formats.open_psa import plant_writer

        if form != "open-psa":
            raise UsageError("only Open-PSA has event trees; write that, or choose a --top")
        plant = model.load_plant(output)
        text, notes = plant_writer.write(plant)
        data, notes = text.encode(), [*plant.warnings, *notes]
    else:
        data, notes = writing.render(model.load(output=output), form)
    loading.warn(notes)
    destination.write(output, data)

"""The `schema` command."""

from importlib.resources import files

import click


@click.command()
def schema() -> None:
    """Print the JSON Schema of what `analyze --format json` writes."""
    click.echo(files("treefall").joinpath("schema.json").read_text("utf-8"), nl=False)

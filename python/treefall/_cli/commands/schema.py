"""The `schema` command."""

import json
from importlib.resources import files

import click


@click.command(short_help="Print the JSON Schema of a command's output.")
@click.argument("command", type=click.Choice(["analyze", "study"]), default="analyze")
def schema(command: str) -> None:
    """Print the JSON Schema of what a command writes with `--format json`; by default analyze."""
    text = files("treefall").joinpath("schema.json").read_text("utf-8")
    if command == "study":
        # With the definitions that it shares, so that it stands alone.
        own = files("treefall").joinpath("_studies/schema.json").read_text("utf-8")
        whole = json.loads(own.replace("../schema.json#", "#"))
        text = json.dumps(whole | {"$defs": json.loads(text)["$defs"]}, indent=2)
    click.echo(text.rstrip())

"""The `selftest` command."""

import sys

import click

from treefall._cli import groups, output, statuses
from treefall._selftest.record import FAILED, as_text, record


@click.command(cls=groups.Command, short_help="Check this installation against closed forms.")
@groups.output("--format form", "[default: text]", ("text", "json"), default="text")
def selftest(form: str) -> None:
    """Solve the bundled models, and print the versions, the platform and each case's values.

    Exit status: 0 all agree with their closed forms, 1 one does not.
    """
    found, out = record(), output.stream(form)
    if form == "json":
        out.write(output.encode({"schema": output.SCHEMA} | found) + "\n")
    else:
        output.write_text(as_text(found), out)
    out.flush()
    if found["outcome"] == FAILED:
        sys.exit(statuses.NOT_MET)

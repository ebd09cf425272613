"""Exit statuses. Python and click end most failures with 1, which is kept for requirements."""

import contextlib
import os
import sys
from collections.abc import Iterator

import click

from treefall._cli.terminal import complain
from treefall._errors import ResourceLimitError, TreefallError

NOT_MET, BAD_INPUT, NO_ANSWER = 1, 2, 3
#: As in sysexits.h, and as a shell reports the signals SIGINT and SIGPIPE.
INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 70, 130, 141


@contextlib.contextmanager
def for_failures() -> Iterator[None]:
    """Report whatever goes wrong in the block, and exit with its status."""
    try:
        yield
    except (click.exceptions.Exit, SystemExit):
        raise
    except BaseException as error:
        # The status must stand even if there is no way left to say why.
        with contextlib.suppress(Exception):
            _report(error)
        _drop_what_cannot_be_written()
        sys.exit(_status(error))


def _status(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return INTERRUPTED
    if isinstance(error, ResourceLimitError | MemoryError):
        return NO_ANSWER
    if isinstance(error, TreefallError | click.ClickException | OSError):
        return BAD_INPUT
    return INTERNAL_ERROR


def _report(error: BaseException) -> None:
    status = _status(error)
    if isinstance(error, click.ClickException):
        error.show()
    elif isinstance(error, MemoryError):
        complain("error", "out of memory; use a larger machine")
    elif status == INTERRUPTED:
        click.echo("interrupted", err=True)
    elif status == INTERNAL_ERROR:
        sys.excepthook(type(error), error, error.__traceback__)
        complain("error", "this is a fault in Treefall; please report it with the lines above")
    elif status != CLOSED_PIPE:
        for line in str(error).split("\n"):
            complain("error", line)


def _drop_what_cannot_be_written() -> None:
    """Keep Python's last flush from printing an error and changing the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

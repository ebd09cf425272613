"""The file after `-o`, where "-" is standard output."""

import os
import sys
from collections.abc import Sequence

from treefall._cli import groups
from treefall._errors import UsageError
from treefall._formats.files import write_file

option = groups.output("-o --output", "[default: standard output]", str, "FILE", default="-")


def suffix(output: str) -> str:
    return os.path.splitext(output)[1].lower()


def check(output: str, models: Sequence[str]) -> None:
    """Refuse a hopeless or harmful destination before any long work."""
    if output == "-":
        return
    if not output or os.path.isdir(output) or not os.path.isdir(os.path.dirname(output) or "."):
        raise UsageError(f'"{output}" cannot be written; name a file in a folder that exists')
    files = filter(os.path.isfile, models)
    if os.path.isfile(output) and any(os.path.samefile(path, output) for path in files):
        raise UsageError(f'"{output}" is the model itself; write to another file')


def check_workbook(output: str) -> None:
    from treefall._formats.spreadsheets.workbook_writer import library

    if output == "-" and sys.stdout.isatty():
        raise UsageError("a workbook is no text for a terminal; name a file with -o FILE")
    library()


def write(output: str, data: bytes) -> None:
    """Write bytes, so that the locale has no say, and replace a file as a whole or not at all."""
    if output == "-":
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        write_file(output, data)

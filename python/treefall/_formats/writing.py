"""Writing models to files and text."""

import importlib
import os
import warnings

from treefall._errors import ModelError, ModelWarning, UsageError, quoted
from treefall._formats.files import write_file
from treefall._model import FaultTree
from treefall._model.tree import details

#: The package and the function that write each format.
_WRITERS = {
    "galileo": ("galileo", "write"),
    "open-psa": ("open_psa", "write"),
    "json": ("storm_json", "write"),
    "csv": ("spreadsheets", "write_csv"),
    "xlsx": ("spreadsheets", "write_workbook"),
}
_SUFFIXES = {".dft": "galileo", ".xml": "open-psa", ".opsa": "open-psa", ".json": "json"}
_SUFFIXES |= {".csv": "csv", ".xlsx": "xlsx"}
FORMATS = tuple(_WRITERS)


def dump(tree: FaultTree, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a fault tree to a file, which is replaced as a whole or not at all.

    Args:
        format: "galileo", "open-psa", "json", "csv" or "xlsx"; by default as the path ends.

    Raises:
        ModelError: If the format cannot express the tree.
        UsageError: If the format is unknown or the file cannot be written.
    """
    if not isinstance(path, str | os.PathLike):
        raise UsageError("dump() takes a tree and a path; for the text, use dumps()")
    data, notes = render(tree, format_of(path) if format is None else format)
    _warn(notes)
    write_file(path, data)


def dumps(tree: FaultTree, format: str) -> str:
    """Return the text of a fault tree in a format. See `dump`."""
    if format == "xlsx":
        raise UsageError("a workbook is no text; write it to a file with dump()")
    data, notes = render(tree, format)
    _warn(notes)
    return data.decode()


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=3)


def format_of(path: str | os.PathLike[str]) -> str:
    if form := _SUFFIXES.get(os.path.splitext(path)[1].lower()):
        return form
    raise UsageError(
        f'the name "{os.fspath(path)}" does not tell the format; end it in .dft, .xml, .json, '
        ".csv or .xlsx, or name the format with --to (format=)"
    )


def render(tree: FaultTree, form: str) -> tuple[bytes, list[str]]:
    """Return the content of the file, and warnings about it."""
    if not isinstance(tree, FaultTree):
        raise UsageError(f"only a FaultTree can be written, not {type(tree).__name__}")
    if form not in FORMATS:
        raise UsageError(f"there is no format {form!r}; the formats are {quoted(FORMATS)}")
    if exchanges := details(tree).extras.exchanges:
        names = quoted(exchange.name for exchange in exchanges)
        raise ModelError(
            f"substitutions with a source cannot be written, as {names}; keep the file"
        )
    package, function = _WRITERS[form]
    text, notes = getattr(importlib.import_module(f"{__package__}.{package}.writer"), function)(
        tree
    )
    try:
        return text if isinstance(text, bytes) else text.encode(), notes
    except UnicodeEncodeError:
        raise ModelError("a name or label is not valid Unicode; change it") from None

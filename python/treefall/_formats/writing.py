"""Writing models to files and text."""

import importlib
import os
import warnings

from treefall._errors import ModelError, ModelWarning, UsageError, quoted
from treefall._formats.files import write_file
from treefall._model import FaultTree
from treefall._model.tree import details

_PACKAGES = {"galileo": "galileo", "open-psa": "open_psa", "json": "storm_json"}
_SUFFIXES = {".dft": "galileo", ".xml": "open-psa", ".opsa": "open-psa", ".json": "json"}
FORMATS = tuple(_PACKAGES)


def dump(tree: FaultTree, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a fault tree to a file, which is replaced as a whole or not at all.

    Args:
        format: "galileo", "open-psa" or "json"; by default as the path ends in .dft, .xml or .json.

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
        f'the name "{os.fspath(path)}" does not tell the format; end it in .dft, .xml or .json, '
        "or name the format with --to (format=)"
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
    text, notes = importlib.import_module(f"{__package__}.{_PACKAGES[form]}.writer").write(tree)
    try:
        return text.encode(), notes
    except UnicodeEncodeError:
        raise ModelError("a name or label is not valid Unicode; change it") from None

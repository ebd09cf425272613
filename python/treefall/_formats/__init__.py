"""Reading models from files and text."""

import os
from collections.abc import Iterable, Mapping

from treefall._errors import UsageError
from treefall._formats.draft import Draft
from treefall._formats.source import Source, decode, read_file
from treefall._model import FaultTree


def load(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    parameters: Mapping[str, float] | None = None,
) -> FaultTree:
    """Read one fault tree from one or more Galileo files.

    Args:
        paths: Files that together make the model.
        top: The top event, in place of the one that the model declares.
        parameters: A value for each parameter that the model declares.

    Raises:
        ModelError: If a file is unreadable or the model ill-formed.
    """
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("give one or more paths, as in load('a.dft') or load(*paths)")
    tree = read(map(read_file, paths), top, parameters)
    tree._warn(stacklevel=3)
    return tree


def loads(
    text: str | bytes, *, top: str | None = None, parameters: Mapping[str, float] | None = None
) -> FaultTree:
    """Read a fault tree from the content of a file. See `load`."""
    if not isinstance(text, str | bytes):
        raise UsageError("loads() takes the text of a model; to read a file, use load()")
    source = Source("<string>", text) if isinstance(text, str) else decode("<string>", text)
    tree = read([source], top, parameters)
    tree._warn(stacklevel=3)
    return tree


def read(
    sources: Iterable[Source], top: str | None, parameters: Mapping[str, float] | None
) -> FaultTree:
    """Build the tree without issuing its warnings."""
    from treefall._formats import galileo

    draft = Draft(list(sources), parameters or {})
    return galileo.read(draft, top)

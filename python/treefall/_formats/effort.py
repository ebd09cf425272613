"""What spares the readers needless work."""

import contextlib
import gc
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from treefall._formats.source import Source

_Result = TypeVar("_Result")
_PARSED: weakref.WeakKeyDictionary[Source, Any] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """Hold back Python's garbage collector, which would search a growing model again and again.

    Readers run one at a time and never across a fork, so the switch is always set back.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def reusable(source: Source) -> Source:
    """Have the source parsed only once, as for a study that reads it with many values."""
    _PARSED[source] = None
    return source


def parsed(source: Source, parse: Callable[[Source], _Result]) -> _Result:
    """Return `parse(source)`, which must not refer to the source and is never changed."""
    result = _PARSED.get(source) or parse(source)
    if source in _PARSED:
        _PARSED[source] = result
    return result

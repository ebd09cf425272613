"""The models of a study. The caller reads all files, since workers may not see them."""

import functools
import os
import pickle
from collections.abc import Iterable, Mapping

from treefall._errors import ModelError, UsageError
from treefall._formats.draft import check_dialect
from treefall._formats.names import FreshNames
from treefall._formats.reading import included_files
from treefall._formats.source import Source, decode, read_file
from treefall._model import FaultTree
from treefall._model.details import NO_TABLES, Origin
from treefall._model.tree import details

#: How many models a process keeps ready. Rows come model by model, so few are needed.
KEPT_MODELS = 4


class Model:
    """The files in `origin`, the `tree` that the user gave, or the `problem` in reading them."""

    def __init__(
        self, name: str, origin: Origin, tree: FaultTree | None = None, problem: str | None = None
    ) -> None:
        self.name, self.origin, self.tree, self.problem = name, origin, tree, problem

    def sources(self) -> list[Source]:
        """Decode the files. They can include only what they included when they were read."""
        included = {name: decode(name, data) for name, data in self.origin.included}
        sources = [decode(name, data) for name, data in self.origin.inputs]
        for source in sources:
            source.neighbours = included
        return sources

    @property
    def has_files(self) -> bool:
        """Whether reading the files again gives the model, so that parameters can be set."""
        return bool(self.origin.inputs) and not self.origin.is_changed

    def __reduce__(self) -> tuple[object, ...]:
        """Go to a worker with every row, but be packed and unpacked only once."""
        return unpacked, (self.packed,)

    @functools.cached_property
    def packed(self) -> bytes:
        return pickle.dumps((self.name, self.origin, self.tree, self.problem))


@functools.lru_cache(KEPT_MODELS)
def unpacked(packed: bytes) -> Model:
    return Model(*pickle.loads(packed))


def gather(given: object, how: Origin) -> list[Model]:
    """Return the models, each with a name of its own. `how` says how to read their files."""
    if not isinstance(how.top, str | None):
        raise UsageError(f"the top event must be given by name, not as {how.top!r}")
    check_dialect(how.dialect)
    if isinstance(given, Mapping):
        named = [(str(name), item) for name, item in given.items()]
    else:
        named = [("", item) for item in _listed(given)]
    if not named:
        raise UsageError("the study has no model; give a path or a tree, or a list of them")
    models = [_model(item, how) for _, item in named]
    fresh = FreshNames(())
    for (name, _), model in zip(named, models, strict=True):
        model.name = fresh.like(name or model.name)
    return models


def _listed(given: object) -> list[object]:
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


def _model(given: object, how: Origin) -> Model:
    if isinstance(given, FaultTree):
        origin = details(given).origin
        is_alike = how.dialect in (None, origin.dialect) and how.phase in (None, origin.phase)
        if not is_alike or how.tables not in (NO_TABLES, origin.tables):
            raise UsageError(
                "a tree has been read already; give dialect=, phase=, data= and columns= "
                "to load(), or give paths"
            )
        return Model(given.top, origin._replace(top=how.top or origin.top), given)
    items = _listed(given)
    files = [item for item in items if isinstance(item, str | os.PathLike | Source)]
    if not files or len(files) < len(items):
        raise UsageError(f"{given!r} is no model; give a path, a list of paths or a FaultTree")
    name = " + ".join(file.name if isinstance(file, Source) else os.fspath(file) for file in files)
    try:
        sources = [file if isinstance(file, Source) else read_file(file) for file in files]
        included = included_files(sources)
    except ModelError as error:
        return Model(name, Origin(top=how.top), problem=str(error))
    inputs = tuple((source.name, source.data) for source in sources)
    return Model(name, how._replace(inputs=inputs, included=included))

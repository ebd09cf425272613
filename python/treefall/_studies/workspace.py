"""What one process keeps from row to row: parsed files, trees and diagrams."""

import functools
import os
from collections.abc import Mapping, Sequence

from treefall._engine.diagrams import Shelf
from treefall._errors import ModelError, UsageError, remarks
from treefall._formats import read
from treefall._formats.changes import changed, field_names, is_field
from treefall._formats.effort import reusable
from treefall._formats.reading import settable_names
from treefall._formats.settings import is_unknown_setting
from treefall._formats.source import Source
from treefall._model import FaultTree
from treefall._model.details import Tables
from treefall._model.tree import assemble, details
from treefall._studies.models import KEPT_MODELS, Model


class Workspace:
    """Ends with its study. Sent to another process, it becomes the one that lasts there."""

    def __init__(self) -> None:
        self.shelf = Shelf()
        self._sources = functools.lru_cache(KEPT_MODELS)(_sources)
        # Typed, because a reader tells True from 1.
        self._read = functools.lru_cache(KEPT_MODELS, typed=True)(_read)

    def __reduce__(self) -> tuple[object, ...]:
        return _of_this_process, ()

    def tree(self, model: Model, values: Mapping[str, float]) -> FaultTree:
        if model.problem is not None:
            raise ModelError(model.problem)
        settings = {k: v for k, v in values.items() if model.has_files and not is_field(k)}
        tree, origin = model.tree, model.origin
        has_other_top = tree is not None and origin.top != details(tree).origin.top
        if tree is None or settings or (has_other_top and model.has_files):
            parameters = dict(origin.parameters) | settings
            reading = (origin.top, origin.dialect, origin.phase, origin.tables, tuple(parameters))
            tree = self._read(self._sources(model), *reading, *parameters.values())
        elif has_other_top and origin.top is not None:
            tree = assemble(origin.top, tree.elements.values(), details(tree))
        return changed(tree, {k: v for k, v in values.items() if k not in settings})

    def names(self, model: Model) -> list[str]:
        """Return what can be given a value in a model."""
        if model.has_files:
            return settable_names(self._sources(model), model.origin.dialect, model.origin.tables)
        elements = model.tree.elements.values() if model.tree else ()
        return [name for element in elements for name in field_names(element)]

    def check_names(self, models: Sequence[Model], values: Mapping[str, float]) -> None:
        """Refuse at once names that fit no model. A misfit among others costs only its rows."""
        first = None
        for model in models if values else ():
            try:
                self.tree(model, values)
                return
            except ModelError as error:
                unknown = [str(r) for r in remarks(error) if is_unknown_setting(r)]
            if not unknown and model.problem is None:
                return
            first = first or "\n".join(f"{model.name}: {problem}" for problem in unknown)
        if first:
            raise UsageError(first)


def _sources(model: Model) -> tuple[Source, ...]:
    return tuple(map(reusable, model.sources()))


def _read(
    sources: Sequence[Source],
    top: str | None,
    dialect: str | None,
    phase: str | None,
    tables: Tables,
    names: Sequence[str],
    *values: float,
) -> FaultTree:
    parameters = dict(zip(names, values, strict=True))
    return read(sources, top, parameters, dialect=dialect, phase=phase, tables=tables)


def _of_this_process() -> Workspace:
    return _of_process(os.getpid())


@functools.lru_cache(1)
def _of_process(_: int) -> Workspace:
    """A forked child gets its own, as the locks in its parent's may be held."""
    return Workspace()

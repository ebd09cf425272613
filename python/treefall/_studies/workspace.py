"""What one process keeps from row to row: parsed files, trees and diagrams."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence

from treefall._analysis.diagrams import Shelf
from treefall._errors import ModelError, UsageError
from treefall._formats import read
from treefall._formats.effort import reusable
from treefall._formats.settings import is_unknown_setting
from treefall._formats.source import Source, decode
from treefall._model import BasicEvent, FaultTree
from treefall._studies.changes import changed, is_field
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
        tree, top = model.tree, model.origin.top
        if tree is None or settings:
            parameters = dict(model.origin.parameters) | settings
            tree = self._read(self._sources(model), top, tuple(parameters), *parameters.values())
        elif top not in (None, tree.top):
            tree = tree._read(top, tree.elements.values(), {}, tree._notes, tree._annotations)
        return changed(tree, {k: v for k, v in values.items() if k not in settings})

    def check_names(self, models: Sequence[Model], values: Mapping[str, float]) -> None:
        """Refuse at once names that fit no model. A misfit among others costs only its rows."""
        first = None
        for model in models if values else ():
            try:
                self.tree(model, values)
                return
            except ModelError as error:
                unknown = [str(r) for r in error._remarks if is_unknown_setting(r)]
            if not unknown and model.problem is None:
                return
            first = first or "\n".join(f"{model.name}: {problem}" for problem in unknown)
        if first:
            hint = '\nto vary a basic event, add its field to the name, as in "Pump:rate"'
            raise UsageError(first + hint * self._names_an_event(models[0], values))

    def _names_an_event(self, model: Model, names: Iterable[str]) -> bool:
        try:
            elements = self.tree(model, {}).elements
        except ModelError:
            return False
        return model.has_files and any(isinstance(elements.get(n), BasicEvent) for n in names)


def _sources(model: Model) -> tuple[Source, ...]:
    return tuple(reusable(decode(name, data)) for name, data in model.origin.inputs)


def _read(
    sources: Sequence[Source], top: str | None, names: Sequence[str], *values: float
) -> FaultTree:
    return read(sources, top, dict(zip(names, values, strict=True)))


def _of_this_process() -> Workspace:
    return _of_process(os.getpid())


@functools.lru_cache(1)
def _of_process(_: int) -> Workspace:
    """A forked child gets its own, as the locks in its parent's may be held."""
    return Workspace()

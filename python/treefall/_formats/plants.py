"""Reading event trees, whatever their format."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence

from treefall._errors import ModelError, ModelWarning
from treefall._forks import PARSER
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.reading import files, fill, format_of, settable_names
from treefall._formats.source import Source
from treefall._model.plant import Plant, of_parts
from treefall._model.sequences import Part
from treefall._model.tree import refuse_warnings


def load_event_trees(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
    phase: str | None = None,
) -> Plant:
    """Read event trees from Open-PSA, JSInp or MAR-D, with the fault trees that they read.

    Each JSInp file has names of its own. The arguments are those of `load`.

    Raises:
        ModelError: If a file is unreadable or the model ill-formed.
        ResourceLimitError: If the event trees have too many paths.
    """
    plant = read_plant(files(paths), parameters, dialect=dialect, strict=strict, phase=phase)
    for message in plant.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return plant


@without_collection()
def read_plant(
    sources: Iterable[Source],
    parameters: Mapping[str, float] | None,
    *,
    dialect: str | None = None,
    strict: bool = False,
    phase: str | None = None,
) -> Plant:
    sources = list(sources)
    groups = [[source] for source in sources if format_of(source) == "jsinp"]
    others = [source for source in sources if [source] not in groups]
    groups += [others] if others else []
    if len({group[0].data for group in groups}) < len(groups):
        raise ModelError("one file is given twice, and its sequences would count twice; drop one")
    settings = {} if parameters is None else parameters
    parts = []
    for group, own in zip(groups, _share_out(groups, settings, dialect), strict=True):
        draft = Draft(group, own, dialect, phase)
        draft.wants_sequences = True
        with PARSER:
            fill(draft)
        if not draft.sequences and not draft.problems:
            raise ModelError(
                f"{group[0].name}: no initiating event leads into an event tree; "
                'for fault trees, use "treefall analyze" (load)'
            )
        tree = draft.finish(None)
        if strict:
            refuse_warnings(tree)
        parts.append(Part(tree, tuple(draft.sequences), draft.flags, draft.originals))
    return of_parts(parts)


def _share_out(
    groups: Sequence[Sequence[Source]], settings: Mapping[str, float], dialect: str | None
) -> list[Mapping[str, float]]:
    """Give each part the settings that it has a use for. The first refuses those that none has."""
    if len(groups) == 1 or not settings or not isinstance(settings, Mapping):
        return [settings] * len(groups)
    known = [set(settable_names(group, dialect)) for group in groups]
    known[0] |= set(settings).difference(*known)
    return [{name: value for name, value in settings.items() if name in own} for own in known]

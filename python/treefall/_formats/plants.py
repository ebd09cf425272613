"""Reading event trees, whatever their format."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence

from treefall._errors import ModelError, ModelWarning
from treefall._forks import PARSER
from treefall._formats.detection import format_of
from treefall._formats.draft import Draft
from treefall._formats.effort import without_collection
from treefall._formats.reading import files, fill, settable_names, tables_of
from treefall._formats.source import Source
from treefall._model import FaultTree
from treefall._model.details import NO_TABLES, Tables
from treefall._model.extras import Coverage
from treefall._model.plant import Plant, of_parts
from treefall._model.sequences import Part
from treefall._model.tree import details, refuse_warnings, with_details


def load_event_trees(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
    phase: str | None = None,
    data: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Plant:
    """Read event trees from Open-PSA, JSInp or MAR-D, with the fault trees that they read.

    Each JSInp file has names of its own. The arguments are those of `load`.

    Raises:
        ModelError: If a file is unreadable or the model ill-formed.
        ResourceLimitError: If the event trees have too many paths.
    """
    sources, tables = files(paths), tables_of(data, columns)
    plant = read_plant(
        sources, parameters, dialect=dialect, strict=strict, phase=phase, tables=tables
    )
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
    tables: Tables = NO_TABLES,
) -> Plant:
    sources = list(sources)
    groups = [[source] for source in sources if format_of(source) == "jsinp"]
    others = [source for source in sources if [source] not in groups]
    groups += [others] if others else []
    if len({group[0].data for group in groups}) < len(groups):
        raise ModelError("one file is given twice, and its sequences would count twice; drop one")
    settings = {} if parameters is None else parameters
    parts = []
    for group, own in zip(groups, _share_out(groups, settings, dialect, tables), strict=True):
        draft = Draft(group, own, dialect, phase, tables)
        draft.wants_sequences = True
        with PARSER:
            fill(draft)
        if not draft.sequences and not draft.problems:
            raise ModelError(
                f"{group[0].name}: no initiating event leads into an event tree; "
                'for fault trees, use "treefall analyze" (load)'
            )
        tree = draft.finish(None)
        parts.append(Part(tree, tuple(draft.sequences), draft.flags, draft.originals))
    if tables.data:
        parts[0] = parts[0]._replace(tree=_with_coverage([part.tree for part in parts], tables))
    for part in parts if strict else ():
        refuse_warnings(part.tree)
    return of_parts(parts)


def _with_coverage(trees: Sequence[FaultTree], tables: Tables) -> FaultTree:
    """Return the first tree, with what the data have missed in all of them."""
    from treefall._formats.spreadsheets.overlay import coverage_warnings

    known, found = details(trees[0]), [details(tree).extras.coverage for tree in trees]
    unmatched = set(found[0].rows).intersection(*(own.rows for own in found))
    coverage = Coverage(
        tuple(name for name in found[0].rows if name in unmatched),
        tuple(dict.fromkeys(name for own in found for name in own.events)),
    )
    notes = (*known.notes, *coverage_warnings(tables, coverage))
    known = known._replace(notes=notes, extras=known.extras._replace(coverage=coverage))
    return with_details(trees[0], known, trees[0].top)


def _share_out(
    groups: Sequence[Sequence[Source]],
    settings: Mapping[str, float],
    dialect: str | None,
    tables: Tables,
) -> list[Mapping[str, float]]:
    """Give each part the settings that it has a use for. The first refuses those that none has."""
    if len(groups) == 1 or not settings or not isinstance(settings, Mapping):
        return [settings] * len(groups)
    known = [set(settable_names(group, dialect, tables)) for group in groups]
    known[0] |= set(settings).difference(*known)
    return [{name: value for name, value in settings.items() if name in own} for own in known]

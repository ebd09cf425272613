"""What comes after all readers, in this order: the data, common-cause groups, error factors."""

from treefall._errors import ModelError, remarks
from treefall._formats.draft import Draft
from treefall._model import CommonCause
from treefall._model.details import Details, located


def complete(draft: Draft) -> None:
    if draft.tables.data:
        from treefall._formats.spreadsheets import overlay

        overlay.lay(draft)
        # Only all parts of a plant together show what has matched nothing.
        if not draft.wants_sequences:
            draft.notes.extend(overlay.coverage_warnings(draft.tables, draft.extras.coverage))
    if CommonCause in map(type, draft.elements):
        _split_groups(draft)
    if draft.error_factors and not draft.problems:
        from treefall._formats.error_factors import spread

        spread(draft)


def _split_groups(draft: Draft) -> None:
    from treefall._model.common_cause import split_groups

    groups = [element for element in draft.elements if isinstance(element, CommonCause)]
    spoilt = {group.name for group in groups if not draft.faulty.isdisjoint(group.members)}
    named = {element.name: element for element in draft.elements if element.name not in spoilt}
    try:
        known = split_groups(named, Details(draft.annotations, draft.places, extras=draft.extras))
    except ModelError as error:
        draft.problems += [located(remark, draft.places) for remark in remarks(error)]
        draft.faulty.update(name for group in groups for name in (group.name, *group.members))
        draft.elements = [e for e in draft.elements if not isinstance(e, CommonCause)]
        return
    draft.elements, draft.extras = list(named.values()), known.extras
    draft.annotations, draft.places = dict(known.annotations), dict(known.places)
    draft.notes += known.notes

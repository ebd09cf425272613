"""The rows of common-cause groups."""

from collections.abc import Mapping, Sequence
from typing import Any

from treefall._errors import ModelError, Remark, did_you_mean
from treefall._formats.spreadsheets.entries import Entry
from treefall._formats.spreadsheets.events import OF_EVENTS
from treefall._model import CommonCause
from treefall._model.validation import MAX_SUGGESTIONS


def joiners(
    entries: Mapping[str, Entry], groups: Sequence[str], problems: list[Remark]
) -> dict[str, list[str]]:
    """Return for each group the names whose rows say that they are in it."""
    found: dict[str, list[str]] = {name: [] for name in groups}
    unknown: set[str] = set()
    for entry in entries.values():
        if (group := entry.values.get("group")) in found:
            found[group] += [entry.name] * (entry.name != group)
        elif group is not None and group not in unknown:
            unknown.add(group)
            remedy = "add a row for it, with a type such as beta-factor and its factors"
            remedy = did_you_mean(group, found if len(unknown) <= MAX_SUGGESTIONS else (), remedy)
            message = f'there is no common-cause group "{group}"; {remedy}'
            problems.append(entry.remark(message, "group"))
    return found


def make_group(name: str, values: Mapping[str, Any], members: Sequence[str]) -> CommonCause:
    if "factors" not in values:
        raise ModelError(f'common-cause group "{name}" has no "factors"; give them in that column')
    return CommonCause(name, members, factors=values["factors"], model=values["type"])


def with_those_of(group: Entry, member: str, own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of a member, with those that the row of its group gives to all."""
    shared = {key: value for key, value in group.values.items() if key in OF_EVENTS}
    for key in shared.keys() & own.keys():
        if shared[key] != own[key]:
            message = f'the member "{member}" has another {key} than its group; keep only one'
            raise ModelError(group.remark(message, key))
    return shared | dict(own)

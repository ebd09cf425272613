"""Which element of a draft is the top event."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from treefall._errors import Remark, quoted
from treefall._formats.names import FreshNames
from treefall._model import And, Gate
from treefall._model.annotations import Annotation
from treefall._model.elements import arguments
from treefall._model.tops import possible_tops

if TYPE_CHECKING:
    from treefall._formats.draft import Draft

MAX_TOPS_LISTED = 50


def choose_top(draft: Draft, wanted: str | None, *, any_top: bool) -> str | None:
    """Return None only if the draft has a problem, which this may add."""
    if draft.wants_sequences:
        return _top_of_sequences(draft)
    if wanted is not None:
        draft.places.pop(None, None)
        top = _named_top(draft, wanted)
    else:
        top = _only_top(draft, any_top) if draft.declared_top is None else draft.declared_top
    if top is not None and draft.constraint and not draft.problems:
        return _constrained(draft, top, draft.constraint)
    return top


def _top_of_sequences(draft: Draft) -> str:
    from treefall._model.plant import INVENTED, top_of

    top = top_of(draft.sequences, set(filter(None, draft.places)))
    draft.elements.append(top)
    draft.annotations[top.name] = INVENTED
    draft.places.pop(None, None)
    return top.name


def _constrained(draft: Draft, top: str, constraint: str) -> str:
    """Conjoin the constraint with each top, which keeps its name."""
    fresh = FreshNames(element.name for element in draft.elements)
    tops = {top, *possible_tops(draft.elements, draft.annotations)}
    for position, element in enumerate(list(draft.elements)):
        if (name := element.name) in tops:
            other = fresh.numbered(f"{name}#")
            draft.places[other] = draft.places[name]
            draft.annotations[other] = Annotation(is_invented=True)
            if isinstance(element, Gate):
                draft.elements[position] = And(name, [other, constraint])
                draft.elements.append(dataclasses.replace(element, name=other))
            else:
                draft.elements.append(And(top := other, [name, constraint]))
    return top


def _named_top(draft: Draft, name: str) -> str | None:
    """Return the element of this name, or else the top of the fault tree of this name."""
    if name in draft.places or name not in draft.containers:
        return name
    named = {element.name: element for element in draft.elements}
    gates = [gate for gate in draft.containers[name] if gate in named]
    listed: set[str] = set()
    pending = [item for gate in gates for item in arguments(named[gate])]
    while pending:
        if (item := pending.pop()) not in listed and item in named:
            listed.add(item)
            pending.extend(arguments(named[item]))
    tops = [gate for gate in gates if gate not in listed]
    if len(tops) == 1:
        return tops[0]
    if not draft.problems:
        found = f"{len(tops)} top events, {quoted(tops, MAX_TOPS_LISTED)}" if tops else "no top"
        draft.problems.append(Remark(f'fault tree "{name}" has {found}; give --top a gate'))
    return None


def _only_top(draft: Draft, any_top: bool) -> str | None:
    tops = possible_tops(draft.elements, draft.annotations) if draft.infers_top else []
    tops = list(draft.extras.tops) or tops
    if len(tops) == 1 or (tops and any_top):
        return tops[0]
    if draft.problems:
        # What could not be read may have named the top, or have listed some of these.
        return None
    hint = '; for its event trees, use "treefall sequences"' * draft.has_sequences
    if tops:
        problem = Remark(
            f"the model has {len(tops)} possible top events, {quoted(tops, MAX_TOPS_LISTED)}; "
            "choose one with --top NAME (top=), or analyse all with --all-tops (load_all)" + hint
        )
    elif draft.infers_top:
        problem = Remark(
            "the model has no gate that could be the top event; "
            "give the file with the fault tree too, or name an event with --top NAME (top=)" + hint
        )
    else:
        message = 'the model names no top event; add a line such as: toplevel "System";'
        problem = Remark(message, location=draft.sources[0].location(0))
    draft.problems.append(problem)
    return None

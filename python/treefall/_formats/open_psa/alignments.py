"""Alignments: phases with settings of their own, each for a fraction of the time."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from treefall._errors import ModelError, did_you_mean, quoted
from treefall._formats.draft import Draft
from treefall._formats.numbers import plain_number
from treefall._formats.open_psa.layer import body
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Place
from treefall._formats.open_psa.variants import Settings, Variants
from treefall._model import And, BasicEvent, Gate, Not, Or, Probability
from treefall._model.plant import INVENTED
from treefall._model.ranges import Range

_FRACTION = Range("above 0, and at most 1", lambda x: 0 < x <= 1)
#: As in SCRAM.
_SUM_TOLERANCE = 1e-4


class Phase(NamedTuple):
    name: str
    fraction: float
    instructions: Sequence[Node]
    node: Node


def chosen_phases(draft: Draft, alignments: Sequence[Node]) -> list[Phase]:
    """Return the phase that is asked for, or else all of the one alignment."""
    choices: dict[str, list[list[Phase]]] = {}
    for alignment in alignments:
        phases = _phases(alignment)
        choices.setdefault(alignment.get("name"), []).append(phases)
        for phase in phases:
            for name in (phase.name, phase.node.get("name")):
                choices.setdefault(name, []).append([phase._replace(fraction=1.0)])
    draft.has_phase = bool(alignments)
    if draft.phase is None and len(alignments) > 1:
        names = quoted(node.get("name") for node in alignments)
        raise alignments[1].error(
            f"the alignments {names} are separate; choose with --phase (phase=)"
        )
    if not alignments:
        return []
    name = alignments[0].get("name") if draft.phase is None else draft.phase
    if name not in choices:
        remedy = did_you_mean(str(name), choices, "name one that it defines")
        raise alignments[0].error(f'the model has no phase or alignment "{name}"; {remedy}')
    if len(choices[name]) > 1 and draft.phase is not None:
        raise alignments[0].error(f'several phases are called "{name}"; write ALIGNMENT.PHASE')
    return choices[name][0]


def _phases(alignment: Node) -> list[Phase]:
    phases: dict[str, Phase] = {}
    for node in body(alignment):
        if node.tag != "define-phase":
            raise node.unexpected("a phase", ("define-phase",))
        name = f"{alignment.get('name')}.{node.get('name')}"
        try:
            fraction = _FRACTION.check(plain_number(node.get("time-fraction")), "the time fraction")
        except ModelError as error:
            raise node.error(str(error)) from None
        if phases.setdefault(name, Phase(name, fraction, body(node), node)).node is not node:
            raise node.error(f'phase "{name}" is defined twice; rename one')
    if abs((total := math.fsum(phase.fraction for phase in phases.values())) - 1) > _SUM_TOLERANCE:
        raise alignment.error(f"the time fractions add up to {total:g}, not 1; correct them")
    return [phase._replace(fraction=phase.fraction / total) for phase in phases.values()]


def blend(variants: Variants, phases: Sequence[Phase], settings: Sequence[Settings]) -> None:
    """Have the fault trees give the mean over the phases.

    Constant events decide which phase it is, and each element that a phase sets becomes a gate
    that selects by them.
    """
    draft = variants.draft
    replaced = [variants.replacements(own) for own in settings]
    if not (changed := sorted({name for own in replaced for name in own})):
        return
    selectors = _selectors(variants, phases)
    positions = {element.name: position for position, element in enumerate(draft.elements)}
    for name in changed:
        element, place = variants.element(name), draft.places[name]
        plain = variants.fresh.numbered(f"{name}@")
        about = INVENTED if not isinstance(element, BasicEvent) else draft.annotations.get(name)
        draft.add(dataclasses.replace(element, name=plain), place, about)
        if name in variants.uncertain:
            variants.uncertain[plain] = variants.uncertain[name]
        cases = []
        for selector, own in zip(selectors, replaced, strict=True):
            cases.append(variants.fresh.numbered(f"{name}@"))
            draft.add(And(cases[-1], [*selector, own.get(name, plain)]), place, INVENTED)
        draft.elements[positions[name]] = Or(name, cases)
        if not isinstance(element, Gate):
            draft.annotations[name] = draft.annotations.get(name, INVENTED)._replace(
                is_invented=True
            )


def _selectors(variants: Variants, phases: Sequence[Phase]) -> list[list[str]]:
    """Return for each phase what must hold. The longest is what is left if no other is chosen."""
    draft, found, earlier = variants.draft, {}, list[str]()
    *others, longest = sorted(phases, key=lambda phase: phase.fraction)
    for position, phase in enumerate(others):
        left = math.fsum(later.fraction for later in [*others[position:], longest])
        name, place = variants.fresh.like(phase.name), Place(phase.node)
        draft.add(BasicEvent(name, Probability(phase.fraction / left)), place)
        found[phase.name] = [*earlier, name]
        earlier.append(variants.fresh.numbered(f"{name}@"))
        draft.add(Not(earlier[-1], [name]), place, INVENTED)
    return [found.get(phase.name, earlier) for phase in phases]

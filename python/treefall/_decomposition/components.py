"""Each event as a small chain of its own states, which starts in state 0."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from treefall._decomposition.graph import Node
from treefall._model import BasicEvent, PeriodicTest, Repairable
from treefall._model.clocks import Clock
from treefall._model.distributions import as_phases
from treefall._model.near_one import complement
from treefall._model.repair import FAILED_IN_TEST, HIDDEN, IN_REPAIR, SOUND_IN_TEST, UP


class Move(NamedTuple):
    source: int
    target: int
    #: A rate; in a jump, a probability.
    weight: float
    #: Whether dormancy and waiting in a SEQ slow it.
    is_ageing: bool = False
    #: Whether it comes up and goes down again in one instant.
    is_relapse: bool = False


class Component(NamedTuple):
    """The first three fields have an entry for each state."""

    is_failed: Sequence[bool]
    #: Whether an inspection acts on seeing it, and what that makes of it.
    is_noticed: Sequence[bool]
    treated: Sequence[int]
    moves: Sequence[Move]
    #: What happens to it at known times, and when each does. None is the start.
    maps: Sequence[Sequence[Move]]
    clocks: Sequence[Clock | None]
    is_enabler: bool


def component(node: Node) -> Component:
    law = node.distribution
    if isinstance(law, PeriodicTest):
        return _tested(node, law)
    if isinstance(law, Repairable):
        start = [Move(0, 1, law.initial), Move(0, 0, complement(law.initial))]
        moves = [Move(0, 1, law.rate, is_ageing=True), Move(1, 0, law.repair_rate)]
        return _uninspected(node, [False, True], moves, {None: start} if law.initial else {})
    rate, phases = (law and as_phases(law)) or (0.0, 1)
    event = node.maintained if isinstance(node.maintained, BasicEvent) else None
    is_failed = [False] * phases + [True]
    moves = [Move(phase, phase + 1, rate, is_ageing=True) for phase in range(phases)]
    if event is None or not node.inspections:
        moves.append(Move(phases, 0, event.repair_rate if event else 0.0))
        return _uninspected(node, is_failed, moves, {})
    is_noticed = [phase >= min(event.worn_after or phases, phases) for phase in range(phases + 1)]
    treated = [0] * (phases + 1)
    if event.repair_rate:
        # Phase p in repair is the state p + phases. It ages on.
        in_repair = range(phases + 1, 2 * phases + 1)
        moves += [Move(state, state + 1, rate, is_ageing=True) for state in in_repair[:-1]]
        moves += [Move(state, 0, event.repair_rate) for state in in_repair]
        is_failed, is_noticed = is_failed + is_failed[1:], is_noticed + [False] * phases
        treated = [0, *in_repair, *in_repair]
    return Component(is_failed, is_noticed, treated, moves, [], [], node.is_enabler)


def _uninspected(
    node: Node, is_failed: list[bool], moves: list[Move], maps: Mapping[Clock | None, list[Move]]
) -> Component:
    states = range(len(is_failed))
    possible = [[move for move in jump if move.weight] for jump in maps.values()]
    is_noticed = [False for _ in states]
    return Component(is_failed, is_noticed, states, moves, possible, list(maps), node.is_enabler)


def _tested(node: Node, law: PeriodicTest) -> Component:
    moves = [Move(UP, HIDDEN, law.rate, is_ageing=True)]
    if law.repair_rate is None:
        return _uninspected(node, [False, True], moves, {law.clocks[0]: [Move(HIDDEN, UP, 1.0)]})
    moves += [
        Move(IN_REPAIR, UP, law.repair_rate * complement(law.bad_restart)),
        Move(IN_REPAIR, HIDDEN, law.repair_rate * law.bad_restart),
        Move(SOUND_IN_TEST, FAILED_IN_TEST, law.test_rate, is_ageing=True),
    ]
    start = [
        Move(UP, SOUND_IN_TEST, complement(law.test_damage)),
        Move(UP, FAILED_IN_TEST, law.test_damage),
        Move(HIDDEN, FAILED_IN_TEST, 1.0),
    ]
    end = [
        Move(SOUND_IN_TEST, UP, 1.0),
        Move(FAILED_IN_TEST, IN_REPAIR, law.coverage),
        Move(FAILED_IN_TEST, HIDDEN, complement(law.coverage)),
    ]
    if len(law.clocks) == 2:
        maps = [start, end]
    else:
        maps = [_one_after_another(end, start) if law.duration else _one_after_another(start, end)]
    if law.is_out_in_test and len(maps) == 1:
        maps = [[move._replace(is_relapse=move.source == SOUND_IN_TEST) for move in maps[0]]]
    is_failed = [False, True, True, law.is_out_in_test, True]
    return _uninspected(node, is_failed, moves, dict(zip(law.clocks, maps, strict=True)))


def _one_after_another(first: list[Move], second: list[Move]) -> list[Move]:
    """The first leaves other states than the second does."""
    moves = list(second)
    for source, middle, weight, *_ in first:
        onward = [move for move in second if move.source == middle] or [Move(middle, middle, 1.0)]
        moves += [Move(source, move.target, weight * move.weight) for move in onward]
    return moves

"""Conditionals for many dependents of static dependencies at once.

Such a dependent has failed if it has by itself, or if one of its triggers has. A family is those
with the same triggers. While none of these has failed each member is an independent event, so one
backward pass serves them all.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.graph import Graph
from treefall._engine.engine import Engine
from treefall._engine.evaluator import Evaluator
from treefall._engine.plan import Plan
from treefall._model.distributions import Floats
from treefall._model.near_one import complement

#: A smaller family is not worth diagrams of its own.
LEAST_MEMBERS = 8
#: Above this, dividing by a number that has underflowed to 0 rightly gives infinity.
SAFE_NUMERATOR = 1e-15
#: Members with smaller probabilities are left to the method that watches for underflow.
_SAFE = 1e-70
#: A difference may lose so much of its terms.
_CANCELLATION = 1e-3


class Split(NamedTuple):
    """The top's probability by whether a family's triggers have acted. Rows are members."""

    #: The chances that one has, and that none has.
    hit: Floats
    missed: Floats
    #: The top's chance if one has, and by how much that exceeds the one if none has.
    if_hit: Floats
    lead: Floats
    #: If none has: its chance with the member failed and not failed, and their difference.
    with_own: Floats
    without: Floats
    slope: Floats


def families(graph: Graph, dependents: Sequence[int]) -> Iterator[tuple[Sequence[int], list[int]]]:
    """Yield triggers, each time with the dependents that have just those and no effect on them."""
    found: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for event in dependents:
        causes = [graph.nodes[cause] for cause in graph.causes(event)]
        if not any(complement(cause.probability) for cause in causes):
            found[tuple(sorted({cause.inputs[0] for cause in causes}))].append(event)
    for triggers, members in found.items():
        upstream = graph.influences(triggers) if len(members) >= LEAST_MEMBERS else ()
        yield triggers, [event for event in members if event not in upstream]


def own_chances(graph: Graph, events: Sequence[int], times: Floats) -> Floats:
    """Return the chances that each has failed by itself, and that it has not."""
    laws = [law for event in events if (law := graph.nodes[event].distribution)]
    return np.array([[law.cdf(times) for law in laws], [law.sf(times) for law in laws]])


def by_one_event(trigger: Floats, given: Floats, lead: Floats, own: Floats, gain: Floats) -> Split:
    """For an independent trigger, from its conditionals and the gains of the own failures."""
    (hit, missed), (if_hit, if_missed) = trigger, given
    # Once the trigger has failed, a member's own failure changes nothing.
    slope = gain / missed
    ends = np.array([if_missed + own[1] * slope, if_missed - own[0] * slope])
    ends[ends < _CANCELLATION * if_missed] = np.nan
    return Split(hit, missed, if_hit, lead, ends[0], ends[1], slope)


def with_one_coin(graph: Graph, dependents: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield the dependents of just one PDEP, each with that."""
    for event in dependents:
        cause, *others = graph.causes(event)
        if not others and complement(graph.nodes[cause].probability):
            yield event, cause


def by_coin(
    trigger: Floats,
    given: Floats,
    lead: Floats,
    own: Floats,
    gain: Floats,
    coin: tuple[float, Floats],
    times: Floats,
) -> tuple[Floats, Floats, Floats] | None:
    """As `by_one_event` and `conditioned` together, for one dependent with a coin of its own.

    Whether or not the trigger has failed, the dependent is then an independent event.

    Args:
        coin: Its probability and its gain.
    """
    (hit, missed), (alone, spared), (chance, coin_gain) = trigger, own, coin
    # Rows: if the trigger has failed, and if not.
    down = np.array([alone + spared * chance, alone])
    up = np.array([spared * complement(chance), spared])
    if_hit = np.where(hit > 0, coin_gain / (hit * spared), 0)
    if_missed = np.where(given[1] > 0, (gain - hit * complement(chance) * if_hit) / missed, 0)
    slopes, shares = np.array([if_hit, if_missed]), trigger * np.array([down, up])
    sums = (shares * np.array([given + up * slopes, given - down * slopes])).sum(axis=1)
    totals, scales = shares.sum(axis=1), (shares * given).sum(axis=1)
    is_sound = (sums > np.maximum(_CANCELLATION * scales, _SAFE)) & (missed * spared > _SAFE)
    # At time 0, zeros are exact.
    if not (is_sound | ((times == 0) & (scales == 0) & (missed * spared > 0))).all():
        return None
    covariance = (trigger * down * up * slopes).sum(axis=0) + hit * missed * spared * chance * lead
    return totals[0], sums / totals, covariance / totals.prod(axis=0)


def by_diagrams(
    engine: Engine,
    plan: Plan,
    root: int,
    triggers: Sequence[int],
    members: Sequence[int],
    times: Floats,
) -> Split:
    """For any triggers, by a pass through the diagram of the top without them."""
    graph, gates = engine.graph, engine.cache("gates of families")
    if (root, triggers) not in gates:
        name = graph.nodes[root].name
        common = graph.add_gate(name, 1, triggers)
        gates[root, triggers] = common, graph.add_gate(name, 2, [root, graph.add_negation(common)])
    common, spared = gates[root, triggers]
    crossed = engine.evaluator([root, common], plan, crossed=True)
    joint, covariance = crossed.probabilities(times), covariances(engine, crossed, times)[0]
    hit, missed = joint[0] + joint[2], joint[1] + joint[3]

    evaluator = engine.evaluator([spared], plan)
    variable = {node: number for number, node in enumerate(evaluator.skeleton.nodes)}
    rows = [row for row, event in enumerate(members) if event in variable]
    failed = np.array([2 * variable[members[row]] for row in rows], int)
    found = np.zeros((3, len(members), len(times)))
    found[:2] = joint[1]
    for chunk, _, given, gain in backward(engine, evaluator, times):
        found[:, rows, chunk] = given[failed], given[failed + 1], gain[failed]
    if_hit, lead = (np.where(hit > 0, x / hit, 0) for x in (joint[0], covariance / missed))
    return Split(hit, missed, if_hit, lead, *found / missed)


def conditioned(
    split: Split, own: Floats, top: Floats, times: Floats
) -> tuple[NDArray[np.bool_], Floats, Floats, Floats]:
    """Return which members have all their digits, and `own`, `given` and `gain` of all."""
    alone = split.missed * own[0]
    total = split.hit + alone
    with_event = (split.hit * split.if_hit + alone * split.with_own) / total
    gain = (split.hit * (split.lead + own[0] * split.slope) + alone * split.slope) / total
    is_start = (times == 0) & (top == 0)
    is_sound = (split.missed * own[1] > _SAFE) & ~np.isnan(split.with_own)
    is_sound &= (split.hit > _SAFE) | ((times == 0) & (split.hit == 0))
    is_sound &= (total > _SAFE) | (total == 0)
    is_sound &= (with_event > _SAFE) | (total == 0) | is_start
    is_sound &= (split.without > _SAFE) | (
        (split.without == 0) & ((top > SAFE_NUMERATOR) | is_start)
    )
    return np.asarray(is_sound.all(axis=1)), total, np.array([with_event, split.without]), gain


def backward(
    engine: Engine, evaluator: Evaluator, times: Floats
) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """Yield chunks of the times, each with its table and the conditionals of every weight."""
    rows, diagrams = evaluator.weights.rows, evaluator.compiled.diagrams
    for chunk, table in evaluator.tables(times, len(rows) + 2 * diagrams.modules):
        with evaluator.stage("importance"):
            given, gain = diagrams.conditionals(table, rows, engine.options.max_nodes)
        yield chunk, table, given.reshape(-1, table.shape[1]), gain.reshape(-1, table.shape[1])


def covariances(engine: Engine, crossed: Evaluator, times: Floats) -> Floats:
    """Return that of the first observed node with each other (rows)."""
    rows, count = crossed.weights.rows, len(crossed.skeleton.roots) // 4
    result = np.empty((count, len(times)))
    for chunk, table in crossed.tables(times, len(rows)):
        with crossed.stage("importance"):
            found = crossed.compiled.diagrams.determinants(table, rows, engine.options.max_nodes)
        result[:, chunk] = found.reshape(-1, count).T
    return result

"""The importance of events for a total frequency, which is a weighted sum of probabilities."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treefall._engine.bounds import SMALLEST
from treefall._measures.importance import Importance
from treefall._measures.importance.conditionals import Conditionals
from treefall._model.distributions import Floats
from treefall._sequences.terms import Term, are_disjoint, weight

if TYPE_CHECKING:
    from treefall._sequences.job import Job

#: The most paths in a union to which another is compared.
_LARGEST_UNION = 512


class Sums(NamedTuple):
    """Each is weighted and summed over the terms."""

    total: float
    #: For each event: Q1, Q0, Q1 - Q0, q (Q1 - Q0) and q Q1.
    by_event: dict[str, Floats]


def _unions(terms: Sequence[Term], time: float | None) -> list[tuple[float, Term]]:
    """Unite the terms of equal weight that exclude each other, so that one pass serves them."""
    found: list[tuple[float, Term]] = []
    for term in terms:
        factor = weight(term, time)
        for position, (other, union) in list(enumerate(found))[-4:]:
            if other == factor and len(union.paths) < _LARGEST_UNION and are_disjoint(term, union):
                found[position] = (factor, union._replace(paths=union.paths + term.paths))
                break
        else:
            found.append((factor, term))
    return found


def sums(job: "Job") -> Sums:
    engine, originals, parts = job.engine, job.part.originals, []
    for factor, term in _unions([term for term, _ in job.target()], job.ask.time):
        root = job.gates.of(term, "the sequences")
        engine.require_values([root])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = Conditionals(engine, np.array([job.time]), root)
        (given, without), gain, own = found.given[..., 0], found.gain[:, 0], found.own[:, 0]
        given, without = (np.where(gain == 0, found.top, x) for x in (given, without))
        rows = (
            factor
            * np.array([given, without, gain, np.where(gain == 0, 0, own * gain), own * given]).T
        )
        by_event: dict[str, Floats] = {}
        for node, row in zip(found.row, rows, strict=True):
            name = engine.graph.nodes[node].name
            # Of an event and its copies under settings, a path reads only one.
            name = originals.get(name, name)
            if name not in by_event or (row[2] and not by_event[name][2]):
                by_event[name] = row
            elif row[2]:
                by_event[name] = (
                    by_event[name] + row - factor * found.top[0] * np.array([1, 1, 0, 0, np.nan])
                )
        parts.append(Sums(factor * float(found.top[0]), by_event))
    return added(parts)


def added(parts: Sequence[Sums]) -> Sums:
    """A part without an event is the same whether that has failed or not."""
    by_event = {}
    for name in dict.fromkeys(name for part in parts for name in part.by_event):
        own = [part for part in parts if name in part.by_event]
        others = sum(part.total for part in parts if name not in part.by_event)
        row = np.sum([part.by_event[name] for part in own], axis=0)
        first = own[0].by_event[name]
        chance = first[4] / first[0] if first[0] else 0.0
        by_event[name] = row + others * np.array([1, 1, 0, 0, chance])
    return Sums(sum(part.total for part in parts), by_event)


def importance(found: Sums, time: float) -> Importance:
    table = np.array(list(found.by_event.values())).reshape(-1, 5, 1)
    given, without, gain, critical, joint = table.swapaxes(0, 1)
    total = found.total if found.total >= SMALLEST else np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = critical / total, np.minimum(joint / total, 1), given / total, total / without
    return Importance(tuple(found.by_event), np.array([time]), gain, *ratios)

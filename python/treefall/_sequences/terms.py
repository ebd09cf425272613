"""Sequences as sums of terms, each some factors times the probability of one gate."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from treefall._engine.engine import Engine
from treefall._errors import ModelError, UsageError
from treefall._model import sequences
from treefall._model.formulas.constants import Constant
from treefall._model.sequences import Literal, Path


class Term(NamedTuple):
    """The union of some paths. The frequency of the initiator is kept apart from the factors."""

    paths: tuple[tuple[Literal, ...], ...]
    factors: tuple[Any, ...]
    frequency: Any


def terms_of(united: Iterable[sequences.Sequence]) -> list[Term]:
    """Unite the paths that have one initiator and the same factors."""
    groups: dict[object, tuple[list[Path], Any]] = {}
    for sequence in united:
        for path in sequence.paths:
            keys = (factor.key for factor in path.factors)
            counts = frozenset(Counter(keys).items())
            key = (sequence.initiator, sequence.event_tree, counts)
            groups.setdefault(key, ([], sequence.frequency))[0].append(path)
    return [
        Term(
            tuple(dict.fromkeys(path.literals for path in paths)),
            tuple(factor.value for factor in paths[0].factors),
            1.0 if frequency is None else frequency,
        )
        for paths, frequency in groups.values()
    ]


def are_disjoint(first: Term, second: Term) -> bool:
    """Tell whether every two paths of them part at a fork."""
    opposites = [{(name, not holds) for name, holds in path} for path in first.paths]
    return all(not other.isdisjoint(path) for other in opposites for path in second.paths)


def amount(value: Any, time: float | None) -> float:
    """Return the point value of a factor or a frequency."""
    if isinstance(value, float | Constant):
        return float(value)
    if time is None:
        raise UsageError("a factor of a sequence needs a time; add --time T (time=)")
    from treefall._measures.uncertainty.draws import point_value

    if not 0 <= (number := point_value(value, time)) < math.inf:
        raise ModelError(f"a factor of a sequence is {number:g} at that time; correct it")
    return number


def weight(term: Term, time: float | None) -> float:
    return math.prod(amount(value, time) for value in (*term.factors, term.frequency))


class Gates:
    """Adds the gates of terms to an engine's graph."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._known: dict[object, int] = {}

    def _gate(self, name: str, threshold: int, inputs: Sequence[int]) -> int:
        if (key := (threshold, *inputs)) not in self._known:
            self._known[key] = self.engine.graph.add_gate(name, threshold, inputs)
        return self._known[key]

    def _literal(self, name: str, holds: bool) -> int:
        node = self.engine.graph.index[name]
        if not holds and name not in self._known:
            self._known[name] = self.engine.graph.add_negation(node)
        return node if holds else self._known[name]

    def of(self, term: Term, name: str) -> int:
        paths = []
        for literals in term.paths:
            nodes = [self._literal(*literal) for literal in literals]
            paths.append(self._gate(name, len(nodes), nodes))
        return paths[0] if len(paths) == 1 else self._gate(name, 1, paths)

"""All that is asked of one part of a plant. It may run in another process."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from treefall._engine.bounds import Bounds, between, estimate
from treefall._engine.diagrams import Shelf
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._engine.probability import probabilities
from treefall._engine.stopwatch import Progress
from treefall._errors import ModelError, TreefallError
from treefall._model import sequences
from treefall._model.distributions import is_constant
from treefall._model.sequences import Part
from treefall._model.tree import details
from treefall._sequences.terms import Gates, Term, terms_of, weight


class Ask(NamedTuple):
    time: float | None = None
    sequence: str | None = None
    end_state: str | None = None
    #: How many cut sets to list; None for none, and no count.
    listed: int | None = None
    max_order: int | None = None
    min_probability: float | None = None
    importance: bool = False
    approximation: str | None = None
    #: None for no uncertainty, and 0 for the default.
    trials: int | None = None
    distributions: Mapping[str, Any] = {}

    def takes(self, sequence: sequences.Sequence) -> bool:
        names = (None, sequence.name, f"{sequence.event_tree}:{sequence.name}")
        is_named = self.sequence in (*names, f"{sequence.initiator}:{sequence.name}")
        return is_named and self.end_state in (None, *sequence.end_states)


@dataclass
class Answer:
    """Lists have an entry for each sequence that is taken, and then for each end state."""

    end_states: list[str]
    bounds: list[Bounds | None] = field(default_factory=list)
    conditionals: list[float | None] = field(default_factory=list)
    approximations: list[Any] = field(default_factory=list)
    samples: Any = None
    cut_sets: Any = None
    importance: Any = None
    warnings: list[str] = field(default_factory=list)


def added(parts: Sequence[tuple[float, Bounds]]) -> Bounds:
    """Return a weighted sum. One of ranges or confidence intervals only encloses its own."""
    lower, upper = (sum(w * float(bounds[end]) for w, bounds in parts) for end in (0, 1))
    statuses = {bounds.status for _, bounds in parts}
    if "simulated" in statuses:
        return estimate(sum(w * float(x.value or 0) for w, x in parts), lower, upper)
    return between(lower, upper, statuses.pop() if len(parts) == 1 else "bounded")


class Job:
    def __init__(
        self,
        part: Part,
        ask: Ask,
        settings: Mapping[str, Any],
        progress: Progress | None,
        shelf: Shelf | None = None,
    ) -> None:
        self.part, self.ask = part, ask
        self.engine = Engine(
            part.tree, check_options(**settings), progress, shelf=shelf, is_quiet=True
        )
        self.gates = Gates(self.engine)
        self.sequences = list(filter(ask.takes, part.sequences))
        members: dict[str, list[sequences.Sequence]] = {}
        for sequence in self.sequences:
            for state in sequence.end_states:
                members.setdefault(state, []).append(sequence)
        #: An end state of which only some sequences are taken has no value.
        others = {x for s in part.sequences if not ask.takes(s) for x in s.end_states}
        self.end_states = {name: own for name, own in members.items() if name not in others}
        #: The terms of each sequence, and then of each end state.
        self.rows = [terms_of([sequence]) for sequence in self.sequences]
        self.rows += map(terms_of, self.end_states.values())
        self.names = [f"{s.event_tree}:{s.name}" for s in self.sequences] + list(self.end_states)

    def roots(self, gates: Gates) -> list[list[int]]:
        rows = zip(self.names, self.rows, strict=True)
        return [[gates.of(term, name) for term in terms] for name, terms in rows]

    @functools.cached_property
    def time(self) -> float:
        if self.ask.time is not None:
            return self.ask.time
        if all(is_constant(node.distribution) for node in self.engine.graph.nodes):
            return 0.0
        read = {name for terms in self.rows for t in terms for path in t.paths for name, _ in path}
        return float(self.engine.time_zero("this model", list(map(self.engine.number, read))))

    def target(self) -> list[tuple[Term, sequences.Sequence | None]]:
        """Return the terms of the total, each with its sequence if it has just one."""
        if self.ask.end_state in self.end_states:
            return [(term, None) for term in terms_of(self.sequences)]
        return [
            (t, own) for own, terms in zip(self.sequences, self.rows, strict=False) for t in terms
        ]

    def values(self, engine: Engine) -> list[list[Bounds]]:
        """Return the probability of each term of each row, from diagrams that they share."""
        time, roots = np.array(self.time), self.roots(Gates(engine))
        engine.graph.fold_constants()
        # In an order of their own, so that files with the same logic have the same diagrams.
        rows = zip(self.rows, roots, strict=True)
        pairs = sorted((t.paths, root) for row in rows for t, root in zip(*row, strict=True))
        wanted = list(dict.fromkeys(root for _, root in pairs))
        found = probabilities(engine, wanted, time) if wanted else []
        by_root = dict(zip(wanted, found, strict=True))
        return [[by_root[root] for root in own] for own in roots]

    def run(self) -> Answer:
        answer, ask, engine = Answer(list(self.end_states)), self.ask, self.engine
        if any(node.is_transient for node in engine.graph.nodes):
            raise ModelError("a transient event needs one top event, which sequences do not have")
        with engine.query():
            is_cut_sets_only = ask.approximation or ask.listed is not None
            if details(self.part.tree).extras.exchanges and is_cut_sets_only:
                answer.bounds, answer.conditionals = (
                    [None] * len(self.rows),
                    [None] * len(self.rows),
                )
            else:
                self._exact(answer)
            if ask.approximation or ask.listed is not None:
                from treefall._sequences import cut_sets

                answer.approximations = cut_sets.approximations(self) if ask.approximation else []
                answer.cut_sets = None if ask.listed is None else cut_sets.leading(self, ask.listed)
            if ask.importance:
                from treefall._sequences.importance import sums

                answer.importance = sums(self)
            if ask.trials is not None:
                from treefall._sequences.uncertainty import sample

                answer.samples = sample(self)
        answer.warnings += engine.warnings
        return answer

    def _exact(self, answer: Answer) -> None:
        ask, time = self.ask, self.ask.time
        # The other queries need the events that folding takes out.
        is_last = not (ask.approximation or ask.importance) and (ask.listed, ask.trials) == (
            None,
            None,
        )
        folded = self.engine if is_last else self.engine.beside(self.part.tree)
        for terms, values in zip(self.rows, self.values(folded), strict=True):
            pairs = list(zip(terms, values, strict=True))
            answer.bounds.append(added([(weight(term, time), x) for term, x in pairs]))
            given = added([(weight(term._replace(frequency=1.0), time), x) for term, x in pairs])
            answer.conditionals.append(None if given.value is None else float(given.value))
        answer.warnings += folded.warnings


def run(*arguments: Any) -> Any:
    """Return the answer, or the error: an executor would take that for the loss of a worker."""
    try:
        return Job(*arguments).run()
    except TreefallError as error:
        return error.with_traceback(None)

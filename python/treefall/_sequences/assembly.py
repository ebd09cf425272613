"""Puts the answers of the parts together, in their own order whichever comes first."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from treefall._engine.bounds import Bounds
from treefall._errors import quoted
from treefall._model.sequences import Part
from treefall._sequences.job import Answer, Ask, added
from treefall._sequences.results import Frequencies, Frequency, SequenceFrequency


@dataclasses.dataclass
class _Sum:
    """Of rows, perhaps from several parts."""

    bounds: list[Bounds | None] = dataclasses.field(default_factory=list)
    approximations: list[Any] = dataclasses.field(default_factory=list)
    samples: Any = 0.0

    def add(self, answer: Answer, row: int) -> "_Sum":
        self.bounds.append(answer.bounds[row])
        self.approximations += answer.approximations[row : row + 1]
        if answer.samples:
            self.samples = self.samples + answer.samples.values[row]
        return self


class Assembly:
    def __init__(self, parts: Sequence[Part], ask: Ask, confidence: float) -> None:
        self._parts, self._ask, self._confidence = parts, ask, confidence
        self._waiting: dict[int, Answer] = {}
        self._answers: list[Answer] = []
        self._rows: list[SequenceFrequency] = []
        self._total, self._end_states = _Sum(), dict[str, _Sum]()
        self._design: Any = None
        self._is_clipped: Any = False
        self.done = 0

    def take(self, number: int, answer: Answer) -> None:
        self._waiting[number], self.done = answer, self.done + 1
        while (number := len(self._answers)) in self._waiting:
            self._add(self._parts[number], self._waiting.pop(number))

    def _add(self, part: Part, answer: Answer) -> None:
        if samples := answer.samples:
            self._design = max(
                self._design or samples.design, samples.design, key=lambda d: len(d.names)
            )
            self._is_clipped = self._is_clipped | samples.is_clipped
        taken = list(filter(self._ask.takes, part.sequences))
        for row, own in enumerate(taken):
            found = self._frequency(_Sum().add(answer, row), samples and samples.is_clipped)
            about = {
                key: getattr(own, key) for key in ("initiator", "event_tree", "name", "end_states")
            }
            self._rows.append(
                SequenceFrequency(**vars(found), **about, conditional=answer.conditionals[row])
            )
            if self._ask.end_state is None:
                self._total.add(answer, row)
        for row, name in enumerate(answer.end_states, len(taken)):
            self._end_states.setdefault(name, _Sum()).add(answer, row)
            if name == self._ask.end_state:
                self._total.add(answer, row)
        # The trials of each row are not kept.
        self._answers.append(dataclasses.replace(answer, samples=None))

    def _frequency(self, rows: _Sum, is_clipped: Any) -> Frequency:
        known = [(1.0, bounds) for bounds in rows.bounds if bounds is not None]
        found = Frequency(bounds=added(known) if len(known) == len(rows.bounds) else None)
        if method := self._ask.approximation:
            from treefall._sequences.cut_sets import summed

            found = dataclasses.replace(found, approximation=summed(method, rows.approximations))
        if self._design:
            from treefall._measures.uncertainty.result import summary

            point = float("nan") if found.value is None else found.value
            clipped = float(is_clipped.mean())
            spread = summary(point, rows.samples, self._design, self._confidence, clipped)
            found = dataclasses.replace(found, uncertainty=spread)
        return found

    def result(self, of_model: Sequence[str]) -> Frequencies:
        ask, answers = self._ask, self._answers
        notes = [*of_model, *(text for answer in answers for text in answer.warnings)]
        sequences = (own for part in self._parts for own in filter(ask.takes, part.sequences))
        if names := list(
            dict.fromkeys(own.initiator for own in sequences if own.frequency is None)
        ):
            notes.append(
                f"there is no frequency for {quoted(names)}, so those results are conditional"
            )
        total = self._frequency(self._total, self._is_clipped)
        if total.uncertainty:
            from treefall._measures.uncertainty.result import with_shares
            from treefall._measures.uncertainty.solving import warn_of

            spread = with_shares(total.uncertainty, self._total.samples, self._design)
            total = dataclasses.replace(total, uncertainty=spread)
            warn_of(notes.append, self._design.names, spread.clipped)
        states = {
            name: self._frequency(own, self._is_clipped) for name, own in self._end_states.items()
        }
        found = Frequencies(tuple(self._rows), states, total, ask.time, tuple(dict.fromkeys(notes)))
        if ask.listed is not None:
            from treefall._sequences.cut_sets import merged

            sets = merged([answer.cut_sets for answer in answers], ask.listed)
            found = dataclasses.replace(found, cut_sets=sets)
        if ask.importance:
            from treefall._sequences import importance

            sums = importance.added([answer.importance for answer in answers])
            found = dataclasses.replace(
                found, importance=importance.importance(sums, ask.time or 0.0)
            )
        return found

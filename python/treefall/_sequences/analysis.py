"""The front door to the sequences of a plant."""

import concurrent.futures
import warnings
from collections.abc import Mapping
from typing import Any

from treefall._engine.arguments import (
    check_choice,
    check_count,
    check_number,
    check_progress,
    check_time,
)
from treefall._engine.diagrams import Shelf
from treefall._engine.options import check_options
from treefall._engine.stopwatch import Progress
from treefall._errors import (
    AccuracyWarning,
    ResourceLimitError,
    TreefallError,
    UsageError,
    did_you_mean,
)
from treefall._measures.approximation import TITLES
from treefall._measures.uncertainty import by_name
from treefall._model.plant import Plant, parts
from treefall._model.ranges import UNIT
from treefall._model.sequences import Part
from treefall._sequences.assembly import Assembly
from treefall._sequences.job import Answer, Ask, run
from treefall._sequences.results import Frequencies
from treefall._studies.executors import Dispatcher, opened


class SequenceAnalysis:
    """Queries on the event trees of a plant.

    Args:
        executor: Where to work on the files of a plant that has many, as for `study`. By default
            they share this process's threads.
        progress: As for `Analysis`. With many files, it is called as each is done.
        options: Those of `Analysis`.
    """

    def __init__(
        self,
        plant: Plant,
        *,
        executor: object = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(plant, Plant):
            raise UsageError("SequenceAnalysis() takes a Plant; read one with load_event_trees()")
        check_progress(progress)
        if unknown := options.keys() - check_options.__kwdefaults__.keys():  # type: ignore[union-attr]
            raise UsageError(f'SequenceAnalysis() has no option "{min(unknown)}"')
        self._options, self._settings = check_options(**options), options
        self._plant, self._executor, self._progress = plant, executor, progress

    def frequencies(
        self,
        time: float | None = None,
        *,
        sequence: str | None = None,
        end_state: str | None = None,
        cut_sets: bool | int = False,
        max_order: int | None = None,
        min_probability: float | None = None,
        importance: bool = False,
        approximation: str | None = None,
        uncertainty: bool = False,
        trials: int | None = None,
        distributions: Mapping[str, Any] | None = None,
    ) -> Frequencies:
        """Return the exact frequency of each sequence and end state, with successes negated.

        Args:
            time: The mission time, if anything depends on it.
            sequence: Take only the sequences of this name, or of the name "TREE:SEQUENCE".
            end_state: Take only those in this end state.
            cut_sets: Whether to count the cut sets of what is taken; a number lists so many.
            importance: Whether to add that of each event for the total.
            approximation: "rare-event", "mcub" or "saphire", to add that value to each.
            uncertainty: Whether to add the distribution of each; see `Analysis.uncertainty`.
        """
        if sequence is not None and end_state is not None:
            raise UsageError("a sequence and an end state contradict each other; give only one")
        if approximation is not None:
            check_choice("approximation", approximation, TITLES)
        is_filtered = (max_order, min_probability) != (None, None) and not approximation
        listed = None if cut_sets is False and not is_filtered else 20
        is_sampled = uncertainty or trials is not None or bool(distributions)
        ask = Ask(
            None if time is None else check_time(time),
            sequence,
            end_state,
            listed if isinstance(cut_sets, bool) else check_count("cut_sets", cut_sets, 0, 0),
            None if max_order is None else check_count("max_order", max_order, 0, 0),
            min_probability and check_number("min_probability", min_probability, UNIT),
            bool(importance),
            approximation,
            check_count("trials", trials, 0) if is_sampled else None,
            by_name(distributions),
        )
        found = self._answer(ask)
        for message in found.warnings[len(self._plant.warnings) :]:
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return found

    def _answer(self, ask: Ask) -> Frequencies:
        taken = [part for part in parts(self._plant) if any(map(ask.takes, part.sequences))]
        if not taken:
            raise self._unknown(ask)
        if ask.distributions:
            _check_attached(taken, ask)
        assembly = Assembly(taken, ask, self._options.confidence)

        def deliver(number: int, answer: Answer | BaseException) -> None:
            if isinstance(answer, BaseException):
                raise answer if isinstance(answer, TreefallError) else _lost(answer)
            assembly.take(number, answer)
            if self._progress and len(taken) > 1:
                self._progress("files", assembly.done / len(taken))

        is_here = self._executor is None
        workers = min(len(taken), self._options.threads)
        settings = self._settings | ({"threads": 1} if workers > 1 and is_here else {})
        progress = self._progress if is_here and len(taken) == 1 else None
        shelf = Shelf() if is_here and len(taken) > 1 else None
        dispatcher = Dispatcher(run, lambda n: (taken[n], ask, settings, progress, shelf), deliver)
        if is_here and workers > 1:
            with concurrent.futures.ThreadPoolExecutor(workers) as threads:
                dispatcher.run(threads, len(taken))
        else:
            with opened(self._executor) as executor:
                dispatcher.run(executor, len(taken))
        return assembly.result(self._plant.warnings)

    def _unknown(self, ask: Ask) -> UsageError:
        sequences = [sequence for part in parts(self._plant) for sequence in part.sequences]
        noun, name, names = "sequence", ask.sequence, {sequence.name for sequence in sequences}
        if ask.end_state is not None:
            noun, name = "end state", ask.end_state
            names = {state for sequence in sequences for state in sequence.end_states}
        remedy = did_you_mean(str(name), sorted(names), "name one that it has")
        return UsageError(f'the model has no {noun} "{name}"; {remedy}')


def _lost(error: BaseException) -> ResourceLimitError:
    return ResourceLimitError(f"a worker was lost ({error!r}); run again, or with fewer at once")


def _check_attached(taken: list[Part], ask: Ask) -> None:
    from treefall._measures.uncertainty.trials import attachable
    from treefall._sequences.uncertainty import amounts

    known = set().union(*(attachable(part.tree, list(amounts(part).values())) for part in taken))
    for name in (name for name in ask.distributions if name not in known):
        remedy = did_you_mean(name, sorted(known), 'name one, such as "Pump:rate"')
        raise UsageError(f'"{name}" is no field of an event, or parameter of Open-PSA; {remedy}')

"""The sequences of one part in each trial. One draw serves them all."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treefall._engine.engine import Engine
from treefall._errors import ModelError, ResourceLimitError
from treefall._measures.uncertainty.draws import Design
from treefall._measures.uncertainty.solving import check_trials, exact_value
from treefall._measures.uncertainty.trials import IN_LANES, Trials
from treefall._model.distributions import Floats
from treefall._model.sequences import Part

if TYPE_CHECKING:
    from treefall._sequences.job import Job

#: The most values that are kept for one part: its sequences and end states, times the trials.
MAX_VALUES = 1 << 27


class Samples(NamedTuple):
    design: Design
    #: Each row's frequency in each trial.
    values: Floats
    is_clipped: NDArray[np.bool_]


def amounts(part: Part) -> dict[str, Any]:
    """Return the frequencies and factors that are expressions, by a name for each."""
    found: dict[int, tuple[str, Any]] = {}
    for sequence in part.sequences:
        found.setdefault(id(sequence.frequency), (sequence.initiator, sequence.frequency))
        for _, value in (factor for path in sequence.paths for factor in path.factors):
            found.setdefault(id(value), (f"{sequence.event_tree}#factor{len(found)}", value))
    return {name: value for name, value in found.values() if hasattr(value, "arguments")}


def sample(job: "Job") -> Samples:
    engine, ask = job.engine, job.ask
    check_trials(engine, ask.trials or None)
    trials = Trials(engine, job.time, ask.distributions, amounts(job.part), is_whole=False)
    design = trials.design(ask.trials or IN_LANES)
    if len(job.rows) * design.trials > MAX_VALUES:
        raise ResourceLimitError(
            f"the sequences times the trials are more than {MAX_VALUES:,}, which is the limit; "
            "ask for fewer trials, or for one --sequence or --end-state"
        )
    roots = [root for own in job.roots(job.gates) for root in own]
    wanted = list(dict.fromkeys(roots))
    place = {root: position for position, root in enumerate(wanted)}
    lanes = trials.lanes(wanted) if wanted else None

    def of_trial(own: Engine) -> list[float]:
        return [exact_value(bounds) for row in job.values(own) for bounds in row]

    values, is_clipped = np.zeros((len(job.rows), design.trials)), np.zeros(design.trials, bool)
    for chunk, block in trials.blocks(design):
        if lanes:
            chances = iter(trials.swept(lanes, block)[[place[root] for root in roots]])
        else:
            chances = iter(trials.one_by_one(block, of_trial))
        for row, terms in zip(values, job.rows, strict=True):
            for term in terms:
                factors = (block.clipped(block.value(value)) for value in term.factors)
                row[chunk] += math.prod(factors, start=block.value(term.frequency) * next(chances))
        is_clipped[chunk] = block.is_clipped
    if np.isnan(values).any():
        raise ModelError("a factor of a sequence is undefined in some trials; bound its data")
    return Samples(design, values, is_clipped)

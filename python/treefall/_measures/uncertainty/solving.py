"""The uncertainty of the top's probability, and of other figures."""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._errors import NotExactError, UsageError
from treefall._measures.averages import averages
from treefall._measures.failure_intensity import failure_intensity
from treefall._measures.first_failure import first_failure
from treefall._measures.long_run import long_run
from treefall._measures.mttf import mean_time_to_failure
from treefall._measures.uncertainty.result import Uncertainty, summary, with_shares
from treefall._measures.uncertainty.trials import IN_LANES, ONE_BY_ONE, Trials

MAX_TRIALS = 1 << 25


def _figures(result: Any, prefix: str = "") -> dict[str, Bounds]:
    return {prefix + key: x for key, x in result._asdict().items() if isinstance(x, Bounds)}


#: The further figures, by the measure that has them.
FIGURES: dict[str, Callable[[Engine, float], Mapping[str, Bounds]]] = {
    "averages": lambda engine, time: _figures(averages(engine, time)),
    "long_run": lambda engine, _: _figures(long_run(engine), "long_run_"),
    "first_failure": lambda e, time: {"first_failure": first_failure(e, np.array(time))},
    "failure_intensity": lambda e, t: {"failure_intensity": failure_intensity(e, np.array(t))},
    "mttf": lambda engine, _: {"mttf": mean_time_to_failure(engine)},
}


def exact_value(bounds: Bounds) -> float:
    if bounds.status != "exact":
        raise NotExactError(
            f"a trial needs an exact result, but this one is {bounds.status}; raise --max-states "
            "or --max-nodes, or fix the order of dependencies"
        )
    return float(bounds.lower)


def check_trials(engine: Engine, trials: int | None) -> None:
    if engine.options.method == "simulate":
        raise UsageError('each trial needs an exact result; use the method "auto"')
    if trials is not None and not 2 <= trials <= MAX_TRIALS:
        raise UsageError(f"there must be from 2 to {MAX_TRIALS:,} trials, not {trials}")


def warn_of(warn: Callable[[str], None], names: Collection[str], clipped: float) -> None:
    if not names:
        warn(
            "nothing is uncertain; give a deviate in the model, or --distribution (distributions=)"
        )
    if clipped:
        warn(f"in {100 * clipped:.3g}% of the trials a drawn probability or rate was clipped")


def uncertainty(
    engine: Engine,
    time: float,
    trials: int | None,
    distributions: Mapping[str, Any],
    measures: Collection[str],
) -> Uncertainty:
    check_trials(engine, trials)

    def figures(own: Engine) -> dict[str, float]:
        found = {"": probabilities(own, [own.graph.top], np.array(time))[0]}
        for name in measures:
            found |= FIGURES[name](own, time)
        return {name: exact_value(bounds) for name, bounds in found.items()}

    points, sampler = figures(engine), Trials(engine, time, distributions)
    lanes = None if measures else sampler.lanes([engine.graph.top])
    design = sampler.design(trials or (IN_LANES if lanes else ONE_BY_ONE))
    samples, clipped = np.empty((len(points), design.trials)), 0

    def of_trial(own: Engine) -> list[float]:
        found = figures(own)
        return [found.get(name, math.nan) for name in points]

    for chunk, block in sampler.blocks(design):
        samples[:, chunk] = (
            sampler.swept(lanes, block) if lanes else sampler.one_by_one(block, of_trial)
        )
        clipped += int(block.is_clipped.sum())
    share, level = clipped / design.trials, engine.options.confidence
    warn_of(engine.warn, design.names, share)
    found = {
        name: with_shares(summary(point, own, design, level, share), own, design)
        for (name, point), own in zip(points.items(), samples, strict=True)
    }
    return dataclasses.replace(found.pop(""), others=found)

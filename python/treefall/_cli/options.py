"""The options that ask for results. Those of measures come from their descriptions."""

from typing import Any

import click
import numpy as np

from treefall._analysis import MEASURES
from treefall._cli import arguments
from treefall._cli.groups import COUNT, Decorator, compute, method, requirement, together
from treefall._engine.options import METHODS, REDUCTIONS, STATIC_METHODS
from treefall._measures.measure import Limit, Option, flag
from treefall._model.distributions import Floats


def measure_options(*, is_study: bool = False) -> Decorator:
    """It goes after `method_options`, to which it adds the technical ones."""
    described = (option for measure in MEASURES for option in measure.options)
    at_time = "Give the unreliability at time T. Can be repeated."
    at_times = "Give it at evenly spaced times, both ends included."
    return together(
        compute("--time", at_time, arguments.time, "T", multiple=True),
        compute("--curve", at_times, arguments.curve, "START:STOP:POINTS", multiple=True),
        *(of_measure(option) for option in described if option.in_studies or not is_study),
    )


def take_times(options: dict[str, Any]) -> Floats:
    return np.concatenate([options.pop("time"), *options.pop("curve")])


def of_measure(option: Option) -> Decorator:
    kind = click.IntRange(min=option.least) if option.kind is int else option.kind
    make, names = method if option.is_technical else compute, f"{option.flag} {option.name}"
    return make(names, option.help, kind, option.metavar, multiple=option.repeats)


def requirement_options() -> Decorator:
    return together(*(_of_limit(limit) for measure in MEASURES for limit in measure.limits))


def _of_limit(limit: Limit) -> Decorator:
    remedy = "check each limit in a run of its own"
    own = requirement(flag(limit.name), limit.help, limit.allowed.kind, limit.metavar, once=remedy)
    if (extra := limit.qualifier) is None:
        return own
    return together(own, requirement(extra.flag, extra.help, extra.kind, once=remedy))


_METHOD = (
    "Which parts become Markov chains: the smallest possible (auto), whole dynamic modules, "
    "or the whole tree. Or simulate instead."
)
_STATIC = "How static modules are solved: by the cheaper of the two, or by one as a cross-check."
_ORDER = "The variable order, by name or as a list of all events."
_RTOL = "How close bounds and intervals should be; 0 insists on exact.  [default: 0.01]"
_WITHOUT = "Switch off a state-space reduction, as a cross-check. Can be repeated."

#: Each is the argument of `Analysis` with the same name.
method_options = together(
    method("--method", _METHOD, METHODS, default="auto"),
    method("--static", _STATIC, STATIC_METHODS, default="auto"),
    method("--rtol", _RTOL, float, "R", default=0.01),
    method("--threads", "Threads to use.  [default: all cores]", COUNT, "N"),
    method("--max-nodes", "Limit on diagram nodes.", COUNT, "N"),
    method("--max-states", "Limit on a chain's states.", COUNT, "N"),
    method("--seed", "For simulation.  [default: 0]", click.IntRange(min=0), "N", default=0),
    method("--confidence", "For simulation.  [default: 0.95]", float, "C", default=0.95),
    method("--max-runs", "For simulation.  [default: by model size]", COUNT, "N"),
    method("--order", _ORDER, arguments.order, "auto|dfs|tdlr|file|A,B,...", default="auto"),
    method("--chunk-size", "Time points at once.  [default: by model size]", COUNT, "N"),
    method("--without", _WITHOUT, REDUCTIONS, multiple=True),
)

"""Limits on results, and whether a tree is shown to keep them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treefall._analysis.analysis import Analysis
from treefall._analysis.engine import Engine
from treefall._analysis.options import check_count, check_number, check_times
from treefall._analysis.results import SMALLEST, TOLERANCE, Bounds
from treefall._errors import ModelError, ResourceLimitError, UsageError, quoted
from treefall._model import Probability
from treefall._model.distributions import Floats
from treefall._model.ranges import NON_NEGATIVE, UNIT

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"


class Verdict(NamedTuple):
    #: The name of a field of `Requirements`.
    requirement: str
    limit: float
    outcome: str
    #: The single result that was judged; None if the measure was refused.
    bounds: Bounds | None
    #: The time of that result, which is the least favourable one.
    time: float | None = None
    #: What a reader must know beyond the figures.
    note: str | None = None


def overall(verdicts: Iterable[Verdict]) -> str:
    """Return the worst outcome."""
    return max((v.outcome for v in verdicts), key=(MET, NOT_SHOWN, NOT_MET).index, default=MET)


@dataclass(frozen=True)
class Requirements:
    """The stated limits; false if there is none. A result that equals its limit meets it."""

    max_unreliability: float | None = None
    min_mttf: float | None = None
    min_cut_set_order: int | None = None

    def __post_init__(self) -> None:
        if self.max_unreliability is not None:
            check_number("--max-unreliability", self.max_unreliability, UNIT)
        if self.min_mttf is not None:
            check_number("--min-mttf", self.min_mttf, NON_NEGATIVE)
        check_count("--min-cut-set-order", self.min_cut_set_order, 1)

    def __bool__(self) -> bool:
        return any(limit is not None for limit in vars(self).values())

    def check_times(self, times: ArrayLike) -> Floats:
        checked = check_times(times).ravel()
        if self.max_unreliability is not None and not checked.size:
            raise UsageError("--max-unreliability needs a time; add --time T")
        return checked

    def judge(
        self,
        analysis: Analysis,
        times: ArrayLike = (),
        *,
        unreliability: Bounds | None = None,
        mttf: Bounds | None = None,
        lenient: bool = False,
    ) -> list[Verdict]:
        """Return a verdict for each stated limit.

        Args:
            times: The unreliability must keep its limit at all of them.
            unreliability: The result at `times`, if it is known already.
            mttf: Likewise, by the default method.
            lenient: Whether a measure that is refused, or too large, is "not shown" and no error.
        """
        checked, engine = self.check_times(times), analysis._engine
        judges: dict[str, Callable[[float], Verdict]] = {
            "max_unreliability": lambda limit: _unreliability(
                engine, limit, checked, unreliability or analysis.unreliability_bounds(checked)
            ),
            "min_mttf": lambda limit: _mttf(engine, limit, mttf or analysis.mttf_bounds()),
            "min_cut_set_order": lambda limit: _cut_set_order(analysis, int(limit)),
        }
        verdicts = []
        for name, limit in vars(self).items():
            try:
                if limit is not None:
                    verdicts.append(judges[name](limit))
            except (ModelError, ResourceLimitError) as error:
                if not lenient:
                    raise
                verdicts.append(Verdict(name, limit, NOT_SHOWN, None, note=str(error)))
        return verdicts


def _outcome(engine: Engine, bounds: Bounds, is_met: bool, fails: bool) -> tuple[str, str | None]:
    """Return the outcome and its note, from how the worse and the better end have fared."""
    if bounds.status == "simulated" and engine.has_drawn_orders:
        return NOT_SHOWN, "the simulation drew orders of failures at random, and not the worst"
    if not (is_met or fails):
        return NOT_SHOWN, {
            "exact": "the result misses the limit by less than its tolerance",
            "nondeterministic": "only some orders of simultaneous failures keep the limit",
            "bounded": "the limit lies between the bounds; lower --rtol, or raise --max-states "
            "or --max-nodes",
            "simulated": "the limit lies in the confidence interval; lower --rtol, or raise "
            "--max-runs",
        }[bounds.status]
    level = f"this holds at {100 * engine.options.confidence:.12g}% confidence, and is no proof"
    return MET if is_met else NOT_MET, level if bounds.status == "simulated" else None


def _unreliability(engine: Engine, limit: float, times: Floats, curve: Bounds) -> Verdict:
    lower, upper = curve.lower.ravel(), curve.upper.ravel()
    fails = bool((lower > limit * (1 + TOLERANCE)).any())
    # Of equal results the latest, as that is the mission time.
    worst = np.lexsort((times, lower if fails else upper))[-1]
    if curve.status == "simulated" and curve.value is not None:
        bounds = Bounds._simulated(curve.value.flat[worst], lower[worst], upper[worst])
    else:
        bounds = Bounds._of(lower[worst], upper[worst], curve.status)
    outcome, note = _outcome(engine, bounds, bool((upper <= limit).all()), fails)
    if outcome == MET and times.any() and _can_cease(engine):
        outcome = NOT_SHOWN
        note = (
            "through negation or repair this is the probability that the top event holds at "
            "that time; the probability that it has occurred by then may be higher"
        )
    elif outcome == MET and limit < SMALLEST:
        outcome, note = NOT_SHOWN, f"no result is accurate below {SMALLEST:g}"
    return Verdict("max_unreliability", limit, outcome, bounds, float(times[worst]), note)


def _can_cease(engine: Engine) -> bool:
    """Tell whether the top can hold and later not. The negation of a constant cannot."""
    graph = engine.graph
    with engine.query():
        below = graph.influences(engine.all_recovering([graph.top]))
    return any(not isinstance(graph.nodes[n].distribution, Probability | None) for n in below)


def _mttf(engine: Engine, limit: float, bounds: Bounds) -> Verdict:
    is_met, fails = bounds.lower >= limit, bounds.upper < limit / (1 + TOLERANCE)
    outcome, note = _outcome(engine, bounds, bool(is_met), bool(fails))
    if outcome == MET and math.isinf(bounds.lower):
        note = "the top event may never occur, but it may also occur early; limit the unreliability"
    return Verdict("min_mttf", limit, outcome, bounds, note=note)


def _cut_set_order(analysis: Analysis, limit: int) -> Verdict:
    # Sets of its own, so that no filter meant for a listing can hide a small one.
    sets = analysis.cut_sets(max_order=limit - 1)
    if not sets.count:
        bounds = Bounds._of(min(limit, 2**53), math.inf, "bounded")
        return Verdict("min_cut_set_order", limit, MET, bounds)
    (events,) = sets.smallest(1)
    note = "the top event holds without any failure"
    if events:
        which = "the only one" if sets.count == 1 else f"one of {sets.count:,}"
        note = f"the cut set of {quoted(events)} is {which} below the limit"
    if sets.conservative:
        note += "; with negation, further failures may mask that"
    bounds = Bounds._of(len(events), len(events), "exact")
    return Verdict("min_cut_set_order", limit, NOT_MET, bounds, note=note)

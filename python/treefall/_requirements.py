"""Limits on any measure, and whether a tree is shown to keep them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from treefall._engine.arguments import check_count, check_number
from treefall._engine.bounds import SMALLEST, TOLERANCE, Bounds, entry
from treefall._engine.engine import Engine
from treefall._measures.measure import Evidence, Limit, Measure, flag
from treefall._measures.views import Request
from treefall._measures.wording import in_words

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"

#: For each status, why neither end settles the question.
_UNSETTLED = {
    "exact": "the result misses the limit by less than its tolerance",
    "nondeterministic": "only some orders of simultaneous failures keep the limit",
    "bounded": "the limit lies between the bounds; lower --rtol, or raise --max-states "
    "or --max-nodes",
    "simulated": "the limit lies in the confidence interval; lower --rtol, or raise --max-runs",
}


class Verdict(NamedTuple):
    #: The name of the `Limit`.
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


def check_limit(limit: Limit, value: Any) -> None:
    if limit.allowed.kind is int:
        check_count(flag(limit.name), value, 1)
    check_number(flag(limit.name), value, limit.allowed)


class Requirement(NamedTuple):
    """A limit with its value. A result that equals it meets it."""

    #: None for a limit on the sequences of a plant.
    measure: Measure | None
    limit: Limit
    value: float
    #: The value of the limit's qualifier.
    qualifier: Any = None

    @property
    def is_upper(self) -> bool:
        return not self.limit.name.startswith("min_")

    @property
    def threshold(self) -> float:
        """The last value that meets it. A class such as a SIL does not include its edge."""
        if self.limit.edge is None:
            return self.value
        return self.limit.edge(self.value, self.qualifier)[0] / (1 + TOLERANCE)

    def judge(self, engine: Engine, request: Request, result: Any) -> Verdict:
        return self.weigh(self.limit.evidence(engine, request, self.value, result), engine)

    def weigh(self, evidence: Evidence, engine: Engine | None = None) -> Verdict:
        """Without the engine, a simulated result shows nothing."""
        bounds, times = evidence.bounds, evidence.times
        lower, upper = bounds.lower.ravel(), bounds.upper.ravel()
        if self.is_upper:
            is_kept = (upper <= self.threshold).all()
            is_missed = (lower > self.threshold * (1 + TOLERANCE)).any()
            badness = lower if is_missed else upper
        else:
            is_kept = (lower >= self.value).all()
            is_missed = (upper < self.value / (1 + TOLERANCE)).any()
            badness = -(upper if is_missed else lower)
        time = None
        if times is not None:
            # Of equal results the latest, as that is the mission time.
            worst = int(np.lexsort((times, badness))[-1])
            bounds, time = entry(bounds, worst), float(times[worst])

        is_simulated = bounds.status == "simulated"
        doubt = evidence.doubt
        if self.is_upper and self.value < SMALLEST:
            doubt = doubt or f"no result is accurate below {SMALLEST:g}"
        if is_simulated and engine is None:
            doubt = "a sum of confidence intervals is no proof"
        if is_simulated and engine and engine.has_drawn_orders:
            outcome = NOT_SHOWN
            note: str | None = "the simulation drew orders of failures at random, and not the worst"
        elif not (is_kept or is_missed):
            outcome, note = NOT_SHOWN, _UNSETTLED[bounds.status]
        elif is_kept and doubt:
            outcome, note = NOT_SHOWN, doubt
        else:
            outcome, note = MET if is_kept else NOT_MET, evidence.note
            if is_simulated and engine and (not note or engine.is_pointwise or self.limit.edge):
                level = 100 * engine.options.confidence
                caveat = f"this holds at {level:.12g}% confidence, and is no proof"
                note = f"{note}; {caveat}" if note else caveat
        return Verdict(self.limit.name, self.value, outcome, bounds, time, note)

    def not_shown(self, why: str) -> Verdict:
        return Verdict(self.limit.name, self.value, NOT_SHOWN, None, note=why)

    def statement(self) -> str:
        """Say what is required, as in "unreliability at most 0.01"."""
        if self.limit.edge:
            return self.limit.edge(self.value, self.qualifier)[1]
        side = "most" if self.is_upper else "least"
        return f"{self.limit.noun} at {side} {str(self.value).removesuffix('.0')}"

    def finding(self, verdict: Verdict) -> str:
        """Give the result that a verdict rests on."""
        if verdict.bounds is None:
            return "no result"
        if self.limit.finding:
            return self.limit.finding(verdict.bounds)
        # Enough digits that a result which misses the limit does not print as equal to it.
        edge = self.threshold
        is_near = any(0 < abs(end - edge) < 1e-6 * edge for end in verdict.bounds)
        when = "" if verdict.time is None else f" at time {verdict.time:.10g}"
        return in_words(verdict.bounds, ".17g" if is_near else ".7g") + when

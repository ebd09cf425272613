"""Asks for every measure that has a chapter, within a fixed effort for all but the first."""

from typing import NamedTuple

import numpy as np

from treefall._analysis import MEASURES
from treefall._analysis.query import Query
from treefall._decomposition.system import clocks_of
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.refine import has_diagrams, has_slow_points
from treefall._errors import ModelError, NotExactError, ResourceLimitError
from treefall._measures.attempts import Finding, attempt
from treefall._measures.measure import Compute, LeftOutError, Measure
from treefall._measures.views import Request
from treefall._model.clocks import instants
from treefall._model.distributions import Floats
from treefall._requirements import Requirement, Verdict

#: The steps of the curve: where each needs work of its own, as a rule, and where it can jump.
FEW_STEPS, STEPS, MANY_STEPS = 20, 200, 1000
#: Cut-down diagrams are not kept, so the curve would cost as much again without a looser rtol.
COARSE_RTOL = 0.25


class Trace(NamedTuple):
    """The leading measure at many times."""

    times: Floats
    bounds: Bounds
    is_coarse: bool


class Findings:
    """Only the leading measure raises errors, as a report without it would say nothing.

    Args:
        rows: The length of each ranking.
    """

    def __init__(self, engine: Engine, query: Query, rows: int) -> None:
        self.engine, self.requirements = engine, query.requirements
        times = np.unique(query.times)
        options = query.options | {"limit": rows}
        self.request = query.request(engine)._replace(times=times, options=options)
        kinds = (None, engine.is_maintained)
        shown = (m for m in MEASURES if m.chapter and m.chapter.if_maintained in kinds)
        self.lead, *self.others = shown
        with engine.query():
            # Apart from the curve, so that these are the very numbers that `analyze` gives.
            self.headline: Bounds = self.lead.compute(engine, self.request)
        self.found = {self.lead.key: Finding(self.headline)}
        for measure in self.others:
            self.found[measure.key] = self._attempt(self._way_to(measure))
        self.verdicts = list(map(self._verdict, self.requirements))
        self.warnings = list(engine.all_warnings)
        known = len(engine.warnings)
        self.trace = self._attempt(self._trace)
        self.warnings += [f"on the curve, {warning}" for warning in engine.warnings[known:]]

    def _way_to(self, measure: Measure) -> Compute:
        """A requirement is worth any effort."""
        is_required = any(r.measure is measure and r.limit.needs_result for r in self.requirements)
        if measure.chapter and measure.chapter.compute and not is_required:
            return measure.chapter.compute
        return measure.compute

    def _attempt(self, compute: Compute) -> Finding:
        return attempt(self.engine, lambda: compute(self.engine, self.request))

    def _verdict(self, requirement: Requirement) -> Verdict:
        measure, engine, request = requirement.measure, self.engine, self.request
        assert measure is not None
        result = self.found.get(measure.key, Finding()).result
        try:
            with engine.query():
                if result is None and requirement.limit.needs_result:
                    result = measure.compute(engine, request)
                return requirement.judge(engine, request, result)
        except (ModelError, NotExactError, ResourceLimitError) as error:
            return requirement.not_shown(str(error))

    def _trace(self, engine: Engine, request: Request) -> Trace:
        end, status = request.times[-1], self.headline.status
        if not end:
            raise LeftOutError("The mission time is 0, so there is no curve.")
        if status in ("bounded", "simulated") or has_slow_points(engine):
            steps = FEW_STEPS
        else:
            steps = MANY_STEPS if request.is_pointwise else STEPS
        times = np.linspace(0, end, steps + 1)
        if engine.is_maintained and steps == MANY_STEPS:
            times = np.union1d(times, _around_tests(engine, end))
        is_fine = status == "bounded" and engine.options.rtol < COARSE_RTOL
        is_coarse = is_fine and not has_diagrams(engine, end)
        with engine.within(rtol=COARSE_RTOL if is_coarse else 0):
            return Trace(times, self.lead.compute(engine, request._replace(times=times)), is_coarse)


def _around_tests(engine: Engine, end: float) -> Floats:
    """Return times just before and after each test, if a chart can tell those apart."""
    clocks = clocks_of(engine.graph, engine.graph.influences([engine.graph.top]))
    if sum(end / clock.period for clock in clocks) > MANY_STEPS:
        return np.empty(0)
    times = np.outer(instants(clocks, 0, end), [1 - 1e-12, 1 + 1e-12]).ravel()
    return times[times < end]

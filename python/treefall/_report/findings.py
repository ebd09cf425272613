"""Asks the queries of a report, within a fixed effort for all but the unreliability."""

import copy
import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from treefall._analysis import Analysis, Bounds, CutSets, Importance, refine
from treefall._analysis.evaluator import EFFORT
from treefall._analysis.plan import Plan
from treefall._analysis.requirements import Requirements
from treefall._errors import ModelError, NotExactError, Remark, ResourceLimitError
from treefall._model.distributions import Floats

_Result = TypeVar("_Result")

#: The steps of the curve: where each needs work of its own, as a rule, and where it can jump.
FEW_STEPS, STEPS, MANY_STEPS = 20, 200, 1000
#: Cut-down diagrams are not kept, so the curve would cost as much again without a looser rtol.
COARSE_RTOL = 0.25
#: If all cut sets are too much, the first of these limits on their order that is not.
ORDERS = (4, 2, 1)
#: The nodes for each of those attempts.
FILTER_EFFORT = EFFORT // 8
#: Importance needs a chain for each event of a cluster: the most states x elements x events.
IMPORTANCE_EFFORT = 1 << 26


class Findings:
    """Each measure is a result, or else a sentence on why there is none.

    Only the unreliability at `times` raises errors, as a report without it would say nothing.
    """

    def __init__(self, analysis: Analysis, times: Floats, requirements: Requirements) -> None:
        self.analysis, self._engine = analysis, analysis._engine
        self.times = np.unique(times)
        self.time = float(self.times[-1])
        # Apart from the curve, so that these are the very numbers that `analyze` gives.
        self.unreliability = analysis.unreliability_bounds(self.times)
        self.plan: Plan | None = None
        if self._engine.options.method != "simulate":
            self.plan = self._engine.plan([self._engine.graph.top], partial=True)
        self._has_filtered = False
        self.cut_sets = _attempt(self._cut_sets)
        self.mttf = _attempt(self._mttf, requirements.min_mttf is not None)
        self.verdicts = requirements.judge(
            analysis,
            self.times,
            unreliability=self.unreliability,
            mttf=None if isinstance(self.mttf, str) else self.mttf,
            lenient=True,
        )
        self.importance = _attempt(self._importance)
        known = analysis.warnings
        self.curve = _attempt(self._curve)
        self.warnings = [*known, *(f"on the curve, {w}" for w in analysis.warnings[len(known) :])]

    @cached_property
    def _has_diagrams(self) -> bool:
        """Whether the static logic fits in diagrams, as far as is known."""
        plan, engine = self.plan, self._engine
        if plan is None:
            return not self._has_filtered
        with engine.query():
            if plan.oversized:
                ends = next(iter(refine.Refinement(engine, engine.graph.top, self.time)))
                return all(evaluator.fits() for evaluator in ends)
            return engine.evaluator([engine.graph.top], plan).fits()

    @property
    def has_coarse_curve(self) -> bool:
        is_bounded = self.unreliability.status == "bounded"
        return is_bounded and self._engine.options.rtol < COARSE_RTOL and not self._has_diagrams

    def _curve(self) -> tuple[Floats, Bounds] | str:
        if not self.time:
            return "The mission time is 0, so there is no curve."
        steps = MANY_STEPS if self._engine.is_pointwise else STEPS
        if self.unreliability.status in ("bounded", "simulated"):
            steps = FEW_STEPS
        times = np.linspace(0, self.time, steps + 1)
        if not self.has_coarse_curve:
            return times, self.analysis.unreliability_bounds(times)
        coarse = copy.copy(self._engine)
        coarse.options = dataclasses.replace(coarse.options, rtol=COARSE_RTOL)
        with coarse.query():
            return times, refine.unreliability(coarse, coarse.graph.top, times)

    def _mttf(self, is_required: bool) -> Bounds | str:
        if not (is_required or self._has_diagrams or self._engine.is_pointwise):
            return _left_out("the MTTF needs the whole decision diagram", "--mttf")
        return self.analysis.mttf_bounds()

    def _cut_sets(self) -> CutSets | str:
        options = self._engine.options
        for order in (None, *ORDERS):
            effort = EFFORT if order is None else FILTER_EFFORT
            sets = self.analysis.cut_sets(order, time=self.time)
            if sets._fits(options.max_nodes if options.has_node_limit else effort):
                return sets
            self._has_filtered = True
        return _left_out("the cut sets need a very large diagram", "--cut-sets")

    def _importance(self) -> Importance | str:
        status = self.unreliability.status
        if self.plan is None:
            return "Importance cannot be simulated. The method auto gives it, if the tree allows."
        if status == "nondeterministic":
            return (
                "Importance has no single value, because the result depends on the order of "
                "simultaneous failures. Fix that order in the model to get one."
            )
        if self.plan.oversized or not self._has_diagrams:
            return "Importance needs the exact solution, and this tree is too large for one."
        events = set(self._engine.events())
        effort = sum(
            solver.chain.states * len(cluster.members) * len(cluster.members & events)
            for cluster, solver in self.plan.parts
        )
        if effort > IMPORTANCE_EFFORT and not self._engine.options.has_state_limit:
            return _left_out(
                "importance needs a large Markov chain for each event",
                f"--time {self.time:.10g} --importance",
            )
        return self.analysis.importance([self.time])


def _attempt(query: Callable[..., _Result | str], *arguments: object) -> _Result | str:
    try:
        return query(*arguments)
    except (ModelError, NotExactError) as error:
        remark = error._remarks[0] if isinstance(error, ModelError) else Remark(str(error))
        # Without the closing advice, which is for the one who runs the analysis.
        reason = remark.message.rsplit("; ", 1)[0]
        return f"Not given: {reason}{f' ({remark.location})' * bool(remark.location)}."
    except ResourceLimitError as error:
        return f"Not given, at a resource limit: {error}."


def _left_out(reason: str, flags: str) -> str:
    return f'Left out because {reason}, which may take long. "treefall analyze {flags}" tries it.'

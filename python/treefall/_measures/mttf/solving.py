"""The integral of the survival function, or where one chain will do, a pass through that."""

import contextlib
import math

import numpy as np

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import non_markovian
from treefall._engine.bounds import Bounds, between, exactly
from treefall._engine.conditioning import Conditioned
from treefall._engine.engine import Engine, with_fallback
from treefall._engine.evaluator import Evaluator
from treefall._engine.plan import Plan
from treefall._engine.refine import Refinement
from treefall._engine.solvers import Solver
from treefall._engine.weights import Weights
from treefall._errors import ResourceLimitError, UsageError
from treefall._measures.mttf import quadrature
from treefall._measures.mttf.simulated import simulated_mean
from treefall._model.foreign import Foreign
from treefall._model.tree import refusal

#: How near the paper's methods must come to the default one to count as exact.
PAPER_TOLERANCE = 1e-6
#: The most states spent on one chain for the whole tree, just to narrow a range.
WHOLE_TREE_STATES = 1 << 21

#: The share of the MTTF that time x survival may have where a law loses its tail.
_LOST_TAIL = 1e-10
#: The share of the MTTF that smoothing the steps of discrete laws may cost.
_SMOOTHING = 2e-9
_POWERS = np.ldexp(np.float64(1), np.arange(-996, 997, 3))


@with_fallback
def mean_time(engine: Engine, root: int) -> Bounds:
    """Return the expected time until a node first fails. Only the top may cease to hold."""
    engine.require_values([root])
    if engine.recovering([root]):
        from treefall._engine.repair import passage

        if passage.can_cease(engine, root):
            return engine.check_gap(passage.mean_time(engine), "the MTTF")
        if engine.options.method == "simulate":
            raise UsageError('this MTTF cannot be simulated; use the method "auto"')
    if engine.options.method == "simulate":
        return engine.check_gap(simulated_mean(engine, root), "the MTTF")
    plan = engine.plan([root], partial=True)
    if plan.oversized:
        return engine.check_gap(_bounded(engine, root), "the MTTF")
    if solver := _only_chain(plan, root):
        return of_chain(solver)
    evaluator = engine.evaluator([root], plan)
    if evaluator.can_survive(worst=True):
        return exactly(math.inf)
    if plan.has_choices:
        # The best choice for the mean is not the best for any one time, so curves will not do.
        whole = Cluster(frozenset(engine.graph.influences([root])), (root,))
        if not non_markovian(engine.graph, whole):
            with contextlib.suppress(ResourceLimitError):
                return of_chain(engine.chains.solver(whole, WHOLE_TREE_STATES))
    low = high = _integral(engine, evaluator, worst=True)
    if plan.has_choices:
        high = _integral(engine, evaluator, worst=False)
    upper = math.inf if high.is_cut_short else high.value + high.error
    return between(low.value - low.error, upper, "bounded", max(low.error, high.error))


def _only_chain(plan: Plan, root: int) -> Solver | None:
    return next((s for c, s in plan.parts if c.outputs == (root,) and s.is_chain), None)


def _bounded(engine: Engine, root: int) -> Bounds:
    lower, upper = 0.0, math.inf
    refinement = Refinement(engine, root, math.inf)
    for best, worst in refinement:
        low, high = _integral(engine, worst, worst=True), _integral(engine, best, worst=False)
        lower = max(lower, low.value - low.error)
        upper = min(upper, math.inf if high.is_cut_short else high.value + high.error)
        if upper <= (1 + engine.options.rtol) * lower:
            break
        refinement.horizon = 4 * lower or math.inf
    return between(lower, upper, "bounded")


def of_chain(solver: Solver) -> Bounds:
    lower, upper = (solver.chain.mean_time(maximum=maximum) for maximum in (False, True))
    return between(lower, upper, "nondeterministic")


@with_fallback
def by_paper_method(
    engine: Engine, method: str, first_step: float, precision: float, samples: int
) -> Bounds:
    """Integrate as the paper does. That gives no error, so the default method has to."""
    if engine.is_pointwise:
        raise UsageError(f'the MTTF method "{method}" takes no repair or negation; use "auto"')
    checked = mean_time(engine, engine.graph.top)
    if checked.status != "exact" or math.isinf(checked.lower):
        return checked
    survival = _survival(engine.evaluator([engine.graph.top]), worst=True)
    value = (
        quadrature.proceeding(survival, first_step, precision)
        if method == "proceeding"
        else quadrature.change_of_variable(survival, samples)
    )
    right = float(checked.lower)
    error = abs(value - right) + (checked.error or 0.0)
    if error <= PAPER_TOLERANCE * right:
        return exactly(value, error)
    return between(max(0.0, value - error), value + error, "bounded", error)


def _survival(evaluator: Evaluator, *, worst: bool) -> quadrature.Survival:
    return lambda times: evaluator.probabilities(times, worst=worst, survival=True)[0]


def _integral(engine: Engine, evaluator: Evaluator, *, worst: bool) -> quadrature.Integral:
    if solver := _only_chain(evaluator.plan, evaluator.root):
        return quadrature.Integral(solver.chain.mean_time(maximum=not worst), 0.0)
    if evaluator.can_survive(worst=worst):
        return quadrature.Integral(math.inf, 0.0)
    survival, plan = _survival(evaluator, worst=worst), evaluator.plan
    inner = [n for cluster, solver in plan.parts if not solver.is_chain for n in cluster.members]
    nodes = map(engine.graph.nodes.__getitem__, [*evaluator.skeleton.nodes, *sorted(inner)])
    foreign = {law: n.name for n in nodes if isinstance(law := n.distribution, Foreign)}
    for law, name in foreign.items():
        if not law.falls(_POWERS):
            raise refusal(
                engine.tree,
                name,
                "has a distribution whose sf() does not fall to 0 at late times, so the MTTF "
                "cannot be integrated",
                "use another distribution",
            )
    smooth, error = _without_small_steps(evaluator, worst=worst)
    scales = _time_scales(evaluator.weights)
    integral = quadrature.adaptive(_survival(smooth, worst=worst), *scales, is_costly=bool(inner))
    integral = integral._replace(error=integral.error + error)
    for law, name in foreign.items():
        end = law.last_seen(_POWERS)
        # The lost tail is no higher than the law's own survival, nor than the tree's.
        if end and end * min(law.sf(end), *survival(np.array([end]))) > _LOST_TAIL * integral.value:
            engine.warn(
                f'the sf() of "{name}" is rounded to 0 after the time {end:.3g}, where its tail '
                "still counts, so the MTTF has only a lower bound"
            )
            integral = integral._replace(is_cut_short=True)
    return integral


def _without_small_steps(evaluator: Evaluator, *, worst: bool) -> tuple[Evaluator, float]:
    """Smooth the countless small steps of discrete laws, and return what that may cost.

    A ramp has the area of its step, so only a change of the rest within its unit of time counts.
    Over all time that is at most a quarter of the largest step.
    """
    laws = [law for law in evaluator.skeleton.laws if isinstance(law, Foreign) and law.has_steps]
    if not laws:
        return evaluator, 0.0
    at_least = float((_POWERS * _survival(evaluator, worst=worst)(_POWERS)).max())
    error = _SMOOTHING * at_least
    step = 4 * error / len(laws)
    return evaluator.with_laws({law: law.smoothed(step) for law in laws}), error


def _time_scales(weights: Weights) -> tuple[float, float]:
    """Return about when the first source starts to change, and when the last has ceased to."""
    scales = []
    with np.errstate(all="ignore"):
        inner = (x for s in weights.solvers if isinstance(s, Conditioned) for x in s.laws)
        for law in [*weights.laws, *inner]:
            left = law.sf(_POWERS) - law.sf(np.inf)
            if left[0] > 0:
                is_later = (left > left[0] / 2, left > 1e-300)
                scales.append([_POWERS[min(mask.sum(), len(_POWERS) - 1)] for mask in is_later])
    for chain in (solver.chain for solver in weights.solvers):
        if chain.exit_rates.any():
            scales.append([1 / chain.exit_rates.max(), chain.horizon])
    onsets, horizons = zip(*scales or [[1.0, 1.0]], strict=True)
    return float(min(onsets)), float(max(horizons))

"""Guaranteed bounds where a chain or a diagram is too large to finish."""

from collections.abc import Iterator

import numpy as np

from treefall._decomposition.clusters import Cluster
from treefall._engine.bounds import Bounds, between
from treefall._engine.covering import cover
from treefall._engine.engine import Engine
from treefall._engine.evaluator import EFFORT, Evaluator
from treefall._engine.plan import Part, Plan, is_usable
from treefall._engine.solvers import Solver
from treefall._engine.stopwatch import LOG
from treefall._errors import ResourceLimitError
from treefall._model.distributions import Floats

FIRST_BUDGET = 1 << 10
#: Diagrams are cut down to a quarter of the budget, and by default never wider than this.
MAX_WIDTH = 1 << 14
#: The nodes that building with a given width may need at once, for each unit of it.
NODES_PER_WIDTH = 64
#: Cut-down diagrams get so many rounds, which are quick, before a cover is sought.
QUICK_ROUNDS = 2


class Refinement:
    """Ever closer pairs of trees, of which one fails no sooner and the other no later.

    The skeleton is monotone, so bounds on the outputs of clusters carry through it.
    """

    def __init__(
        self, engine: Engine, root: int, horizon: float, *, cuts_diagrams: bool = False
    ) -> None:
        self._engine, self._root, self._cuts_diagrams = engine, root, cuts_diagrams
        #: The time around which the next pair is to be close.
        self.horizon = horizon

    def __iter__(self) -> Iterator[tuple[Evaluator, Evaluator]]:
        budget, is_final = FIRST_BUDGET, False
        while not is_final:
            LOG.info('bounding "%s" with a budget of %d', self._engine.tree.top, budget)
            try:
                best, worst, is_final = self._round(budget)
            except ResourceLimitError:
                # Later rounds only improve on an answer that is there.
                if budget == FIRST_BUDGET:
                    raise
                return
            yield best, worst
            budget *= 4

    def _round(self, budget: int) -> tuple[Evaluator, Evaluator, bool]:
        """Return a pair, and whether a larger budget would give no closer one."""
        engine, wanted = self._engine, [self._root]
        plan, closures = self._closures(budget)

        def evaluator(end: int) -> Evaluator:
            if not closures:
                return engine.evaluator(wanted, plan)
            parts = [*plan.parts, *(Part(c, pair[end]) for c, pair in closures.items())]
            return engine.new_evaluator(wanted, Plan(plan.clusters, parts))

        open_clusters = [c for c, (first, second) in closures.items() if first is not second]
        best = evaluator(0)
        worst = evaluator(1) if open_clusters else best
        is_final = all(budget >= engine.chains.budget(cluster) for cluster in open_clusters)
        if self._cuts_diagrams and not (best.fits() and worst.fits()):
            widest = self._widest()
            best, worst = self._cut(best, worst, min(budget // 4, widest))
            is_final &= budget // 4 >= widest
        return best, worst, is_final

    def _closures(self, budget: int) -> tuple[Plan, dict[Cluster, tuple[Solver, Solver]]]:
        """Return the plan with chains around its oversized clusters, grown until all are usable."""
        engine, wanted = self._engine, [self._root]
        while True:
            plan = engine.plan(wanted, partial=True)
            found = {c: engine.chains.closures(c, budget, self.horizon) for c in plan.oversized}
            unusable = [c for c, pair in found.items() if not all(is_usable(c, s) for s in pair)]
            if not unusable:
                return plan, found
            engine.grow(wanted, unusable[0])

    def _widest(self) -> int:
        options = self._engine.options
        widest = max(1, options.max_nodes // NODES_PER_WIDTH)
        return widest if options.uses_all_nodes else min(widest, MAX_WIDTH)

    def _cut(self, best: Evaluator, worst: Evaluator, width: int) -> tuple[Evaluator, Evaluator]:
        lower, upper = best.enclosing(width, self.horizon)
        return lower, upper if worst is best else worst.enclosing(width, self.horizon)[1]


def has_diagrams(engine: Engine, time: float) -> bool:
    """Tell whether the tree's static logic fits in diagrams or tables with the default effort."""
    top = [engine.graph.top]
    if engine.options.method == "simulate":
        if engine.first_clusters():
            return True
        return engine.evaluator(top, engine.plan(top, "auto")).fits_in(EFFORT)
    plan = engine.plan(top, partial=True)
    if plan.oversized:
        return all(end.fits() for end in next(iter(Refinement(engine, top[0], time))))
    return engine.evaluator(top, plan).fits()


def has_slow_points(engine: Engine) -> bool:
    """Tell whether the tree is solved by tables that are too large for hundreds of times."""
    top = [engine.graph.top]
    if engine.options.method == "simulate" or (plan := engine.plan(top, partial=True)).oversized:
        return False
    evaluator = engine.evaluator(top, plan)
    return evaluator.fits() and evaluator.is_slow and not evaluator.weights.are_constant


def enclose(engine: Engine, root: int, times: Floats) -> Bounds:
    """Return bounds on the probability of a node, as close as the effort asks and allows."""
    flat, slack = times.ravel(), 1 + engine.effort.rtol
    lower, upper = np.zeros(flat.size), np.ones(flat.size)
    refinement = Refinement(engine, root, float(flat.max(initial=0)), cuts_diagrams=True)
    for rounds, (best, worst) in enumerate(refinement, 1):
        low, inner_high = (end[0] for end in best.ends(flat))
        inner_low, high = (end[0] for end in worst.ends(flat))
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        is_wide = rounds == QUICK_ROUNDS and (upper > slack * lower).any()
        if is_wide and (ends := cover(engine, root, flat, refinement.horizon)):
            is_ahead = (ends[0] >= lower).all() and (ends[1] <= upper).all()
            lower, upper = np.maximum(lower, ends[0]), np.minimum(upper, ends[1])
            if is_ahead and not engine.options.uses_all_nodes:
                break
        # With choices the ends stay apart for good, and each is refined by itself.
        is_open = (upper > slack * lower) & (
            (inner_low > slack * low) | (high > slack * inner_high)
        )
        if not is_open.any():
            break
        with np.errstate(divide="ignore"):
            gaps = upper[is_open] / lower[is_open]
        refinement.horizon = float(flat[is_open][gaps == gaps.max()].max())
    return between(lower.reshape(times.shape), upper.reshape(times.shape), "bounded")

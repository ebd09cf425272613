"""A timeline added up over a stretch of time: the time spent down, the failures, the maximum."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from treefall._decomposition.graph import Kind
from treefall._decomposition.system import clocks_of
from treefall._engine.bounds import Bounds, between, gap
from treefall._engine.engine import Engine, with_fallback
from treefall._engine.evaluator import Evaluator
from treefall._engine.refine import Refinement
from treefall._engine.repair import quadrature
from treefall._engine.repair.sources import Source
from treefall._engine.repair.timeline import Timeline
from treefall._errors import ResourceLimitError
from treefall._model.clocks import Side, instants, slack
from treefall._model.distributions import Floats
from treefall._model.tree import refusal

#: After so many time constants a transient is still seen, and after so many it is over.
_TRANSIENT = (10, 80)


def edges(
    sources: Sequence[Source], start: float, end: float, marks: Iterable[float] = ()
) -> Floats:
    """Return where to split an integral: at each jump, and through the transients after it."""
    fastest = max((rate for source in sources for rate in source.rates), default=0.0)
    # Slow changes are found by going through all scales of time.
    scales = math.ceil(math.log(max(fastest * (end - start), 1), 8)) if fastest < 1e300 else 0
    found = [start + (end - start) / 8.0 ** np.arange(1, min(scales, 300)), list(marks)]
    found += [source.landmarks for source in sources]
    ticks = instants({clock for source in sources for clock in source.clocks}, start, end)
    rates = {4.0 ** math.ceil(math.log(r, 4)) for s in sources if s.clocks for r in s.rates}
    gaps = np.diff(ticks, append=end)
    for length in (count / rate for rate in rates for count in _TRANSIENT):
        found.append(ticks[2 * length < gaps] + length)
    times = np.unique(np.concatenate([ticks, *found]))
    times = times[(times > start + slack(times)) & (times < end - slack(times))]
    return np.concatenate([[start], times[np.diff(times, prepend=start) > 4 * slack(times)], [end]])


def require_countable(engine: Engine, root: int) -> None:
    """Refuse negation above what jumps. A restoration could then be a failure."""
    graph = engine.graph
    negations = [n for n in graph.influences([root]) if graph.nodes[n].kind in (Kind.NOT, Kind.XOR)]
    for number in sorted(graph.influences(negations)):
        if clocks_of(graph, [number]):
            problem = "acts at fixed times below a negation, so failures cannot be counted"
            name = graph.nodes[number].name
            raise refusal(engine.tree, name, problem, "keep tests out of negated parts")


def exact_timeline(engine: Engine, root: int, *, causes: bool = False) -> Timeline:
    engine.require_values([root])
    # Only whole chains tell how often their outputs change.
    with engine.without_conditioning():
        evaluator = engine.evaluator([root])
    if not evaluator.fits():
        raise ResourceLimitError(
            "failures can be counted only on the whole decision diagram, which is too large; "
            "raise --max-nodes (max_nodes=), or analyse a smaller part with --top (top=)"
        )
    return Timeline(engine, evaluator, causes=causes)


@with_fallback
def enclosed(
    engine: Engine, horizon: float, compute: Callable[[Evaluator, bool], Sequence[Bounds]]
) -> list[Bounds]:
    """Return figures that grow with the top's probability, as closely as the effort allows.

    `compute` gives them for an evaluator, with the worst choices or with the best.
    """
    found: list[Bounds] = []
    for best, worst in _pairs(engine, horizon):
        lower = compute(best, False)
        if best is worst and not best.plan.has_choices:
            return list(lower)
        pairs = zip(lower, compute(worst, True), strict=True)
        found = [between(low.lower, high.upper, "bounded") for low, high in pairs]
        if max(map(gap, found)) <= engine.effort.rtol:
            break
    return found


def _pairs(engine: Engine, horizon: float) -> Iterator[tuple[Evaluator, Evaluator]]:
    top = engine.graph.top
    engine.require_values([top])
    plan = engine.plan([top], partial=not engine.recovering([top]))
    if not plan.oversized and (evaluator := engine.evaluator([top], plan)).fits():
        if plan.has_choices and evaluator.skeleton.has_negation:
            raise refusal(
                engine.tree,
                engine.tree.top,
                "has both negation and dependencies whose order matters, so no range is known",
                "remove one of the two",
            )
        yield evaluator, evaluator
    else:
        yield from Refinement(engine, top, horizon, cuts_diagrams=True)


class Totals:
    """From `start` to `end`.

    Args:
        counts: Whether failures are wanted.
        marks: Earlier ends, up to which the totals must be as accurate.
        is_closed: Whether the jump at the end counts, and if `start` is not 0, that one not.
    """

    def __init__(
        self,
        timeline: Timeline,
        start: float,
        end: float,
        *,
        counts: bool,
        marks: Floats | None = None,
        is_closed: bool = False,
    ) -> None:
        self._timeline, self._start, self._end = timeline, start, end
        cuts = edges(timeline.sources, start, end, () if marks is None else marks.tolist())
        curves = timeline.intensity if counts else lambda t: timeline.unavailability(t)[None]
        self._panels = quadrature.integrate(curves, cuts, marks)
        self._ticks = ticks = instants(timeline.clocks, start, end)
        if not is_closed:
            ticks = ticks[ticks < end - slack(ticks)]
        elif start:
            ticks = ticks[ticks > start + slack(ticks)]
        self._jumps = ticks if counts and timeline.can_fall else ticks[:0]

    def _through_jumps(self, curves: Callable[[Floats, Floats], Floats]) -> quadrature.Curves:
        """Lay the jumps end to end, each one unit long."""
        return lambda points: curves(self._jumps[points.astype(int)], points % 1)

    @cached_property
    def _rises(self) -> quadrature.Panels:
        curves = self._through_jumps(self._timeline.intensity)
        return quadrature.integrate(curves, np.arange(len(self._jumps) + 1.0))

    def time_down(self) -> Bounds:
        return quadrature.with_error(
            self._panels.areas[:, 0].sum(), self._panels.errors[:, 0].sum()
        )

    def failures(self, until: float = math.inf) -> Bounds:
        parts = [(self._panels, self._panels.lefts < until * (1 - 1e-15))]
        if self._jumps.size:
            times = self._jumps[self._rises.lefts.astype(int)]
            parts.append((self._rises, times - slack(times) <= until))
        area = sum(panels.areas[is_in, 1].sum() for panels, is_in in parts)
        return quadrature.with_error(area, sum(p.errors[is_in, 1].sum() for p, is_in in parts))

    def failures_by_event(self) -> Floats:
        shares = quadrature.over(self._panels, self._timeline.shares)
        if self._jumps.size:
            shares += quadrature.over(self._rises, self._through_jumps(self._timeline.shares))
        return shares

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        """Ascending times with the unavailability, which has both sides of each jump."""
        at, ticks = self._timeline.unavailability, self._ticks
        befores = np.concatenate([[self._start], ticks, [self._end]])
        afters = ticks[ticks < self._end - slack(ticks)]
        # Points right beside the ends show a peak that lies before the first node.
        nodes = self._panels.nodes().ravel()
        places = np.searchsorted(nodes, befores)
        is_inside = np.concatenate([places > 0, places < len(nodes)])
        ends = np.tile(befores, 2)[is_inside]
        probes = ends + (nodes[np.append(places - 1, places)[is_inside]] - ends) / 256
        befores = np.append(befores, probes)
        times = np.concatenate([befores, afters, nodes])
        values = np.concatenate([at(befores), at(afters, Side.AFTER), self._panels.samples.ravel()])
        order = np.argsort(times, kind="stable")
        return times[order], values[order]

    def highest(self) -> float:
        return quadrature.highest(self._timeline.unavailability, *self.samples)

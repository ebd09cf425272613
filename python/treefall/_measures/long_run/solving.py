"""The long run, as the mean over one period once all has settled."""

from treefall._engine.bounds import Bounds, between, exactly, quotient
from treefall._engine.engine import Engine
from treefall._engine.evaluator import Evaluator
from treefall._engine.repair import quadrature
from treefall._engine.repair.counting import countable_timeline, settle, shares_by_name
from treefall._engine.repair.renewal import renewal
from treefall._engine.repair.timeline import Timeline
from treefall._engine.repair.totals import Totals, edges, enclosed
from treefall._errors import ModelError, NotExactError, ResourceLimitError
from treefall._measures.long_run.result import LongRun


def long_run(engine: Engine, *, importance: bool) -> LongRun:
    frequency: Bounds | None
    if shortcut := renewal(engine):
        down, frequency, up = (quotient(x, shortcut.gaps.mean) for x in shortcut.cycle())
    else:
        down, frequency, up = _integrated(engine)
    engine.check_gap(down, "the long-run unavailability")
    if frequency is None:
        return LongRun(down, None)
    if not frequency.lower:
        engine.warn("the top may cease to fail in the long run, so its mean times are not given")
        return LongRun(down, frequency)
    times = [quotient(share, frequency) for share in (up, down, exactly(1.0))]
    shares = shares_by_name(engine, None) if importance else None
    return LongRun(down, frequency, times[0], times[1], times[2], shares)


def _integrated(engine: Engine) -> tuple[Bounds, Bounds | None, Bounds]:
    """Return the share of the time down, the frequency, and the share of the time up."""
    try:
        timeline = countable_timeline(engine, engine.graph.top)
    except (ModelError, NotExactError, ResourceLimitError) as error:
        (down,) = enclosed(engine, 1e300, lambda *end: [_only_time_down(engine, *end)])
        engine.warn(f"the long-run frequency and mean times are not given: {error}")
        return down, None, between(1 - down.upper, 1 - down.lower, "bounded")
    start, end = settle(engine, timeline)
    totals = Totals(timeline, start, end, counts=True, is_closed=True)
    down, frequency = (quotient(x, end - start) for x in (totals.time_down(), totals.failures()))
    if down.upper < 0.5:
        return down, frequency, between(1 - down.upper, 1 - down.lower, "bounded")
    cuts = edges(timeline.sources, start, end)
    panels = quadrature.integrate(lambda times: timeline.availability(times)[None], cuts)
    time_up = quadrature.with_error(panels.areas.sum(), panels.errors.sum())
    return down, frequency, quotient(time_up, end - start)


def _only_time_down(engine: Engine, evaluator: Evaluator, worst: bool) -> Bounds:
    timeline = Timeline(engine, evaluator, worst=worst)
    start, end = settle(engine, timeline)
    return quotient(Totals(timeline, start, end, counts=False).time_down(), end - start)

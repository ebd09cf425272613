"""The failures of the top, over a mission or in the long run, and the events that cause them."""

from treefall._engine.engine import Engine
from treefall._engine.repair.timeline import Timeline
from treefall._engine.repair.totals import Totals, exact_timeline, require_countable
from treefall._errors import ModelError, NotExactError, ResourceLimitError, UsageError
from treefall._model.clocks import common_period
from treefall._model.tree import refusal


def countable_timeline(engine: Engine, root: int, *, causes: bool = False) -> Timeline:
    """Return that of a node, or say why its failures cannot be counted."""
    require_countable(engine, root)
    timeline = exact_timeline(engine, root, causes=causes)
    timeline.require_flows(with_jumps=True)
    return timeline


def settle(engine: Engine, timeline: Timeline) -> tuple[float, float]:
    """Put a timeline on its long-run course, and return the ends of one period of that."""
    if names := timeline.formulas():
        problem = "has a formula of time, whose long run is not known"
        raise refusal(engine.tree, names[0], problem, "ask for --averages up to some time")
    clocks = timeline.clocks
    start = max((clock.first for clock in clocks), default=0.0)
    period = common_period(clocks) if clocks else None
    if clocks and not period:
        raise ModelError(
            "the intervals of the tests have no manageable common multiple, so the long run is not "
            "known; round them, or ask for --averages up to some time"
        )
    # A whole period in, no test can be the first.
    start += period or 0.0
    with engine.watch.stage("probabilities"):
        for source in timeline.sources:
            source.settle(start, period)
    return start, start + (period or 1.0)


def shares_by_name(engine: Engine, time: float | None) -> dict[str, float] | None:
    """Return each event's share of the failures until a time, or in the long run; or warn."""
    try:
        if engine.options.method == "simulate":
            raise UsageError("they cannot be simulated")
        timeline = countable_timeline(engine, engine.graph.top, causes=True)
        ends = settle(engine, timeline) if time is None else (0, time)
        totals = Totals(timeline, *ends, counts=True, is_closed=time is None)
        count = totals.failures()
        if count.status != "exact" or not count.lower:
            raise NotExactError("there are no failures, or their number is not exact")
        parts = totals.failures_by_event().tolist() if timeline.events else []
    except (ModelError, NotExactError, ResourceLimitError, UsageError) as error:
        engine.warn(f"the events' shares of the failures are not given: {error}")
        return None
    found = dict(zip(timeline.events, parts, strict=True))
    nodes, total = engine.graph.nodes, float(count.lower)
    return {nodes[n].name: min(found.get(n, 0.0) / total, 1.0) for n in engine.events()}

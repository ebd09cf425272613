"""The failure intensity w(t): the rate at which the top event goes from up to down."""

import numpy as np

from treefall._engine.bounds import Bounds, between, exactly
from treefall._engine.engine import Engine
from treefall._errors import UsageError
from treefall._measures import schemas
from treefall._measures.measure import Measure, Option, the_top
from treefall._measures.views import Curve
from treefall._model.distributions import Floats


def failure_intensity(engine: Engine, times: Floats) -> Bounds:
    from treefall._engine.repair.renewal import renewal
    from treefall._engine.repair.totals import exact_timeline

    if engine.options.method == "simulate":
        raise UsageError("the failure intensity cannot be simulated; ask for its mean, --averages")
    if shortcut := renewal(engine):
        lower, upper = (end.reshape(times.shape) for end in shortcut.intensity(times.ravel()))
        return between(lower, upper, "bounded")
    timeline = exact_timeline(engine, engine.graph.top)
    timeline.require_flows(with_jumps=False)
    values = timeline.intensity(times.ravel())[1].reshape(times.shape)
    if np.isnan(values).any():
        raise UsageError(
            f"the failure intensity has no value at the time {times[np.isnan(values)][0]:g}, "
            "where a Weibull event starts at an infinite rate; ask for later times"
        )
    return exactly(values)


class _View(Curve):
    schema = schemas.extended(schemas.shared("rates"), {"times": schemas.TIMES})


FAILURE_INTENSITY = Measure(
    key="failure_intensity",
    title="Failure intensity",
    options=(Option("failure_intensity", "Give the rate of failures at each time."),),
    compute=lambda engine, request: failure_intensity(engine, request.times),
    view=_View("failure_intensity"),
    timed_nodes=the_top,
    chapter=None,
    claims_times=True,
)

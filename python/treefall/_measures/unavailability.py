"""The unavailability Q(t): the probability that the top event holds at the time t."""

from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._measures.measure import Chapter, Measure, Option, the_top
from treefall._measures.views import Curve
from treefall._model.distributions import Floats


def unavailability(engine: Engine, times: Floats) -> Bounds:
    return probabilities(engine, [engine.graph.top], times)[0]


UNAVAILABILITY = Measure(
    key="unavailability",
    title="Unavailability",
    options=(Option("unavailability", "Give the probability of being down at each time."),),
    compute=lambda engine, request: unavailability(engine, request.times),
    view=Curve("unavailability"),
    timed_nodes=the_top,
    chapter=Chapter(if_maintained=True),
    claims_times=True,
)

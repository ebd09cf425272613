"""The first failure F(t): the probability that the top event has held at some time up to t."""

from treefall._display.text import printable
from treefall._engine.bounds import Bounds, gap
from treefall._engine.engine import Engine
from treefall._measures.measure import Chapter, Measure, Option, the_top
from treefall._measures.views import Curve, Request
from treefall._model.distributions import Floats


def first_failure(engine: Engine, times: Floats) -> Bounds:
    from treefall._engine.repair import passage

    found = passage.first_failure(engine, times)
    if found.status == "bounded" and gap(found) > engine.options.rtol and engine.is_pointwise:
        engine.warn(
            "the first failure is out of reach of a Markov chain, and only bounded; "
            "for a reliable system the upper bound is the close one"
        )
    elif found.status == "simulated":
        engine.check_gap(found, "the first failure")
    return found


class _View(Curve):
    def heading(self, request: Request) -> str:
        return f'Probability that "{printable(request.top)}" has occurred by each time'


FIRST_FAILURE = Measure(
    key="first_failure",
    title="First failure",
    options=(Option("first_failure", "Give the probability of having been down by each time."),),
    compute=lambda engine, request: first_failure(engine, request.times),
    view=_View("first_failure"),
    timed_nodes=the_top,
    chapter=Chapter(if_maintained=True),
    claims_times=True,
)

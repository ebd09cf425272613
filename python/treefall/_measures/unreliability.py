"""The unreliability: the probability that the top event has occurred by the time t.

Through negation or repair the top can cease to hold. The result is then the probability that it
holds at t, which is no more than that.
"""

from collections.abc import Sequence

from treefall._display.text import printable
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._errors import ModelError, NotExactError, ResourceLimitError
from treefall._measures.measure import Chapter, Evidence, Limit, Measure, the_top
from treefall._measures.views import Curve, Request
from treefall._model.distributions import Floats
from treefall._model.ranges import UNIT


def unreliability(engine: Engine, wanted: Sequence[int], times: Floats) -> list[Bounds]:
    warn_of_recovery(engine, wanted, "; say which you mean, with unavailability or first_failure")
    return probabilities(engine, wanted, times) if wanted else []


def warn_of_recovery(engine: Engine, wanted: Sequence[int], remedy: str = "") -> None:
    if name := engine.recovering(wanted):
        engine.warn(
            f'"{name}" brings in negation, repair or a formula of time, so the results '
            f"are probabilities of being failed at each time, and not by that time{remedy}"
        )


def _compute(engine: Engine, request: Request) -> Bounds:
    return unreliability(engine, [engine.graph.top], request.times)[0]


def _evidence(engine: Engine, request: Request, limit: float, curve: Bounds) -> Evidence:
    if not (request.times.any() and engine.is_pointwise):
        return Evidence(curve, request.times)
    from treefall._engine.repair import passage

    if not passage.can_cease(engine, engine.graph.top):
        return Evidence(curve, request.times)
    try:
        note = "judged on the probability of a first failure by that time"
        return Evidence(passage.first_failure(engine, request.times), request.times, note)
    except (ModelError, NotExactError, ResourceLimitError):
        doubt = (
            "through negation or repair this is the probability that the top event holds at "
            "that time; the probability that it has occurred by then may be higher"
        )
        return Evidence(curve, request.times, doubt=doubt)


class _View(Curve):
    def noun(self, request: Request) -> str:
        return "probability" if request.is_pointwise else "unreliability"

    def heading(self, request: Request) -> str:
        if request.is_pointwise:
            return f'Probability that "{printable(request.top)}" holds at each time'
        return super().heading(request)


UNRELIABILITY = Measure(
    key="unreliability",
    title="Unreliability",
    options=(),
    compute=_compute,
    view=_View("unreliability"),
    limits=(
        Limit(
            "max_unreliability",
            noun="unreliability",
            help="Require an unreliability of at most P at each time.",
            metavar="P",
            allowed=UNIT,
            evidence=_evidence,
        ),
    ),
    timed_nodes=the_top,
    chapter=Chapter(if_maintained=False),
    hints=(
        ("--time 1000", "the unreliability at one time"),
        ("--curve 0:1000:101", "the same at 101 times from 0 to 1000"),
    ),
)

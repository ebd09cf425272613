"""The values that other tools get from cut sets, to reconcile their results with ours."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from treefall._engine.arguments import check_choice
from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.cut_sets import Search
from treefall._measures.measure import Measure, Option, the_top
from treefall._measures.views import Request, Row, View
from treefall._measures.wording import figure
from treefall._model.tree import details

_MOST_LIKELY = 140
TITLES = {
    "rare-event": "Rare-event sum",
    "mcub": "Minimal cut set upper bound",
    "saphire": "Value by SAPHIRE's rules",
}


class Approximation(NamedTuple):
    """A value from so many `cut_sets`. It is neither exact nor, with a filter, a bound."""

    method: str
    value: float
    cut_sets: int


def of_sets(search: Search, method: str) -> Approximation:
    total = search.power_sum(1)
    value = total if method == "rare-event" else _upper_bound(search, total)
    return Approximation(method, value, search.count)


def _upper_bound(search: Search, total: float) -> float:
    """Return 1 - prod(1 - p), from the series of its logarithm, whose terms are power sums.

    That converges slowly for likely sets, so those are listed. With many the result is 1.
    """
    likely = [s.probability for s in search.most_probable(_MOST_LIKELY) if s.probability > 0.25]
    if len(likely) == _MOST_LIKELY or 1 in likely:
        return 1.0
    logarithm = math.fsum(math.log1p(-p) for p in likely)
    for power in range(1, 30):
        whole = total if power == 1 else search.power_sum(power)
        term = max(whole - math.fsum(p**power for p in likely), 0) / power
        logarithm -= term
        if term <= -1e-17 * logarithm:
            break
    return 0.0 - math.expm1(logarithm)


def approximation(
    engine: Engine, method: str, time: float, max_order: int | None, min_probability: float | None
) -> Approximation:
    check_choice("approximation", method, TITLES)
    if method != "saphire":
        return of_sets(Search(engine, max_order, min_probability, time), method)
    from treefall._measures.cut_sets.saphire import Rails

    rails = Rails(engine, time, {})
    gate = rails.sequence([(engine.tree.top, True)])
    least = details(engine.tree).extras.cut_off if min_probability is None else min_probability
    other = rails.engine()
    return of_sets(Search(other, max_order, least, time, other.number(gate)), method)


def _compute(engine: Engine, request: Request) -> Approximation:
    filters = [request.options.get(name) for name in ("max_order", "min_probability")]
    return approximation(engine, request.options["approximation"], request.latest or 0.0, *filters)


class _View(View):
    schema = schemas.about(
        "From cut sets, at the latest time. It is not exact.",
        schemas.record(
            method={"enum": list(TITLES)}, value=schemas.UNBOUNDED, cut_sets=schemas.COUNT
        ),
    )

    def json(self, result: Approximation, request: Request) -> Any:
        return result._asdict() | ({"value": "inf"} if result.value == float("inf") else {})

    def rows(self, result: Approximation, request: Request) -> Iterator[Row]:
        yield from (("approximation", "value", "cut_sets"), result)

    def text(self, result: Approximation, request: Request) -> Iterator[str]:
        sets = f"{result.cut_sets:,} cut set{'s' * (result.cut_sets != 1)}"
        yield f"{TITLES[result.method]}: {figure(result.value)} (an approximation, from {sets})"

    def cells(self, result: Approximation | None, position: int) -> dict[str, object]:
        value, count = (result.value, result.cut_sets) if result else (None, None)
        return {"approximation": value, "approximation_cut_sets": count}

    def summary(self, result: Approximation | None, request: Request) -> dict[str, str]:
        return {"approximation": figure(result.value) if result else "-"}


APPROXIMATION = Measure(
    key="approximation",
    title="Approximation",
    options=(Option("approximation", "Add this value from the cut sets.", tuple(TITLES)),),
    compute=_compute,
    view=_View(),
    timed_nodes=the_top,
    chapter=None,
)

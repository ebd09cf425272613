"""How much each basic event matters to the top; `Importance` has the formulas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treefall._display.text import printable, table
from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.importance.result import NAMES, Importance, by_measure, ranking
from treefall._measures.measure import Chapter, LeftOutError, Measure, Option, left_out, the_top
from treefall._measures.views import Request, Row, View, strict
from treefall._measures.wording import figure
from treefall._model.distributions import Floats

__all__ = ["IMPORTANCE", "Importance", "importance"]

#: It needs a chain for each event of a cluster. A report spends so many states x elements x events.
REPORT_EFFORT = 1 << 26


def importance(engine: Engine, times: Floats, *, cut_set_share: bool = False) -> Importance:
    from treefall._measures.importance import solving

    return solving.importance(engine, times, cut_set_share=cut_set_share)


def _compute(engine: Engine, request: Request) -> Importance:
    return importance(engine, request.times, cut_set_share="cut_set_share" in request.options)


def _for_report(engine: Engine, request: Request) -> Importance:
    from treefall._engine.refine import has_diagrams

    time = request.times.max(keepdims=True)
    if engine.options.method == "simulate":
        raise LeftOutError(
            "Importance cannot be simulated. The method auto gives it, if the tree allows."
        )
    plan = engine.plan([engine.graph.top], partial=True)
    if not plan.has_one_answer(time):
        raise LeftOutError(
            "Importance has no single value, because the result depends on the order of "
            "simultaneous failures. Fix that order in the model to get one."
        )
    if plan.oversized or not has_diagrams(engine, time[0]):
        raise LeftOutError(
            "Importance needs the exact solution, and this tree is too large for one."
        )
    events = set(engine.events())
    effort = sum(
        solver.chain.states * len(cluster.members) * len(cluster.members & events)
        for cluster, solver in plan.parts
    )
    if effort > REPORT_EFFORT and not engine.options.has_state_limit:
        reason = "importance needs a large Markov chain for each event"
        raise left_out(reason, f"--time {time[0]:.10g} --importance")
    return importance(engine, time)


def _words(result: Importance, request: Request) -> dict[str, Any]:
    bars = np.clip(np.nan_to_num(result.criticality[:, 0]), 0, None)
    columns = (result.criticality, result.birnbaum, result.diagnostic, result.raw, result.rrw)
    rows = []
    for row in ranking(result, 0)[: request.options["limit"]]:
        cells = [figure(values[row, 0], ".4g") for values in columns]
        rows.append((result.events[row], float(bars[row] / (bars.max() or 1)), cells))
    return {"count": len(result.events), "rows": rows, "time": f"{request.latest:.10g}"}


_RATIOS = schemas.about(
    "One for each time; null is undefined.",
    schemas.list_of({"anyOf": [{"type": ["number", "null"]}, {"const": "inf"}]}),
)


class _View(View):
    schema = schemas.record(
        {"times": schemas.TIMES},
        events=schemas.by_name(
            schemas.by_name(_RATIOS)
            | {"required": list(NAMES[:-1]), "propertyNames": {"enum": list(NAMES)}}
        ),
    )

    def json(self, result: Importance, request: Request) -> object:
        measures = {name: strict(values) for name, values in by_measure(result).items()}
        events = {
            event: {name: rows[row] for name, rows in measures.items()}
            for row, event in enumerate(result.events)
        }
        return {"times": result.times.tolist(), "events": events}

    def rows(self, result: Importance, request: Request) -> Iterator[Row]:
        measures, times = by_measure(result), result.times.tolist()
        yield "event", "time", *measures
        for row, event in enumerate(result.events):
            columns = (strict(values[row]) for values in measures.values())
            yield from ((event, *cells) for cells in zip(times, *columns, strict=True))

    def text(self, result: Importance, request: Request) -> Iterator[str]:
        measures = by_measure(result)
        for column, time in enumerate(result.times):
            yield f"Importance at time {time:.10g}, by criticality"
            rows = [
                [printable(result.events[row])]
                + [figure(values[row, column], ".6g") for values in measures.values()]
                for row in ranking(result, column)
            ]
            yield table(["event", *measures], rows, text_columns=1)

    def cells(self, result: Importance | None, position: int) -> dict[str, object]:
        if result is None:
            return {}
        return {
            f"{name}:{event}": value
            for name, values in by_measure(result).items()
            for event, value in zip(result.events, values[:, position].tolist(), strict=True)
        }

    def summary(self, result: Importance | None, request: Request) -> dict[str, str]:
        leader = "-"
        if result is not None and result.events:
            column = int(result.times.argmax())
            row = ranking(result, column)[0]
            leader = f"{result.events[row]} ({figure(result.criticality[row, column], '.3g')})"
        return {"most critical event": leader}


IMPORTANCE = Measure(
    key="importance",
    title="Importance",
    options=(
        Option("importance", "Give each event's importance at each time."),
        Option("cut_set_share", "Add its share of the cut sets' probability."),
    ),
    compute=_compute,
    view=_View(),
    timed_nodes=the_top,
    chapter=Chapter(None, _for_report, "_measures/importance/chapter.html.jinja", _words),
    hints=(("--time 1000 --importance", "which events matter most"),),
)

"""Words the findings, and fills the template with them."""

import math
from collections import Counter
from typing import Any

import numpy as np

from treefall import _wording as wording
from treefall._analysis import Bounds, CutSets, Importance
from treefall._analysis.explain import ranked
from treefall._analysis.requirements import overall
from treefall._analysis.results import SMALLEST
from treefall._display.markup import render
from treefall._display.tables import count
from treefall._model import BasicEvent, Dependency, Gate, HouseEvent, Restriction
from treefall._model.distributions import Floats
from treefall._report.assumptions import assumptions
from treefall._report.chart import Chart
from treefall._report.findings import Findings
from treefall._report.sheets import Sheets

#: The most orders of cut sets that are counted one by one.
ORDERS = 12

_NOUNS = {
    BasicEvent: ("basic event", "basic events"),
    HouseEvent: ("house event", "house events"),
    Gate: ("gate", "gates"),
    Dependency: ("dependency", "dependencies"),
    Restriction: ("restriction", "restrictions"),
}


def page(found: Findings, rows: int, sheets: int) -> str:
    """Return the report, with at most `rows` in each ranking and `sheets` of the tree."""
    tree, engine = found.analysis.tree, found.analysis._engine
    labels = {name: " ".join(about.label.split()) for name, about in tree._annotations.items()}
    kinds = Counter(k for e in tree.elements.values() for k in _NOUNS if isinstance(e, k))
    measure = "probability" if engine.is_pointwise else "unreliability"
    headers, cells = wording.columns([found.unreliability], measure)
    provenance = found.analysis.provenance()
    return render(
        "_report/report.html.jinja",
        top=tree.top,
        labels=labels,
        contents=[f"{kinds[k]:,} {nouns[kinds[k] > 1]}" for k, nouns in _NOUNS.items() if kinds[k]],
        time=f"{found.time:.10g}",
        is_pointwise=engine.is_pointwise,
        outcome=overall(found.verdicts) if found.verdicts else None,
        verdicts=[(v, wording.requirement(v), wording.finding(v)) for v in found.verdicts],
        headline=_result(found.unreliability, ".6e"),
        headers=["time", *headers],
        values=[[f"{t:.10g}", *row] for t, row in zip(found.times, cells, strict=True)],
        curve=found.curve if isinstance(found.curve, str) else _curve(found, *found.curve),
        mttf=found.mttf if isinstance(found.mttf, str) else _result(found.mttf, ".7g"),
        cut_sets=_cut_sets(found.cut_sets, rows),
        importance=_importance(found.importance, rows),
        warnings=found.warnings,
        assumptions=list(assumptions(engine)),
        provenance=provenance,
        options=provenance["options"] | {"limit": rows, "sheets": sheets},
        times=[str(time).removesuffix(".0") for time in found.times.tolist()],
        clusters=_clusters(found),
        tree=Sheets(engine, found.plan, sheets),
        smallest=str(SMALLEST),
        limit=rows,
    )


def _result(bounds: Bounds, style: str) -> dict[str, Any]:
    """Word the last entry, which is that of the mission time."""
    lower, upper = (end.flat[-1] for end in bounds)
    return {
        "status": bounds.status,
        "value": None if bounds.value is None else wording.figure(bounds.value.flat[-1], style),
        "ends": None if bounds.status == "exact" else wording.ends(lower, upper, style),
        "is_tiny": upper < SMALLEST,
        "is_infinite": math.isinf(lower),
        "explanation": " ".join("".join(wording.explanations([bounds])).split()),
    }


def _curve(found: Findings, times: Floats, curve: Bounds) -> dict[str, Any]:
    limits = (v.limit for v in found.verdicts if v.requirement == "max_unreliability")
    peak = int(curve.upper.argmax())
    return {
        "chart": Chart(times, curve, next(limits, None)),
        "status": curve.status,
        "is_coarse": found.has_coarse_curve,
        "points": f"{len(times):,}",
        # Only a top event that can cease to hold is ever more probable before the end.
        "peak": found.analysis._engine.is_pointwise
        and curve.upper[peak] > 1.000001 * curve.upper[-1]
        and (wording.ends(0, curve.upper[peak])[1], f"{times[peak]:.10g}"),
    }


def _cut_sets(sets: CutSets | str, rows: int) -> dict[str, Any] | str:
    if isinstance(sets, str):
        return sets
    orders = [(str(order), number) for order, number in sets.by_order.items()]
    if len(orders) > ORDERS:
        rest = sum(number for _, number in orders[ORDERS - 1 :])
        orders[ORDERS - 1 :] = [(f"{orders[ORDERS - 1][0]} to {orders[-1][0]}", rest)]
    listed = sets.most_probable(rows)
    return {
        "count": count(sets.count),
        "max_order": sets._max_order,
        "smallest": min(sets.by_order, default=None),
        "orders": [(order, count(number)) for order, number in orders],
        "conservative": sets.conservative,
        "is_whole": len(listed) == sets.count,
        "listed": [(events, wording.figure(probability)) for events, probability in listed],
    }


def _importance(result: Importance | str, rows: int) -> dict[str, Any] | str:
    if isinstance(result, str):
        return result
    ranking = result._ranking(0)[:rows]
    bars = np.clip(np.nan_to_num(result.criticality[:, 0]), 0, None)
    others = (result.criticality, result.birnbaum, result.diagnostic, result.raw, result.rrw)
    return {
        "count": len(result.events),
        "rows": [
            (
                result.events[row],
                float(bars[row] / (bars.max() or 1)),
                [wording.figure(values[row, 0], ".4g") for values in others],
            )
            for row in ranking
        ],
    }


def _clusters(found: Findings) -> list[dict[str, Any]]:
    if found.plan is None:
        return []
    nodes, solvers = found.analysis._engine.graph.nodes, dict(found.plan.parts)
    return [
        {
            "outputs": [nodes[output].name for output in cluster.outputs],
            "events": sum(nodes[member].distribution is not None for member in cluster.members),
            "states": f"{solvers[cluster].chain.states:,}" if cluster in solvers else "too many",
        }
        for cluster in ranked(found.plan.clusters)
    ]

"""Words the findings, and fills the template with them."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from treefall._decomposition.clusters import ranked
from treefall._display.markup import render
from treefall._engine.bounds import SMALLEST, Bounds
from treefall._engine.engine import Engine
from treefall._engine.plan import Plan
from treefall._engine.provenance import provenance
from treefall._measures import wording
from treefall._measures.figures import Figures
from treefall._measures.measure import Chapter, Level, Measure
from treefall._measures.views import Curve, Figure
from treefall._model import (
    BasicEvent,
    Dependency,
    FaultTree,
    Gate,
    HouseEvent,
    Inspection,
    Restriction,
)
from treefall._model.tree import details
from treefall._report.assumptions import assumptions
from treefall._report.chart import Chart
from treefall._report.findings import MANY_STEPS, Findings, Trace
from treefall._report.sheets import Sheets
from treefall._requirements import overall

_NOUNS = {
    BasicEvent: ("basic event", "basic events"),
    HouseEvent: ("house event", "house events"),
    Gate: ("gate", "gates"),
    Dependency: ("dependency", "dependencies"),
    Restriction: ("restriction", "restrictions"),
    Inspection: ("inspection", "inspections"),
}


def page(found: Findings, sheets: int) -> str:
    """Return the report, with at most so many `sheets` of the tree."""
    engine, request, view = found.engine, found.request, found.lead.view
    assert isinstance(view, Curve)
    tree, rows = engine.tree, request.options["limit"]
    annotations = details(tree).annotations
    headers, values = view.rounded(found.headline, request)
    record = provenance(tree, engine.options)
    plan = None
    if engine.options.method != "simulate":
        plan = engine.plan([engine.graph.top], partial=True)
    judged = zip(found.requirements, found.verdicts, strict=True)
    return render(
        "_report/report.html.jinja",
        top=tree.top,
        labels={name: " ".join(about.label.split()) for name, about in annotations.items()},
        contents=_contents(tree),
        time=f"{request.latest:.10g}",
        measure=view.noun(request).capitalize(),
        is_pointwise=request.is_pointwise,
        outcome=overall(found.verdicts) if found.verdicts else None,
        verdicts=[(verdict, r.statement(), r.finding(verdict)) for r, verdict in judged],
        headline=_figure(engine, found.headline, ".6e"),
        headlines=list(_headlines(found)),
        headers=headers,
        values=values,
        curve=found.trace.absence or _curve(found, found.trace.result),
        chapters=[_chapter(found, measure) for measure in found.others],
        warnings=found.warnings,
        assumptions=list(assumptions(engine)),
        provenance=record,
        options=record["options"] | {"limit": rows, "sheets": sheets},
        times=[str(time).removesuffix(".0") for time in request.times.tolist()],
        clusters=_clusters(engine, plan) if plan else [],
        tree=Sheets(engine, plan, sheets, request.latest),
        smallest=str(SMALLEST),
        limit=rows,
    )


def _contents(tree: FaultTree) -> list[str]:
    counts = Counter(kind for e in tree.elements.values() for kind in _NOUNS if isinstance(e, kind))
    return [f"{counts[k]:,} {nouns[counts[k] > 1]}" for k, nouns in _NOUNS.items() if counts[k]]


def _headlines(found: Findings) -> Iterator[tuple[str, dict[str, Any]]]:
    for measure in found.others:
        view, result = measure.view, found.found[measure.key].result
        if measure.chapter and isinstance(view, Figures):
            for key in measure.chapter.headlines:
                if bounds := getattr(result, key, None):
                    yield view.titles[key], _figure(found.engine, bounds, ".6e")


def _levels(found: Findings) -> Iterator[Level]:
    for measure in found.others:
        result = found.found[measure.key].result
        if measure.chapter and measure.chapter.levels and result:
            yield from measure.chapter.levels(result)


def _chapter(found: Findings, measure: Measure) -> dict[str, Any]:
    """Return a chapter with its `words`: the measure's own, a figure's, or else a table."""
    chapter, (result, absence) = measure.chapter or Chapter(), found.found[measure.key]
    is_figure = isinstance(measure.view, Figure)
    if absence:
        words: Any = None
    elif chapter.words:
        words = chapter.words(result, found.request)
    elif isinstance(measure.view, Figures):
        given = measure.view.given(result, found.request).items()
        rows = [
            [measure.view.titles[k], wording.in_words(b) if b else "not given"] for k, b in given
        ]
        words = [[["Figure", "Result"], *rows]]
    elif isinstance(measure.view, Curve):
        headers, rows = measure.view.rounded(result, found.request)
        words = [[[header.capitalize() for header in headers], *rows]]
    elif is_figure:
        words = _figure(found.engine, result, ".7g")
    else:
        tables = itertools.groupby(measure.view.rows(result, found.request), bool)
        words = [list(table) for is_table, table in tables if is_table]
    return {
        "anchor": measure.key.replace("_", "-"),
        "title": measure.title,
        "short_title": chapter.short_title or measure.title,
        "card": measure.title if is_figure else chapter.card,
        "is_figure": is_figure,
        "template": chapter.template,
        "absence": absence,
        "words": words,
    }


def _figure(engine: Engine, bounds: Bounds, style: str) -> dict[str, Any]:
    """Word the last entry, which is that of the mission time."""
    lower, upper = (end.flat[-1] for end in bounds)
    return {
        "status": bounds.status,
        "value": None if bounds.value is None else wording.figure(bounds.value.flat[-1], style),
        "ends": None if bounds.status == "exact" else wording.ends(lower, upper, style),
        "confidence": f"{100 * engine.options.confidence:.12g}",
        "is_tiny": upper < SMALLEST,
        "is_infinite": math.isinf(lower),
        "explanation": " ".join("".join(wording.explanations([bounds])).split()),
    }


def _curve(found: Findings, trace: Trace) -> dict[str, Any]:
    times, bounds, is_coarse = trace
    limits = (r.value for r in found.requirements if r.measure is found.lead)
    highest, peak = int(bounds.upper.argmax()), None
    # Only a top event that can cease to hold is ever more probable before the end.
    if found.request.is_pointwise and bounds.upper[highest] > 1.000001 * bounds.upper[-1]:
        peak = (wording.ends(0, bounds.upper[highest])[1], f"{times[highest]:.10g}")
    return {
        "chart": Chart(times, bounds, next(limits, None), list(_levels(found))),
        "status": bounds.status,
        "is_coarse": is_coarse,
        "has_tests": len(times) > MANY_STEPS + 1,
        "points": f"{len(times):,}",
        "peak": peak,
    }


def _clusters(engine: Engine, plan: Plan) -> list[dict[str, Any]]:
    nodes, solvers = engine.graph.nodes, dict(plan.parts)
    return [
        {
            "outputs": [nodes[output].name for output in cluster.outputs],
            "events": sum(nodes[member].distribution is not None for member in cluster.members),
            "states": f"{solvers[cluster].chain.states:,}" if cluster in solvers else "too many",
        }
        for cluster in ranked(plan.clusters)
    ]

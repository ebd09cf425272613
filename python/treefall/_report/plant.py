"""The report of a plant: end states, leading sequences, cut sets, importance and uncertainty."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from treefall._display.markup import render
from treefall._errors import ModelError, NotExactError, ResourceLimitError
from treefall._measures.importance.result import ranking
from treefall._measures.uncertainty import Uncertainty
from treefall._measures.wording import figure
from treefall._model.plant import Plant, parts
from treefall._model.tree import details
from treefall._pictures import event_trees
from treefall._requirements import Requirement, Verdict
from treefall._sequences import SequenceAnalysis, view
from treefall._sequences.results import Frequencies, Frequency

_BINS, _WIDTH, _HEIGHT = 48, 760, 170


def findings(
    analysis: SequenceAnalysis, plant: Plant, ask: dict[str, Any], rows: int
) -> tuple[Frequencies, dict[str, str]]:
    """Return all that can be had, and why each other section is missing."""
    from treefall._measures.uncertainty.draws import random_nodes
    from treefall._sequences.uncertainty import amounts

    expressions = [
        expression
        for part in parts(plant)
        for expression in (
            *details(part.tree).extras.uncertain.expressions(),
            *amounts(part).values(),
        )
    ]
    wishes: dict[str, Any] = {"cut_sets": rows, "importance": True, "uncertainty": True}
    absent = {}
    if not random_nodes(expressions, ()):
        absent["uncertainty"] = "The model gives no distributions, so its data count as exact."
    found, notes = analysis.frequencies(**ask), list[str]()
    for name, value in ((k, v) for k, v in wishes.items() if k not in absent):
        try:
            more = analysis.frequencies(**ask, **{name: value})
        except (ModelError, NotExactError, ResourceLimitError) as error:
            absent[name] = f"Not given: {error}."
            continue
        keys = ("sequences", "end_states", "total") if name == "uncertainty" else (name,)
        found = dataclasses.replace(found, **{key: getattr(more, key) for key in keys})
        notes += more.warnings
    return dataclasses.replace(
        found, warnings=tuple(dict.fromkeys([*found.warnings, *notes]))
    ), absent


def pictures(plant: Plant, found: Frequencies) -> list[dict[str, Any]]:
    texts = (view.worded(row)["frequency"] for row in found.sequences)
    return event_trees.pictures((part.sequences for part in parts(plant)), texts)


def _size(found: Frequency) -> float:
    return float(found.bounds.upper) if found.bounds else 0.0


def _histogram(spread: Uncertainty) -> dict[str, Any] | None:
    samples = spread.samples
    if samples is None or not np.isfinite(samples).all() or spread.sd <= 1e-9 * abs(spread.mean):
        return None
    low, high = np.quantile(samples, [0.001, 0.999])
    is_log = low > 0 and high > 8 * low
    if low == high:
        low, high = samples.min(), samples.max()
    scale, back = (np.log, np.exp) if is_log else (np.positive, np.positive)
    counts, edges = np.histogram(scale(samples.clip(low, high)), _BINS)

    def x(value: float) -> float:
        return float(40 + _WIDTH * (scale(np.clip(value, low, high)) - edges[0]) / np.ptp(edges))

    marks = {"5%": spread.quantiles[0.05], "mean": spread.mean, "95%": spread.quantiles[0.95]}
    heights = (_HEIGHT * counts / counts.max()).tolist()
    return {
        "bars": [(40 + _WIDTH * i / _BINS, height) for i, height in enumerate(heights)],
        "bar": _WIDTH / _BINS - 1,
        "ticks": [(x(value), figure(value, ".3g")) for value in back(edges[::8]).tolist()],
        "marks": [(x(value), name) for name, value in marks.items()],
        "is_log": is_log,
    }


def page(
    plant: Plant,
    found: Frequencies,
    absent: dict[str, str],
    judged: Sequence[tuple[Requirement, Verdict]],
    provenance: dict[str, Any],
    rows: int,
    sheets: int,
    *,
    whole: Frequencies,
    selection: str | None,
) -> str:
    """`found` is for the `selection`, if there is one, and `whole` for all sequences."""
    total, importance, spread = _size(found.total) or 1.0, found.importance, found.total.uncertainty

    def ranked(items: Sequence[tuple[list[str], Frequency]]) -> dict[str, Any]:
        leading = sorted(items, key=lambda item: -_size(item[1]))[:rows]
        lines = [(names, list(view.worded(x).values()), _size(x) / total) for names, x in leading]
        return {"count": len(items), "rows": lines}

    events = []
    if importance:
        columns = (importance.criticality, importance.birnbaum, importance.raw, importance.rrw)
        for row in ranking(importance, 0)[:rows]:
            events.append((importance.events[row], [figure(x[row, 0], ".4g") for x in columns]))
    trees = pictures(plant, whole)
    return render(
        "_report/plant.html.jinja",
        time=None if found.time is None else f"{found.time:.10g}",
        total=view.worded(found.total),
        status=found.total.bounds and found.total.bounds.status,
        verdicts=[(verdict, r.statement(), r.finding(verdict)) for r, verdict in judged],
        initiators=len({row.initiator for row in found.sequences}),
        end_states=ranked([([name], own) for name, own in found.end_states.items()]),
        sequences=ranked(
            [([x.initiator, x.name, "".join(x.end_states[:1])], x) for x in found.sequences]
        ),
        cut_sets=found.cut_sets,
        events=events,
        event_count=len(importance.events) if importance else 0,
        spread=spread,
        histogram=spread and _histogram(spread),
        shares=list(spread.shares.items())[:rows] if spread else [],
        absent=absent,
        warnings=found.warnings,
        provenance=provenance,
        trees=[event_trees.to_svg([tree]) for tree in trees[:sheets]],
        tree_count=len(trees),
        figure=figure,
        selection=selection,
    )

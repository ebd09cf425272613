"""The shortcut for a tree that one inspection renews whole: it needs no chain with cycles."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from treefall._decomposition.graph import Graph, Kind, Node
from treefall._engine.bounds import Bounds, between
from treefall._engine.chains import order_matters
from treefall._engine.engine import Engine
from treefall._engine.evaluator import Evaluator
from treefall._engine.repair.gaps import Curve, FixedGaps, RandomGaps
from treefall._engine.repair.totals import enclosed, exact_timeline
from treefall._model import (
    BasicEvent,
    Element,
    Erlang,
    Exponential,
    Inspection,
    PeriodicTest,
    Repairable,
)
from treefall._model.distributions import Floats, as_phases
from treefall._model.tree import assemble, details

#: With more, the gaps are too nearly fixed for the panels of `RandomGaps`.
MAX_PHASES = 64


def renewal(engine: Engine, *, even_if_static: bool = False) -> "Renewal | None":
    """Return the shortcut, if it holds. A static tree needs it only for first failures."""
    cache = engine.cache("renewal")
    if not cache:
        applies = engine.options.method == "auto" and engine.graph.can_recover
        gaps = _gaps(engine.graph) if applies else None
        cache["shortcut"] = Renewal(engine, gaps) if gaps else None
    shortcut: Renewal | None = cache["shortcut"]
    return shortcut if shortcut and (even_if_static or engine.first_clusters()) else None


def _gaps(graph: Graph) -> FixedGaps | RandomGaps | None:
    nodes = [graph.nodes[number] for number in graph.influences([graph.top])]
    if any(node.kind in (Kind.NOT, Kind.XOR) or node.is_true or node.is_enabler for node in nodes):
        return None
    ageing = [node for node in nodes if node.distribution not in (None, Exponential(0))]
    renewers = {_renewer(graph, node) for node in ageing}
    inspections = sum(node.kind is Kind.INSPECTION for node in nodes)
    if len(renewers) != 1 or inspections > 1:
        return None
    rates = sum(getattr(node.distribution, "rate", 0) * max(1, node.dormancy) for node in ageing)
    onset = 2 / max(rates, 1e-300)
    match renewers.pop():
        case float(period) | Inspection(period=float(period)):
            return FixedGaps(period, onset)
        case Inspection(rate=float(rate), phases=phases) if phases <= MAX_PHASES:
            return RandomGaps(Erlang(rate, phases), onset)
    return None


def _renewer(graph: Graph, node: Node) -> object:
    """Return the inspection or the interval of tests that leaves the event as good as new."""
    law, event = node.distribution, node.maintained
    if isinstance(law, PeriodicTest):
        return law.interval if law.repair_rate is None and law.first == law.interval else None
    if not isinstance(event, BasicEvent) or event.repair_rate or not node.inspections:
        return None
    _, phases = as_phases(event.distribution) or (0, 1)
    is_noticed = phases == 1 or event.worn_after == 1
    return graph.nodes[node.inspections[0]].maintained if is_noticed else None


class Renewal:
    def __init__(self, engine: Engine, gaps: FixedGaps | RandomGaps) -> None:
        self.gaps, tree = gaps, engine.tree
        elements: list[Element] = []
        for element in tree.elements.values():
            if isinstance(element, BasicEvent):
                law = element.distribution
                law = Exponential(law.rate) if isinstance(law, PeriodicTest | Repairable) else law
                elements.append(dataclasses.replace(element, distribution=law, repair_rate=0))
            elif not isinstance(element, Inspection):
                elements.append(element)
        self._plain = engine.beside(assemble(tree.top, elements, details(tree)))

    def figures(self, compute: Callable[[Curve], Sequence[Bounds]]) -> list[Bounds]:
        """Return figures that grow with the curve without repair, which `compute` is given."""

        def of(evaluator: Evaluator, worst: bool) -> Sequence[Bounds]:
            return compute(lambda times: evaluator.probabilities(times, worst=worst)[0])

        self._refuse_choices()
        return enclosed(self._plain, 2 * self.gaps.mean, of)

    def _refuse_choices(self) -> None:
        plain = self._plain
        times = self.gaps.mean * np.geomspace(1e-3, 8, 8)
        for cluster, solver in plain.plan([plain.graph.top], partial=True).parts:
            if not solver.has_one_answer(times):
                nodes = (plain.graph.nodes[number] for number in sorted(cluster.members))
                raise order_matters(node.name for node in nodes if node.kind is Kind.DEPENDENCY)

    def _curve(self, method: Callable[[Curve, Floats], Bounds], times: Floats) -> Bounds:
        (found,) = self.figures(lambda curve: [method(curve, times.ravel())])
        lower, upper = (np.minimum(end, 1).reshape(times.shape) for end in found)
        return between(lower, upper, "bounded")

    def unavailability(self, times: Floats) -> Bounds:
        return self._curve(self.gaps.at, times)

    def first_failure(self, times: Floats) -> Bounds:
        return self._curve(self.gaps.first_failure, times)

    def intensity(self, times: Floats) -> Bounds:
        timeline = exact_timeline(self._plain, self._plain.graph.top)
        timeline.require_flows(with_jumps=False)
        return self.gaps.at(lambda ages: timeline.intensity(ages)[1], times)

    def cycle(self) -> list[Bounds]:
        """Return for one gap the time down, the chance of a failure, and the time up."""

        def compute(curve: Curve) -> list[Bounds]:
            up = self.gaps.time_in_gap(lambda times: 1 - curve(times))
            with np.errstate(divide="ignore"):
                # Its reciprocal grows with the curve.
                pace = between(1 / up.upper, 1 / up.lower, "bounded")
            return [self.gaps.time_in_gap(curve), self.gaps.at_end_of_gap(curve), pace]

        down, failing, pace = self.figures(compute)
        return [down, failing, between(1 / pace.upper, 1 / pace.lower, "bounded")]

"""The first passage of the top from up to down, and its mean.

These do not compose through a diagram. But survival multiplies over the independent inputs of an
OR at the top, and each of those has a chain that ends at its failure, or else bounds.
"""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import has_no_states
from treefall._decomposition.graph import Kind
from treefall._decomposition.system import repaired_cycles
from treefall._engine.bounds import Bounds, between, exactly, quotient
from treefall._engine.engine import Engine
from treefall._engine.probability import probabilities
from treefall._engine.repair import quadrature
from treefall._engine.repair.counting import countable_timeline
from treefall._engine.repair.renewal import renewal
from treefall._engine.repair.simulation import Runs
from treefall._engine.repair.sources import CyclicSource, Source
from treefall._engine.repair.timeline import Timeline
from treefall._engine.repair.totals import Totals, edges, exact_timeline
from treefall._engine.solvers import CyclicSolver
from treefall._errors import ResourceLimitError, UsageError
from treefall._markov.cyclic import Course, check_work
from treefall._model.clocks import Side, common_period
from treefall._model.distributions import Floats, PairedLaw, is_constant
from treefall._model.formulas.curves import Curve
from treefall._model.tree import refusal

#: The states and multiplications that are spent on a chain by default, before bounds are taken.
EFFORT_STATES, EFFORT_WORK = 1 << 17, 1e10
#: The tests that are followed for a bound on the MTTF.
MOST_PERIODS = 256


def can_cease(engine: Engine, root: int) -> bool:
    """Tell whether a node can hold and later not. The negation of a constant cannot."""
    graph = engine.graph
    for number in engine.all_recovering([root]):
        law = graph.nodes[number].distribution
        if isinstance(law, Curve) and (product := law.as_share()):
            if isinstance(product[1], PairedLaw) and product[1].can_recover:
                return True
        elif graph.nodes[number].is_restored or not all(
            is_constant(graph.nodes[n].distribution) for n in graph.influences([number])
        ):
            return True
    return False


def _require_passage(engine: Engine, what: str) -> None:
    graph = engine.graph
    engine.require_values([graph.top])
    for node in (graph.nodes[number] for number in sorted(graph.influences([graph.top]))):
        law = node.distribution
        if node.is_enabler:
            problem, remedy = "is an enabler", "remove the mark, or ask for the expected failures"
        elif not isinstance(law, Curve):
            continue
        elif not (product := law.as_share()):
            problem, remedy = "has a formula of time", "ask for the probability at a time"
        elif isinstance(product[1], PairedLaw) and product[1].can_recover:
            problem = "is a share of a repaired event, as in a common-cause group"
            remedy = "give the common cause its own event, or ask for the expected failures"
        else:
            continue
        raise refusal(engine.tree, node.name, f"{problem}, so the tree has no {what}", remedy)


def _parts(engine: Engine) -> list[int]:
    """Return independent nodes whose OR is the top. All that cannot cease are in the first."""
    cache, graph = engine.cache("parts of the top"), engine.graph
    if engine.options.method == "markov":
        return [graph.top]
    if not cache:
        inputs, pending = {}, [graph.top]
        while pending:
            node = graph.nodes[number := pending.pop()]
            if number not in inputs:
                inputs[number] = not (node.kind is Kind.STATIC and node.threshold == 1)
                pending.extend(() if inputs[number] else node.inputs)
        groups: list[tuple[list[int], set[int]]] = []
        for number in sorted(number for number, is_input in inputs.items() if is_input):
            own, below = [number], graph.influences([number])
            for other in [group for group in groups if not below.isdisjoint(group[1])]:
                groups.remove(other)
                own, below = other[0] + own, other[1] | below
            groups.append((own, below))
        ceasing = [own for own, _ in groups if any(can_cease(engine, n) for n in own)]
        lasting = [number for own, _ in groups if own not in ceasing for number in own]
        lists = [own for own in (lasting, *ceasing) if own]
        # A transient event reads the top itself.
        is_whole = len(lists) == 1 or any(graph.top in below for _, below in groups)
        name = engine.tree.top
        cache["parts"] = (
            [graph.top] if is_whole else [graph.add_gate(name, 1, own) for own in lists]
        )
    return list(cache["parts"])


def _stopped(engine: Engine, root: int) -> CyclicSolver:
    cluster = Cluster(frozenset(engine.graph.influences([root])), (root,))
    most = None if engine.options.uses_all_states else EFFORT_STATES
    return engine.chains.cyclic(cluster, most, stops=True)


def _has_chain(engine: Engine, root: int) -> bool:
    graph = engine.graph
    members = graph.influences([root])
    is_markovian = not any(has_no_states(graph.nodes[number]) for number in members)
    return is_markovian and not repaired_cycles(graph, members)


def first_failure(engine: Engine, times: Floats) -> Bounds:
    top = engine.graph.top
    if not can_cease(engine, top):
        return probabilities(engine, [top], times)[0]
    _require_passage(engine, "first failure")
    if engine.options.method == "simulate":
        return Runs(engine, top).first_failure(times)
    if shortcut := renewal(engine, even_if_static=True):
        return shortcut.first_failure(times)
    parts = [_of_part(engine, part, times.ravel()) for part in _parts(engine)]
    with np.errstate(divide="ignore"):
        lower, upper = 0.0 - np.expm1(np.log1p(-np.minimum(np.array(parts), 1)).sum(axis=0))
    return between(lower.reshape(times.shape), upper.reshape(times.shape), "bounded")


def _of_part(engine: Engine, root: int, times: Floats) -> Sequence[Floats]:
    if not can_cease(engine, root):
        return probabilities(engine, [root], times)[0]
    options = engine.options
    try:
        if _has_chain(engine, root) or not options.allows_bounds:
            course = _stopped(engine, root).course
            if not options.uses_all_states:
                check_work(course.cost(times.max(initial=0)), EFFORT_WORK)
            with engine.watch.stage("probabilities"):
                return [course.observed(times, Side.AFTER)[1]] * 2
    except ResourceLimitError:
        if not options.allows_bounds:
            raise
    return _bounds(engine, root, times)


def _bounds(engine: Engine, root: int, times: Floats) -> tuple[Floats, Floats]:
    """It has been down at least as probably as it ever is, and at most as often as it fails."""
    timeline = countable_timeline(engine, root)
    start = timeline.unavailability(np.zeros(1))[0]
    lower = np.maximum(timeline.unavailability(times), timeline.unavailability(times, Side.AFTER))
    if not times.any():
        return lower, lower
    totals = Totals(timeline, 0, times.max(), counts=True, marks=times, is_closed=True)
    sampled, values = totals.samples
    earlier = np.maximum.accumulate(values)[np.searchsorted(sampled, times, "right") - 1]
    lower = np.maximum(lower, earlier)
    upper = start + np.array([totals.failures(time).upper for time in times.tolist()])
    return lower, np.clip(upper, lower, 1)


def mean_time(engine: Engine) -> Bounds:
    """Return the mean time to the first failure of a top that can cease to hold."""
    _require_passage(engine, "MTTF")
    if engine.options.method == "simulate":
        raise UsageError('the MTTF with repair cannot be simulated; use the method "auto"')
    if shortcut := renewal(engine, even_if_static=True):
        _, failing, time_up = shortcut.cycle()
        return quotient(time_up, failing)
    try:
        return _by_chains(engine)
    except ResourceLimitError:
        if not engine.options.allows_bounds:
            raise
    return between(_least_mean_time(engine), math.inf, "bounded")


def _least_mean_time(engine: Engine) -> float:
    """The MTTF is at least T (1 - F(T)) for any T. Try ever later ones, with the bound on F."""
    timeline = exact_timeline(engine, engine.graph.top)
    fastest = max((rate for source in timeline.sources for rate in source.rates), default=1.0)
    latest = min([1e300, *(MOST_PERIODS * clock.period for clock in timeline.clocks)])
    least, end = 0.0, 1 / fastest
    while True:
        times = np.minimum(end * 2.0 ** np.arange(12), latest)
        survival = 1 - _bounds(engine, engine.graph.top, times)[1]
        least, end = max(least, float((times * survival).max())), 2 * times[-1]
        if survival[-1] < 0.5 or times[-1] == latest:
            return least


def _by_chains(engine: Engine) -> Bounds:
    top, parts = engine.graph.top, _parts(engine)
    if len(parts) == 1:
        return _of_chain(_stopped(engine, top))
    if _has_chain(engine, top):
        with contextlib.suppress(ResourceLimitError):
            return _of_chain(_stopped(engine, top))
    return _of_product(engine, parts)


def _limit(solver: CyclicSolver) -> tuple[float, float | None, Floats | None]:
    """Return when all clocks run, their period, and each state's time or visits if they end."""
    clocks, chain = solver.system.clocks, solver.cyclic
    start = max((clock.first for clock in clocks), default=0.0)
    period = common_period(clocks) if clocks else None
    if clocks and not period:
        raise ResourceLimitError(
            "the MTTF needs a manageable common period of all tests; round their intervals"
        )
    times, final = chain.limit(start, period)
    return start, period, None if final[chain.labels == 0].any() else times


def _of_chain(solver: CyclicSolver) -> Bounds:
    chain, (start, period, times) = solver.cyclic, _limit(solver)
    if times is None:
        return exactly(math.inf)
    if period is None:
        return exactly(times.sum())
    sources = [CyclicSource(solver, chain.values)]

    def area(course: Course, left: float, right: float) -> Floats:
        if left == right:
            return np.zeros(2)
        panels = quadrature.integrate(lambda t: course.observed(t)[:1], edges(sources, left, right))
        return np.array([panels.areas.sum(), panels.errors.sum()])

    total = area(solver.course, 0, start)
    if visits := times.sum():
        # All later periods at once, since the chain is linear.
        later = Course(chain, chain.by_value, (start, times / visits))
        total += visits * area(later, start, start + period)
    return quadrature.with_error(*total)


def _of_product(engine: Engine, parts: Sequence[int]) -> Bounds:
    """Integrate the product of the parts' survival, ever further until the rest is negligible."""
    solvers = [_stopped(engine, part) for part in parts if can_cease(engine, part)]
    lasting = [engine.evaluator([part]) for part in parts if not can_cease(engine, part)]
    if any(evaluator.plan.has_choices for evaluator in lasting):
        problem = "has both repair and dependencies whose order matters, so no MTTF is known"
        raise refusal(engine.tree, engine.tree.top, problem, "fix that order in the model")
    if all(e.can_survive(worst=True) for e in lasting) and all(
        _limit(solver)[2] is None for solver in solvers
    ):
        return exactly(math.inf)
    sources: list[Source] = [CyclicSource(solver, solver.cyclic.values) for solver in solvers]
    sources += [source for e in lasting for source in Timeline(engine, e).sources]

    def survival(times: Floats) -> Floats:
        factors = [solver.course.observed(times)[0] for solver in solvers]
        factors += [evaluator.probabilities(times, survival=True)[0] for evaluator in lasting]
        return np.asarray(np.prod(factors, axis=0)[None])

    end = 1 / max((rate for source in sources for rate in source.rates), default=1.0)
    at_least = 0.0
    while (rest := end * survival(np.array([end]))[0, 0]) > 1e-13 * at_least:
        at_least, end = max(at_least, rest), 2 * end
        if end > 1e300:
            return between(at_least, math.inf, "bounded")
    panels = quadrature.integrate(survival, edges(sources, 0, end))
    return quadrature.with_error(panels.areas.sum(), panels.errors.sum())

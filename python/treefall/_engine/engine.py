"""What all measures of one tree share: its graph, the options and the caches.

A measure works inside `query()`, on nodes of `graph`, with no more than this:

    number, events, recovering, require_values    what the tree holds
    plan, evaluator, chains.solver                exact probabilities, and their parts
    probability.probabilities                     the same by whichever means the size allows
    with_fallback, without_conditioning           for when a way of solving fails or cannot serve
    refine.Refinement, simulation.Simulation      bounds and estimates
    repair.*                                      the same for trees that can cease to hold
    within, effort, refine.has_diagrams           how much work to spend
    cache, warn, check_gap                        what to keep, and what to tell the user
"""

import contextlib
import functools
import os
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.bounds import Bounds, gap
from treefall._engine.chains import Chains
from treefall._engine.conditioning import Conditioner, ConditioningError
from treefall._engine.diagrams import Compiler, Shelf
from treefall._engine.evaluator import Evaluator
from treefall._engine.options import Options
from treefall._engine.plan import Plan, Planner
from treefall._engine.stopwatch import LOG, Progress, Stopwatch
from treefall._errors import (
    AccuracyWarning,
    ModelError,
    Remark,
    ResourceLimitError,
    UsageError,
    did_you_mean,
    quoted,
)
from treefall._model import FaultTree
from treefall._model.details import located
from treefall._model.distributions import Floats, Unspecified, is_constant
from treefall._model.tree import details

_ENGINES: "weakref.WeakSet[Engine]" = weakref.WeakSet()
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Effort(NamedTuple):
    """The most nodes of a measure's own diagrams, and how close bounds have to be."""

    nodes: int
    rtol: float


class Engine:
    """One tree under analysis.

    Args:
        shelf: Where to share diagrams with other engines.
        is_quiet: Whether warnings are only kept. Python's filters are not safe among threads.
    """

    def __init__(
        self,
        tree: FaultTree,
        options: Options,
        progress: Progress | None = None,
        *,
        shelf: Shelf | None = None,
        is_quiet: bool = False,
    ) -> None:
        self.tree, self.options = tree, options
        self._shelf, self._is_quiet = shelf, is_quiet
        self.watch = Stopwatch()
        with self.watch.stage("decomposition"):
            self.graph = Graph(tree)
        # Set late, so that the callback runs in queries only.
        self.watch.progress = progress
        #: What queries have had to say about their results.
        self.warnings: list[str] = []
        #: Whether a simulation has met an open order of failures, and settled it by chance.
        self.has_drawn_orders = False
        self._recovering = details(tree).recovering
        nodes = enumerate(self.graph.nodes)
        #: The events to which the model gives no probability.
        self.unspecified = [n for n, node in nodes if type(node.distribution) is Unspecified]
        self._start()
        _ENGINES.add(self)

    def _start(self) -> None:
        self.chains = Chains(self.tree, self.graph, self.options, self.watch)
        self.compiler = Compiler(self.graph, self.options, self.watch, self._shelf)
        self.conditioner = Conditioner(
            self.graph, self.chains, self.compiler, self.options, self.watch
        )
        self._conditions = "conditioning" in self.options.reductions
        self.effort = Effort(self.options.max_nodes, self.options.rtol)
        self._caches: dict[str, dict[Any, Any]] = {}
        self._planners: dict[tuple[tuple[int, ...], str, bool], Planner] = {}
        self._plans: dict[tuple[tuple[int, ...], str, bool], Plan] = {}
        self._evaluators: dict[object, Evaluator] = {}
        self._lock = threading.RLock()

    def after_fork(self) -> None:
        """Start afresh if a thread that the child lacks was in the middle of a query."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self.graph = Graph(self.tree)
            self._start()

    def beside(self, tree: FaultTree, shelf: Shelf | None = None) -> "Engine":
        """Return an engine for another tree, whose work is booked and announced as this one's."""
        other = Engine(tree, self.options, shelf=shelf or self._shelf, is_quiet=True)
        other.watch = self.watch
        other._start()
        return other

    def use_graph(self, graph: Graph) -> None:
        """Take another engine's graph of the same elements."""
        self.graph = graph
        self._start()

    def __reduce__(self) -> tuple[object, ...]:
        return Engine, (self.tree, self.options)

    @contextlib.contextmanager
    def query(self) -> Iterator[None]:
        """Let one thread at a time at the caches, and give every failure one of our types."""
        with self._lock:
            try:
                yield
            except (MemoryError, _core.LimitError):
                message = f'the analysis of "{self.tree.top}" ran out of memory'
                raise ResourceLimitError(f"{message}; use a larger machine") from None
            except OverflowError as error:
                raise ModelError(f"{error}; choose a more moderate unit of time") from None

    @contextlib.contextmanager
    def within(self, *, nodes: int | None = None, rtol: float = 0.0) -> Iterator[None]:
        """Have the queries in the block make do with fewer nodes, or with looser bounds."""
        with self.query():
            full = self.effort
            self.effort = Effort(min(full.nodes, nodes or full.nodes), max(full.rtol, rtol))
            try:
                yield
            finally:
                self.effort = full

    @contextlib.contextmanager
    def without_conditioning(self) -> Iterator[None]:
        """Have the plans in the block consist of whole chains."""
        with self.query():
            before, self._conditions = self._conditions, False
            try:
                yield
            finally:
                self._conditions = before

    def make_room(self) -> bool:
        """Forget the large chains and all that rests on them. Returns whether there were any."""
        if has_room := self.chains.make_room():
            self._plans.clear()
            self._evaluators.clear()
        return has_room

    def cache(self, owner: str) -> dict[Any, Any]:
        """Return a place for what a measure wants to keep. It lasts as long as the graph."""
        return self._caches.setdefault(owner, {})

    def number(self, name: str) -> int:
        """Return the node of an event or gate that the user has named."""
        if not isinstance(name, str) or name not in self.graph.index:
            remedy = did_you_mean(str(name), self.graph.index, "name one that the model defines")
            raise UsageError(f'"{name}" is no gate or event of the model; {remedy}')
        return self.graph.index[name]

    def require_values(self, wanted: Sequence[int]) -> None:
        """Refuse a query for the probability of nodes that have none."""
        if exchanges := details(self.tree).extras.exchanges:
            raise ModelError(
                f'substitution "{exchanges[0].name}" rewrites cut sets, so there is no exact '
                "probability; ask for --cut-sets or --approximation (approximation)"
            )
        self._require_laws(wanted)

    def _require_laws(self, wanted: Sequence[int]) -> None:
        relevant = self.graph.influences(wanted) if self.unspecified else set()
        if names := [self.graph.nodes[n].name for n in self.unspecified if n in relevant]:
            subject = "the events {} have" if len(names) > 1 else "the event {} has"
            problem = f"{subject.format(quoted(names, 20))} no probability"
            remedy = f'give one in the model, or with --set "{names[0]}:probability=P"'
            raise ModelError(
                located(Remark(problem, names[0], remedy=remedy), details(self.tree).places)
            )

    def is_timeless(self, wanted: Sequence[int]) -> bool:
        """Tell whether these nodes have the same probability at all times."""
        laws = (self.graph.nodes[n].distribution for n in self.graph.influences(wanted))
        return all(map(is_constant, laws))

    def time_zero(self, what: str, wanted: Sequence[int]) -> Floats:
        """Return the time for a query that was given none, if any will do."""
        self._require_laws(wanted)
        if not self.is_timeless(wanted):
            raise UsageError(f"{what} needs a time; add --time T (times=)")
        return np.zeros(())

    def all_recovering(self, wanted: Sequence[int]) -> list[int]:
        """Return the nodes through which a wanted one can cease to hold."""
        graph, names = self.graph, self._recovering
        nodes, size = graph.nodes, graph.size
        relevant = sorted(graph.influences(wanted)) if names or len(nodes) > size else []
        return [
            n
            for n in relevant
            if (nodes[n].name in names if n < size else nodes[n].kind is Kind.NOT)
        ]

    def recovering(self, wanted: Sequence[int]) -> str | None:
        """Return the name of the first of them."""
        return next((self.graph.nodes[n].name for n in self.all_recovering(wanted)), None)

    @property
    def is_pointwise(self) -> bool:
        """Whether results are probabilities that the top holds at a time, and not by then."""
        return self.recovering([self.graph.top]) is not None

    @property
    def is_maintained(self) -> bool:
        """Whether anything that bears on the top is repaired, tested or inspected."""
        graph = self.graph
        relevant = graph.influences([graph.top]) if graph.can_recover else ()
        laws = (graph.nodes[number].distribution for number in relevant)
        # The events of a common-cause group have their law inside a formula.
        inner = (part for law in laws for part in getattr(law, "built_ins", list)())
        return graph.has_repair(relevant) or any(getattr(x, "can_recover", False) for x in inner)

    def events(self) -> list[int]:
        """Return the basic events, in the order of their declaration."""
        nodes = enumerate(self.graph.nodes)
        return [n for n, node in nodes if node.kind is Kind.EVENT and node.distribution is not None]

    def plan(
        self, wanted: Sequence[int], method: str | None = None, *, partial: bool = False
    ) -> Plan:
        """Return the plan. Only if the caller can do with a `partial` one may chains be missing."""
        method = method or self.options.method
        key = (tuple(wanted), method, self._conditions)
        if key not in self._plans:
            with self.watch.stage("decomposition"):
                planner = self._planners.setdefault(key, Planner(self.graph, key[0], method))
                if self.graph.can_recover:
                    self.chains.refuse_cycles(planner.relevant, only_with_coins=True)
                conditioner = self.conditioner if self._conditions and method == "auto" else None
                gathers = method == "auto" and "folding" in self.options.reductions
                self._plans[key] = planner.solve(self.chains, conditioner, gathers=gathers)
            LOG.info('dynamic clusters of "%s": %d', self.tree.top, len(self._plans[key].clusters))
        plan = self._plans[key]
        if plan.refusal and not (partial and self.options.allows_bounds):
            raise ResourceLimitError(*plan.refusal.args)
        return plan

    def first_clusters(self) -> list[Cluster]:
        """Return the clusters that planning starts from, without building any chain."""
        method = "auto" if self.options.method == "simulate" else self.options.method
        return Planner(self.graph, [self.graph.top], method).clusters()

    def grow(self, wanted: Sequence[int], cluster: Cluster) -> None:
        """Have later plans replace a cluster by a larger one."""
        key = (tuple(wanted), self.options.method, self._conditions)
        self._planners[key].grow(cluster)
        del self._plans[key]

    def evaluator(
        self, roots: Sequence[int], plan: Plan | None = None, *, crossed: bool = False
    ) -> Evaluator:
        """Return the evaluator of nodes that `plan` does not hide; see `Skeleton`."""
        plan = plan or self.plan(roots)
        key = (tuple(roots), tuple(plan.clusters), tuple(plan.parts), crossed)
        if key not in self._evaluators:
            self._evaluators[key] = self.new_evaluator(roots, plan, crossed=crossed)
        return self._evaluators[key]

    def new_evaluator(
        self, roots: Sequence[int], plan: Plan, *, crossed: bool = False
    ) -> Evaluator:
        with self.watch.stage("decomposition"):
            values = [(cluster, solver.chain.values) for cluster, solver in plan.parts]
            skeleton = Skeleton(self.graph, roots, values, crossed=crossed)
        return Evaluator(roots[0], skeleton, plan, self.compiler, self.options, self.watch)

    @property
    def all_warnings(self) -> tuple[str, ...]:
        return (*self.tree.warnings, *self.warnings)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if not self._is_quiet:
                warnings.warn(message, AccuracyWarning, stacklevel=_callers_level())

    def check_gap(self, bounds: Bounds, what: str) -> Bounds:
        """Warn if bounds or a confidence interval are wider than `rtol`."""
        rtol, width = self.options.rtol, gap(bounds)
        is_meant = self.effort.rtol > rtol
        if bounds.status in ("bounded", "simulated") and 0 < rtol < width and not is_meant:
            subject, remedy = (
                ("the bounds on", "raise --max-states or --max-nodes, or try --method simulate")
                if bounds.status == "bounded"
                else ("the ends of the confidence interval of", "raise --max-runs")
            )
            distance = f"{100 * width:.3g}%" if width < 10 else "more than tenfold"
            self.warn(f"{subject} {what} are {distance} apart, not {100 * rtol:g}%; {remedy}")
        return bounds


def with_fallback(
    function: Callable[Concatenate[Engine, _Arguments], _Result],
) -> Callable[Concatenate[Engine, _Arguments], _Result]:
    """Have a query start again if conditioning fails or a chain is too large to solve.

    It then goes without the one, or with smaller chains, and ends in bounds or a refusal.
    """

    @functools.wraps(function)
    def query(engine: Engine, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with contextlib.ExitStack() as restrictions:
            may_condition = True
            while True:
                try:
                    return function(engine, *args, **kwargs)
                except ConditioningError as error:
                    # It may have come from another engine.
                    if not may_condition:
                        raise
                    LOG.info("%s", error)
                    may_condition = False
                    restrictions.enter_context(engine.without_conditioning())
                except MemoryError:
                    if not engine.make_room():
                        raise

    return query


def _callers_level() -> int:
    """Return the stack level of the user's code, so that a warning points at their line."""
    frame, level = sys._getframe(1), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("treefall."):
        frame, level = frame.f_back, level + 1
    return level


def _after_fork() -> None:
    for engine in list(_ENGINES):
        engine.after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

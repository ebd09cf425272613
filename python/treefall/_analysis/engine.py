"""What all queries on one tree share: its graph, the options and the caches."""

import contextlib
import threading
import warnings
from collections.abc import Iterator, Sequence

from treefall import _core
from treefall._analysis.chains import Chains
from treefall._analysis.diagrams import Compiler
from treefall._analysis.evaluator import Evaluator
from treefall._analysis.options import Options
from treefall._analysis.plan import Plan, Planner
from treefall._analysis.results import Bounds
from treefall._analysis.stopwatch import Stopwatch
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._errors import (
    AccuracyWarning,
    ModelError,
    ResourceLimitError,
    UsageError,
    did_you_mean,
)
from treefall._model import FaultTree
from treefall._model.validation import can_recover


class Engine:
    def __init__(self, tree: FaultTree, options: Options) -> None:
        self.tree, self.options = tree, options
        self.watch = Stopwatch()
        with self.watch.stage("decomposition"):
            self.graph = Graph(tree)
        self.chains = Chains(tree, self.graph, options, self.watch)
        self.compiler = Compiler(self.graph, options, self.watch)
        self.families: dict[object, _core.Family] = {}
        #: What queries have had to say about their results.
        self.warnings: list[str] = []
        self._planners: dict[tuple[tuple[int, ...], str], Planner] = {}
        self._plans: dict[tuple[tuple[int, ...], str], Plan] = {}
        self._evaluators: dict[object, Evaluator] = {}
        self._recovering = {name for name, e in tree.elements.items() if can_recover(e)}
        self._lock = threading.RLock()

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

    def number(self, name: str) -> int:
        """Return the node of an event or gate that the user has named."""
        if not isinstance(name, str) or name not in self.graph.index:
            remedy = did_you_mean(str(name), self.graph.index, "name one that the model defines")
            raise UsageError(f'"{name}" is no gate or event of the model; {remedy}')
        return self.graph.index[name]

    def recovering(self, wanted: Sequence[int]) -> str | None:
        """Return the name of an element through which a wanted node can cease to hold."""
        names = self._recovering
        relevant = sorted(self.graph.influences(wanted)) if names else []
        nodes = (self.graph.nodes[number] for number in relevant if number < self.graph.size)
        return next((node.name for node in nodes if node.name in names), None)

    def events(self) -> list[int]:
        """Return the basic events, in the order of their declaration."""
        nodes = enumerate(self.graph.nodes)
        return [n for n, node in nodes if node.kind is Kind.EVENT and node.distribution is not None]

    def plan(
        self, wanted: Sequence[int], method: str | None = None, *, partial: bool = False
    ) -> Plan:
        """Return the plan. Only if the caller can do with a `partial` one may chains be missing."""
        key = (tuple(wanted), method or self.options.method)
        if key not in self._plans:
            with self.watch.stage("decomposition"):
                planner = self._planners.setdefault(key, Planner(self.graph, *key))
                self._plans[key] = planner.solve(self.chains)
        plan = self._plans[key]
        if plan.refusal and not (partial and self.options.allows_bounds):
            raise ResourceLimitError(*plan.refusal.args)
        return plan

    def grow(self, wanted: Sequence[int], cluster: Cluster) -> None:
        """Have later plans replace a cluster by a larger one."""
        key = (tuple(wanted), self.options.method)
        self._planners[key].grow(cluster)
        del self._plans[key]

    def evaluator(
        self, roots: Sequence[int], plan: Plan | None = None, *, crossed: bool = False
    ) -> Evaluator:
        """Return the evaluator of nodes that `plan` does not hide; see `Skeleton`."""
        plan = plan or self.plan(roots)
        key = (tuple(roots), tuple(plan.clusters), crossed)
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

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warnings.warn(message, AccuracyWarning, stacklevel=2)

    def check_gap(self, bounds: Bounds, what: str) -> Bounds:
        """Warn if bounds or a confidence interval are wider than `rtol`."""
        rtol, gap = self.options.rtol, bounds._gap
        if bounds.status in ("bounded", "simulated") and 0 < rtol < gap:
            subject, remedy = (
                ("the bounds on", "raise --max-states or --max-nodes, or try --method simulate")
                if bounds.status == "bounded"
                else ("the ends of the confidence interval of", "raise --max-runs")
            )
            distance = f"{100 * gap:.3g}%" if gap < 10 else "more than tenfold"
            self.warn(f"{subject} {what} are {distance} apart, not {100 * rtol:g}%; {remedy}")
        return bounds

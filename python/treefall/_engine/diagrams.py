"""Compiles each skeleton, once."""

import contextlib
import functools
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from treefall import _core
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.options import Options
from treefall._engine.plan import Part
from treefall._engine.stopwatch import Stopwatch
from treefall._errors import ResourceLimitError, UsageError, did_you_mean, quoted

#: A shelf keeps no older diagrams once the newer ones come to so many.
KEPT_FORMULAS, KEPT_NODES = 32, 1 << 24
#: Before tables take so many products, the choice and the plans are made again for that work.
LONG_WORK = 1 << 33

_Core = TypeVar("_Core", bound=_core.Diagrams | _core.Tables, covariant=True)


class Compiled(Generic[_Core]):
    """Diagrams, perhaps with tables among them, and the sweeps that have been made of them."""

    def __init__(self, diagrams: _Core) -> None:
        self.diagrams = diagrams
        plans = diagrams.plans if isinstance(diagrams, _core.Tables) else []
        #: The products that one time point takes in each module of tables.
        self.costs = [products for products, _ in plans]
        self._sweeps: dict[bool, _core.Sweep] = {}

    def sweep(self, max_nodes: int, *, complement: bool) -> _core.Sweep:
        if complement not in self._sweeps:
            self._sweeps[complement] = self.diagrams.flatten(complement, max_nodes)
        return self._sweeps[complement]


Solved = Compiled[_core.Diagrams | _core.Tables]


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.compiled: Solved | None = None
        self.refusal: tuple[object, ...] | None = None


class Shelf:
    """The latest diagrams, and failures to build them, for many analyses on any threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        #: From the least to the most recently used.
        self._slots: dict[Hashable, _Slot] = {}

    def get(self, key: Hashable, build: Callable[[], Solved]) -> Solved:
        with self._lock:
            slot = self._slots.pop(key) if key in self._slots else _Slot()
            self._slots[key] = slot
            self._trim()
        with slot.lock:
            if slot.refusal is not None:
                raise _core.LimitError(*slot.refusal)
            if slot.compiled is None:
                try:
                    slot.compiled = build()
                except _core.LimitError as error:
                    # A lack of memory may pass.
                    slot.refusal = error.args if error.args[0] == "nodes" else None
                    raise
            return slot.compiled

    def _trim(self) -> None:
        nodes = 0
        for count, (key, slot) in enumerate(reversed(list(self._slots.items())[:-1]), 1):
            size = slot.compiled.diagrams.nodes if slot.compiled else 0
            if count > KEPT_FORMULAS or (size and nodes > KEPT_NODES):
                del self._slots[key]
            nodes += size


class Compiler:
    """Keeps diagrams by the structure of their formulas, which no probability is part of."""

    def __init__(
        self, graph: Graph, options: Options, watch: Stopwatch, shelf: Shelf | None
    ) -> None:
        self._graph, self._options, self._watch = graph, options, watch
        #: By formula, order, method and the time points expected.
        self._compiled: dict[Hashable, Compiled[Any]] = {}
        #: Where other analyses may have left the same diagrams.
        self._shelf = shelf
        #: The largest limit that each formula is known to exceed, and what the core said.
        self._too_few: dict[Hashable, tuple[int, tuple[object, ...]]] = {}
        if not isinstance(options.order, str):
            _check_names(graph, options.order)

    def built(self) -> list[Solved]:
        return list(dict.fromkeys(self._compiled.values()))

    def compile(
        self, skeleton: Skeleton, parts: Sequence[Part], max_nodes: int | None = None
    ) -> Compiled[_core.Diagrams]:
        """Return the diagrams, or raise the core's LimitError; see `within_limits`."""
        return self._get(skeleton, self._order(skeleton, parts), "diagrams", max_nodes)

    def solve(
        self, skeleton: Skeleton, parts: Sequence[Part], max_nodes: int | None = None
    ) -> Solved:
        """As `compile`, but with tables where the options or their cost speak for them."""
        order = self._order(skeleton, parts)
        method = self._options.static if order is None else "diagrams"
        if method == "auto" and (skeleton.key, None, "diagrams", 1) in self._compiled:
            method = "diagrams"
        return self._get(skeleton, order, method, max_nodes)

    def for_many(self, solved: Solved, skeleton: Skeleton, points: int, max_nodes: int) -> Solved:
        """Return diagrams or better plans in the place of tables, if the points are worth it."""
        if points >= 8 and sum(solved.costs) * points >= LONG_WORK:
            # Rounded, so that similar queries share the result.
            rounded = 1 << (points.bit_length() - 1)
            with contextlib.suppress(_core.LimitError):
                return self._get(skeleton, None, self._options.static, max_nodes, rounded)
        return solved

    def _get(
        self,
        skeleton: Skeleton,
        order: tuple[int, ...] | None,
        method: str,
        max_nodes: int | None,
        points: int = 1,
    ) -> Compiled[Any]:
        formula, limit = skeleton.key, max_nodes or self._options.max_nodes
        if (key := (formula, order, method, points)) not in self._compiled:
            if limit <= self._too_few.get(key, (0,))[0]:
                raise _core.LimitError(*self._too_few[key][1])
            build = functools.partial(self._build, skeleton, order, method, points, limit)
            # With the limits, so that no answer depends on which analysis came first.
            shared = (key, limit, self._options.max_nodes)
            # Where tables had no part, `auto` has done just what diagrams alone would.
            plain = (formula, order, "diagrams", 1)
            try:
                found = self._shelf.get(shared, build) if self._shelf else build()
            except _core.LimitError as error:
                self._too_few[key] = (limit, error.args)
                if method == "auto" and limit > self._too_few.get(plain, (0,))[0]:
                    self._too_few[plain] = self._too_few[key]
                raise
            self._compiled[key] = self._compiled[key if found.costs else plain] = found
        return self._compiled[key]

    def _build(
        self, skeleton: Skeleton, order: Sequence[int] | None, method: str, points: int, limit: int
    ) -> Solved:
        threads = self._options.threads
        with self._watch.stage("diagrams"):
            if method == "diagrams":
                return Compiled(_core.Diagrams(skeleton, order, limit, threads))
            return Compiled(_core.solve(skeleton, method == "tables", points, limit, threads))

    @contextlib.contextmanager
    def within_limits(self, skeleton: Skeleton, root: int) -> Iterator[None]:
        """Turn the core's LimitError into one that names the module."""
        try:
            yield
        except _core.LimitError as error:
            resource, gate = error.args
            module = self._graph.nodes[root if gate is None else skeleton.origins[gate]].name
            problem = (
                f"needs more than {self._options.max_nodes:,} nodes; raise --max-nodes (max_nodes=)"
                if resource == "nodes"
                else "does not fit in memory; use a larger machine"
            )
            subject = "table plan" if self._options.static == "tables" else "decision diagram"
            raise ResourceLimitError(
                f'the {subject} of module "{module}" {problem}, '
                "or analyse a smaller part with --top (top=)"
            ) from None

    def _order(self, skeleton: Skeleton, parts: Sequence[Part]) -> tuple[int, ...] | None:
        order, graph = self._options.order, self._graph
        if order == "auto":
            return None
        if order in ("dfs", "tdlr"):
            return tuple(skeleton.traversal(depth_first=order == "dfs"))
        listed = range(len(graph.nodes)) if order == "file" else map(graph.index.__getitem__, order)
        rank = {number: position for position, number in enumerate(listed)}
        events = [
            n for n in skeleton.nodes[: len(skeleton.laws)] if graph.nodes[n].kind is Kind.EVENT
        ]
        if missing := [graph.nodes[number].name for number in events if number not in rank]:
            raise UsageError(f"the variable order leaves out {quoted(missing)}; list every event")
        # A dynamic module goes where its first listed member is; what has no name goes last.
        last = len(graph.nodes)
        for cluster, _ in parts:
            first = min(rank.get(member, last) for member in cluster.members)
            rank.update(dict.fromkeys(cluster.outputs, first))
        return tuple(
            sorted(range(skeleton.variables), key=lambda v: rank.get(skeleton.nodes[v], last))
        )


def _check_names(graph: Graph, order: Sequence[str]) -> None:
    seen = set()
    for name in order:
        if not isinstance(name, str) or name not in graph.index:
            remedy = did_you_mean(str(name), graph.index, "remove it")
            raise UsageError(f'the variable order lists "{name}", which is no event; {remedy}')
        if name in seen:
            raise UsageError(f'the variable order lists "{name}" twice; keep only one')
        seen.add(name)

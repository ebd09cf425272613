"""Compiles each skeleton, once."""

import contextlib
import functools
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence

from treefall import _core
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.options import Options
from treefall._engine.plan import Part
from treefall._engine.stopwatch import Stopwatch
from treefall._errors import ResourceLimitError, UsageError, did_you_mean, quoted

#: A shelf keeps no older diagrams once the newer ones come to so many.
KEPT_FORMULAS, KEPT_NODES = 32, 1 << 24


class Compiled:
    """Diagrams, and the sweeps that have been made of them."""

    def __init__(self, diagrams: _core.Diagrams) -> None:
        self.diagrams = diagrams
        self._sweeps: dict[bool, _core.Sweep] = {}

    def sweep(self, max_nodes: int, *, complement: bool) -> _core.Sweep:
        if complement not in self._sweeps:
            self._sweeps[complement] = self.diagrams.flatten(complement, max_nodes)
        return self._sweeps[complement]


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.compiled: Compiled | None = None
        self.refusal: tuple[object, ...] | None = None


class Shelf:
    """The latest diagrams, and failures to build them, for many analyses on any threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        #: From the least to the most recently used.
        self._slots: dict[Hashable, _Slot] = {}

    def get(self, key: Hashable, build: Callable[[], Compiled]) -> Compiled:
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
        self.compiled: dict[Hashable, Compiled] = {}
        #: Where other analyses may have left the same diagrams.
        self._shelf = shelf
        #: The largest limit that each formula is known to exceed, and what the core said.
        self._too_few: dict[Hashable, tuple[int, tuple[object, ...]]] = {}
        if not isinstance(options.order, str):
            _check_names(graph, options.order)

    def compile(
        self, skeleton: Skeleton, parts: Sequence[Part], max_nodes: int | None = None
    ) -> Compiled:
        """Return the diagrams, or raise the core's LimitError; see `within_limits`."""
        order = self._order(skeleton, parts)
        key = (skeleton.key, order)
        if key not in self.compiled:
            limit = max_nodes or self._options.max_nodes
            if limit <= self._too_few.get(key, (0,))[0]:
                raise _core.LimitError(*self._too_few[key][1])
            build = functools.partial(self._build, skeleton, order, limit)
            # With the limits, so that no answer depends on which analysis came first.
            shared = (key, limit, self._options.max_nodes)
            try:
                self.compiled[key] = self._shelf.get(shared, build) if self._shelf else build()
            except _core.LimitError as error:
                self._too_few[key] = (limit, error.args)
                raise
        return self.compiled[key]

    def _build(self, skeleton: Skeleton, order: Sequence[int] | None, limit: int) -> Compiled:
        with self._watch.stage("diagrams"):
            return Compiled(_core.Diagrams(skeleton, order, limit, self._options.threads))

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
            raise ResourceLimitError(
                f'the decision diagram of module "{module}" {problem}, '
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

"""All minimal cut sets of a dynamic tree, as one diagram.

The skeleton's own cut sets say which outputs of each cluster have to fail together. The runs of the
cluster give the least sets of events that can bring that about, and those take the outputs' place.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays
from treefall._decomposition.graph import Graph, Kind
from treefall._decomposition.skeleton import Skeleton
from treefall._decomposition.variants import changed
from treefall._engine.engine import Engine
from treefall._measures.cut_sets.dynamic.folding import Folder
from treefall._measures.cut_sets.dynamic.modules import Modules
from treefall._measures.cut_sets.dynamic.pieces import smallest_clusters
from treefall._measures.cut_sets.sets import Filters
from treefall._measures.cut_sets.static import minimal_solutions
from treefall._model.tree import details

#: Steps times elements that are spent on the clusters of one gate by default: some seconds' work.
EFFORT = 1 << 29
#: With more selections of outputs than this, the gate above them is explored as a whole.
MAX_SELECTIONS = 4096
#: The outputs of a cluster stay side by side in diagrams, and are free to take any values.
_ANY_VALUES = np.empty(0, np.uint64)


class Finder:
    """Finds one family. `graph` has the `possibilities` of the engine's tree."""

    def __init__(self, engine: Engine, graph: Graph, root: int, filters: Filters) -> None:
        self._engine, self._root, self._filters = engine, root, filters
        warm = (n for n, node in enumerate(graph.nodes) if node.distribution and node.dormancy)
        self._graph = graph = changed(
            graph, {n: replace(graph.nodes[n], module=None, dormancy=1.0) for n in warm}
        )
        self._relevant = graph.influences([root])
        woken = [graph.index[name] for name in details(engine.tree).spares.module_of]
        self._modules = Modules(graph, self._relevant, root, woken)
        self._folder = Folder(graph, self._modules, self._sets_of)
        self._folds, self._effort = "folding" in engine.options.reductions, 0

    def family(self) -> _core.Family:
        """Return the sets whose products pass the filters. Variables are the numbers of events."""
        if self._folds:
            clusters = smallest_clusters(self._graph, self._relevant, self._root)
            self._folder.fold({number for cluster in clusters for number in cluster.members})
        return self._sets_of(self._root)

    def _sets_of(self, root: int) -> _core.Family:
        graph, nodes = self._graph, self._engine.effort.nodes
        relevant = graph.influences([root])
        clusters = [c for c in smallest_clusters(graph, relevant, root) if c.outputs]
        try:
            family = self._by_clusters(root, clusters)
        except _core.LimitError:
            has_negation = any(graph.nodes[n].kind in (Kind.NOT, Kind.XOR) for n in relevant)
            if has_negation or all(len(cluster.outputs) == 1 for cluster in clusters):
                raise
            family = self._by_clusters(root, [Cluster(frozenset(relevant), (root,))])
        events = [n for n in relevant if graph.nodes[n].distribution is not None]
        folded = self._folder.families
        parts = [([n], [([n], folded.pop(n))]) for n in events if n in folded]
        names = {n: n for n in set(events).difference(group[0] for group, _ in parts)}
        return family.substituted(names, parts, *self._filters, nodes)

    def _by_clusters(self, root: int, clusters: Sequence[Cluster]) -> _core.Family:
        graph, engine = self._graph, self._engine
        # A smaller effort, as a report has, is smaller for runs too.
        self._effort = min(EFFORT, 4 * engine.effort.nodes)
        skeleton = Skeleton(graph, [root], [(cluster, _ANY_VALUES) for cluster in clusters])
        outline = minimal_solutions(engine, skeleton, self._relaxed(skeleton, clusters), races=True)
        variable = {number: position for position, number in enumerate(skeleton.nodes)}
        groups = [[variable[output] for output in cluster.outputs] for cluster in clusters]
        selections = outline.selections(groups, MAX_SELECTIONS + len(groups))
        parts = []
        for cluster, group, own in zip(clusters, groups, selections, strict=True):
            wanted = [[skeleton.nodes[v] for v in selection] for selection in own]
            parts.append((group, list(zip(own, self._explore(cluster, wanted), strict=True))))
        # The coins of PDEPs get no name, as they may always fall the wrong way.
        plain = enumerate(skeleton.nodes[: len(skeleton.laws)])
        names = {v: number for v, number in plain if graph.nodes[number].kind is Kind.EVENT}
        return outline.substituted(names, parts, self._filters[0], None, engine.effort.nodes)

    def _relaxed(self, skeleton: Skeleton, clusters: Sequence[Cluster]) -> Filters:
        """Return filters for the skeleton that let through all that the real ones may keep."""
        (order, cut_off), graph = self._filters, self._graph
        plain = skeleton.nodes[: len(skeleton.laws)]
        is_event = [graph.nodes[number].kind is Kind.EVENT for number in plain]
        # No more events than this are needed for each variable: one may fail all outputs at once.
        sizes = list(map(float, is_event))
        for cluster in clusters:
            is_free = any(graph.nodes[number].is_true for number in cluster.members)
            sizes += [0.0 if is_free else 1 / len(cluster.outputs)] * len(cluster.outputs)
        if order is not None and set(sizes) - {1.0}:
            # A least probability is a limit on any sum of weights.
            weights = [math.exp(-size / (order + 1)) for size in sizes]
            return None, (math.exp(-(order + 1e-5) / (order + 1)), weights)
        if cut_off is None:
            return order, None
        chances = [1.0] * skeleton.variables
        for variable, number in enumerate(plain):
            if is_event[variable] and number not in self._folder.families:
                chances[variable] = cut_off[1][number]
        return order, (cut_off[0], chances)

    def _explore(self, cluster: Cluster, selections: Sequence[list[int]]) -> Iterable[_core.Family]:
        """Yield for each selection of outputs the least sets that can fail them all."""
        graph, options = self._graph, self._engine.options
        in_order = ClusterArrays(graph, cluster).local if selections else ()
        events = [number for number in in_order if graph.nodes[number].kind is Kind.EVENT]
        level = {event: position for position, event in enumerate(events)}
        for outputs in selections:
            members = cluster.members & graph.influences(outputs)
            goal = graph.add_gate("", len(outputs), outputs)
            arrays = ClusterArrays(graph, Cluster(members | {goal}, (goal,)))
            for output in outputs:
                graph.readers[output].remove(goal)
            size = max(64, len(members) + len(arrays.inputs))
            steps = sys.maxsize if options.has_state_limit else max(1 << 12, self._effort // size)
            family, taken = _core.cut_sets_of_runs(
                arrays,
                [self._module_around(number, arrays.local) for number in arrays.local],
                options.reductions,
                ([level[number] for number in arrays.local if number in level], events),
                self._filters[0],
                (options.max_states, steps, options.max_bytes, self._engine.effort.nodes),
            )
            self._effort -= taken * size
            yield family

    def _module_around(self, number: int, local: dict[int, int]) -> int | None:
        gate = self._modules.around.get(number) if self._folds else None
        while gate is not None and not (gate in self._modules.patient and gate in local):
            gate = self._modules.around.get(gate)
        return None if gate is None else local[gate]

"""A tree made ready for any number of time points: chains below, decision diagrams above."""

from collections.abc import Sequence

import numpy as np

from treefall import _core
from treefall._analysis.chains import Solver
from treefall._analysis.options import Options
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Graph
from treefall._decomposition.skeleton import Skeleton
from treefall._errors import ModelError, ResourceLimitError
from treefall._model.distributions import Floats

#: Time points go through in blocks, so that the table of weights stays about this small.
TABLE_ENTRIES = 1 << 22


class Weights:
    """The probabilities that the skeleton's variables stand for. Equal sources share rows."""

    def __init__(self, skeleton: Skeleton, parts: Sequence[tuple[Cluster, Solver]]) -> None:
        self._laws = {law: 2 * index for index, law in enumerate(dict.fromkeys(skeleton.laws))}
        self.height = 2 * len(self._laws)
        self._solvers: dict[Solver, int] = {}
        rows = [self._laws[law] + offset for law in skeleton.laws for offset in (0, 1)]
        joint_rows: list[int] = []
        for cluster, solver in parts:
            values = len(solver.chain.values)
            if solver not in self._solvers:
                self._solvers[solver] = self.height
                self.height += values
            first = self._solvers[solver]
            if len(cluster.outputs) == 1:
                rows += [first + 1, first]
            else:
                # The sweep reads the joint values, and never these.
                rows += [first, first] * len(cluster.outputs)
                joint_rows += range(first, first + values)
        self.rows = np.array(rows + joint_rows, np.uint32)

    def table(self, times: Floats, *, maximum: bool) -> Floats:
        table = np.empty((self.height, len(times)))
        for law, row in self._laws.items():
            table[row], table[row + 1] = law.cdf(times), law.sf(times)
        for solver, row in self._solvers.items():
            probabilities = solver.probabilities(times, maximum=maximum)
            table[row : row + len(probabilities)] = probabilities
        return table


class Evaluator:
    def __init__(
        self,
        graph: Graph,
        observed: Sequence[int],
        parts: Sequence[tuple[Cluster, Solver]],
        options: Options,
    ) -> None:
        self._threads = options.threads
        skeleton = Skeleton(graph, observed, [(c, solver.chain.values) for c, solver in parts])
        self._roots = len(observed)
        self.has_choices = any(solver.chain.has_choices for _, solver in parts)
        self.weights = Weights(skeleton, parts)
        try:
            self.diagrams = _core.Diagrams(skeleton, options.max_nodes, options.threads)
        except _core.LimitError as error:
            resource, gate = error.args
            module = graph.nodes[graph.top if gate is None else skeleton.origins[gate]].name
            problem = (
                f"needs more than {options.max_nodes:,} nodes; raise --max-nodes (max_nodes=)"
                if resource == "nodes"
                else "does not fit in memory; use a larger machine"
            )
            raise ResourceLimitError(
                f'the decision diagram of module "{module}" {problem}, '
                "or analyse a smaller part with --top (top=)"
            ) from None

    def probabilities(self, times: Floats, *, maximum: bool = False) -> Floats:
        """Return the probability of each observed node (columns) at each time (rows).

        The skeleton is monotone in the outputs of chains, so their extremes give its extremes.
        """
        result = np.empty((len(times), self._roots))
        block = max(16, TABLE_ENTRIES // self.weights.height // 16 * 16)
        for start in range(0, len(times), block):
            table = self.weights.table(times[start : start + block], maximum=maximum)
            swept = self.diagrams.sweep(table, self.weights.rows, self._threads)
            result[start : start + block] = swept.reshape(-1, self._roots)
        if not np.isfinite(result).all():
            raise ModelError("a distribution gave no probability at these times; check its values")
        return np.minimum(result, 1.0, out=result)

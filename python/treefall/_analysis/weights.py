"""The probabilities that a skeleton's variables stand for, as a table for the Rust core."""

import math
from collections.abc import Sequence

import numpy as np

from treefall import _core
from treefall._analysis.chains import Solver
from treefall._analysis.plan import Part
from treefall._decomposition.skeleton import Skeleton
from treefall._errors import ModelError
from treefall._model.distributions import Distribution, Exponential, Floats, Probability


class Weights:
    """Equal distributions and equal chains share their rows."""

    def __init__(self, skeleton: Skeleton, parts: Sequence[Part]) -> None:
        # The two common laws come first, and their rows are filled all at once.
        distinct = dict.fromkeys(skeleton.laws)
        rated = [law for law in distinct if type(law) is Exponential and law.rate > 0]
        constant = [law for law in distinct if type(law) is Probability]
        self._rates = np.array([law.rate for law in rated], float)
        self._constants = np.array([(law.value, 1 - law.value) for law in constant]).reshape(-1, 1)
        common: list[Distribution] = [*rated, *constant]
        ordered = dict.fromkeys(common) | distinct
        self.laws = {law: 2 * index for index, law in enumerate(ordered)}
        self._others = list(self.laws.items())[len(common) :]
        self.height = 2 * len(self.laws)
        self.solvers: dict[Solver, int] = {}
        #: For each part, the position in `rows` of each joint value.
        self.positions: list[list[int]] = []
        firsts = map(self.laws.__getitem__, skeleton.laws)
        rows = [row for first in firsts for row in (first, first + 1)]
        joint_rows: list[int] = []
        for cluster, solver in parts:
            values = len(solver.chain.values)
            if solver not in self.solvers:
                self.solvers[solver] = self.height
                self.height += values
            first = self.solvers[solver]
            if len(cluster.outputs) == 1:
                self.positions.append([len(rows) + 1, len(rows)])
                rows += [first + 1, first]
            else:
                start = 2 * skeleton.variables + len(joint_rows)
                self.positions.append(list(range(start, start + values)))
                joint_rows += range(first, first + values)
                # The core reads the joint values, and never these.
                rows += [first, first] * len(cluster.outputs)
        self.rows = np.array(rows + joint_rows, np.uint32)

    def table(self, times: Floats, *, worst: bool = False, survival: bool = False) -> Floats:
        """Return a column for each time; the options are those of `Solver.probabilities`."""
        table = np.empty((self.height, len(times)))
        _core.exponential_rows(self._rates, np.ascontiguousarray(times, float), table)
        table[2 * len(self._rates) :][: len(self._constants)] = self._constants
        for law, row in self._others:
            table[row], table[row + 1] = law.cdf(times), law.sf(times)
        for solver, row in self.solvers.items():
            probabilities = solver.probabilities(times, worst=worst, survival=survival)
            table[row : row + len(probabilities)] = probabilities
        if math.isnan(table[2 * len(self._rates) :].sum()):
            raise ModelError("a distribution gave no probability at these times; check its values")
        return table

    def at_infinity(self, *, worst: bool) -> Floats:
        """Return one column that is above 0 just for what can last for ever."""
        table = np.empty((self.height, 1))
        for law, row in self.laws.items():
            table[row : row + 2, 0] = law.cdf(np.inf), law.sf(np.inf)
        for solver, row in self.solvers.items():
            chain = solver.chain
            if chain.has_choices:
                table[row : row + 2, 0] = math.isinf(chain.mean_time(maximum=not worst)), 1
            else:
                table[row : row + len(chain.values), 0] = chain.final_values
        return table

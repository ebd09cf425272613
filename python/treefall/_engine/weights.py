"""The probabilities that a skeleton's variables stand for, as a table for the Rust core."""

import copy
import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from treefall import _core
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.plan import Part
from treefall._engine.solvers import Solver
from treefall._errors import ModelError
from treefall._model.distributions import Distribution, Exponential, Floats, Probability
from treefall._model.near_one import NearOne, complement


class Weights:
    """Equal distributions and equal chains share their rows."""

    def __init__(self, skeleton: Skeleton, parts: Sequence[Part]) -> None:
        # The two common laws come first, and their rows are filled all at once.
        keys = list(map(_key, skeleton.laws))
        distinct = dict(zip(keys, skeleton.laws, strict=True))
        rated = [law for law in distinct.values() if type(law) is Exponential and law.rate > 0]
        constant = [law for law in distinct.values() if type(law) is Probability]
        self._rates = np.array([law.rate for law in rated], float)
        self._constants = np.array([(c.value, complement(c.value)) for c in constant]).reshape(
            -1, 1
        )
        common: list[Distribution] = [*rated, *constant]
        ordered = {_key(law): law for law in common} | distinct
        #: Law i has the rows 2 i and 2 i + 1.
        self.laws = list(ordered.values())
        self.uncommon = [(law, 2 * i) for i, law in enumerate(self.laws) if i >= len(common)]
        row_of = {key: 2 * index for index, key in enumerate(ordered)}
        self.height = 2 * len(self.laws)
        self.solvers: dict[Solver, int] = {}
        #: For each part, the position in `rows` of each joint value.
        self.positions: list[list[int]] = []
        firsts = map(row_of.__getitem__, keys)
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

    @property
    def are_constant(self) -> bool:
        return len(self._constants) == self.height

    def replaced(self, laws: Mapping[Distribution, Distribution]) -> "Weights":
        """Return the same rows with other laws in the place of some uncommon ones."""
        weights = copy.copy(self)
        weights.uncommon = [(laws.get(law, law), row) for law, row in self.uncommon]
        return weights

    def table(self, times: Floats, *, worst: bool = False) -> Floats:
        """Return a column for each time; `worst` is as for `Solver.probabilities`."""
        table = self._with_laws(self.height, times)
        for solver, row in self.solvers.items():
            probabilities = solver.probabilities(times, worst=worst)
            table[row : row + len(probabilities)] = probabilities
        return self._checked(table)

    def of_laws(self, times: Floats) -> Floats:
        """Return the rows that come before those of the chains."""
        return self._checked(self._with_laws(2 * len(self.laws), times))

    def _with_laws(self, height: int, times: Floats) -> Floats:
        table = np.empty((height, len(times)))
        _core.exponential_rows(self._rates, np.require(times, float, ["C", "A"]), table)
        table[2 * len(self._rates) :][: len(self._constants)] = self._constants
        for law, row in self.uncommon:
            table[row], table[row + 1] = law.cdf(times), law.sf(times)
        return table

    def _checked(self, table: Floats) -> Floats:
        if math.isnan(table[2 * len(self._rates) :].sum()):
            raise ModelError("a distribution gave no probability at these times; check its values")
        return table

    def at_infinity(self, *, worst: bool) -> Floats:
        """Return one column that is above 0 just for what can last for ever."""
        table = np.empty((self.height, 1))
        for index, law in enumerate(self.laws):
            table[2 * index : 2 * index + 2, 0] = law.cdf(np.inf), law.sf(np.inf)
        for solver, row in self.solvers.items():
            table[row : row + len(solver.chain.values), 0] = solver.lasting(worst=worst)
        return table


def _key(law: Distribution) -> Hashable:
    """Laws that are equal as floats can still differ in a distance from 1."""
    if type(law) is Exponential:
        return law.rate
    if type(law) is Probability:
        return law.value, complement(law.value)
    return law, tuple(
        complement(x) for x in getattr(law, "__dict__", {}).values() if type(x) is NearOne
    )

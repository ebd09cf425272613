"""A chain together with as much of its solution as has been needed."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from treefall._engine.bounds import SMALLEST, TOLERANCE
from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from treefall._decomposition.system import System
    from treefall._markov import Chain, Extremum, Transient
    from treefall._markov.cyclic import Course, CyclicChain


class Solver:
    #: Whether `chain` has its moves, and not only sizes, values and time scales.
    is_chain = True

    def __init__(self, chain: "Chain") -> None:
        self.chain = chain
        self._extremes: dict[tuple[int, bool], Extremum] = {}

    @cached_property
    def _transient(self) -> "Transient":
        from treefall._markov import Transient

        return Transient(self.chain)

    def extreme(self, value: int, times: Floats, *, maximum: bool) -> Floats:
        """Return the least or greatest probability of one joint value."""
        from treefall._markov import Extremum

        if (value, maximum) not in self._extremes:
            self._extremes[value, maximum] = Extremum(self.chain, value, maximum=maximum)
        return self._extremes[value, maximum].probability(times)

    def probabilities(self, times: Floats, *, worst: bool = False) -> Floats:
        """Return the probability of each joint value (rows).

        A chain with choices must have one output, and gets the best or the `worst` choices.
        """
        if not self.chain.has_choices:
            return self._transient.probabilities(times)
        failure = self.extreme(1, times, maximum=worst)
        survival, is_small = 1 - failure, failure > 0.5
        if is_small.any():
            survival[is_small] = self.extreme(0, times[is_small], maximum=not worst)
        return np.array([survival, failure])

    def lasting(self, *, worst: bool) -> NDArray[np.bool_]:
        """Tell which joint values can last for ever. With choices, failure is taken to."""
        if not self.chain.has_choices:
            return self.chain.final_values
        return np.array([math.isinf(self.chain.mean_time(maximum=not worst)), True])

    def has_one_answer(self, times: Floats) -> bool:
        """Tell whether no choice changes the probability of any joint value at these times."""
        for value in self.chain.values.tolist() if self.chain.has_choices else ():
            low, high = (self.extreme(value, times, maximum=m) for m in (False, True))
            if (high > np.maximum((1 + TOLERANCE) * low, SMALLEST)).any():
                return False
        return True


class CyclicSolver(Solver):
    """The same for a chain with repair, which has no choices."""

    def __init__(self, chain: "CyclicChain", system: "System") -> None:
        super().__init__(cast("Chain", chain))
        self.cyclic, self.system = chain, system

    @cached_property
    def course(self) -> "Course":
        from treefall._markov.cyclic import Course

        return Course(self.cyclic, self.cyclic.by_value)

    def probabilities(self, times: Floats, *, worst: bool = False) -> Floats:
        return self.course.observed(times)

"""The joint distribution of a cluster's outputs, from its pieces and the gates above them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from treefall import _core
from treefall._engine.conditioning.pieces import Pieces
from treefall._engine.evaluator import Evaluator
from treefall._engine.solvers import Solver
from treefall._errors import ResourceLimitError
from treefall._model.distributions import Distribution, Floats

if TYPE_CHECKING:
    from treefall._markov import Chain, Strata


class ConditioningError(ResourceLimitError):
    """Conditioning cannot give what is asked for. The query may still do without it."""


class Conditioned(Solver):
    """It stands in for its own `chain`, of which it has the sizes, values and time scales.

    Args:
        evaluator: Makes one whose roots are these joint values of the outputs.
        values: Those that are not known to be impossible.
    """

    is_chain = False
    #: If there are choices, it makes the best ones, and this the worst.
    worst: "Conditioned | None" = None

    def __init__(
        self,
        pieces: Pieces,
        strata: "Strata",
        evaluator: Callable[[Sequence[int]], Evaluator],
        values: Sequence[int],
    ) -> None:
        super().__init__(cast("Chain", self))
        self._strata, self._clocks, self._evaluator_of = strata, pieces.clocks, evaluator
        self.evaluator, self._candidates = evaluator(values), values
        self.states = sum(piece.chain.states for piece in pieces.distinct)
        self.size = sum(piece.chain.size for piece in pieces.distinct)
        #: How deeply its integrals are nested.
        self.depth = max(stratum.depth for stratum, _ in strata.starts)
        self.exit_rates = np.append(strata.exits, strata.rate)
        ageing = max((clock.horizon for clock in self._clocks.values()), default=0.0)
        self.horizon = min(ageing + (self.depth + 1) * strata.horizon, 1e300)
        #: The core comes first among the pieces' values, even if the gates do not read it.
        self._core_rows = len(pieces.distinct[0].seen.values)
        self._unread = 0 if pieces.parts[0].cluster.outputs else self._core_rows
        self._latest: tuple[bytes, Floats] | None = None

    @property
    def has_choices(self) -> bool:
        return self.worst is not None

    @property
    def laws(self) -> list[Distribution]:
        """Those that no chain holds."""
        return [*self.evaluator.weights.laws, *(x for c in self._clocks.values() for x in c.laws)]

    def _table(self, laws: Floats, pieces: Floats) -> Floats:
        read = pieces[self._unread :]
        return np.ascontiguousarray(np.vstack([laws, read]) if len(laws) else read)

    @cached_property
    def _is_possible(self) -> NDArray[np.bool_]:
        if list(self._candidates) == [0, 1]:
            return np.ones(2, bool)
        reached = np.hstack(list(self._strata.reachable(for_ever=False)))
        ends = self.evaluator.weights.of_laws(np.array([0, np.inf])).max(axis=1, keepdims=True)
        laws = np.repeat((ends > 0).astype(float), reached.shape[1], axis=1)
        return np.asarray(self.evaluator.swept(self._table(laws, reached)).any(axis=1))

    @cached_property
    def values(self) -> NDArray[np.uint64]:
        return np.array(self._candidates, np.uint64)[self._is_possible]

    @cached_property
    def final_values(self) -> NDArray[np.bool_]:
        lasting = list(self._strata.reachable(for_ever=True))

        def can_last(evaluator: Evaluator) -> bool:
            weights = evaluator.weights
            laws = weights.of_laws(np.array([np.inf]))
            tables = (self._table(laws, column) for column in lasting)
            return any(evaluator.sweep().possible(table, weights.rows) for table in tables)

        return np.array([can_last(self._evaluator_of([value])) for value in self.values.tolist()])

    def lasting(self, *, worst: bool) -> NDArray[np.bool_]:
        return (self.worst if worst and self.worst else self).final_values

    def extreme(self, value: int, times: Floats, *, maximum: bool) -> Floats:
        return np.asarray(self.probabilities(times, worst=maximum == bool(value))[value])

    def probabilities(self, times: Floats, *, worst: bool = False) -> Floats:
        from treefall._markov import interpolated

        if worst and self.worst:
            return self.worst.probabilities(times)
        if not self._latest or self._latest[0] != times.tobytes():
            distinct, places = np.unique(times, return_inverse=True)
            is_costly = self.depth > 1 and len(distinct) > 1
            found = interpolated(self._at, distinct) if is_costly else self._at(distinct)
            self._latest = times.tobytes(), np.minimum(found[self._is_possible][:, places], 1.0)
        return self._latest[1]

    def _at(self, times: Floats) -> Floats:
        from treefall._markov import Nested, UnsettledError

        if not len(times):
            return np.empty((len(self._candidates), 0))
        evaluator = self.evaluator
        laws = evaluator.weights.of_laws(times)

        def outcome(asked: NDArray[np.intp], pieces: Floats) -> Floats:
            # The core carries the chance of the whole course, which the sweep must not see.
            chances = pieces[: self._core_rows].sum(axis=0)
            pieces[: self._core_rows] /= np.where(chances > 0, chances, 1)
            return np.asarray(
                evaluator.swept(self._table(laws.take(asked, axis=1), pieces)) * chances
            )

        cost = self.size + len(laws) + evaluator.sweep().steps // 16
        try:
            ends = np.minimum(times, self.horizon)
            return Nested(self._strata, self._clocks, ends, outcome, cost).probabilities()
        except (UnsettledError, _core.LimitError):
            raise ConditioningError(
                "an integral over the time of a shared failure has not settled"
            ) from None

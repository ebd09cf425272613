"""The chain of one cluster."""

import copy
import itertools
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from treefall._core import StateSpace

Floats = NDArray[np.float64]
Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

TIMED, CHANCE, CHOICE = range(3)


def product(matrix: Sparse, dense: Floats) -> Floats:
    return np.asarray(matrix @ dense)


class Chain:
    """An acyclic Markov automaton whose last node is the initial one.

    A timed node is left at the rates in its row of `moves`. A chance node is left at once with
    the probabilities in its row, and a choice node towards any one target. Without choices,
    only the initial node can be a chance node. Moves lead from a layer to earlier ones.
    """

    def __init__(self, space: "StateSpace", outputs: int) -> None:
        self.kinds = space["kinds"]
        #: For each timed node, its failed outputs as bits.
        self.labels = space["labels"]
        self.size = len(self.kinds)
        #: How many states were explored; lumping leaves fewer nodes.
        self.states = space["states"]
        self.layers = [slice(*ends) for ends in itertools.pairwise(space["layers"])]
        targets, starts = space["targets"], space["starts"]
        rows: Any = (
            (space["weights"], targets.view(np.int32), starts.astype(np.int32))
            if len(targets) < 2**31
            else (space["weights"], targets.astype(np.int64), starts.astype(np.int64))
        )
        self.moves: Sparse = csr_array(rows, shape=(self.size, self.size))
        self.exit_rates: Floats = np.where(self.kinds == TIMED, self.moves.sum(axis=1), 0.0)
        self.has_choices = bool((self.kinds == CHOICE).any())
        #: The joint values of the outputs, ascending. A single output always has both.
        self.values = self._values(outputs)

    def _values(self, outputs: int) -> NDArray[np.uint64]:
        if outputs == 1:
            return np.arange(2, dtype=np.uint64)
        return np.unique(self.labels[self.kinds == TIMED])

    def of_first(self, outputs: int) -> "Chain":
        """Return the same chain with only so many of its outputs."""
        other = copy.copy(self)
        other.labels = self.labels & np.uint64((1 << outputs) - 1)
        other.values = other._values(outputs)  # noqa: SLF001
        return other

    def _row(self, node: int) -> slice:
        return slice(*self.moves.indptr[node : node + 2])

    def initial(self) -> Floats:
        """Return the probability of each timed node at time 0, if there are no choices."""
        initial, row = np.zeros(self.size), self._row(self.size - 1)
        if self.kinds[-1] == CHANCE:
            initial[self.moves.indices[row]] = self.moves.data[row]
        else:
            initial[-1] = 1.0
        return initial

    def timed_moves(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Return the sources, targets and rates, if there are no choices."""
        sources = np.repeat(np.arange(self.size), np.diff(self.moves.indptr))
        is_timed = self.kinds[sources] == TIMED
        targets = self.moves.indices[is_timed].astype(np.intp)
        return sources[is_timed], targets, self.moves.data[is_timed]

    @property
    def options(self) -> int:
        """How many all choices have together."""
        return int(np.diff(self.moves.indptr)[self.kinds == CHOICE].sum())

    @property
    def starts_with_choice(self) -> bool:
        """Whether a choice can come before any time has passed."""
        # Chance nodes never follow each other.
        first = self.moves.indices[self._row(self.size - 1)] if self.kinds[-1] == CHANCE else -1
        return bool((self.kinds[first] == CHOICE).any())

    def until(self, is_goal: NDArray[np.bool_]) -> "Chain":
        """Return the chain that stops at these timed nodes, with "stopped" as its one output."""
        lengths = np.diff(self.moves.indptr)
        is_kept = np.repeat(~is_goal, lengths)
        starts = np.append(0, np.cumsum(lengths * ~is_goal))
        rows: Any = (self.moves.data[is_kept], self.moves.indices[is_kept], starts)
        moves = csr_array(rows, shape=self.moves.shape)
        return self.with_moves(self.kinds, is_goal.astype(np.uint64), moves, 1)

    def with_moves(
        self, kinds: NDArray[np.uint8], labels: NDArray[np.uint64], moves: Sparse, outputs: int
    ) -> "Chain":
        """Return a chain on the same nodes and layers."""
        space: StateSpace = {
            "kinds": kinds,
            "labels": labels,
            "starts": moves.indptr.astype(np.uintp),
            "targets": moves.indices.astype(np.uint32),
            "weights": moves.data,
            "layers": [0, *(layer.stop for layer in self.layers)],
            "states": self.states,
        }
        return Chain(space, outputs)

    def mean_time(self, *, maximum: bool) -> float:
        """Return the expected time until the one output fails, under the best or worst choices.

        Infinity spreads back from the nodes that last for ever, so no tolerance decides it.
        """
        times = np.zeros(self.size)
        for layer in self.layers:
            moves, kind = self.moves[layer], self.kinds[layer.start]
            if kind == CHOICE:
                best = np.maximum if maximum else np.minimum
                times[layer] = best.reduceat(times[moves.indices], moves.indptr[:-1])
            elif kind == CHANCE:
                times[layer] = product(moves, times)
            else:
                with np.errstate(divide="ignore"):
                    remaining = (1 + product(moves, times)) / self.exit_rates[layer]
                times[layer] = np.where(self.labels[layer] == 0, remaining, 0.0)
        return float(times[-1])

    @property
    def final_values(self) -> NDArray[np.bool_]:
        """Which of the `values` can last for ever."""
        return np.isin(self.values, self.labels[(self.kinds == TIMED) & (self.exit_rates == 0)])

    @property
    def horizon(self) -> float:
        """A time after which the chance of any further move is below 1e-300."""
        rates = self.exit_rates[self.exit_rates > 0]
        # Chernoff's bound for one stay per layer, each at the slowest rate.
        return (3 * len(self.layers) + 900) / float(rates.min()) if rates.size else 0.0

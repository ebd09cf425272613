"""Expected times in the states of a chain, without subtraction (Grassmann, Taksar and Heyman)."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags
from scipy.sparse.csgraph import connected_components

from treefall._dense import dot
from treefall._errors import ResourceLimitError
from treefall._markov.chain import Floats, Sparse, product
from treefall._markov.propagation import NEGLIGIBLE

Indices = NDArray[np.intp]

#: Up to here dense elimination is quickest, and up to there it is possible.
SMALL, MAX_DENSE = 256, 3000
#: Multiplications that are spent on a series, before elimination is tried.
MAX_WORK, MAX_TERMS = 4e9, 20_000


def limit(moves: Sparse, start: Floats) -> tuple[Floats, Floats]:
    """Return the time spent in each state that is left for good, and the long-run distribution.

    For a chain in discrete time, `moves` are probabilities and times are numbers of steps.
    """
    moves = _without_loops(moves)
    _, classes = connected_components(moves, connection="strong")
    sources, targets = moves.nonzero()
    is_open = np.isin(classes, classes[sources[classes[sources] != classes[targets]]])
    passing, closed = np.flatnonzero(is_open), np.flatnonzero(~is_open)
    times, final = np.zeros(len(start)), np.zeros(len(start))
    if passing.size:
        leaks: Floats = _part(moves, passing, closed).sum(axis=1)
        times[passing] = _occupancy(_part(moves, passing, passing), leaks, start[passing])
    arriving = start + product(csr_array(moves.T), times)
    weights = np.bincount(classes[closed], arriving[closed], len(start))
    # Each class is weighed in the cycles that start and end at its first state.
    anchors = closed[np.unique(classes[closed], return_index=True)[1]]
    others = np.setdiff1d(closed, anchors)
    final[anchors] = 1
    if others.size:
        leaving, entering = _part(moves, others, anchors), _part(moves, anchors, others)
        within = _part(moves, others, others)
        final[others] = _occupancy(within, leaving.sum(axis=1), entering.sum(axis=0))
    final[closed] *= weights[classes[closed]] / np.bincount(classes, final)[classes[closed]]
    if not np.isfinite(final).all():
        raise OverflowError("the rates of a Markov chain are too far apart for its long run")
    return times, final


def _part(matrix: Sparse, rows: Indices, columns: Indices) -> Sparse:
    return csr_array(matrix[rows][:, columns])


def _without_loops(matrix: Sparse) -> Sparse:
    result = csr_array(matrix - diags(matrix.diagonal()))
    result.eliminate_zeros()
    # Older versions of csgraph take no other type.
    result.indices, result.indptr = result.indices.astype(np.int32), result.indptr.astype(np.int32)
    return result


def _occupancy(moves: Sparse, leaks: Floats, start: Floats) -> Floats:
    """Return the expected time in each state until the chain is left, which it surely is."""
    if len(start) > SMALL and (times := _by_returns(moves, leaks, start)) is not None:
        return times
    return _by_elimination(moves, leaks, start)


def _by_returns(moves: Sparse, leaks: Floats, start: Floats) -> Floats | None:
    """Follow the chain until it is back in its first state, where repair soon brings it."""
    exits, inflow = moves.sum(axis=1) + leaks, csr_array(moves.T)
    term = np.column_stack([start, np.zeros(len(start))]) / exits[:, None]
    term[0] = 0, 1 / exits[0]
    total = term.copy()
    for _ in range(min(MAX_TERMS, int(MAX_WORK / (moves.nnz + len(start))))):
        term = product(inflow, term) / exits[:, None]
        term[0] = 0
        total += term
        if not (term > NEGLIGIBLE * total).any():
            before, cycle = total.T
            returning = start[0] + product(inflow, before)[0]
            return np.asarray(before + cycle * returning / (cycle * leaks).sum())
    return None


def _by_elimination(moves: Sparse, leaks: Floats, start: Floats) -> Floats:
    size = len(start)
    gone = _unconnected(moves) if size > SMALL else np.arange(0)
    if len(gone) < size / 32 or moves.nnz > min(size**2 / 8, 1 << 24) or size <= SMALL:
        return _densely(moves, leaks, start)
    kept = np.setdiff1d(np.arange(size), gone)
    into, out = _part(moves, kept, gone), _part(moves, gone, kept)
    exits = out.sum(axis=1) + leaks[gone]
    onward = csr_array(diags(1 / exits) @ out)
    times = np.empty(size)
    times[kept] = _by_elimination(
        _without_loops(_part(moves, kept, kept) + into @ onward),
        leaks[kept] + product(into, leaks[gone] / exits),
        start[kept] + product(csr_array(onward.T), start[gone]),
    )
    times[gone] = (start[gone] + product(csr_array(into.T), times[kept])) / exits
    return times


def _unconnected(moves: Sparse) -> Indices:
    """Return states with few neighbours, and none among each other."""
    both = csr_array(moves + moves.T)
    is_taken, is_barred = np.zeros((2, both.shape[0]), bool)
    for state in np.argsort(np.diff(both.indptr), kind="stable")[: len(is_taken) // 2].tolist():
        if not is_barred[state]:
            is_taken[state] = True
            is_barred[both.indices[both.indptr[state] : both.indptr[state + 1]]] = True
    return np.flatnonzero(is_taken)


def _densely(moves: Sparse, leaks: Floats, start: Floats) -> Floats:
    size = len(start)
    if size > MAX_DENSE:
        raise ResourceLimitError(
            "a Markov chain is too densely connected for its long run or its MTTF; "
            "ask for a figure up to some time, or analyse a smaller part with --top (top=)"
        )
    # Row 0 is the start, and column 0 the outside.
    table = np.block([[np.zeros((1, 1)), start[None]], [leaks[:, None], moves.toarray()]])
    exits, times = np.ones((2, size + 1))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        for state in range(size, 0, -1):
            exits[state] = table[state, :state].sum()
            (rows,) = table[:state, state].nonzero()
            table[rows, :state] += np.outer(table[rows, state], table[state, :state] / exits[state])
        for state in range(1, size + 1):
            times[state] = dot(table[None, :state, state], times[:state])[0] / exits[state]
    return times[1:]

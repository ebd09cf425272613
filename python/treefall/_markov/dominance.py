"""Choices that are best, or worst, whatever the time and whatever else happens."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from treefall._markov.chain import CHANCE, CHOICE, TIMED, Chain, product


def _sure(chain: Chain) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the nodes from which the first output has failed at once, and never fails."""
    has_failed = (chain.labels & np.uint64(1)).astype(bool)
    may = np.array([~has_failed, has_failed], float).T * (chain.kinds == TIMED)[:, None]
    for layer in chain.layers:
        onward = product(chain.moves[layer], may)
        may[layer] = may[layer] + onward * [chain.kinds[layer.start] != TIMED, 1] > 0
    return may[:, 0] == 0, may[:, 1] == 0


def settled(chain: Chain, outputs: int, *, worst: bool) -> Chain | None:
    """Return the chain under the best or `worst` choices for its first output, if those are plain.

    They are where an option decides the output in the wanted way, or all but one do in the other.
    """
    is_lost, is_safe = _sure(chain)
    ranks = (is_lost.astype(int) - is_safe) * (1 if worst else -1)
    steps = chain.moves.copy()
    for node in np.flatnonzero(chain.kinds == CHOICE):
        row = slice(*steps.indptr[node : node + 2])
        own = ranks[steps.indices[row]]
        if own.max() == 0 and (own == 0).sum() > 1:
            return None
        steps.data[row] = np.arange(len(own)) == own.argmax()
    is_timed = (chain.kinds == TIMED).astype(float)
    onward = csr_array(diags_array(1 - is_timed) @ steps + diags_array(is_timed))
    while not is_timed[steps.indices].all():
        steps = csr_array(steps @ onward)
    steps.eliminate_zeros()
    return chain.with_moves(
        np.where(is_timed, TIMED, CHANCE).astype(np.uint8), chain.labels, steps, outputs
    )

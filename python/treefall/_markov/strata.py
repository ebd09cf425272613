"""Chains that run side by side, and jump together whenever a tie fails.

The first is the core, whose moves fail the ties. The others have a stand-in for each tie that
they read, and its failure is no move but a jump. A clock is an event of the core that fails by
a law of its own. A stratum is all nodes in which one set of ties and clocks has failed; such sets
are bit masks.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from treefall import _core
from treefall._markov.chain import TIMED, Chain, Floats, Sparse, product


class Piece(NamedTuple):
    chain: Chain
    #: The bit in a mask of each output that is a tie or a clock, by its position.
    bits: Mapping[int, int]
    #: The same chain, with only the outputs that the skeleton reads.
    seen: Chain
    #: How many equal pieces it stands for.
    copies: int = 1

    @property
    def masks(self) -> NDArray[np.int64]:
        masks = np.zeros(self.chain.size, np.int64)
        for position, bit in self.bits.items():
            masks[self.chain.labels & np.uint64(1 << position) > 0] |= bit
        return masks


def changes(core: Piece) -> tuple[set[int], set[int]]:
    """Return the sets that can fail at time 0, and those that can fail together later."""
    masks, (sources, targets, _) = core.masks, core.chain.timed_moves()
    later = set((masks[sources] ^ masks[targets]).tolist())
    return set(masks[core.chain.initial() > 0].tolist()), later - {0}


class Strata:
    """The nodes of all pieces, numbered in turn. `clocks` is the mask of all clocks."""

    def __init__(self, pieces: Sequence[Piece], clocks: int, threads: int) -> None:
        self.clocks, self.threads = clocks, threads
        chains = [piece.chain for piece in pieces]
        sizes = [chain.size for chain in chains]
        self.edges = np.cumsum([0, *sizes])
        self.owners = np.repeat(np.arange(len(pieces)), sizes)
        self.masks = np.concatenate([piece.masks for piece in pieces])
        #: For each node, the ties that its piece knows of.
        self.known = np.repeat([sum(piece.bits.values()) for piece in pieces], sizes)
        self.is_timed = np.concatenate([chain.kinds == TIMED for chain in chains])
        moves = [chain.timed_moves() for chain in chains]
        shifts = np.repeat(self.edges[:-1], [len(own[0]) for own in moves])
        sources, targets, self.rates = map(np.concatenate, zip(*moves, strict=True))
        self.sources, self.targets = sources + shifts, targets + shifts
        self.changes = self.masks[self.sources] ^ self.masks[self.targets]
        self.is_core = self.sources < self.edges[1]
        is_real = (self.changes == 0) | (self.is_core & (self.changes & clocks == 0))
        self.exits = np.zeros(self.edges[-1])
        np.add.at(self.exits, self.sources[is_real], self.rates[is_real])
        fastest = np.maximum.reduceat(self.exits, self.edges[:-1])
        #: The rate at which anything at all can happen.
        self.rate = float((fastest * [piece.copies for piece in pieces]).sum())
        #: A time after which the chance of any further move is below 1e-300, if no tie fails.
        self.horizon = (3 * max(len(chain.layers) for chain in chains) + 900) / float(
            self.exits[self.exits > 0].min(initial=np.inf)
        )
        counts = [len(piece.seen.values) for piece in pieces]
        #: The row of each node's joint value, among those of all pieces.
        self.rows = np.repeat(np.cumsum([0, *counts[:-1]]), sizes) + np.concatenate(
            [np.searchsorted(piece.seen.values, piece.seen.labels) for piece in pieces]
        )
        self.height = sum(counts)
        self._initial = np.concatenate([chain.initial() for chain in chains])
        self._strata: dict[int, Stratum] = {}

    def __getitem__(self, mask: int) -> "Stratum":
        if mask not in self._strata:
            self._strata[mask] = Stratum(self, mask)
        return self._strata[mask]

    @cached_property
    def starts(self) -> list[tuple["Stratum", Floats]]:
        """Each stratum at time 0 with a column, in which the core has the stratum's chance."""
        found = []
        core = slice(self.edges[1])
        for mask in np.unique(self.masks[core][self._initial[core] > 0]).tolist():
            nodes = self[mask].nodes
            totals = np.bincount(self.owners[nodes], self._initial[nodes])
            totals[0] = 1
            found.append((self[mask], (self._initial[nodes] / totals[self.owners[nodes]])[:, None]))
        return found

    def reachable(self, *, for_ever: bool) -> Iterator[Floats]:
        """Yield for each order of jumps a column with 1 for the values that it can lead to."""
        pending = list(self.starts)
        while pending:
            stratum, states = pending.pop()
            states = stratum.closure(states)
            pending += [(after, product(jump, states)) for _, after, jump in stratum.jumps]
            if for_ever:
                has_run_out = stratum.mask & self.clocks == self.clocks
                states = states * (self.exits[stratum.nodes, None] == 0) * has_run_out
            if states[: stratum.core].any():
                yield (product(stratum.observe, states) > 0).astype(float)


class Stratum:
    def __init__(self, strata: Strata, mask: int) -> None:
        self._strata, self.mask = strata, mask
        is_own = strata.is_timed & (strata.masks == mask & strata.known)
        self.nodes = np.flatnonzero(is_own)
        self._is_leaving = is_own[strata.sources]
        edges = np.searchsorted(self.nodes, strata.edges).tolist()
        #: How many of the nodes are the core's.
        self.core: int = edges[1]
        inner = self._is_leaving & (strata.changes == 0)
        self._ends = [self.local(ends[inner]) for ends in (strata.sources, strata.targets)]
        exits = strata.exits[self.nodes]
        self._flows = _core.Flows(edges, exits, self._ends[0], self._ends[1], strata.rates[inner])
        size = len(self.nodes)
        entries = (np.ones(size), (strata.rows[self.nodes], np.arange(size)))
        #: Sums the nodes' probabilities into those of each piece's joint values.
        self.observe: Sparse = csr_array(entries, shape=(strata.height, size))

    def local(self, nodes: NDArray[np.intp]) -> NDArray[np.uint32]:
        return np.searchsorted(self.nodes, nodes).astype(np.uint32)

    def advance(self, states: Floats, lengths: Floats) -> Floats:
        """Move each column on, in place. The core loses the chance that it has failed a tie."""
        self._flows.advance(states, lengths, self._strata.threads)
        return states

    def closure(self, states: Floats) -> Floats:
        """Return 1 for the nodes that these can reach."""
        is_reached, (sources, targets) = states[:, 0] > 0, self._ends
        while (is_new := is_reached[sources] & ~is_reached[targets]).any():
            is_reached[targets[is_new]] = True
        return is_reached.astype(float)[:, None]

    @cached_property
    def jumps(self) -> list[tuple[int, "Stratum", Sparse]]:
        """Each set that can fail next, with what it leads to. The core's weights are rates."""
        strata = self._strata
        failing = np.unique(strata.changes[self._is_leaving & strata.is_core]).tolist()
        return [(bits, strata[self.mask | bits], self._jump(bits)) for bits in failing if bits]

    def _jump(self, bits: int) -> Sparse:
        strata, after = self._strata, self._strata[self.mask | bits]
        felt = bits & strata.known
        moves = self._is_leaving & (strata.changes == felt[strata.sources]) & (strata.changes > 0)
        sources, rates = strata.sources[moves], strata.rates[moves]
        # A stand-in fails at an arbitrary rate, which is divided out.
        weights = rates / np.where(strata.is_core[moves], 1, np.bincount(sources, rates)[sources])
        unmoved = self.nodes[felt[self.nodes] == 0]
        rows = after.local(np.append(strata.targets[moves], unmoved))
        entries = (
            np.append(weights, np.ones(len(unmoved))),
            (rows, self.local(np.append(sources, unmoved))),
        )
        return csr_array(entries, shape=(len(after.nodes), len(self.nodes)))

    @cached_property
    def depth(self) -> int:
        """The most jumps still to come."""
        return max((1 + after.depth for _, after, _ in self.jumps), default=0)

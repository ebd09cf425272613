"""The Rust core. Calls release the GIL and raise KeyboardInterrupt on Ctrl-C."""

from collections.abc import Sequence
from typing import Literal, Protocol, Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = ["VERSION", "Diagrams", "LimitError", "explore"]

VERSION: str

class LimitError(Exception):
    """Its arguments: "nodes", "states" or "memory", and a gate of the formula or None."""

@type_check_only
class Formula(Protocol):
    """Threshold gates in compressed rows. Nodes are the variables, then the gates.

    An input or root is twice a node, plus one if negated. A group is some dependent
    variables and the joint values, as bits, that they can take.
    """

    variables: int
    thresholds: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    inputs: NDArray[np.uint32]
    roots: Sequence[int]
    groups: Sequence[tuple[Sequence[int], NDArray[np.uint64]]]

@type_check_only
class Tree(Protocol):
    """A dynamic tree in compressed rows; see `treefall._decomposition.graph.Node`."""

    kinds: NDArray[np.uint8]
    counts: NDArray[np.uint32]
    values: NDArray[np.float64]
    dormancies: NDArray[np.float64]
    modules: NDArray[np.int32]
    pinned: NDArray[np.bool_]
    transient: NDArray[np.bool_]
    starts: NDArray[np.uint32]
    inputs: NDArray[np.uint32]
    outputs: NDArray[np.uint32]

@type_check_only
class StateSpace(TypedDict):
    """A Markov automaton in compressed rows; see `treefall._markov.chain.Chain`."""

    kinds: NDArray[np.uint8]
    labels: NDArray[np.uint64]
    starts: NDArray[np.uintp]
    targets: NDArray[np.uint32]
    weights: NDArray[np.float64]
    layers: list[int]
    states: int

@final
class Diagrams:
    def __new__(cls, formula: Formula, max_nodes: int, threads: int) -> Self: ...
    @property
    def nodes(self) -> int: ...
    def sweep(
        self,
        table: NDArray[np.float64],
        rows: NDArray[np.uint32],
        threads: int,
        vectors: Literal["native", "baseline", "off"] = "native",
    ) -> NDArray[np.float64]:
        """Return each root's probability for each column of the table, column by column.

        `rows` names the rows that hold P(v) and P(not v) for each variable in turn,
        and then the probability of each joint value of each group.
        """

def explore(
    tree: Tree, reductions: Sequence[str], max_states: int, max_bytes: int
) -> StateSpace: ...

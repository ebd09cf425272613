"""The Rust core. Calls release the GIL and raise KeyboardInterrupt on Ctrl-C."""

from collections.abc import Iterator, Sequence
from typing import Literal, Protocol, Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Diagrams",
    "Family",
    "Flows",
    "LimitError",
    "Simulator",
    "State",
    "Sweep",
    "Tables",
    "cover",
    "cut_sets_of_runs",
    "explore",
    "explore_partly",
    "explore_with_repair",
    "exponential_rows",
    "orders_of_runs",
    "simulate_with_repair",
    "solve",
]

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
    complements: NDArray[np.float64]
    dormancies: NDArray[np.float64]
    is_true: NDArray[np.bool_]
    modules: NDArray[np.int32]
    pinned: NDArray[np.bool_]
    only_with: NDArray[np.int32]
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

@type_check_only
class System(Protocol):
    """A tree with repair; see `treefall._decomposition.system.System`."""

    @property
    def tree(self) -> Tree: ...
    @property
    def components(self) -> Sequence[object]: ...
    @property
    def inspections(self) -> Sequence[tuple[Sequence[int], float, int]]: ...
    @property
    def jumps(self) -> Sequence[Sequence[tuple[int, int | None]]]: ...

@type_check_only
class CyclicSpace(TypedDict):
    """A chain as a list of edges; see `treefall._markov.cyclic.CyclicChain`."""

    labels: NDArray[np.uint64]
    start: list[tuple[int, float]]
    sources: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    jumps: NDArray[np.uint32]
    tags: NDArray[np.uint64]
    weights: NDArray[np.float64]
    #: The dependencies whose order matters.
    rivals: list[int]
    states: int

@final
class Diagrams:
    """A compiled formula. With an `order` of its variables, it is not simplified or split.

    Methods take a table with a column per time point. `rows` names the rows that hold P(v) and
    P(not v) for each variable in turn, and then those of each joint value of each group.
    """

    def __new__(
        cls, formula: Formula, order: Sequence[int] | None, max_nodes: int, threads: int
    ) -> Self: ...
    @property
    def nodes(self) -> int: ...
    @property
    def modules(self) -> int: ...
    @staticmethod
    def enclosing(
        formula: Formula, chances: Sequence[float], width: int, max_nodes: int, threads: int
    ) -> list[Diagrams]:
        """Return a lower and an upper bound, closest for these chances of the variables."""

    def flatten(self, complement: bool, max_nodes: int) -> Sweep: ...
    def conditionals(
        self, table: NDArray[np.float64], rows: NDArray[np.uint32], max_nodes: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return for each of `rows` the first root's probability given that value, and by how
        much that exceeds the one given "not v" or the group's first value."""

    def determinants(
        self, table: NDArray[np.float64], rows: NDArray[np.uint32], max_nodes: int
    ) -> NDArray[np.float64]:
        """Return P(a) P(d) - P(b) P(c) for each four roots, column by column."""

@final
class Tables:
    """A formula of which some modules are tables. Its methods are those of `Diagrams`."""

    @property
    def nodes(self) -> int: ...
    @property
    def modules(self) -> int: ...
    @property
    def plans(self) -> list[tuple[float, int]]:
        """For each of those modules, the products of one time point and the slices."""

    def flatten(self, complement: bool, max_nodes: int) -> Sweep: ...
    def conditionals(
        self, table: NDArray[np.float64], rows: NDArray[np.uint32], max_nodes: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def determinants(
        self, table: NDArray[np.float64], rows: NDArray[np.uint32], max_nodes: int
    ) -> NDArray[np.float64]: ...

def solve(
    formula: Formula, forces_tables: bool, points: int, max_nodes: int, threads: int
) -> Diagrams | Tables:
    """Give each module the method that suits it for so many time points."""

def cover(
    formula: Formula, chances: Sequence[float], max_nodes: int, threads: int
) -> list[Diagrams | Tables]:
    """Return formulas whose OR is the one root, with the likeliest for these chances first."""

@final
class Sweep:
    @property
    def steps(self) -> int: ...
    @property
    def slots(self) -> int | None: ...
    def run(
        self,
        table: NDArray[np.float64],
        rows: NDArray[np.uint32],
        threads: int,
        vectors: Literal["native", "baseline", "off"] = "native",
    ) -> NDArray[np.float64]:
        """Return each root's probability, column by column."""

    def with_slopes(
        self, table: NDArray[np.float64], rows: NDArray[np.uint32], threads: int
    ) -> NDArray[np.float64]:
        """As `run`, but in each block of 16 columns the last 8 are derivatives of the first."""

    def possible(self, table: NDArray[np.float64], rows: NDArray[np.uint32]) -> bool:
        """Tell whether the first root's probability is above 0, however little."""

@final
class Family:
    """Minimal cut sets. A formula as the source must have no negation."""

    def __new__(
        cls,
        source: Diagrams | Formula,
        is_monotone: bool,
        max_order: int | None,
        min_probability: tuple[float, Sequence[float]] | None,
        max_nodes: int,
    ) -> Self: ...
    @property
    def nodes(self) -> int: ...
    @staticmethod
    def prime_implicants(
        source: Diagrams,
        max_order: int | None,
        min_probability: tuple[float, Sequence[float]] | None,
        max_nodes: int,
    ) -> Family:
        """Its variable 2 v says that v has failed, and 2 v + 1 that it works."""

    def selections(self, groups: Sequence[Sequence[int]], most: int) -> list[list[list[int]]]:
        """Return for each group what the sets hold of it; LimitError beyond `most` in all."""

    def substituted(
        self,
        names: dict[int, int],
        parts: Sequence[tuple[Sequence[int], Sequence[tuple[Sequence[int], Family]]]],
        max_order: int | None,
        min_probability: tuple[float, Sequence[float]] | None,
        max_nodes: int,
    ) -> Family:
        """Replace each selection of a part's group by the sets of its family, and minimise.

        Other variables get their new `names`, or are dropped if they have none.
        """

    def without(self, sets: Sequence[Sequence[int]], max_nodes: int) -> Family: ...
    def sum(self, weights: Sequence[float]) -> float:
        """Return the sum over all sets of the product of their variables' weights."""

    def by_order(self) -> list[tuple[int, int]]: ...
    def best(self, count: int, probabilities: Sequence[float] | None) -> list[list[int]]: ...
    def shares(
        self, probabilities: NDArray[np.float64], variables: int, threads: int
    ) -> NDArray[np.float64]: ...
    def batches(
        self, names: Sequence[str], ranks: Sequence[int]
    ) -> Iterator[list[tuple[str, ...]]]:
        """Yield all sets, with variable v as `names[ranks[v]]` and in the order of `names`."""

@final
class Simulator:
    """Runs a tree with one output. `ageing` has (event, is Weibull, its two parameters)."""

    def __new__(
        cls,
        tree: Tree,
        ageing: Sequence[tuple[int, bool, float, float]],
        dont_care: bool,
        seed: int,
        threads: int,
    ) -> Self: ...
    def run(
        self, times: Sequence[float], runs: int, stream: int, is_guided: bool
    ) -> tuple[list[float], list[float], list[float], bool]:
        """Return the fields of `Tally` in `rust/simulation`."""

@final
class State:
    """A state of a dynamic tree, at first the initial one. It never changes."""

    def __new__(cls, tree: Tree) -> Self: ...
    def fail(self, event: int) -> tuple[State, bool]:
        """Return what the step leads to, and whether it is allowed."""

    def spend(self, dependency: int) -> State: ...
    def pending(self) -> list[int]: ...
    def goes_first(self, dependency: int, pending: Sequence[int]) -> bool: ...
    def speed(self, event: int) -> float: ...
    def has_failed(self, element: int) -> bool: ...
    def changes(self, earlier: State | None) -> list[tuple[int, bool, bool, int, bool]]:
        """Return each element that differs, whether it has failed or is fail-safe, the input
        that it uses, and whether the spare module that it names is active."""

def cut_sets_of_runs(
    tree: Tree,
    modules: Sequence[int | None],
    reductions: Sequence[str],
    naming: tuple[Sequence[int], Sequence[int]],
    max_order: int | None,
    limits: tuple[int, int, int, int],
) -> tuple[Family, int]:
    """Return the cut sets of the one output, and the steps taken; see `rust/cut_sets/dynamic`.

    Event e is the variable `naming[1][naming[0][e]]`.
    The limits are on states, steps, bytes and nodes.
    """

def orders_of_runs(
    tree: Tree, classes: Sequence[Sequence[int]], reductions: Sequence[str], max_states: int
) -> list[list[tuple[int, int | None]]]:
    """Return an acyclic automaton, whose moves fail the next event of a class. Each leads to a
    later state, or to None if the output then fails."""

@final
class Flows:
    """Acyclic chains side by side, whose nodes start at `edges`. Moves are sorted by source."""

    def __new__(
        cls,
        edges: Sequence[int],
        exits: NDArray[np.float64],
        sources: NDArray[np.uint32],
        targets: NDArray[np.uint32],
        rates: NDArray[np.float64],
    ) -> Self: ...
    def advance(
        self, distributions: NDArray[np.float64], lengths: NDArray[np.float64], threads: int
    ) -> None:
        """Move each column forward by its length of time, in place."""

def exponential_rows(
    rates: NDArray[np.float64], times: NDArray[np.float64], table: NDArray[np.float64]
) -> None:
    """Fill the first rows: for each rate, 1 - exp(-rate * times) and then its complement."""

def explore_partly(
    tree: Tree, reductions: Sequence[str], max_states: int, max_bytes: int, horizon: float
) -> tuple[StateSpace, StateSpace, bool]:
    """Return an optimistic and a pessimistic chain, and whether nothing was left out."""

def explore(
    tree: Tree, reductions: Sequence[str], max_states: int, max_bytes: int, threads: int = 1
) -> StateSpace: ...
def explore_with_repair(
    system: System,
    stops: bool,
    causes: bool,
    reductions: Sequence[str],
    max_states: int,
    max_bytes: int,
) -> CyclicSpace:
    """The chain `stops` once an output is down; with `causes`, each move names its event."""

def simulate_with_repair(
    system: System,
    times: Sequence[float],
    schedule: Sequence[tuple[float, int]],
    runs: int,
    seed: tuple[int, int],
    threads: int,
) -> tuple[list[float], list[float], list[float], bool]:
    """Return the runs that are down at each time and that have been; the sums of the time down,
    its square, the failures and their square; and whether an order had to be drawn."""

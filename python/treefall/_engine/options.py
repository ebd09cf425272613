"""The options of an analysis."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from treefall import _machine
from treefall._engine.arguments import check_choice, check_count, check_number, one_or_many
from treefall._errors import UsageError
from treefall._model.ranges import NON_NEGATIVE, Range

METHODS = ("auto", "modular", "markov", "simulate")
REDUCTIONS = (
    "absorption",
    "dont-care",
    "symmetry",
    "ordering",
    "lumping",
    "folding",
    "counting",
    "conditioning",
)
STATIC_METHODS = ("auto", "diagrams", "tables")
ORDERS = ("auto", "dfs", "tdlr", "file")
MAX_THREADS = 1024

# Peak bytes for each unit, with the copies made while tables grow and tapes are built.
_BYTES_PER_NODE = 96
_BYTES_PER_STATE = 512
_CONFIDENCE = Range("at least 0.5 and below 1", lambda level: 0.5 <= level < 1 - 1e-12)


@dataclass(frozen=True)
class Options:
    """The arguments of `Analysis`. Among the counts, 0 leaves one to the size of the model."""

    method: str
    static: str
    threads: int
    max_nodes: int
    max_states: int
    max_bytes: int
    reductions: tuple[str, ...]
    order: str | tuple[str, ...]
    chunk_size: int
    rtol: float
    seed: int
    confidence: float
    max_runs: int
    #: Whether `max_states` and `max_nodes` are the user's, and not derived from the memory.
    has_state_limit: bool
    has_node_limit: bool

    @property
    def allows_bounds(self) -> bool:
        """The other methods are cross-checks, which are exact or nothing."""
        return self.method == "auto" and self.static != "tables" and self.rtol > 0

    @property
    def uses_all_states(self) -> bool:
        """Whether to try for an exact answer right up to `max_states`."""
        return self.has_state_limit or not self.allows_bounds

    @property
    def uses_all_nodes(self) -> bool:
        return self.has_node_limit or not self.allows_bounds


def check_options(
    *,
    method: str = "auto",
    static: str = "auto",
    threads: int | None = None,
    max_nodes: int | None = None,
    max_states: int | None = None,
    without: Collection[str] = (),
    order: str | Sequence[str] = "auto",
    chunk_size: int | None = None,
    rtol: float = 0.01,
    seed: int = 0,
    confidence: float = 0.95,
    max_runs: int | None = None,
) -> Options:
    """Complete the arguments of `Analysis` for this machine."""
    check_choice("method", method, METHODS)
    check_choice("static method", static, STATIC_METHODS)
    without = one_or_many(without)
    for name in without:
        check_choice("reduction", name, REDUCTIONS)
    if isinstance(order, str) or not isinstance(order, Iterable):
        check_choice("variable order", order, ORDERS)
    if static == "tables" and not (isinstance(order, str) and order == "auto"):
        raise UsageError("tables have no variable order; leave out --order (order=)")
    memory = _machine.usable_memory()
    return Options(
        method=method,
        static=static,
        threads=min(check_count("threads", threads, _machine.usable_cores()), MAX_THREADS),
        max_nodes=check_count("max_nodes", max_nodes, memory // _BYTES_PER_NODE),
        max_states=check_count("max_states", max_states, memory // _BYTES_PER_STATE),
        max_bytes=memory,
        reductions=tuple(name for name in REDUCTIONS if name not in without),
        order=order if isinstance(order, str) else tuple(order),
        chunk_size=check_count("chunk_size", chunk_size, 0),
        rtol=check_number("rtol", rtol, NON_NEGATIVE),
        seed=check_count("seed", seed, 0, least=0),
        confidence=check_number("confidence", confidence, _CONFIDENCE),
        max_runs=check_count("max_runs", max_runs, 0),
        has_state_limit=max_states is not None,
        has_node_limit=max_nodes is not None,
    )

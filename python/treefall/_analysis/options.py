"""The options of an analysis and the arguments of its queries, checked."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from treefall import _machine
from treefall._errors import ModelError, UsageError
from treefall._model.distributions import Floats
from treefall._model.ranges import NON_NEGATIVE, Range

METHODS = ("auto", "modular", "markov", "simulate")
MTTF_METHODS = ("auto", "proceeding", "change-of-variable")
REDUCTIONS = ("absorption", "dont-care", "symmetry", "ordering", "lumping")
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
        return self.method == "auto" and self.rtol > 0

    @property
    def uses_all_states(self) -> bool:
        """Whether to try for an exact answer right up to `max_states`."""
        return self.has_state_limit or not self.allows_bounds

    @property
    def uses_all_nodes(self) -> bool:
        return self.has_node_limit or not self.allows_bounds


def check_options(
    *,
    method: str,
    threads: int | None,
    max_nodes: int | None,
    max_states: int | None,
    without: Collection[str],
    order: str | Sequence[str],
    chunk_size: int | None,
    rtol: float,
    seed: int,
    confidence: float,
    max_runs: int | None,
) -> Options:
    check_choice("method", method, METHODS)
    without = one_or_many(without)
    for name in without:
        check_choice("reduction", name, REDUCTIONS)
    if isinstance(order, str) or not isinstance(order, Iterable):
        check_choice("variable order", order, ORDERS)
    memory = _machine.usable_memory()
    return Options(
        method=method,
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


def one_or_many(names: Iterable[str]) -> list[str]:
    """Take what is no list of names as a single name, for the caller to check."""
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def check_number(name: str, value: float, allowed: Range) -> float:
    try:
        return allowed.check(value, name)
    except ModelError as error:
        raise UsageError(str(error)) from None


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise UsageError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def check_count(name: str, value: int | None, default: int, least: int = 1) -> int:
    if value is None:
        return default
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise UsageError(f"{name} is {value!r}; it must be a whole number, {least} or more")
    return min(int(value), 2**62)


def check_time(time: float) -> float:
    if (checked := check_times(time)).ndim:
        raise UsageError("give one time here, not several")
    return float(checked)


def check_times(times: ArrayLike) -> Floats:
    try:
        given = np.asarray(times)
        if given.dtype.kind not in "iufO":
            raise TypeError
        checked = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise UsageError("times must be a real number, or a list or array of them") from None
    if (wrong := checked[~(np.isfinite(checked) & (checked >= 0))]).size:
        raise UsageError(f"the time {wrong[0]:g} is not allowed; times are finite, and 0 or more")
    return np.abs(checked)

"""A single cut set, and what `Search` needs of a tree to find and weigh them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from treefall import _core
from treefall._model.distributions import Distribution, Floats

#: The greatest order; and the least probability, with that of each variable.
Filters = tuple[int | None, tuple[float, Sequence[float]] | None]


class Orders(NamedTuple):
    """The orders of failure that work: their number, and the first ten by name.

    The number is None, and none is listed, if there are too many cases to go through.
    """

    count: int | None  # type: ignore[assignment]
    listed: tuple[tuple[str, ...], ...]


class _Pair(NamedTuple):
    events: tuple[str, ...]
    probability: float


class CutSet(_Pair):
    """The names of a cut set's events, sorted, and the probability that they alone fail the top.

    `orders` is None if they do so in every order, and else has the `count` of the orders that
    work, and up to ten of them `listed`.
    """

    orders: Orders | None = None


def cut_set(events: tuple[str, ...], probability: float, orders: Orders | None) -> CutSet:
    found = CutSet(events, probability)
    found.orders = orders
    return found


class Source(Protocol):
    """The cut sets of one node, in terms of variables."""

    #: That of each variable.
    names: list[str]
    has_negation: bool

    @property
    def laws(self) -> Sequence[Distribution]: ...

    def stage(self) -> AbstractContextManager[None]:
        """Book the work in the block, and word what the core says of limits."""

    def table(self, times: Floats) -> Floats:
        """Return the probability of each variable (columns) at each time."""

    def build(self, filters: Filters, time: float) -> _core.Family: ...

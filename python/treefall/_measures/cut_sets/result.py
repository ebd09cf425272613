"""Minimal cut sets, as Python's users get them."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from treefall._engine.evaluator import EFFORT
from treefall._errors import UsageError
from treefall._measures.cut_sets.search import Search
from treefall._measures.cut_sets.sets import CutSet

if TYPE_CHECKING:
    from pandas import DataFrame

#: The most sets that go into a data frame unless a number is asked for.
FRAME_ROWS = 1_000_000


class Counted:
    """What cut sets and prime implicants have in common."""

    def __init__(self, search: Search) -> None:
        self._search = search

    @property
    def count(self) -> int:
        """Their exact number, found without listing them."""
        return self._search.count

    @property
    def by_order(self) -> dict[int, int]:
        """The number of each size that occurs, by ascending size. Negated events count."""
        return dict(self._search.by_order)


class CutSets(Counted):
    """The minimal cut sets that pass the filters, worked out on first use.

    Iterating gives each set as a sorted tuple of names, in constant memory.
    """

    def __repr__(self) -> str:
        return f"<CutSets of {self._search.engine.tree.top!r}>"

    @property
    def conservative(self) -> bool:
        """Whether the tree has negation. Negated events are then dropped from the sets, which
        are minimised again, so a set may not fail the top in the presence of other failures."""
        return self._search.is_conservative

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return iter(self._search)

    def most_probable(self, n: int, time: float | None = None) -> list[CutSet]:
        """Return the `n` most probable sets at `time`, best first, without visiting them all.

        The time may be left out if the filter had one, or if all probabilities are constant.
        """
        return self._search.most_probable(n, time)

    def smallest(self, n: int) -> list[tuple[str, ...]]:
        """Return `n` sets with the fewest events, smallest first."""
        return self._search.smallest(n)

    def to_pandas(self, n: int | None = None, time: float | None = None) -> "DataFrame":
        """Return the columns events, order and probability for the `n` most probable sets.

        By default that is all sets, if they are at most a million. Without a time, where one is
        needed, they are the `n` smallest and the probabilities are NaN.
        """
        from treefall._display.tables import frame

        if n is None and self.count > FRAME_ROWS:
            raise UsageError(
                f"there are more than {FRAME_ROWS:,} cut sets; say how many with to_pandas(n), "
                "or filter them with max_order= or min_probability="
            )
        sets = self._search.leading(self.count if n is None else n, time)
        return frame(
            {
                "events": [s.events for s in sets],
                "order": np.array([len(s.events) for s in sets], int),
                "probability": np.array([s.probability for s in sets], float),
            }
        )

    def _repr_html_(self) -> str:
        from treefall._display import tables

        search = self._search
        if not search.fits(EFFORT):
            return tables.html("Too large to show at once; filter the cut sets.", [], [], 0)
        sets = search.leading(tables.ROWS)
        order, least, time = search.max_order, search.min_probability, search.time
        is_ranked = not any(math.isnan(s.probability) for s in sets)
        remarks = {
            f"Minimal cut sets: {tables.count(self.count)}": True,
            f"of order {order} or less": order is not None,
            f"of probability {least} or more": bool(least),
            f"at time {time or 0:.10g}": time is not None,
            "conservative, as negated events are dropped": self.conservative,
            "the most probable first" if is_ranked else "the smallest first": bool(sets),
        }
        width = 3 if is_ranked else 2
        rows = ([", ".join(e), str(len(e)), f"{p:.6e}"][:width] for e, p in sets)
        caption = "; ".join(text for text, applies in remarks.items() if applies)
        return tables.html(caption, ["events", "order", "probability"][:width], rows, self.count)

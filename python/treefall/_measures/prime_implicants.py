"""Prime implicants: the least sets of failed and working events that make the top hold."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.cut_sets import Search, listing
from treefall._measures.cut_sets.result import Counted
from treefall._measures.cut_sets.sets import CutSet
from treefall._measures.cut_sets.static import WORKS
from treefall._measures.cut_sets.view import Listing, ListingView
from treefall._measures.measure import Measure, Option
from treefall._measures.views import Paragraph, Request, Row


class Implicant(NamedTuple):
    """The names of the events that have failed and of those that work, each sorted."""

    events: tuple[str, ...]
    negated: tuple[str, ...]
    probability: float = math.nan


def split(names: tuple[str, ...], probability: float = math.nan) -> Implicant:
    negated = tuple(name[1:] for name in names if name.startswith(WORKS))
    return Implicant(tuple(x for x in names if not x.startswith(WORKS)), negated, probability)


class PrimeImplicants(Counted):
    """Those that pass the filters, worked out on first use. Iterating gives each `Implicant`."""

    def __iter__(self) -> Iterator[Implicant]:
        return map(split, self._search)

    def most_probable(self, n: int, time: float | None = None) -> list[Implicant]:
        """Return the `n` most probable at `time`, best first."""
        return [split(*found) for found in self._search.most_probable(n, time)]


def _search(engine: Engine, request: Request) -> Search:
    order, least = (request.options.get(name) for name in ("max_order", "min_probability"))
    return Search(engine, order, least, request.latest, primes=True)


def _worded(result: Listing) -> Listing:
    def worded(found: CutSet) -> CutSet:
        events, negated, probability = split(*found)
        return CutSet((*events, *(f"not {name}" for name in negated)), probability)

    sets = map(worded, result.listed)
    return result._replace(listed=list(sets) if isinstance(result.listed, list) else sets)


class _View(ListingView):
    title, column = "Prime implicants", "prime_implicants"
    schema = ListingView.schema_with(negated=schemas.TEXTS)

    def json(self, result: Listing, request: Request) -> Any:
        listed = (
            {"events": events, "negated": negated, "probability": None if math.isnan(p) else p}
            for events, negated, p in (split(*found) for found in result.listed)
        )
        return super().json(result, request) | {"listed": listed}

    def rows(self, result: Listing, request: Request) -> Iterator[Row]:
        return super().rows(_worded(result), request)

    def text(self, result: Listing, request: Request) -> Iterator[Paragraph]:
        return super().text(_worded(result), request)


PRIME_IMPLICANTS = Measure(
    key="prime_implicants",
    title="Prime implicants",
    options=(Option("prime_implicants", "Count the prime implicants and list some."),),
    compute=lambda engine, request: listing(_search(engine, request), request),
    view=_View(),
    check=_search,
    chapter=None,
    shares=("max_order", "min_probability", "limit"),
)

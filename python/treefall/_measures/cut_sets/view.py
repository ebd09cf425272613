"""Minimal cut sets, counted and listed."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from treefall._display.text import printable, table
from treefall._measures import schemas
from treefall._measures.cut_sets.sets import CutSet, Orders
from treefall._measures.views import Paragraph, Request, Row, View
from treefall._measures.wording import figure

#: The most orders that the report counts one by one.
_MOST_ORDERS = 12


class Listing(NamedTuple):
    """The counts of the cut sets that pass the filters, and the leading ones."""

    count: int  # type: ignore[assignment]
    by_order: Mapping[int, int]
    conservative: bool
    is_dynamic: bool
    max_order: int | None
    #: A list, or all sets as a stream. Without a time that they need, probabilities are NaN.
    listed: Iterable[CutSet]


def _chance(found: CutSet) -> float | None:
    return None if math.isnan(found.probability) else found.probability


def orders_in_words(orders: Orders, size: int) -> str:
    if orders.count is None:
        return "in orders that are not known"
    if not orders.listed:
        return "in no order"
    first, every = ", then ".join(orders.listed[0]), math.factorial(size)
    if orders.count == 1:
        return f"only in the order {first}"
    from treefall._display.tables import count

    return f"in {count(orders.count)} of {count(every)} orders, such as {first}"


_ORDERS = schemas.about(
    "The orders of failure that work, with up to ten listed; null if all do.",
    schemas.or_null(
        schemas.record(
            count=schemas.about("null if it is not known.", schemas.or_null(schemas.COUNT)),
            listed=schemas.list_of(schemas.TEXTS),
        )
    ),
)


class ListingView(View):
    title, column = "Minimal cut sets", "cut_sets"

    @staticmethod
    def schema_with(
        optional: schemas.Schema | None = None, **more: schemas.Schema
    ) -> schemas.Schema:
        """Return the schema, with more keys in each listed set."""
        chance = schemas.or_null(schemas.PROBABILITY)
        return schemas.about(
            "The counts cover all sets that pass the filters, and can exceed 2^53.",
            schemas.record(
                count=schemas.COUNT,
                by_order=schemas.by_name(schemas.COUNT)
                | {"propertyNames": {"pattern": "^[0-9]+$"}},
                conservative=schemas.FLAG,
                time=schemas.or_null(schemas.NUMBER),
                listed=schemas.list_of(
                    schemas.record(optional, events=schemas.TEXTS, probability=chance, **more)
                ),
            ),
        )

    schema = schema_with({"orders": _ORDERS})

    def json(self, result: Listing, request: Request) -> Any:
        listed = (
            {
                "events": s.events,
                "probability": _chance(s),
                "orders": s.orders and s.orders._asdict(),
            }
            for s in result.listed
        )
        return {
            "count": result.count,
            "by_order": {str(order): count for order, count in result.by_order.items()},
            "conservative": result.conservative,
            "time": request.latest,
            "listed": listed,
        }

    def rows(self, result: Listing, request: Request) -> Iterator[Row]:
        yield "order", "count", "conservative"
        for order, count in (*result.by_order.items(), ("all", result.count)):
            yield order, count, result.conservative
        yield ()
        yield "probability", "order", *["orders_that_work"] * result.is_dynamic, "events"
        for found in result.listed:
            size, orders = len(found.events), found.orders
            ways = [orders.count if orders else math.factorial(size)] if result.is_dynamic else []
            yield _chance(found), size, *ways, *found.events

    def text(self, result: Listing, request: Request) -> Iterator[Paragraph]:
        filters = []
        if result.max_order is not None:
            filters.append(f" of order {result.max_order} or less")
        if "min_probability" in request.options:
            filters.append(f" of probability {request.options['min_probability']:g} or more")
        yield f"{self.title}{' and'.join(filters)}: {result.count:,}"
        if result.conservative:
            yield "The tree has negation, so the sets are conservative: negated events are dropped."
        if not result.count:
            return
        yield table(["order", "count"], [[str(k), f"{n:,}"] for k, n in result.by_order.items()])
        title, listed = "All of them", result.listed
        if isinstance(listed, list) and len(listed) < result.count:
            if not listed:
                return
            ranking = "smallest" if math.isnan(listed[0].probability) else "most probable"
            title = f"The {len(listed):,} {ranking}"
        yield title + ("" if request.latest is None else f", at time {request.latest:.10g}")
        yield (line for found in listed for line in _lines(found))

    def cells(self, result: Listing | None, position: int) -> dict[str, object]:
        if result is None:
            return {self.column: None}
        by_order = {f"{self.column}_of_order_{k}": count for k, count in result.by_order.items()}
        return {self.column: result.count, **by_order}

    def summary(self, result: Listing | None, request: Request) -> dict[str, str]:
        return {self.column.replace("_", " "): "-" if result is None else f"{result.count:,}"}


def _lines(found: CutSet) -> Iterator[str]:
    start = "" if math.isnan(found.probability) else f"{found.probability:.6e}  "
    yield start + (printable(", ".join(found.events)) or "(no event)")
    if found.orders:
        yield " " * (len(start) + 2) + printable(orders_in_words(found.orders, len(found.events)))


def words(result: Listing, request: Request) -> dict[str, Any]:
    """Word the sets for the report."""
    from treefall._display.tables import count

    orders = [(str(order), number) for order, number in result.by_order.items()]
    if len(orders) > _MOST_ORDERS:
        rest = orders[_MOST_ORDERS - 1 :]
        orders[_MOST_ORDERS - 1 :] = [(f"{rest[0][0]} to {rest[-1][0]}", sum(n for _, n in rest))]
    listed = [
        (
            found.events,
            None if _chance(found) is None else figure(found.probability),
            found.orders and orders_in_words(found.orders, len(found.events)),
        )
        for found in result.listed
    ]
    return {
        "count": count(result.count),
        "max_order": result.max_order,
        "smallest": min(result.by_order, default=None),
        "orders": [(order, count(number)) for order, number in orders],
        "conservative": result.conservative,
        "is_dynamic": result.is_dynamic,
        "is_ranked": all(probability for _, probability, _ in listed),
        "is_whole": len(listed) == result.count,
        "listed": listed,
        "time": f"{request.latest or 0:.10g}",
    }

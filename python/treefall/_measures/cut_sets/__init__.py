"""Minimal cut sets: the least sets of basic events whose failure fails the top."""

import math
from collections.abc import Iterator

from treefall._engine.bounds import Bounds, between, exactly
from treefall._engine.engine import Engine
from treefall._engine.evaluator import EFFORT
from treefall._errors import UsageError, quoted
from treefall._measures.cut_sets.result import CutSets
from treefall._measures.cut_sets.search import Search
from treefall._measures.cut_sets.sets import CutSet
from treefall._measures.cut_sets.view import Listing, ListingView, orders_in_words, words
from treefall._measures.measure import Chapter, Evidence, Limit, Measure, Option, left_out
from treefall._measures.views import Request
from treefall._model.ranges import COUNT

__all__ = ["CUT_SETS", "CutSet", "CutSets", "Search", "listing", "within_effort"]

#: The limits on the order that a report tries in turn, with the nodes for each.
_ATTEMPTS = {None: EFFORT, 4: EFFORT // 8, 2: EFFORT // 8, 1: EFFORT // 8}
#: So many sets of a dynamic tree are worked out before any is written, as that can warn or fail.
_MOST_HELD = 100_000


def _search(engine: Engine, request: Request) -> Search:
    filters = (request.options.get(name) for name in ("max_order", "min_probability"))
    return Search(engine, next(filters), next(filters), request.latest)


def listing(search: Search, request: Request) -> Listing:
    limit = request.options.get("limit", 20)
    if limit == "all" and search.is_dynamic and search.count <= _MOST_HELD:
        limit = search.count
    listed = _stream(search) if limit == "all" else search.leading(limit)
    kinds = (search.is_conservative, search.is_dynamic)
    return Listing(search.count, search.by_order, *kinds, search.max_order, listed)


def _stream(search: Search) -> Iterator[CutSet]:
    return search.unweighed(search) if search.lacks_probabilities else search.weighed(search, None)


def _compute(engine: Engine, request: Request) -> Listing:
    return listing(_search(engine, request), request)


def within_effort(engine: Engine, request: Request, root: int | None = None) -> Listing:
    """Return all sets of a node, or else the small ones. It may raise `LeftOutError`."""
    options = engine.options
    for order, nodes in _ATTEMPTS.items():
        search = Search(engine, order, time=request.latest, root=root)
        if search.fits(options.max_nodes if options.has_node_limit else nodes):
            return listing(search, request)
    raise left_out("the cut sets need a very large diagram", "--cut-sets")


def _least_order(engine: Engine, request: Request, limit: float, _: None) -> Evidence:
    # Sets of its own, so that no filter meant for a listing can hide a small one.
    search = Search(engine, max_order=int(limit) - 1)
    if not search.count:
        return Evidence(between(limit, math.inf, "bounded"))
    (events,) = search.smallest(1)
    note = "the top event holds without any failure"
    if events:
        which = "the only one" if search.count == 1 else f"one of {search.count:,}"
        note = f"the cut set of {quoted(events)} is {which} below the limit"
    if search.is_dynamic and (orders := next(search.unweighed([events])).orders):
        note += f"; it works {orders_in_words(orders, len(events))}"
    if search.is_conservative:
        note += "; with negation, further failures may mask that"
    return Evidence(exactly(len(events)), note=note)


def _order_in_words(bounds: Bounds) -> str:
    return "no smaller cut set" if bounds.value is None else f"order {bounds.lower:g}"


def _number_or_all(text: str) -> int | str:
    if text != "all" and not (text.isascii() and text.isdigit()):
        raise UsageError(f'"{text}" is neither a whole number nor "all"')
    return text if text == "all" else int(text)


CUT_SETS = Measure(
    key="cut_sets",
    title="Minimal cut sets",
    options=(
        Option("cut_sets", "Count the minimal cut sets and list some."),
        Option("max_order", "Only those of at most K events.", int, "K", least=0),
        Option("min_probability", "Only those this probable at the latest time.", float, "P"),
        Option(
            "limit", "How many to list.  [default: 20]", _number_or_all, "N|all", in_studies=False
        ),
    ),
    compute=_compute,
    view=ListingView(),
    limits=(
        Limit(
            "min_cut_set_order",
            noun="cut set order",
            help="Require at least K events in every cut set; 2 means no single point of failure.",
            metavar="K",
            allowed=COUNT,
            evidence=_least_order,
            needs_result=False,
            finding=_order_in_words,
        ),
    ),
    check=_search,
    chapter=Chapter(
        "Cut sets",
        within_effort,
        "_measures/cut_sets/chapter.html.jinja",
        words,
        "Smallest cut set",
    ),
    hints=(("--cut-sets", "the least sets of failures that fail the top"),),
)

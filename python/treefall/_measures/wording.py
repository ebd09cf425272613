"""Numbers and statuses as people read them."""

import math
from collections.abc import Iterable
from typing import SupportsFloat

from treefall._engine.bounds import Bounds

_EXPLANATIONS = {
    "nondeterministic": "The result depends on the order of failures that happen at the same "
    "instant,\nwhich the model leaves open. Judge by the less favourable end.",
    "bounded": "The true value is guaranteed to lie between these bounds.",
    "simulated": "This is an estimate. The ends are a confidence interval, and no guarantee.",
}


def figure(value: SupportsFloat, style: str = ".6e") -> str:
    """Round to the nearest. The style is ".Ne" or ".Ng", as for `format`."""
    number = float(value)
    if math.isfinite(number):
        return format(number, style)
    return "undefined" if math.isnan(number) else "infinite"


def ends(lower: SupportsFloat, upper: SupportsFloat, style: str = ".6e") -> tuple[str, str]:
    """Round outwards, so that what is printed still encloses the answer."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    digits = int(style[1:-1]) + style.endswith("e")
    # From the shortest decimal form, or 0.1 would become 0.1000001.
    low, high = (
        figure(Context(digits, rounding).create_decimal(repr(float(end))), style)
        for end, rounding in ((lower, ROUND_FLOOR), (upper, ROUND_CEILING))
    )
    return low, high


def in_words(bounds: Bounds, style: str = ".7g") -> str:
    """Give a single result with its status."""
    if bounds.status == "exact":
        return f"{figure(bounds.lower, style)} (exact)"
    span = " to ".join(ends(bounds.lower, bounds.upper, style))
    if bounds.value is None:
        return f"{span} ({bounds.status})"
    return f"{figure(bounds.value, style)} ({bounds.status}: {span})"


def columns(
    all_bounds: Iterable[Bounds], name: str, style: str = ".6e"
) -> tuple[list[str], list[list[str]]]:
    """Return headers, and a row for each entry of each result. `name` heads an exact value."""
    results = list(all_bounds)
    statuses = {bounds.status for bounds in results} - {"exact"}
    if not statuses:
        return [name], [[figure(x, style)] for bounds in results for x in bounds.lower.flat]
    rows = [
        list(ends(lower, upper, style))
        for bounds in results
        for lower, upper in zip(bounds.lower.flat, bounds.upper.flat, strict=True)
    ]
    if statuses == {"simulated"}:
        values = (x for bounds in results if bounds.value is not None for x in bounds.value.flat)
        estimates = [[figure(x, style), *row] for x, row in zip(values, rows, strict=True)]
        return ["estimate", "from", "to"], estimates
    is_range = statuses == {"nondeterministic"}
    return ["minimum", "maximum"] if is_range else ["lower bound", "upper bound"], rows


def explanations(all_bounds: Iterable[Bounds]) -> list[str]:
    """Say what each status among these results means, unless it is "exact"."""
    statuses = {bounds.status for bounds in all_bounds}
    return [text for status, text in _EXPLANATIONS.items() if status in statuses]

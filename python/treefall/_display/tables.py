"""Tables for notebooks and for pandas."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from treefall._display.markup import render
from treefall._extras import require

#: The most rows that a notebook shows.
ROWS = 20


def html(caption: str, headers: Sequence[str], rows: Iterable[Sequence[str]], total: int) -> str:
    """Return a table of some of the `total` rows of a result."""
    return render(
        "_display/table.html.jinja", caption=caption, headers=headers, rows=list(rows), total=total
    )


def count(number: int) -> str:
    """Word a count of cut sets, which can have thousands of digits."""
    return f"{number:,}" if number < 10**21 else f"about {Decimal(number):.6e}"


def frame(columns: Mapping[str, Any]) -> Any:
    return require("pandas", "to_pandas()").DataFrame(columns)

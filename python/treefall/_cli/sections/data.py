"""Numbers for programs: all their digits, in JSON and CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treefall._analysis import Bounds
from treefall._cli.sections import Row
from treefall._model.distributions import Floats


def strict(values: Floats) -> Any:
    """Return numbers as JSON can hold them: infinity is "inf", and NaN is None."""
    if np.isfinite(values).all():
        return values.tolist()
    items = np.where(np.isnan(values), np.array(None), values)
    items[values == np.inf] = "inf"
    return items.tolist()


def as_json(bounds: Bounds, value_key: str) -> dict[str, Any]:
    lower, upper = map(strict, bounds)
    value = None if bounds.value is None else strict(bounds.value)
    return {"status": bounds.status, value_key: value, "lower": lower, "upper": upper}


def as_cells(bounds: Bounds) -> Iterator[Row]:
    """Yield the value, the two ends and the status for each entry."""
    values = np.full(bounds.lower.size, None) if bounds.value is None else bounds.value
    for cells in zip(*(column.ravel().tolist() for column in (values, *bounds)), strict=True):
        yield *cells, bounds.status

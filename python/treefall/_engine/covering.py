"""Bounds on a skeleton that fits neither diagrams nor tables, from parts whose OR it is."""

import numpy as np

from treefall._engine.engine import Engine
from treefall._errors import ResourceLimitError
from treefall._model.distributions import Floats

#: The parts are solved at as many times as this many products allow, and at least at so many.
MOST_PRODUCTS, LEAST_TIMES = 1 << 37, 4


def cover(engine: Engine, root: int, times: Floats, horizon: float) -> tuple[Floats, Floats] | None:
    """Return the greatest of the parts' probabilities and their sum, if there are such parts."""
    plan = engine.plan([root], partial=True)
    if plan.oversized or engine.options.static != "auto":
        return None
    covers = engine.cache("covers")
    if (root, horizon) not in covers:
        covers[root, horizon] = engine.evaluator([root], plan).covering(horizon)
    if not (parts := covers[root, horizon]):
        return None
    solved = np.unique(times)
    products = sum(cost for part in parts for cost in part.compiled.costs)
    count = max(LEAST_TIMES, int(MOST_PRODUCTS / (products + 1)))
    if len(solved) > count and not parts[0].weights.are_constant:
        if engine.recovering([root]):
            return None
        # The probability only rises, so the neighbours of a time bound it too.
        solved = solved[np.linspace(0, len(solved) - 1, count).round().astype(int)]
    try:
        ends = [part.ends(solved) for part in parts]
    except ResourceLimitError:
        # The caller has bounds already.
        return None
    lower = np.max([best[0] for best, _ in ends], axis=0)
    upper = np.minimum(np.sum([worst[0] for _, worst in ends], axis=0), 1.0)
    return lower[np.searchsorted(solved, times, "right") - 1], upper[np.searchsorted(solved, times)]

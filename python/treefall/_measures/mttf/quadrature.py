"""Integrals of a survival function from 0 to infinity."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treefall._dense import dot
from treefall._model.distributions import Floats

Survival = Callable[[Floats], Floats]

_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-13
#: The first panels each span this factor in time.
_RATIO, _SHORT_RATIO = 8.0, 1.5
_DEGREE = 32
_MAX_ROUNDS, _MAX_PANELS = 60, 20_000
_EARLIEST, _LATEST = 1e-300, 1e300
_GROWTH, _STEPS_AT_ONCE = 1.01, 512


class Integral(NamedTuple):
    value: float
    error: float
    #: Whether the tail is too heavy for the range of floats, so that `value` is too low.
    is_cut_short: bool = False


@functools.cache
def _clenshaw_curtis(degree: int) -> tuple[Floats, Floats]:
    """Return nodes and weights on [0, 1]. The ends are nodes, so no drop can go unseen."""
    angles = np.pi * np.arange(degree + 1) / degree
    # In closed form, since the last digits of a linear solver depend on its number of threads.
    orders = np.arange(0, degree + 1, 2)
    moments = 2 / (1 - orders**2)
    moments[[0, -1]] /= 2
    weights = dot(np.cos(np.outer(angles, orders)), moments) / degree
    weights[[0, -1]] /= 2
    return (1 - np.cos(angles)) / 2, weights


def adaptive(
    survival: Survival, onset: float, horizon: float, *, is_costly: bool = False
) -> Integral:
    """Integrate over the logarithm of time, where every time scale is equally easy.

    Args:
        survival: A falling function that is 0 after `horizon`.
        onset: A time around which it may start to fall.
        is_costly: Whether late times cost so much that the end should be looked for in short steps.
    """

    def at(time: float) -> float:
        return float(survival(np.array([time]))[0])

    initial = at(0.0)
    if initial == 0:
        return Integral(0.0, 0.0)
    # Since the function falls, time x survival is never more than the integral.
    edges = [onset]
    first = last = at(onset)
    least = onset * first
    while last * horizon > _NEGLIGIBLE * least and edges[-1] < min(horizon, _LATEST):
        edges.append(edges[-1] * (_SHORT_RATIO if is_costly and last < initial / 2 else _RATIO))
        last = at(edges[-1])
        least = max(least, edges[-1] * last)
    while len(edges) < 2 or (
        edges[0] * (initial - first) > _NEGLIGIBLE * least and edges[0] > _EARLIEST
    ):
        edges.insert(0, edges[0] / _RATIO)
        first = at(edges[0])
        least = max(least, edges[0] * first)
    body = _refine(survival, np.log(edges))
    head, doubt = edges[0] * (initial + first) / 2, edges[0] * abs(initial - first) / 2
    is_cut_short = (
        max(edges[-1] * last, edges[-2] * at(edges[-2])) > least / 1e12 and horizon > 1e250
    )
    return Integral(head + body.value, body.error + doubt + _NEGLIGIBLE * least, is_cut_short)


def _refine(survival: Survival, edges: Floats) -> Integral:
    (nodes, fine), (_, coarse) = _clenshaw_curtis(_DEGREE), _clenshaw_curtis(_DEGREE // 2)
    starts, widths = edges[:-1], np.diff(edges)
    value = error = 0.0
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        times = np.exp(starts[:, None] + widths[:, None] * nodes)
        samples = survival(times.ravel()).reshape(times.shape) * times * widths[:, None]
        values = dot(samples, fine)
        errors = np.abs(values - dot(samples[:, ::2], coarse))
        allowed = _TOLERANCE * (value + values.sum())
        is_open = errors > (allowed - error) / (2 * len(errors))
        if error + errors.sum() <= allowed or not rounds_left or len(starts) > _MAX_PANELS:
            is_open[:] = False
        value, error = value + values[~is_open].sum(), error + errors[~is_open].sum()
        if not is_open.any():
            break
        widths = np.tile(widths[is_open] / 2, 2)
        starts = np.tile(starts[is_open], 2) + widths * np.repeat([0, 1], is_open.sum())
    return Integral(float(value), float(error))


def proceeding(survival: Survival, first_step: float, precision: float) -> float:
    """Add Simpson's rule over growing steps, until a step adds less than `precision`."""
    total, start, step = 0.0, 0.0, first_step
    while start < _LATEST:
        steps = step * _GROWTH ** np.arange(_STEPS_AT_ONCE)
        edges = start + np.append(0, np.cumsum(steps))
        ends, middles = survival(edges), survival(edges[:-1] + steps / 2)
        pieces = steps * (ends[:-1] + 4 * middles + ends[1:]) / 6
        if (is_small := pieces < precision).any():
            return total + math.fsum(pieces[: is_small.argmax() + 1])
        total, start, step = total + math.fsum(pieces), edges[-1], steps[-1] * _GROWTH
    return total


def change_of_variable(survival: Survival, samples: int) -> float:
    """Use the midpoint rule on [0, 1), with time = x / (1 - x)."""
    total = 0.0
    for first in range(0, samples, 1 << 20):
        x = (np.arange(first, min(samples, first + (1 << 20))) + 0.5) / samples
        total += float((survival(x / (1 - x)) / (1 - x) ** 2).sum())
    return total / samples

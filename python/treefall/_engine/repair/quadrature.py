"""Integrals and maxima of curves that are smooth between known edges."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from treefall._dense import dot
from treefall._engine.bounds import SMALLEST, TOLERANCE, Bounds, between, exactly
from treefall._model.clocks import slack
from treefall._model.distributions import Floats

#: Takes times, and gives the values of some curves (rows), none of them negative.
Curves = Callable[[Floats], Floats]

POINTS = 16
_TOLERANCE = 1e-10
_MAX_ROUNDS, _MAX_SPLITS, _PANELS_AT_ONCE = 300, 4000, 512


@functools.cache
def gauss() -> tuple[Floats, Floats]:
    """Return nodes and weights on [0, 1]. No node is an end, where a curve may jump."""
    nodes, weights = np.polynomial.legendre.leggauss(POINTS)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _tails() -> Floats:
    """Return what turns values at the nodes into Legendre coefficients 10, 11, 14 and 15."""
    nodes, weights = gauss()
    degrees = np.array([10, 11, 14, 15])
    polynomials = np.polynomial.legendre.legvander(2 * nodes - 1, POINTS - 1)[:, degrees]
    return np.asarray(polynomials * weights[:, None] * (2 * degrees + 1))


class Panels(NamedTuple):
    """The panel is the first axis of each."""

    lefts: Floats
    rights: Floats
    #: For each curve.
    areas: Floats
    errors: Floats
    #: The first curve at the nodes.
    samples: Floats

    def nodes(self) -> Floats:
        return _nodes(self.lefts, self.rights)


def _nodes(lefts: Floats, rights: Floats) -> Floats:
    return np.asarray(lefts[:, None] + np.outer(rights - lefts, gauss()[0]))


def _batches(curves: Curves, lefts: Floats, rights: Floats, size: int) -> Iterator[Floats]:
    """Yield values by panel, curve and node. The latest come first, so chains are solved once."""
    for start in reversed(range(0, len(lefts), size)):
        nodes = _nodes(lefts[start : start + size], rights[start : start + size])
        yield curves(nodes.ravel()).reshape(-1, *nodes.shape).swapaxes(0, 1)


def _measured(curves: Curves, lefts: Floats, rights: Floats) -> Panels:
    values = np.concatenate(list(_batches(curves, lefts, rights, _PANELS_AT_ONCE))[::-1])
    widths = (rights - lefts)[:, None]
    tails = np.abs(np.einsum("pcn,nd->pcd", values, _tails()))
    middle, last = tails[..., :2].sum(axis=2), tails[..., 2:].sum(axis=2)
    # The rule is exact to degree 31. The decay of the coefficients is carried on to degree 23.
    decay = np.divide(last, middle, out=np.ones_like(last), where=last < middle)
    areas = np.einsum("pcn,n->pc", values, gauss()[1]) * widths
    return Panels(lefts, rights, areas, last * decay**2 * widths, values[:, 0])


def integrate(curves: Curves, edges: Floats, marks: Floats | None = None) -> Panels:
    """Split panels until the integrals to the last edge, and to those in `marks`, are accurate."""
    marks = np.unique(np.append([] if marks is None else marks, edges[-1]))
    panels = _measured(curves, edges[:-1], edges[1:])
    for _ in range(_MAX_ROUNDS):
        stretch = np.searchsorted(marks, panels.lefts, "right")
        # Each panel is judged by the first integral that it is part of.
        lasts = np.searchsorted(stretch, stretch, "right") - 1
        allowed = _TOLERANCE * np.maximum(np.cumsum(panels.areas, axis=0)[lasts], SMALLEST)
        is_open = np.cumsum(panels.errors, axis=0)[lasts] > allowed
        is_open = np.logical_or.accumulate(is_open[::-1], axis=0)[::-1]
        is_split = (is_open & (panels.errors > allowed / (lasts[:, None] + 1))).any(axis=1)
        is_split &= panels.rights - panels.lefts > np.maximum(4096 * slack(panels.rights), 1e-290)
        if not is_split.any() or len(panels.lefts) > 8 * len(edges) + _MAX_SPLITS:
            break
        lefts, rights = panels.lefts[is_split], panels.rights[is_split]
        # Transients and singularities lie at the start of a stretch.
        middles = lefts + (rights - lefts) * np.where(np.isin(lefts, edges), 0.25, 0.5)
        halves = _measured(curves, np.append(lefts, middles), np.append(middles, rights))
        joined = [np.concatenate([a[~is_split], b]) for a, b in zip(panels, halves, strict=True)]
        order = np.argsort(joined[0], kind="stable")
        panels = Panels(*(part[order] for part in joined))
    return panels


def over(panels: Panels, curves: Curves) -> Floats:
    """Return the integrals of many more curves, which are as smooth, on the same panels."""
    weights = np.outer(panels.rights - panels.lefts, gauss()[1])
    starts = reversed(range(0, len(weights), 32))
    batches = zip(starts, _batches(curves, panels.lefts, panels.rights, 32), strict=True)
    return np.asarray(sum(np.einsum("pcn,pn->c", v, weights[i : i + 32]) for i, v in batches))


def with_error(value: float, error: float) -> Bounds:
    if error <= TOLERANCE / 4 * value or value + error < SMALLEST:
        return exactly(value, error)
    # An estimate that has not converged is itself unsure.
    return between(max(0.0, value - 10 * error), value + 10 * error, "bounded", error)


def highest(curve: Callable[[Floats], Floats], times: Floats, values: Floats) -> float:
    """Return the maximum, from ascending samples that resolve the curve.

    A time that is given twice is a jump, and no peak is sought across it.
    """
    best = float(values.max())
    brackets = np.lib.stride_tricks.sliding_window_view
    at, heights = brackets(times, 3), brackets(values, 3)
    shares = np.linspace(0, 1, 9)
    for _ in range(40):
        gaps, drops = np.diff(at, axis=1), heights[:, [1]] - heights[:, [0, 2]]
        with np.errstate(divide="ignore", invalid="ignore"):
            # A concave peak lies below the lines through the middle and each neighbour.
            reach = heights[:, 1] + (drops * gaps[:, ::-1] / gaps).max(axis=1)
        is_peak = (gaps > 0).all(axis=1) & (drops >= 0).all(axis=1)
        is_open = is_peak & (reach > best * (1 + _TOLERANCE))
        if not is_open.any():
            break
        at, heights = at[is_open], heights[is_open]
        finer = at[:, [0]] + np.outer(at[:, 2] - at[:, 0], shares)
        inner = curve(finer[:, 1:-1].ravel()).reshape(len(finer), -1)
        best = max(best, float(inner.max()))
        around = inner.argmax(axis=1)[:, None] + np.arange(3)
        heights = np.take_along_axis(np.hstack([heights[:, :1], inner, heights[:, 2:]]), around, 1)
        at = np.take_along_axis(finer, around, 1)
    return best


def weighted(values: Floats, edges: Floats) -> Floats:
    """Return the integrals of curves (rows) that are given at `nodes_of(edges)`."""
    return dot(values, np.outer(np.diff(edges), gauss()[1]).ravel())


def nodes_of(edges: Floats) -> Floats:
    return _nodes(edges[:-1], edges[1:]).ravel()

"""Radau IIA collocation for x' = inflow - rate * x, one layer of a chain at a time.

On a panel of time, each node's value is a polynomial, held as Legendre coefficients. The
method is L-stable, so a panel may be far longer than the fastest stay, and the number of
panels grows with the logarithm of the horizon. In this basis integration is tridiagonal.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from treefall._dense import dot
from treefall._markov.chain import Floats

TERMS = 20
#: What the last coefficients of a node may amount to, relative to its scale.
TOLERANCE = 2e-12
#: Errors below this are let pass whatever the scale, to keep clear of underflow.
FLOOR = 1e-270

_HALVES = 0.5 / (2 * np.arange(TERMS) + 1)
# Integration from the panel's start. Radau's nodes are where the last two polynomials agree.
_BELOW = np.append(_HALVES[:-1], 0.0)
_ABOVE = np.append(-_HALVES[1:], 0.0)
_FROM_ABOVE = np.roll(_ABOVE, 1)
_DIAGONAL = np.concatenate([_HALVES[:1], np.zeros(TERMS - 2), _HALVES[-1:]])


def basis(fractions: Floats | float) -> Floats:
    """Return the matrix that takes coefficients to values at these fractions of a panel."""
    return np.asarray(legvander(2 * np.asarray(fractions) - 1, TERMS - 1).T, float)


AT_START, AT_END = basis(np.array([0.0, 1.0])).T


def solve_layer(start: Floats, inflow: Floats, rates: Floats, width: float) -> Floats:
    """Return the coefficients of nodes with these values at the start of the panel."""
    from scipy.linalg.lapack import dgtsv

    arriving = np.ascontiguousarray(width * inflow)
    known = arriving * _DIAGONAL
    # All rows at once: the zeros that end `_BELOW` and `_ABOVE` keep the nodes apart.
    known.ravel()[1:] += (arriving * _BELOW).ravel()[:-1]
    known.ravel()[:-1] += (arriving * _FROM_ABOVE).ravel()[1:]
    known[:, 0] += start
    stays = width * rates[:, None]
    below, above = (stays * _BELOW).ravel()[:-1], (stays * _ABOVE).ravel()[:-1]
    solution = dgtsv(below, (1 + stays * _DIAGONAL).ravel(), above, known.reshape(-1, 1))[3]
    return np.asarray(solution, float).reshape(known.shape)


def error_ratio(coefficients: Floats, scales: Floats) -> float:
    """Return the largest error as a share of what is allowed; above 1, the panel is too wide."""
    errors = np.abs(coefficients[:, -2:]).sum(axis=1)
    with np.errstate(over="ignore"):
        ratio = float((errors / (TOLERANCE * scales + FLOOR)).max())
    if np.isnan(ratio):
        raise OverflowError("rates times time exceed the range of floating-point numbers")
    return ratio


def next_width(width: float, ratio: float) -> float:
    return width * float(min(3.0, max(0.2, 0.88 * max(ratio, 1e-30) ** (-1 / (TERMS - 2)))))


class Panel(NamedTuple):
    """Polynomials over `width` from `start`, which hold until the next panel starts."""

    start: float
    width: float
    coefficients: Floats


def evaluate(panels: list[Panel], times: Floats) -> Floats:
    """Return the value of each polynomial (rows) at each time (columns)."""
    owners = np.searchsorted([panel.start for panel in panels], times, side="right") - 1
    values = np.empty((len(panels[0].coefficients), len(times)))
    for owner in np.unique(owners):
        start, width, coefficients = panels[owner]
        inside = owners == owner
        values[:, inside] = dot(coefficients, basis((times[inside] - start) / width))
    return np.clip(values, 0.0, 1.0, out=values)

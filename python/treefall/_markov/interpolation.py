"""Long curves of probabilities that are costly at each time."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from treefall._dense import dot
from treefall._markov.chain import Floats

#: What the last coefficients of a logarithm may amount to, which is a relative error.
TOLERANCE = 5e-10
_DEGREE = 20
#: The first panels each span this factor in time.
_RATIO = 8.0
#: Below this no digits are promised.
_NEGLIGIBLE = 1e-255

_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_HALVED = np.array([0.5, *[1.0] * (_DEGREE - 1), 0.5])
_TO_COEFFICIENTS = 2 / _DEGREE * chebvander(_NODES, _DEGREE) * np.outer(_HALVED, _HALVED)


def interpolated(curve: Callable[[Floats], Floats], times: Floats) -> Floats:
    """Return `curve` at ascending times, by polynomials in the logarithms where they suffice."""
    pending, found = [], []
    while len(times):
        start = int(np.searchsorted(times, times[-1] / _RATIO))
        pending.append(times[start:])
        times = times[:start]
    while pending:
        own = pending.pop()
        if len(own) <= len(_NODES) or own[-1] < own[0] * (1 + 1e-6):
            found.append(curve(own))
        elif (values := _fitted(curve, own)) is not None:
            found.append(values)
        else:
            middle = int(np.searchsorted(own, np.sqrt(own[0]) * np.sqrt(own[-1])))
            pending += [own[middle:], own[:middle]]
    return np.hstack(found)


def _fitted(curve: Callable[[Floats], Floats], times: Floats) -> Floats | None:
    span = np.log(times[-1] / times[0])
    samples = curve(times[0] * np.exp(span * (1 + _NODES) / 2))
    counts = (samples > _NEGLIGIBLE).any(axis=1)
    if not samples[counts].all():
        return None
    coefficients = dot(np.log(samples[counts]), np.asarray(_TO_COEFFICIENTS, float))
    if (np.abs(coefficients[:, -3:]).sum(axis=1) > TOLERANCE).any():
        return None
    values = np.zeros((len(samples), len(times)))
    places = 2 * np.log(times / times[0]) / span - 1
    values[counts] = np.exp(dot(coefficients, np.asarray(chebvander(places, _DEGREE).T, float)))
    return values

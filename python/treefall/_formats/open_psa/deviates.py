"""The means of random deviates, whose other arguments are checked all the same."""

import itertools
import math
from collections.abc import Callable

from treefall._errors import ModelError
from treefall._model.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range

_ERROR_FACTOR = Range("a finite number, 1 or more", lambda x: x >= 1)
_LEVEL = Range("a number between 0 and 1", lambda x: 0 < x < 1)


def _uniform(low: float, high: float) -> float:
    if FINITE.check(low, "the lower bound") > FINITE.check(high, "the upper bound"):
        raise ModelError("the lower bound is above the upper bound; swap them")
    return (low + high) / 2


def _normal(mean: float, sigma: float) -> float:
    NON_NEGATIVE.check(sigma, "the standard deviation")
    return mean


def _lognormal(location: float, spread: float, level: float | None = None) -> float:
    if level is not None:
        _ERROR_FACTOR.check(spread, "the error factor")
        _LEVEL.check(level, "the confidence level")
        return POSITIVE.check(location, "the mean")
    NON_NEGATIVE.check(spread, "the standard deviation of the logarithm")
    try:
        return math.exp(location + spread * spread / 2)
    except OverflowError:
        return math.inf


def _gamma(shape: float, scale: float) -> float:
    return POSITIVE.check(shape, "the shape") * POSITIVE.check(scale, "the scale")


def _beta(alpha: float, beta: float) -> float:
    return alpha / (POSITIVE.check(alpha, "alpha") + POSITIVE.check(beta, "beta"))


def _histogram(start: float, *bins: float) -> float:
    """`bins` are upper bounds and weights in turn; within a bin the value is uniform."""
    spans = list(itertools.pairwise([start, *bins[::2]]))
    if not all(low < high for low, high in spans):
        raise ModelError("the bounds of the histogram do not increase; sort its bins")
    weights = [NON_NEGATIVE.check(weight, "the weight of a bin") for weight in bins[1::2]]
    total = POSITIVE.check(sum(weights), "the sum of the weights")
    return sum(w * (low + high) / 2 for w, (low, high) in zip(weights, spans, strict=True)) / total


#: Each deviate's numbers of arguments, and its mean.
DEVIATES: dict[str, tuple[tuple[int, ...], Callable[..., float]]] = {
    "uniform-deviate": ((2,), _uniform),
    "normal-deviate": ((2,), _normal),
    "lognormal-deviate": ((2, 3), _lognormal),
    "gamma-deviate": ((2,), _gamma),
    "beta-deviate": ((2,), _beta),
    "histogram": ((), _histogram),
}

"""The means of random deviates, whose other arguments are checked all the same."""

import itertools
from collections.abc import Callable, Sequence

from treefall._errors import ModelError
from treefall._model.formulas.constants import Constant, fold
from treefall._model.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range

_ERROR_FACTOR = Range("a finite number, 1 or more", lambda x: x >= 1)
_LEVEL = Range("a number between 0 and 1", lambda x: 0 < x < 1)


def _uniform(low: Constant, high: Constant) -> Constant:
    if FINITE.check(low.value, "the lower bound") > FINITE.check(high.value, "the upper bound"):
        raise ModelError("the lower bound is above the upper bound; swap them")
    return (low + high) / 2


def _normal(mean: Constant, sigma: Constant) -> Constant:
    NON_NEGATIVE.check(sigma.value, "the standard deviation")
    return mean


def _lognormal(location: Constant, spread: Constant, level: Constant | None = None) -> Constant:
    if level is not None:
        _ERROR_FACTOR.check(spread.value, "the error factor")
        _LEVEL.check(level.value, "the confidence level")
        POSITIVE.check(location.value, "the mean")
        return location
    NON_NEGATIVE.check(spread.value, "the standard deviation of the logarithm")
    return fold("exp", [location + spread * spread / 2])


def _gamma(shape: Constant, scale: Constant) -> Constant:
    POSITIVE.check(shape.value, "the shape")
    POSITIVE.check(scale.value, "the scale")
    return shape * scale


def _beta(alpha: Constant, beta: Constant) -> Constant:
    POSITIVE.check(alpha.value, "alpha")
    POSITIVE.check(beta.value, "beta")
    return alpha / (alpha + beta)


def _spans(bounds: Sequence[Constant]) -> list[tuple[Constant, Constant]]:
    spans = list(itertools.pairwise(bounds))
    if not all((high - low).value > 0 for low, high in spans):
        raise ModelError("the bounds of the histogram do not increase; sort its bins")
    return spans


def _weighted_mean(values: Sequence[Constant], weights: Sequence[Constant]) -> Constant:
    total = fold("add", [*weights, 0])
    POSITIVE.check(total.value, "the sum of the weights")
    return fold("add", [x * weight for x, weight in zip(values, weights, strict=True)]) / total


def _histogram(start: Constant, *bins: Constant) -> Constant:
    """As in SCRAM, `bins` are upper bounds and weights in turn, and each is uniform."""
    middles = [(low + high) / 2 for low, high in _spans([start, *bins[::2]])]
    for weight in bins[1::2]:
        NON_NEGATIVE.check(weight.value, "the weight of a bin")
    return _weighted_mean(middles, bins[1::2])


def histogram_of_values(start: Constant, *bins: Constant) -> Constant:
    """As specified, `bins` are upper bounds and values in turn; a bin's width is its weight."""
    return _weighted_mean(bins[1::2], [high - low for low, high in _spans([start, *bins[::2]])])


#: Each deviate's numbers of arguments, and its mean.
DEVIATES: dict[str, tuple[tuple[int, ...], Callable[..., Constant]]] = {
    "uniform-deviate": ((2,), _uniform),
    "normal-deviate": ((2,), _normal),
    "lognormal-deviate": ((2, 3), _lognormal),
    "gamma-deviate": ((2,), _gamma),
    "beta-deviate": ((2,), _beta),
    "histogram": ((), _histogram),
}
#: The operator of a histogram that is read as specified.
OF_VALUES = "histogram of values"

"""The inverse distribution functions of the deviates, on arrays of trials."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from treefall._errors import ModelError, UsageError
from treefall._formats.numbers import plain_number
from treefall._formats.open_psa.deviates import DEVIATES, OF_VALUES
from treefall._model.distributions import Floats
from treefall._model.formulas.constants import Constant

Quantiles = Callable[[Floats], Any]


def _lognormal(u: Floats, location: Any, spread: Any, level: Any = None) -> Any:
    if level is not None:
        spread = np.log(spread) / special.ndtri(level)
        location = np.log(location) - spread**2 / 2
    return np.exp(location + spread * special.ndtri(u))


def _binned(u: Floats, weights: Floats) -> tuple[Any, Floats]:
    """Return the bin of each trial, and how far into it that lies."""
    ends = np.cumsum(weights, axis=0) / weights.sum(axis=0)
    chosen = (np.minimum((u >= ends).sum(axis=0), len(ends) - 1), np.arange(len(u)))
    return chosen, 1 - (ends[chosen] - u) * weights.sum(axis=0) / weights[chosen]


def _histogram(u: Floats, *arguments: Any) -> Any:
    start, *bins = np.broadcast_arrays(u, *arguments)[1:]
    bounds = np.array([start, *bins[::2]])
    chosen, share = _binned(u, np.array(bins[1::2]))
    return bounds[chosen] + share * np.diff(bounds, axis=0)[chosen]


def _histogram_of_values(u: Floats, *arguments: Any) -> Any:
    start, *bins = np.broadcast_arrays(u, *arguments)[1:]
    return np.array(bins[1::2])[_binned(u, np.diff([start, *bins[::2]], axis=0))[0]]


INVERSES: dict[str, Callable[..., Any]] = {
    "uniform-deviate": lambda u, low, high: low + u * (high - low),
    "normal-deviate": lambda u, mean, sigma: mean + sigma * special.ndtri(u),
    "lognormal-deviate": _lognormal,
    "gamma-deviate": lambda u, shape, scale: scale * special.gammaincinv(shape, u),
    "beta-deviate": lambda u, alpha, beta: special.betaincinv(alpha, beta, u),
    "histogram": _histogram,
    OF_VALUES: _histogram_of_values,
}
_FORMS = "lognormal(MEAN,FACTOR), uniform(LOW,HIGH), normal(MEAN,SD), gamma(SHAPE,SCALE), beta(A,B)"


def quantiles(name: str, law: Any) -> Quantiles:
    """Take a frozen scipy.stats distribution, or text such as "lognormal(1e-4, 3)"."""
    if hasattr(law, "ppf") and hasattr(law, "dist"):
        return law.ppf  # type: ignore[no-any-return]
    found = (
        re.fullmatch(r"\s*(\w+)\s*\(([^,]+),([^,]+)\)\s*", law) if isinstance(law, str) else None
    )
    if not found or (tag := f"{found[1].lower()}-deviate") not in DEVIATES:
        raise UsageError(f'the distribution of "{name}" is {law!r}; give one of {_FORMS}')
    try:
        arguments = [plain_number(found[2].strip()), plain_number(found[3].strip())]
        arguments += [0.95] * (tag == "lognormal-deviate")
        DEVIATES[tag][1](*map(Constant.of, arguments))
    except ModelError as error:
        raise UsageError(f'in the distribution of "{name}", {error}') from None
    return lambda u: INVERSES[tag](u, *arguments)

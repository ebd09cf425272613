"""Lifetimes that no chain can hold, as densities to integrate over."""

import math
from collections.abc import Sequence

import numpy as np

from treefall._model.distributions import Distribution, Floats, LogNormal, ShiftedWeibull, Weibull

#: Landmarks lie where these shares of a lifetime are still to come, or have gone by.
_TAILS = np.array([1e-3, 1e-14, 1e-60, 1e-250])
#: Near 0 the integrand is to vanish like about this power of the variable.
_SMOOTHNESS = 6.0


def support(law: Distribution) -> tuple[float, float] | None:
    """Return the earliest and the latest failure, if the law has a density."""
    if isinstance(law, Weibull | LogNormal | ShiftedWeibull):
        return getattr(law, "shift", 0.0), math.inf
    frozen = getattr(law, "frozen", None)
    if frozen is None or not (hasattr(frozen, "pdf") and hasattr(frozen, "support")):
        return None
    first, last = map(float, frozen.support())
    return (first, last) if first >= 0 else None


def _mass(law: Distribution, times: Floats) -> Floats:
    """Return the density times the time."""
    if isinstance(law, ShiftedWeibull):
        ages = np.maximum(times - law.shift, 0)
        return np.asarray(_mass(law.weibull, ages) * times / ages)
    if isinstance(law, Weibull):
        survival = law.sf(times)
        hazard = np.where(survival < 0.5, -np.log(survival), -np.log1p(-law.cdf(times)))
        return np.asarray(law.shape * hazard * survival)
    if isinstance(law, LogNormal):
        scores = (np.log(times) - law.mu) / law.sigma
        return np.asarray(np.exp(-(scores**2) / 2) / (law.sigma * math.sqrt(2 * math.pi)))
    return np.asarray(vars(law)["frozen"].pdf(times) * times)


def _quantiles(law: Distribution, tails: Floats, *, late: bool) -> Floats:
    low, high = np.full(len(tails), -690.0), np.full(len(tails), 690.0)
    for _ in range(44):
        times = np.exp(middle := (low + high) / 2)
        is_early = law.sf(times) > tails if late else law.cdf(times) < tails
        low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
    return np.asarray(np.exp(high))


class Earliest:
    """The first failure among independent lifetimes that have a `support`."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self.laws = laws
        shapes = (law.shape if isinstance(law, Weibull) else 1.5 for law in laws)
        # A whole power of the variable is as smooth as can be.
        self.power = max(1.0 if k % 1 == 0 else max(1.0, _SMOOTHNESS / k) for k in shapes)
        with np.errstate(all="ignore"):
            late = _quantiles(self, _TAILS, late=True)
            early = _quantiles(self, _TAILS, late=False)
        ends = [end for law in laws for end in support(law) or () if 0 < end < math.inf]
        #: By then it is all but sure to have failed.
        self.horizon = float(late[-1])
        self.landmarks: Sequence[float] = [*early[early > late[0] / 16], *late, *ends]

    def sf(self, times: Floats) -> Floats:
        return np.asarray(math.prod(law.sf(times) for law in self.laws))

    def cdf(self, times: Floats) -> Floats:
        total = np.zeros(np.shape(times))
        for law in self.laws:
            total = law.cdf(times) + law.sf(times) * total
        return total

    def mass(self, times: Floats) -> Floats:
        total, survival = np.zeros(len(times)), np.ones(len(times))
        with np.errstate(all="ignore"):
            for law in self.laws:
                # Outside the support, and in its far tails, 0 meets infinity.
                own, rest = np.nan_to_num(_mass(law, times), nan=0, posinf=0), law.sf(times)
                total, survival = total * rest + own * survival, survival * rest
        return total

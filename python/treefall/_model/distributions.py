"""Lifetime distributions.

Each gives F(t) as `cdf` and 1 - F(t) as `sf`, as scipy.stats does, and computes the two
separately so that the smaller keeps its digits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treefall._errors import ModelError, Remark
from treefall._model.near_one import complement
from treefall._model.ranges import FINITE, NON_NEGATIVE, PHASES, POSITIVE, UNIT

Floats = NDArray[np.float64]


class Distribution(Protocol):
    """One of the classes below, or a frozen scipy.stats distribution."""

    def cdf(self, times: Any, /) -> Any: ...

    def sf(self, times: Any, /) -> Any: ...


def scaled(rate: float, times: ArrayLike) -> Floats:
    with np.errstate(over="ignore"):
        return rate * np.asarray(times, float) if rate else np.zeros(np.shape(times))


@dataclass(frozen=True, slots=True)
class Exponential:
    """Fails at a constant `rate`; with rate 0, only through a dependency."""

    rate: float

    def __post_init__(self) -> None:
        NON_NEGATIVE.enforce(self, "rate", "the failure rate")

    def cdf(self, times: ArrayLike) -> Floats:
        return -np.expm1(-scaled(self.rate, times))

    def sf(self, times: ArrayLike) -> Floats:
        return np.exp(-scaled(self.rate, times))


@dataclass(frozen=True, slots=True)
class Erlang:
    """Fails after `phases` phases, each of which ends at `rate`."""

    rate: float
    phases: int

    def __post_init__(self) -> None:
        NON_NEGATIVE.enforce(self, "rate", "the failure rate")
        PHASES.enforce(self, "phases", "the number of phases")

    def cdf(self, times: ArrayLike) -> Floats:
        from scipy.special import gammainc

        return gammainc(self.phases, scaled(self.rate, times))

    def sf(self, times: ArrayLike) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(self.phases, scaled(self.rate, times))


@dataclass(frozen=True, slots=True)
class Probability:
    """Fails at time 0 with the probability `value`, or else not by itself."""

    value: float

    def __post_init__(self) -> None:
        UNIT.enforce(self, "value", "the probability")

    def cdf(self, times: ArrayLike) -> Floats:
        return np.full(np.shape(times), self.value)

    def sf(self, times: ArrayLike) -> Floats:
        return np.full(np.shape(times), complement(self.value))


@dataclass(frozen=True, slots=True)
class Weibull:
    """F(t) = 1 - exp(-(t / scale) ** shape)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        POSITIVE.enforce(self, "shape", "the Weibull shape")
        POSITIVE.enforce(self, "scale", "the Weibull scale")

    def _cumulative_hazard(self, times: ArrayLike) -> Floats:
        times = np.asarray(times, float)
        with np.errstate(over="ignore", divide="ignore"):
            ratio = times / self.scale
            # The ratio can leave the range of floats where its power does not.
            logarithm = np.log(times) - np.log(self.scale)
            # And a large shape would magnify its rounding.
            is_near = (self.shape > 1000) & (np.abs(logarithm) < 0.5)
            logarithm = np.where(is_near, np.log1p((times - self.scale) / self.scale), logarithm)
            is_plain = (ratio > 1e-300) & (ratio < 1e300) & ~is_near
            return np.where(is_plain, ratio**self.shape, np.exp(self.shape * logarithm))

    def cdf(self, times: ArrayLike) -> Floats:
        return -np.expm1(-self._cumulative_hazard(times))

    def sf(self, times: ArrayLike) -> Floats:
        return np.exp(-self._cumulative_hazard(times))


@dataclass(frozen=True, slots=True)
class LogNormal:
    """The logarithm of the lifetime is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        FINITE.enforce(self, "mu", "the mean of the logarithm")
        POSITIVE.enforce(self, "sigma", "the standard deviation of the logarithm")

    def _tail(self, sign: int, times: ArrayLike) -> Floats:
        from scipy.special import ndtr

        with np.errstate(divide="ignore", over="ignore"):
            scores: Floats = sign * (np.log(np.asarray(times, float)) - self.mu) / self.sigma
        return ndtr(scores)

    def cdf(self, times: ArrayLike) -> Floats:
        return self._tail(1, times)

    def sf(self, times: ArrayLike) -> Floats:
        return self._tail(-1, times)


@dataclass(frozen=True, slots=True)
class Unspecified:
    """The law of an event to which its model gives no probability."""

    def cdf(self, times: ArrayLike) -> Floats:
        raise ModelError("the event has no probability; give it one")

    sf = cdf


class PairedLaw(ABC):
    """A law that gives `cdf` and `sf` together. At infinity, NaN stands for "no limit"."""

    @property
    def can_recover(self) -> bool:
        """Whether `cdf` is the probability at a time, and not by that time."""
        return True

    @abstractmethod
    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return `cdf` and `sf`."""

    def cdf(self, times: ArrayLike) -> Floats:
        return self.pair(times)[0]

    def sf(self, times: ArrayLike) -> Floats:
        return self.pair(times)[1]


@dataclass(frozen=True)
class ShiftedWeibull(PairedLaw):
    """Starts to age at the time `shift`."""

    weibull: Weibull
    shift: float

    def __post_init__(self) -> None:
        NON_NEGATIVE.enforce(self, "shift", "the time shift")

    @property
    def can_recover(self) -> bool:
        return False

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        ages = np.maximum(np.asarray(times, float) - self.shift, 0)
        return self.weibull.cdf(ages), self.weibull.sf(ages)


#: The laws that every format has. None of them recovers.
LIFETIMES = (Exponential, Probability, Erlang, Weibull, LogNormal)
#: All but those of scipy.stats.
OWN_LAWS = (*LIFETIMES, Unspecified, PairedLaw)


def check_distribution(distribution: Any) -> None:
    """Refuse what is neither one of ours nor a usable frozen scipy.stats distribution."""
    if isinstance(distribution, OWN_LAWS):
        return
    if not all(hasattr(distribution, name) for name in ("dist", "cdf", "sf")):
        message = (
            f"{distribution!r} is not a lifetime distribution; use one such as "
            "treefall.Exponential(rate), or a frozen one such as scipy.stats.gamma(2, scale=100)"
        )
        raise ModelError(Remark(message, part="distribution"))
    with np.errstate(all="ignore"):
        probe = distribution.cdf(1.0)
    if np.ndim(probe) != 0 or not 0 <= probe <= 1:
        message = "the scipy.stats distribution needs one valid value for each of its parameters"
        raise ModelError(Remark(message, part="distribution"))


def as_phases(distribution: Distribution) -> tuple[float, int] | None:
    """Return the rate and number of exponential phases that give this lifetime, if any do."""
    match distribution:
        case Exponential(rate):
            return rate, 1
        case Erlang(rate, phases):
            return rate, phases
        case Weibull(1, scale) if scale > 1e-300:
            return 1 / scale, 1
    return None


def is_constant(distribution: Distribution | None) -> bool:
    """Tell whether an event, if it ever fails by itself, does so at time 0."""
    if isinstance(distribution, Exponential | Erlang):
        return distribution.rate == 0
    return isinstance(distribution, Probability | Unspecified | None)

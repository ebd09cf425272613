"""Frozen scipy.stats distributions, some of which are right only at some times."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treefall._model.distributions import Floats
from treefall._model.lattice import Sums, lacks_sums

#: By how much a survival function may rise through scipy's own numerical integration.
_NOISE = 1e-7


@dataclass(frozen=True)
class Foreign:
    frozen: Any
    least_step: float = 0.0

    @cached_property
    def _lattice(self) -> tuple[Any, float] | None:
        """A law on the whole numbers without its shift, and that shift."""
        family = self.frozen.dist
        if not hasattr(family, "pmf") or hasattr(family, "xk"):
            return None
        arguments, named = self.frozen.args, dict(self.frozen.kwds)
        shift = named.pop("loc", sum(arguments[family.numargs :]))
        law = family(*arguments[: family.numargs], **named)
        with np.errstate(all="ignore"):
            return Sums(law) if lacks_sums(family) else law, shift

    @property
    def has_steps(self) -> bool:
        return self._lattice is not None

    def smoothed(self, step: float) -> "Foreign":
        """Return the law with each lesser step spread over the unit of time around it."""
        law = Foreign(self.frozen, step)
        vars(law)["_lattice"] = self._lattice
        return law

    def _at(self, function: str, times: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            if not self._lattice:
                return np.asarray(getattr(self.frozen, function)(times), float)
            law, shift = self._lattice

            def at(wholes: Floats) -> Floats:
                distinct, positions = np.unique(wholes, return_inverse=True)
                values = np.asarray(getattr(law, function)(distinct), float)
                return np.asarray(values[positions].reshape(np.shape(wholes)))

            # Between two whole numbers some of these interpolate, and others give NaN.
            ages = np.asarray(times, float) - shift
            if not self.least_step:
                return at(np.floor(ages))
            nearest = np.rint(ages)
            before, after = at(nearest - 1), at(nearest)
            ramp = np.nan_to_num(ages - nearest) + 0.5
            share = np.where(np.abs(after - before) < self.least_step, ramp, ages >= nearest)
            return np.asarray((1 - share) * before + share * after)

    def cdf(self, times: ArrayLike) -> Floats:
        return self._at("cdf", times)

    def sf(self, times: ArrayLike) -> Floats:
        return self._at("sf", times)

    def falls(self, times: Floats) -> bool:
        """Tell whether `sf` falls over these ascending times, and gets stuck at no tiny value."""
        values = self.sf(times)
        return not ((np.diff(values) > _NOISE).any() or 0 < values[-2] <= values[-1] < _NOISE)

    def last_seen(self, times: Floats) -> float | None:
        """Return the time after which `sf` is 0 although the lifetime has no end, if there is one.

        Many laws take `sf` as 1 - `cdf`, and so lose all of their tail below 1e-16.
        """
        seen = np.flatnonzero(self.sf(times) > 0)
        has_end = hasattr(self.frozen, "support") and math.isfinite(self.frozen.support()[1])
        if has_end or not seen.size or seen[-1] == len(times) - 1:
            return None
        low, high = times[seen[-1] :][:2].tolist()
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if self.sf(middle) > 0 else (low, middle)
        return float(low)

"""What queries return."""

from typing import NamedTuple, Self

import numpy as np

from treefall._model.distributions import Floats

#: Ends that agree to this, relative to the lower, are one exact value.
TOLERANCE = 1e-8


class _Ends(NamedTuple):
    lower: Floats
    upper: Floats


class Bounds(_Ends):
    """The pair `lower, upper`, with a `status` that says what kind of answer it is.

    The status is "exact" if the ends are equal, and "nondeterministic" if they are the minimum
    and the maximum over the orders in which dependencies can act.
    """

    status: str = "exact"

    @classmethod
    def _of(cls, lower: Floats, upper: Floats, status_if_apart: str) -> Self:
        agree = upper <= (1 + TOLERANCE) * lower
        middle = lower + (upper - lower) / 2
        bounds = cls(np.where(agree, middle, lower), np.where(agree, middle, upper))
        bounds.status = "exact" if agree.all() else status_if_apart
        return bounds

    def __repr__(self) -> str:
        return f"Bounds(lower={self.lower!r}, upper={self.upper!r}, status={self.status!r})"

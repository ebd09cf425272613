"""What queries return."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from treefall._model.distributions import Floats

#: Ends that agree to this, relative to the lower, are one exact value.
TOLERANCE = 1e-8


class _Ends(NamedTuple):
    lower: Floats
    upper: Floats


class Bounds(_Ends):
    """The pair `lower, upper`, with a `status` that says what kind of answer it is.

    Attributes:
        status: "exact" if the ends are equal; "nondeterministic" if they are the minimum and
            the maximum over the orders in which dependencies can act; "bounded" if they only
            enclose the answer; "simulated" if they are a confidence interval.
        value: The exact result, or the estimate of a simulation; otherwise None.
        error: For a result of numerical integration, an estimate of its absolute error.
    """

    status: str = "exact"
    value: Floats | None = None
    error: float | None = None

    @classmethod
    def _of(
        cls, lower: ArrayLike, upper: ArrayLike, status_if_apart: str, error: float | None = None
    ) -> Self:
        low, high = np.asarray(lower, float), np.asarray(upper, float)
        agree = high <= (1 + TOLERANCE) * low
        middle = np.where(low == high, low, low / 2 + high / 2)
        bounds = cls(np.where(agree, middle, low), np.where(agree, middle, high))
        bounds.status, bounds.error = "exact" if agree.all() else status_if_apart, error
        bounds.value = bounds.lower if bounds.status == "exact" else None
        return bounds

    @classmethod
    def _simulated(cls, value: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Self:
        bounds = cls(np.asarray(lower, float), np.asarray(upper, float))
        bounds.status, bounds.value = "simulated", np.asarray(value, float)
        return bounds

    @property
    def _gap(self) -> float:
        """The most by which the upper end exceeds the lower, relative to the lower."""
        is_apart = self.upper > self.lower
        with np.errstate(divide="ignore", over="ignore"):
            return float((self.upper[is_apart] / self.lower[is_apart]).max(initial=1) - 1)

    def __repr__(self) -> str:
        return f"Bounds(lower={self.lower!r}, upper={self.upper!r}, status={self.status!r})"


@dataclass(frozen=True, eq=False)
class Importance:
    """Importance measures, each an array with a row per event and a column per time.

    Q is the top's probability, q the event's, and Q1 and Q0 the top's given that the event
    has failed and that it has not. NaN stands for an undefined value.

    Attributes:
        birnbaum: Q1 - Q0.
        criticality: (Q - Q0) / Q.
        diagnostic: q Q1 / Q, the chance that the event has failed given that the top has.
        raw: The risk achievement worth, Q1 / Q.
        rrw: The risk reduction worth, Q / Q0.
        cut_set_share: If asked for, the event's share in the summed probability of the
            minimal cut sets.
    """

    events: tuple[str, ...]
    times: Floats
    birnbaum: Floats
    criticality: Floats
    diagnostic: Floats
    raw: Floats
    rrw: Floats
    cut_set_share: Floats | None = None

    @property
    def _measures(self) -> dict[str, Floats]:
        _events, _times, *fields = vars(self).items()
        return {name: values for name, values in fields if values is not None}

"""A probability that is any function of the mission time."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treefall._errors import Location, ModelError, Remark
from treefall._model.distributions import Floats, PairedLaw
from treefall._model.operators import Value, operate

#: By how much a sum of probabilities may pass 1 through rounding alone.
ROUNDING = 1e-15


class Step(NamedTuple):
    operator: str
    #: Constants, and numbers of earlier results: 0 is the time, and 1 the first step's.
    arguments: tuple[Value | int, ...]


@dataclass(frozen=True)
class Curve(PairedLaw):
    """The result of the last step. Nothing says that it grows, so it counts as recovering."""

    steps: tuple[Step, ...]
    #: Whose probability it is, for messages.
    owner: str = field(compare=False)
    location: Location = field(compare=False)

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        times = np.asarray(times, float)
        results = [Value.of(times)]
        for operator, arguments in self.steps:
            values = [results[item] if isinstance(item, int) else item for item in arguments]
            results.append(operate(operator, values))
        down, up = (np.broadcast_to(part, times.shape) for part in results[-1])
        is_valid = (down >= 0) & (up >= -ROUNDING)
        if (is_wrong := ~is_valid & np.isfinite(times)).any():
            value, time = down[is_wrong][0], times[is_wrong][0]
            message = (
                f"the probability of {self.owner} is "
                f"{'undefined' if np.isnan(value) else f'{value:.15g}'} at time {time:g}; "
                "it must be a number from 0 to 1, so correct its expression"
            )
            raise ModelError(Remark(message, location=self.location))
        down, up = (np.where(is_valid, np.clip(part, 0, 1), np.nan) for part in (down, up))
        return down, up

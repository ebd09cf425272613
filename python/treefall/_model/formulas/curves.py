"""A probability that is any function of the mission time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treefall._errors import Location, ModelError, Remark
from treefall._model.distributions import Distribution, Floats, PairedLaw
from treefall._model.formulas.balls import Ball, Balls, DecimalBalls
from treefall._model.formulas.constants import PRECISE, TOLERANCE, Constant
from treefall._model.formulas.operators import BUILT_INS, operate
from treefall._model.formulas.pairs import FLOATS, Pairs, pair

#: By how much a sum of probabilities may pass 1 because they were rounded for the file.
ROUNDING = 1e-15
#: A probability and its complement must both be this sure, relatively, or more digits are taken.
_NARROW = 1e-12
_PRECISIONS = (DecimalBalls(40), DecimalBalls(120), PRECISE)


class Step(NamedTuple):
    operator: str
    #: Constants, and numbers of earlier results: 0 is the time, and 1 the first step's.
    arguments: tuple[Constant | int, ...]


@dataclass(frozen=True)
class Curve(PairedLaw):
    """The result of the last step. Nothing says that it grows, so it counts as recovering."""

    steps: tuple[Step, ...]
    #: Whose probability it is, for messages.
    owner: str = field(compare=False)
    location: Location = field(compare=False)

    def pair(self, times: ArrayLike) -> tuple[Floats, Floats]:
        flat = np.ravel(np.asarray(times, float))
        with np.errstate(all="ignore"):
            # A time such as 0.1 is not quite the float that stands for it.
            time = pair(Ball(flat, flat * FLOATS.rounding))
            result = self._evaluate(Pairs(), time, lambda constant: constant.pair)
            down, up = (np.broadcast_to(part.middle, flat.shape).copy() for part in result)
            is_sure = np.logical_and(*(FLOATS.is_narrow(part, _NARROW) for part in result))
            for index in np.flatnonzero(~(is_sure & _is_valid(down, up)) & np.isfinite(flat)):
                down[index], up[index] = self._precisely(float(flat[index]))
        # At infinity there may be no limit.
        is_valid = _is_valid(down, up)
        down, up = (np.where(is_valid, np.clip(part, 0, 1), np.nan) for part in (down, up))
        return down.reshape(np.shape(times)), up.reshape(np.shape(times))

    def built_ins(self) -> list[Distribution]:
        """Return the laws in it that have constant parameters and read the mission time itself."""
        laws = []
        for operator, (*parameters, time) in self.steps:
            values = [item.value for item in parameters if isinstance(item, Constant)]
            is_plain = len(values) == len(parameters) and not any(map(math.isnan, values))
            if operator in BUILT_INS and isinstance(time, int) and time == 0 and is_plain:
                laws.append(BUILT_INS[operator][1](*values))
        return laws

    def as_share(self) -> tuple[Constant, Distribution] | None:
        """Return c and the law if this is c times a law, as a common-cause event is."""
        operator, arguments = self.steps[-1]
        shares = [item for item in arguments if isinstance(item, Constant)]
        is_product = (len(self.steps), operator, len(arguments), len(shares)) == (2, "mul", 2, 1)
        if is_product and 0 <= shares[0].value <= 1 and (laws := self.built_ins()):
            return shares[0], laws[0]
        return None

    def _evaluate(
        self, arithmetic: Balls | Pairs, time: object, convert: Callable[[Constant], object]
    ) -> Any:
        results = [time]
        for operator, arguments in self.steps:
            values = [results[x] if isinstance(x, int) else convert(x) for x in arguments]
            results.append(operate(arithmetic, operator, values))
        return results[-1]

    def _precisely(self, time: float) -> tuple[float, float]:
        for balls in _PRECISIONS:
            with balls.context():
                value = self._evaluate(balls, balls.exact(time), lambda constant: constant.ball)
                both = (value, balls.sub(balls.exact(1), value))
                tolerance = TOLERANCE if balls is PRECISE else _NARROW
                if all(balls.is_narrow(part, tolerance) for part in both):
                    down, up = (0.0 if abs(x.middle) <= x.radius else float(x.middle) for x in both)
                    if not _is_valid(down, up):
                        raise self._out_of_range(f"{down:.15g}", time)
                    return down, up
        if math.isnan(value.middle):
            raise self._out_of_range("undefined", time)
        raise self._error(
            f"cannot be had to ten digits at time {time:g}, as its terms cancel or overflow; "
            "rearrange its expression"
        )

    def _out_of_range(self, value: str, time: float) -> ModelError:
        remedy = "it must be a number from 0 to 1, so correct its expression"
        return self._error(f"is {value} at time {time:g}; {remedy}")

    def _error(self, problem: str) -> ModelError:
        message = f"the probability of {self.owner} {problem}"
        return ModelError(Remark(message, location=self.location))


def _is_valid(down: Any, up: Any) -> Any:
    return (down >= 0) & (up >= -ROUNDING)

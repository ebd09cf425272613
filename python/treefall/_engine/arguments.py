"""Checks of what users pass in, which raise a UsageError."""

from collections.abc import Collection, Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from treefall._errors import ModelError, UsageError
from treefall._model.distributions import Floats
from treefall._model.ranges import Range


def one_or_many(names: Iterable[str]) -> list[str]:
    """Take what is no list of names as a single name, for the caller to check."""
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def check_number(name: str, value: float, allowed: Range) -> float:
    try:
        return allowed.check(value, name)
    except ModelError as error:
        raise UsageError(str(error)) from None


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise UsageError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def check_count(name: str, value: int | None, default: int, least: int = 1) -> int:
    if value is None:
        return default
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise UsageError(f"{name} is {value!r}; it must be a whole number, {least} or more")
    return min(int(value), 2**62)


def check_time(time: float) -> float:
    if (checked := check_times(time)).ndim:
        raise UsageError("give one time here, not several")
    return float(checked)


def check_times(times: ArrayLike) -> Floats:
    try:
        given = np.asarray(times)
        if given.dtype.kind not in "iufO":
            raise TypeError
        checked = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise UsageError("times must be a real number, or a list or array of them") from None
    if (wrong := checked[~(np.isfinite(checked) & (checked >= 0))]).size:
        raise UsageError(f"the time {wrong[0]:g} is not allowed; times are finite, and 0 or more")
    return np.abs(checked)


def check_progress(progress: object) -> None:
    if not (progress is None or callable(progress)):
        raise UsageError("progress= takes a function of two arguments, stage and done")

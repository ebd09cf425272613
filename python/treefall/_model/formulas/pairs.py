"""Floats that travel with their complement.

The common cancellations, such as `1 - exp(-x)` and `1 - (1 - p)^n`, then need no more digits. This
is for speed alone: of two ways to get a number, the one with the smaller error bound is taken.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from treefall._model.formulas.balls import Ball, FloatBalls

FLOATS = FloatBalls()
_ONE = FLOATS.exact(1)


class Pair(NamedTuple):
    value: Ball
    complement: Ball


def _best(first: Ball, second: Ball) -> Ball:
    is_better = (second.radius < first.radius) | (np.isnan(first.radius) & (second.radius < np.inf))
    return Ball(*(np.where(is_better, b, a) for a, b in zip(first, second, strict=True)))


def pair(value: Ball, complement: Ball | None = None) -> Pair:
    if complement is None:
        return Pair(value, FLOATS.sub(_ONE, value))
    return Pair(
        _best(value, FLOATS.sub(_ONE, complement)), _best(complement, FLOATS.sub(_ONE, value))
    )


class Pairs:
    """The operations of `Balls`."""

    def exact(self, value: float) -> Pair:
        return pair(FLOATS.exact(value))

    def add(self, x: Pair, y: Pair) -> Pair:
        complement = _best(FLOATS.sub(x.complement, y.value), FLOATS.sub(y.complement, x.value))
        return pair(FLOATS.add(x.value, y.value), complement)

    def sub(self, x: Pair, y: Pair) -> Pair:
        value = _best(FLOATS.sub(x.value, y.value), FLOATS.sub(y.complement, x.complement))
        return pair(value, FLOATS.add(x.complement, y.value))

    def mul(self, x: Pair, y: Pair) -> Pair:
        complement = FLOATS.add(x.complement, FLOATS.mul(x.value, y.complement))
        return pair(FLOATS.mul(x.value, y.value), complement)

    def div(self, x: Pair, y: Pair) -> Pair:
        return pair(FLOATS.div(x.value, y.value), FLOATS.div(self.sub(y, x).value, y.value))

    def exp(self, x: Pair) -> Pair:
        middle, radius = x.value
        error = np.where(radius < 1, 2 * np.exp(middle) * radius, np.inf)
        return pair(FLOATS.exp(x.value), FLOATS.rounded(-np.expm1(middle), error))

    def log(self, x: Pair) -> Pair:
        middle, radius = x.complement
        error = np.where(middle + radius < 0.5, 2 * radius, np.inf)
        return pair(_best(FLOATS.log(x.value), FLOATS.rounded(np.log1p(-middle), error)))

    def sqrt(self, x: Pair) -> Pair:
        root = FLOATS.sqrt(x.value)
        return pair(root, FLOATS.div(x.complement, FLOATS.add(_ONE, root)))

    def gentle(self, name: str, x: Pair) -> Pair:
        return pair(FLOATS.gentle(name, x.value))

    def nearest(self, x: Pair) -> Pair:
        return pair(FLOATS.nearest(x.value))

    def by_sign(self, x: Pair, negative: Pair, zero: Pair, positive: Pair) -> Pair:
        parts = zip(negative, zero, positive, strict=True)
        return Pair(*(FLOATS.by_sign(x.value, *three) for three in parts))

    def measured(self, law: Callable[..., Any], arguments: Sequence[Pair]) -> tuple[Pair, Pair]:
        down, up = FLOATS.measured(law, [x.value for x in arguments])
        return Pair(down, up), Pair(up, down)

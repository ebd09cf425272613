"""The random numbers of the trials, and the values that expressions take in them."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from treefall._formats.open_psa.terms import TIME
from treefall._measures.uncertainty.deviates import INVERSES, Quantiles
from treefall._model.distributions import Floats
from treefall._model.formulas.arrays import FUNCTIONS
from treefall._model.formulas.constants import PARAMETER
from treefall._model.formulas.graphs import in_order
from treefall._model.formulas.operators import BUILT_INS

#: Each block is a Latin hypercube of its own, so the scatter of their means is the sampling error.
FEWEST_BLOCKS, LARGEST_BLOCK = 20, 1024
#: The arguments of the built-ins that are probabilities. No argument can be negative.
_CHANCES = {("glm", 4): (0,), ("periodic-test", 11): (5, 8, 9)}


class Design(NamedTuple):
    """What is drawn: the deviates of a model, and the distributions that the user has attached."""

    #: The name of each deviate, by the number of its draw.
    deviates: Mapping[int, str]
    attached: Sequence[str]
    trials: int
    seed: int

    @property
    def names(self) -> list[str]:
        return [*self.deviates.values(), *self.attached]

    def ends(self) -> list[int]:
        count = min(self.trials, max(FEWEST_BLOCKS, -(-self.trials // LARGEST_BLOCK)))
        return [self.trials * block // count for block in range(count + 1)]

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield some trials, with a row of numbers in (0, 1) for each name."""
        from scipy.stats.qmc import LatinHypercube

        ends = self.ends()
        for block, (start, end) in enumerate(itertools.pairwise(ends)):
            # Two streams, so that all parts of a plant get the same attached draws.
            parts = [np.empty((0, end - start))]
            for stream, names in enumerate((self.deviates, self.attached)):
                random = np.random.default_rng([self.seed, block, stream])
                if names:
                    parts.append(LatinHypercube(len(names), seed=random).random(end - start).T)
            yield slice(start, end), np.vstack(parts).clip(2.0**-53, 1 - 2.0**-53)


def _operator(node: Any) -> str | None:
    return getattr(node, "operator", None)


def random_nodes(roots: Iterable[Any], attached: Iterable[str]) -> dict[int, Any]:
    """Return by id the nodes whose values differ between trials, each after its arguments."""
    names, found = set(attached), dict[int, Any]()
    for node in in_order(roots):
        is_set = _operator(node) == PARAMETER and node.key in names
        reads_one = any(id(item) in found for item in getattr(node, "arguments", ()))
        if is_set or reads_one or _operator(node) in INVERSES:
            found[id(node)] = node
    return found


def deviate_names(owners: Mapping[str, Any], attached: Iterable[str]) -> dict[int, str]:
    """Call each deviate after the nearest parameter or event that holds it."""
    names: dict[int, str] = {}
    replaced, counts, seen = set(attached), dict[str, int](), set[int]()
    pending = list(owners.items())[::-1]
    while pending:
        owner, node = pending.pop()
        if id(node) in seen or (_operator(node) == PARAMETER and node.key in replaced):
            continue
        seen.add(id(node))
        owner = node.key if _operator(node) == PARAMETER else owner
        if _operator(node) in INVERSES and node.key not in names:
            count = counts[owner] = counts.get(owner, 0) + 1
            names[node.key] = owner if count == 1 else f"{owner}#{count}"
        pending.extend((owner, item) for item in reversed(getattr(node, "arguments", ())))
    return dict(sorted(names.items()))


class Block:
    """Some trials. Drawn probabilities are clipped to [0, 1], and rates and times at 0."""

    def __init__(
        self, design: Design, uniforms: Floats, laws: Mapping[str, Quantiles], time: float
    ) -> None:
        self._uniforms = dict(zip(design.deviates, uniforms, strict=False))
        rows = zip(design.attached, uniforms[len(design.deviates) :], strict=True)
        self.attached: dict[str, Floats] = {name: laws[name](row) for name, row in rows}
        self._time, self._values = time, dict[int, Any]()
        self.size = uniforms.shape[1]
        #: The trials in which anything was clipped.
        self.is_clipped = np.zeros(self.size, bool)

    def clipped(self, values: Any, most: float = np.inf) -> Floats:
        self.is_clipped |= (values < 0) | (values > most)
        return np.broadcast_to(np.clip(values, 0, most), self.size)

    def arguments(self, node: Any) -> list[Any]:
        values = [self.value(item) for item in node.arguments]
        if node.operator not in BUILT_INS:
            return values
        chances = _CHANCES.get((node.operator, len(values)), ())
        return [self.clipped(x, 1 if i in chances else np.inf) for i, x in enumerate(values)]

    def value(self, root: Any) -> Any:
        """Return a number or an array."""
        pending = [root]
        with np.errstate(all="ignore"):
            while pending:
                node = pending[-1]
                is_set = _operator(node) == PARAMETER and node.key in self.attached
                below = () if is_set else getattr(node, "arguments", ())
                if missing := [item for item in below if id(item) not in self._values]:
                    pending.extend(missing)
                elif id(pending.pop()) not in self._values:
                    self._values[id(node)] = self.attached[node.key] if is_set else self._of(node)
        return self._values[id(root)]

    def _of(self, node: Any) -> Any:
        operator = _operator(node)
        if operator is None or operator == TIME.operator:
            return np.float64(self._time if operator else float(node))
        arguments = self.arguments(node)
        if operator in INVERSES:
            return INVERSES[operator](self._uniforms[node.key], *arguments)
        if not any(map(np.ndim, arguments)) and hasattr(node, "ball"):
            return np.float64(node.value)
        return arguments[0] if operator == PARAMETER else FUNCTIONS[operator](*arguments)


def point_value(expression: Any, time: float) -> float:
    """Return an expression of the time with all its constants as they are."""
    values: dict[int, Any] = {}
    for node in in_order([expression]):
        if hasattr(node, "ball") or not node.arguments:
            values[id(node)] = np.float64(node.value if hasattr(node, "ball") else time)
        else:
            with np.errstate(all="ignore"):
                values[id(node)] = FUNCTIONS[node.operator](
                    *(values[id(x)] for x in node.arguments)
                )
    return float(values[id(expression)])

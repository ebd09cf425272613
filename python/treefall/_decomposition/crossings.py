"""Where a change of some variables takes the root of a skeleton from up to down."""

from collections.abc import Mapping, Sequence

import numpy as np

from treefall._decomposition.export import compressed
from treefall._decomposition.skeleton import Skeleton

#: Values of some variables.
Assignment = Mapping[int, bool]


class Crossings:
    """A formula over the skeleton's variables, with a root for each change from one assignment
    to another: that the skeleton's root is false before the change and true after it."""

    def __init__(
        self, skeleton: Skeleton, changes: Sequence[tuple[Assignment, Assignment]]
    ) -> None:
        self.variables, self.groups = skeleton.variables, skeleton.groups
        self._root = skeleton.roots[0]
        self._original = skeleton.gates()
        self._gates = list(self._original)
        self._constants = [self._gate(1, []), self._gate(0, [])]
        self._fixed: dict[frozenset[tuple[int, bool]], int] = {}
        self.roots: Sequence[int] = [
            self._gate(2, [self._given(before) ^ 1, self._given(after)])
            for before, after in changes
        ]
        self.thresholds = np.array([threshold for threshold, _ in self._gates], np.uint32)
        self.starts, self.inputs = compressed([inputs for _, inputs in self._gates])

    def _gate(self, threshold: int, inputs: Sequence[int]) -> int:
        self._gates.append((threshold, inputs))
        return 2 * (self.variables + len(self._gates) - 1)

    def _given(self, values: Assignment) -> int:
        """Return the root with these values, for which the gates above them are copied."""
        key = frozenset(values.items())
        if key not in self._fixed:
            copies = {variable: self._constants[value] for variable, value in values.items()}

            def copy(literal: int) -> int:
                return copies.get(literal // 2, literal & ~1) ^ (literal & 1)

            for node, (threshold, inputs) in enumerate(self._original, self.variables):
                if any(literal // 2 in copies for literal in inputs):
                    copies[node] = self._gate(threshold, list(map(copy, inputs)))
            self._fixed[key] = copy(self._root)
        return self._fixed[key]


def directions(skeleton: Skeleton) -> tuple[list[bool], list[bool]]:
    """Tell for each variable whether it is read plainly, and whether through a negation."""
    is_read = [False] * (2 * (skeleton.variables + len(skeleton.thresholds)))
    is_read[skeleton.roots[0]] = True
    for node, (_, inputs) in reversed(list(enumerate(skeleton.gates(), skeleton.variables))):
        for sign in (0, 1):
            for literal in inputs if is_read[2 * node + sign] else ():
                is_read[literal ^ sign] = True
    return is_read[: 2 * skeleton.variables : 2], is_read[1 : 2 * skeleton.variables : 2]

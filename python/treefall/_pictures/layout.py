"""Places the boxes of one part, as Reingold and Tilford do: subtrees close up level by level.

Graphviz is a separate program, and the tidy-tree libraries keep all inputs of a gate in one row.
Folding them into several is what lets any tree fit on paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from treefall._pictures.faces import Face

#: A gate's inputs are folded into rows of this many.
ROW = 6
#: The room, in columns, for the line that leads down to further rows.
SPINE = 0.125


@dataclass(eq=False)
class Box:
    """One appearance of an element."""

    name: str
    face: Face
    #: The levels of gates above it, over all transfers.
    depth: int
    port: str = ""
    inputs: "list[Box]" = field(default_factory=list)
    #: How many of the element's inputs are drawn elsewhere, before these.
    skipped: int = 0
    #: For a transfer, the box that it leads to. Both have the same `number`.
    target: "Box | None" = None
    number: int = 0

    def walk(self) -> "Iterator[Box]":
        """Yield this box and all below it, level by level, even as they are added."""
        boxes = [self]
        for box in boxes:
            yield box
            boxes.extend(box.inputs)

    def rows(self) -> "list[list[Box]]":
        return [self.inputs[start : start + ROW] for start in range(0, len(self.inputs), ROW)]


class Layout(NamedTuple):
    #: The column of each box's middle, and its level.
    places: dict[Box, tuple[float, int]]
    #: The column of the line down to further rows, for the gates that have any.
    spines: dict[Box, float]
    columns: float
    levels: int


@dataclass
class _Contour:
    #: The left and the right edge on each level, from the bottom up, less the `shift`.
    edges: list[tuple[float, float]]
    shift: float = 0.0

    def span(self) -> tuple[float, float]:
        lefts, rights = zip(*self.edges, strict=True)
        return min(lefts) + self.shift, max(rights) + self.shift

    def adjoin(self, other: "_Contour") -> float:
        """Take in a neighbour on the right, and return how far that has to move."""
        pairs = list(zip(reversed(self.edges), reversed(other.edges), strict=False))
        shift = self.shift + max(mine[1] - theirs[0] for mine, theirs in pairs)
        both = [(mine[0] + self.shift, theirs[1] + shift) for mine, theirs in reversed(pairs)]
        # Only the common levels are touched, so that a deep chain takes linear time.
        if len(other.edges) > len(self.edges):
            self.edges, self.shift = other.edges, shift
        self.edges[-len(both) :] = [(a - self.shift, b - self.shift) for a, b in both]
        return shift - other.shift


def lay_out(root: Box) -> Layout:
    boxes = list(root.walk())
    contours: dict[Box, _Contour] = {}
    offsets: dict[Box, tuple[float, int]] = {}
    spines: dict[Box, float] = {}
    for box in reversed(boxes):
        rows = [(row, *_close_up([contours.pop(item) for item in row])) for row in box.rows()]
        contour, level = rows[0][1] if rows else _Contour([]), 1
        if len(rows) > 1:
            spans = [below.span() for _, below, _ in rows]
            width = max(right - left for left, right in spans)
            spines[box] = -width / 2 - SPINE / 2
            height = sum(len(below.edges) for _, below, _ in rows)
            contour = _Contour([(-width / 2 - SPINE, width / 2)] * height)
        for index, (row, below, columns) in enumerate(rows):
            move = -width / 2 - spans[index][0] if len(rows) > 1 else 0.0
            offsets.update((item, (x + move, level)) for item, x in zip(row, columns, strict=True))
            level += len(below.edges)
        contour.edges.append((-0.5 - contour.shift, 0.5 - contour.shift))
        contours[box] = contour
    left, right = contours[root].span()
    places = {root: (-left, 0)}
    for box in boxes:
        column, level = places[box]
        places.update((i, (column + offsets[i][0], level + offsets[i][1])) for i in box.inputs)
    spines = {box: places[box][0] + column for box, column in spines.items()}
    return Layout(places, spines, right - left, len(contours[root].edges))


def _close_up(contours: list[_Contour]) -> tuple[_Contour, list[float]]:
    """Return the contour of subtrees side by side, and their columns, centred on 0."""
    whole = contours[0]
    columns = [0.0, *map(whole.adjoin, contours[1:])]
    whole.shift -= columns[-1] / 2
    return whole, [column - columns[-1] / 2 for column in columns]

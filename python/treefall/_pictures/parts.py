"""Cuts the graph of a fault tree into plain trees, which transfer symbols join."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence

from treefall._decomposition.clusters import Cluster, ranked
from treefall._engine.engine import Engine
from treefall._engine.plan import Planner
from treefall._model import Dependency, Inspection, Restriction, Spare
from treefall._model.elements import arguments
from treefall._pictures import symbols
from treefall._pictures.chances import NO_CHANCES, Chances
from treefall._pictures.faces import Faces
from treefall._pictures.layout import ROW, Box
from treefall._pictures.lettering import Line

#: Tells whether a part, given by its root, is still small enough.
Fits = Callable[[Box], bool]


class Parts:
    """The part below the node `root`, and then those of what acts on it from the side.

    Each gate is opened once, and is a transfer wherever else it appears.

    Args:
        clusters: By default, those that the method "auto" starts from.
        depth: The levels of inputs to show.
        fits: Given this, parts are sheets: what does not fit goes on to further ones.
        most: The most parts.
        chances: What stands under the gates.
    """

    def __init__(
        self,
        engine: Engine,
        root: int,
        *,
        clusters: Sequence[Cluster] | None = None,
        depth: float = math.inf,
        fits: Fits | None = None,
        most: float = math.inf,
        chances: Chances = NO_CHANCES,
    ) -> None:
        tree, graph = engine.tree, engine.graph
        self._elements, self._depth, self._fits = tree.elements, depth, fits
        if clusters is None:
            clusters = Planner(graph, [graph.top, root], "auto").clusters()
        members = [{graph.nodes[n].name for n in c.members} for c in ranked(clusters)]
        self.chances, self.faces = chances, Faces(tree, members, chances.captions)
        self._relevant = graph.relevant_names(root)
        self._opened: dict[tuple[str, int], Box] = {}
        self._drawn: set[str] = set()
        self.roots: list[Box] = []
        name = graph.nodes[root].name
        self._waiting = deque([Box(name, self.faces[name], 0)])
        while len(self.roots) < most and (self._waiting or self._add_sides()):
            box = self._waiting.popleft()
            if (box.name, box.skipped) not in self._opened:
                self._grow(box)
        self._link()

    def boxes(self) -> Iterator[Box]:
        return (box for root in self.roots for box in root.walk())

    @property
    def is_cut_short(self) -> bool:
        has_loose_ends = any(box.face.symbol is symbols.CUT for box in self.boxes())
        return has_loose_ends or not self._relevant <= self._drawn

    def notes(self) -> list[str]:
        """Say what the picture leaves out."""
        notes = []
        if missing := len(self._relevant - self._drawn):
            notes.append(
                f"Cut short: {missing:,} of {len(self._relevant):,} elements are not drawn."
            )
        elif self.is_cut_short:
            notes.append("Cut short: not all inputs are drawn.")
        if idle := len(self._elements.keys() - self._relevant - self._drawn):
            notes.append(
                f"Elements left out as they cannot affect the top of the picture: {idle:,}."
            )
        return notes

    def _grow(self, root: Box) -> None:
        self.roots.append(root)
        for box in root.walk():
            self._drawn.add(box.name)
            key = (box.name, box.skipped)
            if not arguments(self._elements[box.name]) or key in self._opened:
                continue
            if box.depth >= self._depth:
                continue
            if self._open(box, root):
                self._opened[key] = box
            else:
                self._waiting.append(dataclasses.replace(box, port="", inputs=[]))

    def _open(self, box: Box, root: Box) -> bool:
        """Give a box its inputs if they fit. A root takes as many rows of them as do."""
        names = arguments(self._elements[box.name])
        if box.skipped and box is not root:
            return False
        for position in range(box.skipped, len(names)):
            name = names[position]
            box.inputs.append(Box(name, self.faces[name], box.depth + 1, box.face.port(position)))
            count = len(box.inputs)
            if not self._fits or (count % ROW != 1 and position + 1 < len(names)):
                continue
            if self._fits(root) or (box is root and count <= ROW):
                continue
            if box is not root:
                box.inputs = []
                return False
            # The last place of the last row that fits leads on to the other inputs.
            del box.inputs[max(ROW, (count - 1) // ROW * ROW) - 1 :]
            skipped = box.skipped + len(box.inputs)
            label = [Line(f"inputs from {skipped + 1:,} on", None)]
            face = dataclasses.replace(self.faces[box.name], label=label)
            box.inputs.append(Box(box.name, face, box.depth, skipped=skipped))
            break
        return True

    def _add_sides(self) -> bool:
        """Queue what acts on the drawn elements without being below them."""
        is_whole = math.isinf(self._depth)
        for name, element in self._elements.items():
            if name in self._drawn or name not in self._relevant:
                continue
            if isinstance(element, Dependency | Inspection | Restriction | Spare):
                touched: Collection[str] = arguments(element)[isinstance(element, Dependency) :]
                if not self._drawn.isdisjoint(touched):
                    self._waiting.append(Box(name, self.faces[name], 0))
        if is_whole and not self._waiting:
            # A restriction also acts through gates that the top does not reach.
            missing = self._relevant - self._drawn
            missing -= {item for name in missing for item in arguments(self._elements[name])}
            names = [name for name in self._elements if name in missing]
            self._waiting.extend(Box(name, self.faces[name], 0) for name in names)
        return bool(self._waiting)

    def _link(self) -> None:
        """Turn the gates that were not opened into transfers. Among sheets, number by sheet."""
        sheet_of = {box: n for n, root in enumerate(self.roots, 1) for box in root.walk()}
        count = 0
        for box in sheet_of:
            if box.inputs or not arguments(self._elements[box.name]):
                continue
            box.target = target = self._opened.get((box.name, box.skipped))
            box.face = dataclasses.replace(
                box.face,
                symbol=symbols.TRANSFER if target else symbols.CUT,
                caption=[*box.face.caption, *([] if target else [Line("not drawn", None)])],
            )
            if target:
                count += not target.number
                box.number = target.number = target.number or (
                    sheet_of[target] if self._fits else count
                )

"""The front door for pictures of trees."""

import functools
import itertools
import math

from treefall._engine.arguments import check_count, check_time
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._errors import UsageError
from treefall._model import FaultTree
from treefall._pictures import chances
from treefall._pictures.dot import to_dot
from treefall._pictures.parts import Parts
from treefall._pictures.svg import fits, to_svg

#: Of a picture with more boxes, a notebook shows what fits in this many pixels.
NOTEBOOK_BOXES, NOTEBOOK_SIZE = 80, (1200, 720)


class Drawing:
    """A picture of a fault tree, which shows itself in Jupyter."""

    def __init__(
        self, tree: FaultTree, gate: str | None, depth: int | None, time: float | None
    ) -> None:
        name = tree.top if gate is None else gate
        self._engine = engine = Engine(tree, check_options(), is_quiet=True)
        self._root, self._title = engine.number(name), f"Fault tree of {name}"
        self._time = None if time is None else check_time(time)
        levels = math.inf if depth is None else check_count("depth", depth, 0)
        self._cut = functools.partial(Parts, engine, self._root, depth=levels)
        if self._time is not None:
            drawn = {box.name for box in self._cut().boxes()} if depth else None
            found = chances.of_gates(engine, self._root, self._time, drawn)
            self._cut = functools.partial(self._cut, chances=found)

    @functools.cached_property
    def _parts(self) -> Parts:
        return self._cut()

    def to_svg(self) -> str:
        """Return the whole picture as an SVG document."""
        return to_svg(self._parts.roots, self._title, _notes(self._parts))

    def to_dot(self) -> str:
        """Return the whole picture in the language of Graphviz."""
        return to_dot(self._parts.boxes(), _notes(self._parts))

    def to_html(self) -> str:
        """Return one self-contained page on which to explore the tree and its cut sets."""
        from treefall._pictures.explorer import page

        engine, root, time = self._engine, self._root, self._time
        if time is None and engine.is_timeless([engine.graph.top, root]):
            time, parts = 0.0, self._cut(chances=chances.within_effort(engine, root, 0.0))
        else:
            parts = self._parts
        return page(engine, parts, time, self._title, _notes(parts))

    def _repr_svg_(self) -> str:
        if not any(itertools.islice(self._parts.boxes(), NOTEBOOK_BOXES, None)):
            return self.to_svg()
        parts = self._cut(fits=functools.partial(fits, *NOTEBOOK_SIZE), most=1)
        hint = "See more with treefall.draw(tree, gate=..., depth=...), or all with its to_svg()."
        return to_svg(parts.roots, self._title, [*_notes(parts), hint])

    def __repr__(self) -> str:
        return f"<Drawing: {self._title!r}>"


def draw(
    tree: FaultTree, *, gate: str | None = None, depth: int | None = None, time: float | None = None
) -> Drawing:
    """Return a picture of a tree, with `to_svg()`, `to_dot()` and `to_html()`.

    Args:
        gate: The gate to start from; by default the top event.
        depth: The levels of inputs to draw; by default all.
        time: Put each gate's probability at this time under it.

    Raises:
        UsageError: If there is no such gate, or the depth is not 1 or more.
    """
    if not isinstance(tree, FaultTree):
        raise UsageError("draw() takes a FaultTree; read one with treefall.load(path)")
    return Drawing(tree, gate, depth, time)


def notebook_picture(tree: FaultTree) -> str:
    return draw(tree)._repr_svg_()


def _notes(parts: Parts) -> list[str]:
    has_clusters = any(box.face.cluster for box in parts.boxes())
    key = "C1, C2, ... mark clusters: the parts that are each solved as one Markov chain."
    return [*parts.chances.notes, *[key] * has_clusters, *parts.notes()]

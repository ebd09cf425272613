"""Parts as SVG."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from treefall._display.markup import render
from treefall._pictures import symbols
from treefall._pictures.layout import Box, lay_out

#: In pixels.
COLUMN, LINE, STEM, BUS, MARGIN = 120, 12, 12, 12, 8
#: Parts go side by side up to this width, unless one is wider by itself.
SHELF = 7 * COLUMN


class Spot(NamedTuple):
    box: Box
    x: float
    y: float
    #: Of the rectangle. It is the same along a level, so that the symbols line up.
    height: float


class Figure:
    """One part in pixels."""

    def __init__(self, root: Box) -> None:
        layout = lay_out(root)
        heights, captions = [0] * layout.levels, [0] * layout.levels
        for box, (_, level) in layout.places.items():
            lines = len(box.face.name) + len(box.face.label)
            heights[level] = max(heights[level], 9 + LINE * max(1, lines))
            captions[level] = max(captions[level], LINE * len(box.face.caption))
        tops = [0.0]
        for height, caption in zip(heights, captions, strict=True):
            tops.append(tops[-1] + height + STEM + symbols.HEIGHT + caption + 2 * BUS)
        self.width, self.height = COLUMN * layout.columns, tops[-1] - 2 * BUS + 4
        self.spots = {
            box: Spot(box, COLUMN * column, tops[level], heights[level])
            for box, (column, level) in layout.places.items()
        }
        self._spines = layout.spines

    def wires(self) -> Iterator[str]:
        """Yield a path from each gate to its inputs."""
        for box, spot in self.spots.items():
            rows = [[self.spots[item] for item in row] for row in box.rows()]
            if not rows:
                continue
            first, last = rows[0][0].y - BUS, rows[-1][0].y - BUS
            ends = [COLUMN * self._spines[box]] if len(rows) > 1 else []
            path = [f"M{spot.x:.1f} {spot.y + spot.height + STEM + 20:.0f}V{first:.0f}"]
            path += [f"M{x:.1f} {first:.0f}V{last:.0f}" for x in ends]
            for row in rows:
                columns = [*ends, *(item.x for item in row), *[spot.x] * (row is rows[0])]
                path.append(f"M{min(columns):.1f} {row[0].y - BUS:.0f}H{max(columns):.1f}")
                path += [f"M{item.x:.1f} {item.y:.0f}v{-BUS}" for item in row]
            yield "".join(path)


def fits(width: float, height: float, root: Box) -> bool:
    figure = Figure(root)
    return figure.width <= width and figure.height <= height


def to_svg(roots: Sequence[Box], title: str, notes: Iterable[str] = (), link: str = "") -> str:
    """Draw parts on shelves. Transfers link to the prefix `link` and their number, if given."""
    figures = [Figure(root) for root in roots]
    room = max(SHELF, *(figure.width for figure in figures))
    shelved = []
    x = y = width = height = 0.0
    for figure in figures:
        if x + figure.width > room:
            x, y = 0.0, height + 3 * BUS
        shelved.append((figure, x + MARGIN, y + 2 * MARGIN))
        width, height = max(width, x + figure.width), max(height, y + figure.height)
        x += figure.width + 2 * BUS
    height += 2 * MARGIN
    lines = [(note, height + 16 * row) for row, note in enumerate(notes, 1)]
    return render(
        "_pictures/tree.svg.jinja",
        title=title,
        figures=shelved,
        notes=lines,
        width=max([width, *(6.2 * len(note) for note, _ in lines)]) + 2 * MARGIN,
        height=height + 16 * len(lines) + MARGIN,
        link=link,
        line=LINE,
        stem=STEM,
        symbol_height=symbols.HEIGHT,
    )

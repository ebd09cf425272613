"""The tree, cut into sheets that fit on paper."""

import functools

from markupsafe import Markup

from treefall._engine.engine import Engine
from treefall._engine.plan import Plan
from treefall._pictures import svg, symbols
from treefall._pictures.chances import NO_CHANCES, within_effort
from treefall._pictures.parts import Parts

#: In pixels, which print at about 0.8 of their size on A4 and on US Letter.
WIDTH, HEIGHT = 870, 1100


class Sheets:
    def __init__(
        self, engine: Engine, plan: Plan | None, most: int, time: float | None = None
    ) -> None:
        top = engine.graph.top
        parts = Parts(
            engine,
            top,
            # A simulation runs the whole tree, and has no clusters.
            clusters=plan.clusters if plan else (),
            fits=functools.partial(svg.fits, WIDTH, HEIGHT),
            most=most,
            chances=NO_CHANCES if time is None else within_effort(engine, top, time),
        )
        used = {box.face.symbol.meaning for box in parts.boxes()}
        self.legend = [symbol for symbol in symbols.ALL if symbol.meaning in used]
        self.notes, self.is_cut_short = parts.notes(), parts.is_cut_short
        self.about_chances = " ".join(parts.chances.notes)
        sources: dict[int, dict[int, None]] = {}
        for number, root in enumerate(parts.roots, 1):
            for box in root.walk():
                if box.target and box.number != number:
                    sources.setdefault(box.number, {})[number] = None
        #: For each, the sheets that lead to it, and its picture.
        self.sheets = [
            (
                list(sources.get(number, ())),
                Markup(svg.to_svg([root], f"Sheet {number}", link="sheet-")),
            )
            for number, root in enumerate(parts.roots, 1)
        ]

"""Gathers what the page shows, as data for its scripts."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np
from markupsafe import Markup

from treefall._display.markup import render, visible
from treefall._engine.engine import Engine
from treefall._engine.steps import Steps
from treefall._measures import cut_sets
from treefall._measures.attempts import Finding, attempt
from treefall._measures.cut_sets.view import words
from treefall._measures.importance import IMPORTANCE
from treefall._measures.importance.result import by_measure
from treefall._measures.views import Request
from treefall._measures.wording import figure
from treefall._pictures import svg, symbols
from treefall._pictures.explorer.lighting import way_up
from treefall._pictures.faces import Face
from treefall._pictures.parts import Parts

#: How many cut sets there are to choose from.
CUT_SETS = 50
_SCRIPTS = ("layout.js", "view.js", "panel.js", "controls.js")
_TITLES = {"raw": "Risk achievement worth", "rrw": "Risk reduction worth"}


def page(engine: Engine, parts: Parts, time: float | None, title: str, notes: Sequence[str]) -> str:
    request = Request(np.array([] if time is None else [time]), {"limit": CUT_SETS})
    boxes = {box: number for number, box in enumerate(parts.boxes())}
    numbers = {name: n for n, name in enumerate(dict.fromkeys(box.name for box in boxes))}
    root = engine.number(parts.roots[0].name)
    sets = attempt(engine, lambda: _cut_sets(engine, request, root, numbers))
    importance = _importance(engine, request)
    shapes: dict[symbols.Symbol, int] = {}
    data = {
        "sizes": {"column": svg.COLUMN, "line": svg.LINE, "stem": svg.STEM, "bus": svg.BUS}
        | {"symbol": symbols.HEIGHT},
        "elements": [
            _element(name, parts.faces[name], shapes, (importance.result or {}).get(name))
            for name in numbers
        ],
        "boxes": [
            [numbers[box.name], [boxes[item] for item in box.inputs], box.port, target]
            for box in boxes
            for target in [None if box.target is None else boxes[box.target]]
        ],
        "roots": [boxes[box] for box in parts.roots],
        "cut": [number for box, number in boxes.items() if box.face.symbol is symbols.CUT],
        "transfer": symbols.TRANSFER.outline,
        "symbols": [{"meaning": s.meaning, "outline": s.outline, "word": s.word} for s in shapes],
        "cutSets": sets.result["lights"] if sets.result else [],
        "noImportance": importance.absence,
    }
    folder = resources.files(__package__)
    script = '"use strict";\n' + "".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    return render(
        "_pictures/explorer/page.html.jinja",
        title=title,
        top=engine.tree.top,
        notes=notes,
        warnings=engine.all_warnings,
        cut_sets=sets,
        data=data,
        script=Markup(script),
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _element(
    name: str, face: Face, shapes: dict[symbols.Symbol, int], importance: object
) -> dict[str, Any]:
    about = {
        "name": visible(name),
        "label": visible(face.description),
        "symbol": shapes.setdefault(face.symbol, len(shapes)),
        "facts": list(map(visible, face.facts)),
        "lines": [face.name, face.label, face.caption],
        "tint": face.tint,
        "cluster": face.cluster,
        "importance": importance,
    }
    return {key: value for key, value in about.items() if value or key == "symbol"}


def _cut_sets(
    engine: Engine, request: Request, root: int, numbers: Mapping[str, int]
) -> dict[str, Any]:
    listing, steps = cut_sets.within_effort(engine, request, root), Steps(engine)
    lights = []
    for found in listing.listed:
        order = found.orders.listed[0] if found.orders and found.orders.listed else found.events
        failed = way_up(steps, list(map(engine.number, order)), root)
        names = [engine.graph.nodes[number].name for number in sorted(failed)]
        lights.append(
            {
                "events": [numbers[name] for name in found.events if name in numbers],
                "failed": [numbers[name] for name in names if name in numbers],
            }
        )
    return words(listing, request) | {"lights": lights}


def _importance(engine: Engine, request: Request) -> Finding:
    """Return for each event the titles of the measures, with their values."""
    if request.latest is None:
        return Finding(absence="Importance needs a time: draw the tree with --time T.")

    def compute() -> dict[str, list[tuple[str, str]]]:
        assert IMPORTANCE.chapter is not None
        result = (IMPORTANCE.chapter.compute or IMPORTANCE.compute)(engine, request)
        measures = {_TITLES.get(k, k.capitalize()): v for k, v in by_measure(result).items()}
        return {
            event: [(title, figure(values[row, 0], ".4g")) for title, values in measures.items()]
            for row, event in enumerate(result.events)
        }

    return attempt(engine, compute)

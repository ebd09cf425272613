"""Event trees in the usual form: time runs to the right, and a failure steps down."""

import graphlib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from treefall._display.markup import render
from treefall._model import sequences

#: The most paths that are drawn for one tree.
MAX_ROWS = 400
ROW, COLUMN, MARGIN, LETTER = 20, 46, 12, 6.6
_MOST_LETTERS = 34
_PLAIN_STATES = ("success", "failure")

Forks = tuple[tuple[str, str], ...]


class Leaf(NamedTuple):
    forks: Forks
    #: The sequence, its end state and its frequency.
    cells: tuple[str, str, str]


def _short(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…"


def _numbered(forks: Forks) -> list[tuple[str, int]]:
    """A linked tree can ask again what was asked before."""
    names = [name for name, _ in forks]
    return [(name, names[:position].count(name)) for position, name in enumerate(names)]


def _columns(leaves: Sequence[Leaf]) -> dict[tuple[str, int], int] | None:
    """Return an order of the functional events that every path keeps, if there is one."""
    sorter: graphlib.TopologicalSorter[tuple[str, int]] = graphlib.TopologicalSorter()
    for leaf in leaves:
        names = _numbered(leaf.forks)
        for position, name in enumerate(names):
            sorter.add(name, *names[:position][-1:])
    try:
        return {name: column for column, name in enumerate(sorter.static_order())}
    except graphlib.CycleError:
        return None


def _in_order(leaves: Sequence[Leaf]) -> list[Leaf]:
    """Keep each branch together, with successes above failures."""
    first: dict[Forks, int] = {}
    for leaf in leaves:
        for end in range(len(leaf.forks)):
            first.setdefault(leaf.forks[: end + 1], len(first))

    def key(leaf: Leaf) -> list[tuple[bool, int]]:
        steps = enumerate(leaf.forks, 1)
        return [(state.lower() != "success", first[leaf.forks[:end]]) for end, (_, state) in steps]

    return sorted(leaves, key=key)


def picture(title: str, all_leaves: Sequence[Leaf]) -> dict[str, Any]:
    leaves = _in_order(all_leaves)[:MAX_ROWS]
    columns = _columns(leaves)
    count = len(columns) if columns is not None else max(len(leaf.forks) for leaf in leaves)
    headings = [_short(name) for name, _ in columns or ()]
    longest = LETTER * max(map(len, headings), default=0)
    top, left = 34 + 0.7 * longest + 10, MARGIN + 30
    right = left + COLUMN * count + 10
    lines, labels, rows = [], [], []
    #: The height of the lowest line so far from each fork, by the way to it.
    lowest: dict[Forks, float] = {}
    heights: dict[Forks, float] = {(): top}
    for row, leaf in enumerate(leaves):
        y, start = top + ROW * row, float(MARGIN) if row == 0 else None
        for depth, (column, (name, state)) in enumerate(
            zip(_numbered(leaf.forks), leaf.forks, strict=True)
        ):
            way, x = (
                leaf.forks[: depth + 1],
                left + COLUMN * (columns[column] if columns else depth),
            )
            if way not in heights:
                heights[way], above = y, lowest.get(way[:-1], heights[way[:-1]])
                lowest[way[:-1]] = y
                if start is None:
                    start = x
                    lines.append(f"M{x:.0f} {above:.0f}V{y:.0f}")
                is_plain = state.lower() in _PLAIN_STATES
                words = ([] if columns else [name]) + ([] if is_plain else [state])
                labels.append(
                    (x, y, " ".join(words)[:8], f"{name}: {state}", state.lower() == "failure")
                )
        lines.append(f"M{left - 10 if start is None else start:.0f} {y:.0f}H{right:.0f}")
        rows.append((y, [_short(cell) for cell in leaf.cells]))
    titles = ["sequence", "end state" * any(leaf.cells[1] for leaf in leaves), "frequency"]
    widths = [
        LETTER * max(len(titles[i]), *(len(cells[i]) for _, cells in rows)) + 14 for i in range(3)
    ]
    starts = list(itertools.accumulate(widths, initial=right + 8.0))
    note = ""
    if len(leaves) < len(all_leaves):
        note = f"Cut short: {len(leaves):,} of {len(all_leaves):,} paths are drawn."
    return {
        "title": title,
        "width": max(starts[-1], right + 0.72 * longest, LETTER * 1.2 * len(title)) + MARGIN,
        "height": top + ROW * (len(leaves) + bool(note)),
        "top": top,
        "headings": [(left + COLUMN * i, text) for i, text in enumerate(headings)],
        "titles": list(zip(starts, titles, strict=False)),
        "lines": "".join(lines),
        "labels": labels,
        "rows": [(y, list(zip(starts, cells, strict=False))) for y, cells in rows],
        "note": note,
    }


def pictures(
    parts: Iterable[Sequence[sequences.Sequence]], frequencies: Iterable[str]
) -> list[dict[str, Any]]:
    """Return one for each initiator of each part. `frequencies` has the text for each sequence."""
    texts, found = iter(frequencies), []
    for part in parts:
        trees: dict[str, list[Leaf]] = {}
        for own, text in zip(part, texts, strict=False):
            title = " → ".join(dict.fromkeys([own.initiator, own.event_tree]))
            ways = list(dict.fromkeys(path.forks for path in own.paths))
            cells = (
                own.name,
                "".join(own.end_states[:1]),
                text + f" in {len(ways)} paths" * (len(ways) > 1),
            )
            trees.setdefault(title, []).extend(Leaf(forks, cells) for forks in ways)
        found += [picture(title, leaves) for title, leaves in trees.items() if leaves]
    return found


def to_svg(trees: Sequence[Mapping[str, Any]]) -> str:
    tops = list(itertools.accumulate((tree["height"] + MARGIN for tree in trees), initial=0.0))
    width = max((tree["width"] for tree in trees), default=1.0)
    placed = list(zip(tops, trees, strict=False))
    return render("_pictures/event_trees.svg.jinja", trees=placed, width=width, height=tops[-1])

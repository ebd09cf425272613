"""Trees to draw, and a reader of drawings that goes by their geometry alone."""

import itertools
import os
import random
import re
import shutil
import xml.etree.ElementTree as ET
from typing import NamedTuple

import pytest

from treefall import And, BasicEvent, Exponential, FaultTree, Or, Vote

SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "</title></svg><b>",
    "{{ 7 * 7 }}",
    "&amp; &#60;",
    'a"];x[label="b',
    "\\N \\G \\",
    "$\\frac{$",
    "_hidden",
    "Ölpumpe 冷却 مضخة",
    "W" * 60,
]


def program(name):
    """Return the path of a program. Only outside CI is its absence a reason to skip."""
    if path := shutil.which(name):
        return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def leaves(names):
    return [BasicEvent(name, Exponential(1e-3 * n)) for n, name in enumerate(names, 1)]


def any_of(names, top="Top"):
    return FaultTree(top, [Or(top, names), *leaves(names)])


def chain(depth):
    gates = [(And, Or)[n % 2](f"G{n}", [f"E{n}", f"G{n + 1}"]) for n in range(depth)]
    return FaultTree("G0", [*gates, *leaves([*(f"E{n}" for n in range(depth)), f"G{depth}"])])


def plant(size, seed=0):
    """A static tree with wide gates and shared parts."""
    rng = random.Random(seed)
    names = [f"Component {n}" for n in range(size)]
    elements = leaves(names)
    while len(names) > 1:
        width = rng.choice([2, 2, 3, 3, 4, 9])
        inputs = names[:width] + [e.name for e in elements[-2:] if rng.random() < 0.15]
        inputs, name = list(dict.fromkeys(inputs)), f"Subsystem {len(elements)}"
        kind = rng.choice([And, Or, Or, lambda *given: Vote(*given, threshold=2)])
        elements.append(kind(name, inputs))
        names = [*names[width:], name]
    return FaultTree(names[0], elements)


class Drawn(NamedTuple):
    y: float
    x: float
    height: float
    name: str
    texts: list
    inputs: list
    is_transfer: bool


def read(svg):
    """Return all boxes, each with those that a line joins it to from below, in reading order."""
    found = []
    for part in ET.fromstring(svg).findall(f"{SVG}g"):
        boxes = sorted(map(_box, part.findall(f"{SVG}g")), key=lambda box: box[:2])
        for a, b in itertools.combinations(boxes, 2):
            assert abs(a.x - b.x) >= 112 or b.y - a.y > a.height + 44, f"{a} covers {b}"
        for net in _nets(part.find(f"{SVG}path").get("d")):
            (gate,) = (b for b in boxes if _meets(net, b.x, b.x, b.y + 20, b.y + b.height + 44))
            gate.inputs.extend(b for b in boxes if _meets(net, b.x - 56, b.x + 56, b.y, b.y))
        found += boxes
    return found


def _box(group):
    x, y = map(float, re.findall(r"[-\d.]+", group.get("transform")))
    texts = [text.text for text in group.iter(f"{SVG}text")]
    height = float(group.find(f"{SVG}g/{SVG}rect").get("height"))
    is_triangle = re.fullmatch(r"M0 0L\d+ \d+H-\d+Z", group[1][2].get("d"))
    return Drawn(y, x, height, group[0].text.split("; ")[0], texts, [], bool(is_triangle))


def _nets(path):
    """Group the strokes of a path that touch, so that a crossing shows as a wrong input."""
    nets = []
    for x, y, command, to in re.findall(r"M([-\d.]+) ([-\d.]+)([HVv])([-\d.]+)", path):
        x, y, to = float(x), float(y), float(to)
        xs, ys = {"H": ((x, to), (y, y)), "V": ((x, x), (y, to)), "v": ((x, x), (y, y + to))}[
            command
        ]
        stroke = (*sorted(xs), *sorted(ys))
        touched = [net for net in nets if _meets(net, *stroke)]
        nets = [net for net in nets if net not in touched]
        nets.append([stroke, *itertools.chain(*touched)])
    return nets


def _meets(net, left, right, top, bottom):
    return any(
        a <= right + 0.2 and left <= b + 0.2 and c <= bottom and top <= d for a, b, c, d in net
    )

"""Unreliability at 10,000 times: Treefall against Storm, and what SIMD adds.

python benches/sweep.py
"""

import json
import re
import sys
import timeit
from typing import Literal

import numpy as np
from tabulate import tabulate

import peers
import treefall
from treefall._engine.engine import Engine
from treefall._engine.options import check_options

MODELS = ("edf9202", "edf9203", "edfpa14r")
HORIZON, POINTS = 10, 10_000
TIMES = np.linspace(HORIZON / POINTS, HORIZON, POINTS)
TIMEOUT = 120


def against_storm(name: str) -> list[object]:
    path = peers.CORPUS / "aralia-galileo" / f"{name}.dft"
    query = ("unreliability", HORIZON, POINTS)
    environment = peers.storm_environment(path, query[0], TIMEOUT)
    theirs = peers.run([peers.storm_driver(), path, *query], TIMEOUT, environment)
    printed = theirs.output
    curve = f"{TIMES[0]}:{HORIZON}:{POINTS}"
    command = [sys.executable, "-m", "treefall", "analyze", path, "--curve", curve, "--format=json"]
    ours = peers.run(command, TIMEOUT)
    if printed is None or ours.output is None:
        sys.exit(f"{name}: a tool gave no answer")
    reference = np.array(re.findall(r" is (\S+)", printed), float)
    difference = np.abs(json.loads(ours.output)["unreliability"]["values"] / reference - 1).max()
    if not difference < 1e-9:
        sys.exit(f"{name}: the answers differ by {difference:.1e}")
    return [name, theirs.seconds, ours.seconds, theirs.seconds / ours.seconds, difference]


def contributions(name: str) -> list[object]:
    tree = treefall.load(peers.CORPUS / "aralia-galileo" / f"{name}.dft")
    engine = Engine(tree, check_options())
    evaluator = engine.evaluator([engine.graph.top])
    table, rows = evaluator.weights.table(TIMES), evaluator.weights.rows

    sweep = evaluator.sweep()

    def seconds(vectors: Literal["native", "baseline", "off"]) -> float:
        return min(timeit.repeat(lambda: sweep.run(table, rows, 1, vectors), number=1, repeat=5))

    scalar, baseline, native = seconds("off"), seconds("baseline"), seconds("native")
    rate = sweep.steps * POINTS / native / 1e9
    return [name, sweep.steps, sweep.slots, rate, scalar / baseline, scalar / native]


def main() -> None:
    peers.expected()
    print(f"{peers.hardware()}\n\nWhole process, {POINTS:,} times\n")
    headers = ["model", "Storm, s", "Treefall, s", "ratio", "largest difference"]
    formats = ["", ".2f", ".2f", ".1f", ".0e"]
    print(tabulate(map(against_storm, MODELS), headers, "github", floatfmt=formats))
    print("\nThe sweep alone on one thread, best of five; speed-ups over one time point per pass\n")
    headers = ["model", "steps", "slots", "G steps per second", "baseline SIMD", "widest SIMD"]
    print(tabulate(map(contributions, MODELS), headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()

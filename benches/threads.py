"""What a second thread gains on the static public models, and that it changes no bit.

python benches/threads.py
"""

import sys
import time
import warnings

import numpy as np
from tabulate import tabulate

import peers
import treefall

TIMES = np.linspace(0.001, 10, 10_000)
REPEATS = 15
#: A model is repeated no further once it has taken this many seconds, but three times at least.
PATIENCE = 20
#: No diagram fits it, and its tables take seconds for each time.
UNFINISHED = "aralia/nus9601.xml"


def stages(tree: treefall.FaultTree, threads: int) -> tuple[list[float], bytes]:
    """Return the seconds for the diagrams, the sweeps and all, and the result."""
    start = time.perf_counter()
    analysis = treefall.Analysis(tree, threads=threads)
    curve = analysis.unreliability(TIMES)
    total, seconds = time.perf_counter() - start, analysis.statistics()["seconds"]
    return [seconds["diagrams"], seconds["sweeps"], total], curve.tobytes()


def row(name: str) -> list[object]:
    tree, start = treefall.load(peers.CORPUS / name), time.perf_counter()
    runs, results = [], set()
    while len(runs) < 3 or (len(runs) < REPEATS and time.perf_counter() - start < PATIENCE):
        # In turn, so that a drift in the machine's speed meets both alike.
        seconds, curves = zip(stages(tree, 1), stages(tree, 2), strict=True)
        runs.append(seconds)
        results.update(curves)
    if len(results) > 1:
        sys.exit(f"{name}: the results differ")
    one, two = np.min(runs, axis=0)
    return [name, *np.column_stack([1e3 * one, one / two]).ravel()]


def main() -> None:
    warnings.simplefilter("ignore")
    names = [
        n for n in peers.expected() if n.startswith(("aralia/", "random/")) and n != UNFINISHED
    ]
    print(f"{peers.hardware()}; {len(TIMES):,} times; best runs, in ms on one thread\n")
    headers = ["model", "diagrams", "gain", "sweeps", "gain", "all", "gain"]
    print(tabulate(map(row, names), headers, "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()

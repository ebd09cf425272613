"""Runs one query of `compare.py` in a process of its own, and prints what it found.

python benches/worker.py FILE QUERY HORIZON POINTS
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import treefall

ONE_EVENT = {
    ".dft": "toplevel T; T or A; A lambda=1;",
    ".xml": '<opsa-mef><define-fault-tree name="F"><define-gate name="T"><basic-event name="A"/>'
    '</define-gate><define-basic-event name="A"><float value="0.5"/></define-basic-event>'
    "</define-fault-tree></opsa-mef>",
}
#: scipy is imported for the first chain. Storm's libraries are all loaded for any tree.
ONE_CHAIN = "toplevel T; T pand A B; A lambda=1; B lambda=1;"


def answer(
    analysis: treefall.Analysis, query: str, horizon: float, points: int
) -> dict[str, object]:
    """Return the `values`, and the `upper` ones if there are only bounds."""
    times = horizon * np.arange(1, points + 1) / points
    if query == "cutsets":
        return {"values": [sum(1 for _ in analysis.cut_sets())]}
    if query == "birnbaum":
        return {"values": np.sort(analysis.importance(times).birnbaum[:, -1])[-5:].tolist()}
    bounds = analysis.unreliability_bounds(times)
    upper = bounds.upper.tolist() if bounds.status == "bounded" else None
    return {"values": bounds.lower.tolist(), "upper": upper}


def main() -> None:
    path, query, horizon, points = sys.argv[1:]
    warnings.simplefilter("ignore")
    # The peers' time on a tree of one event is taken off too.
    trivial = ONE_CHAIN if query == "modular" else ONE_EVENT[Path(path).suffix]
    answer(treefall.Analysis(treefall.loads(trivial)), query, 1, 1)
    start = time.perf_counter()
    analysis = treefall.Analysis(treefall.load(path))
    found = answer(analysis, query, float(horizon), int(points))
    seconds = time.perf_counter() - start
    print(json.dumps(found | {"seconds": seconds, "nodes": analysis.statistics()["nodes"]}))


if __name__ == "__main__":
    main()

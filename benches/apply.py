"""One large diagram under a fixed order, on one thread and two, against OxiDD.

python benches/apply.py [--timeout S]
"""

import argparse
import json
import sys
import time
import warnings

from tabulate import tabulate

import peers
import treefall
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.engine import Engine
from treefall._engine.options import check_options

BUILDS = {"aralia/das9701.xml": "dfs", "random/random500_127.xml": "tdlr"}
#: OxiDD's tables have a fixed size.
OXIDD_NODES, OXIDD_CACHE = 1 << 27, 1 << 24


def by_oxidd(skeleton: Skeleton, order: list[int], threads: int) -> tuple[float, int]:
    """Build the same gates in the same turn, each from its deepest input up."""
    from oxidd.bcdd import BCDDManager

    manager = BCDDManager(OXIDD_NODES, OXIDD_CACHE, threads)
    manager.add_vars(len(order))
    built = {variable: manager.var(level) for level, variable in enumerate(order)}
    gates = list(enumerate(skeleton.gates(), skeleton.variables))
    last_use = {literal // 2: node for node, (_, inputs) in gates for literal in inputs}
    start = time.perf_counter()
    for node, (threshold, literals) in gates:
        inputs = [~built[code // 2] if code % 2 else built[code // 2] for code in literals]
        inputs.sort(key=lambda f: len(order) if f.node_level() is None else f.node_level())
        cells = [manager.true()] + [manager.false()] * threshold
        for position, function in reversed(list(enumerate(inputs))):
            most = min(threshold, len(inputs) - position)
            for cell in range(most, max(threshold - position, 1) - 1, -1):
                cells[cell] = function & cells[cell - 1] | cells[cell]
        built[node] = cells[threshold]
        for spent in {code // 2 for code in literals if last_use[code // 2] == node}:
            del built[spent]
    return time.perf_counter() - start, built[skeleton.roots[0] // 2].node_count() - 1


def build(tool: str, name: str, threads: int) -> tuple[float, int]:
    """Return the seconds of the build alone, and the nodes."""
    options = check_options(order=BUILDS[name], threads=threads)
    engine = Engine(treefall.load(peers.CORPUS / name), options)
    evaluator = engine.evaluator([engine.graph.top])
    if tool == "OxiDD":
        order = evaluator.skeleton.traversal(depth_first=BUILDS[name] == "dfs")
        return by_oxidd(evaluator.skeleton, order, threads)
    nodes = evaluator.compiled.diagrams.nodes
    return engine.watch.seconds["diagrams"], nodes


def main() -> None:
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timeout", type=float, default=300)
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(build(*arguments.one[:2], int(arguments.one[2]))))
        return
    print(peers.hardware())
    rows = []
    for name in BUILDS:
        sizes = set()
        for tool in ("Treefall", "OxiDD"):
            command = [sys.executable, __file__, "--one", tool, name]
            runs = [peers.run([*command, threads], arguments.timeout) for threads in (1, 2)]
            found = [json.loads(run.output) if run.output else (None, None) for run in runs]
            one, two = (seconds for seconds, _ in found)
            sizes |= {nodes for _, nodes in found if nodes}
            rows.append([name, tool, one, two, one and two and one / two, runs[1].megabytes])
        if len(sizes) != 1:
            sys.exit(f"{name}: the diagrams have {sizes} nodes")
    headers = ["model", "tool", "one thread, s", "two", "gain", "MB"]
    print(tabulate(rows, headers, "github", floatfmt=".2f", missingval="stopped"))


if __name__ == "__main__":
    main()

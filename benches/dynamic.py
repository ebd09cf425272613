"""The dynamic trees that Storm does not finish, each confirmed by simulation, the cliffs,
and the explorer.

python benches/dynamic.py
"""

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from tabulate import tabulate

import peers

TIMEOUT = 120
SIMULATE = ("--method", "simulate", "--confidence", 0.999, "--rtol", 0.04)
CLIFFS = peers.CORPUS.parent / "cases" / "cliffs"
CLIFF_QUERIES = (("--time", 1000), ("--curve", "0:1000:1000"))
EXPLORED = ("toy/ftpp_large.dft", "power-supply/final.dft", "hecs/hecs_3_2_2_np.dft")


def analyze(path: Path, *arguments: str | float) -> tuple[peers.Run, dict[str, Any]]:
    command: peers.Command = [
        sys.executable,
        "-m",
        "treefall",
        "analyze",
        path,
        "--format=json",
        *arguments,
    ]
    run = peers.run(command, TIMEOUT)
    if run.output is None:
        sys.exit(f"{path.name}: no answer")
    return run, json.loads(run.output)


def confirmed(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    query = ["--time", entry["time"], *["--mttf"] * ("mttf" in entry)]
    (run, found), (_, simulated) = analyze(path, *query), analyze(path, *query, *SIMULATE)
    overlaps, matches = [], []
    for key in {"unreliability", "mttf"} & found.keys():
        (low, high), (start, end) = (
            [
                float(side[key][e][0] if key == "unreliability" else side[key][e])
                for e in ("lower", "upper")
            ]
            for side in (found, simulated)
        )
        overlaps.append(start <= high and low <= end)
        if key in entry:
            matches.append(low == float(entry[key]) or abs(low / float(entry[key]) - 1) < 1e-6)
    result = found["unreliability"]
    return {
        "model": path.name,
        "time": entry["time"],
        "status": result["status"],
        "lower": f"{result['lower'][0]:.9g}",
        "upper": f"{result['upper'][0]:.9g}",
        "s": run.seconds,
        "MB": round(run.megabytes),
        "as recorded": all(matches) if matches else None,
        "simulation agrees": all(overlaps),
    }


def cliff(path: Path, value: float) -> dict[str, Any]:
    (once, found), (curve, many) = (analyze(path, *query) for query in CLIFF_QUERIES)
    results = [found["unreliability"], many["unreliability"]]
    return {
        "model": path.name,
        "status": results[0]["status"],
        "s": once.seconds,
        "s at 1,000 times": curve.seconds,
        "MB": round(curve.megabytes),
        "as recorded": all(
            result["status"] == "exact" and abs(result["values"][-1] / value - 1) < 1e-7
            for result in results
        ),
    }


def explorer(path: Path, idle_megabytes: float) -> dict[str, Any]:
    """Without folding, which would leave other states to explore."""
    query = ("--time", 1, "--method=markov", "--without=folding", "--statistics")
    seconds = {}
    for threads in (1, 2):
        runs = [analyze(path, *query, "--threads", threads) for _ in range(3)]
        seconds[threads] = min(found["statistics"]["seconds"]["exploration"] for _, found in runs)
    run, states = runs[0][0], runs[0][1]["statistics"]["states"]
    return {
        "model": path.name,
        "states": states,
        "per second, one thread": round(states / seconds[1]),
        "two threads": round(states / seconds[2]),
        "bytes per state": round(2**20 * (run.megabytes - idle_megabytes) / states),
    }


def main() -> None:
    entries = {
        peers.CORPUS / name: entry
        for name, entry in peers.expected().items()
        if entry["source"].startswith(("cluster prototype only", "no reference"))
    }
    print(peers.hardware())
    with tempfile.TemporaryDirectory() as folder:
        for number in (1, 2, 3):
            path = Path(folder, f"scenario_{number}.dft")
            text = (peers.CORPUS / "sprinkler" / path.name).read_text()
            path.write_text(re.sub(r';( "Zone_isolation[^"]*";)', r"\1", text))
            entries[path] = {"time": 1}
        table = [confirmed(path, entry) for path, entry in entries.items()]
        print(tabulate(table, "keys", "github", floatfmt=".2f", disable_numparse=[3, 4]), "\n")
        cases = json.loads((CLIFFS / "expected.json").read_text())
        cliffs = [cliff(CLIFFS / case["file"], case["value"]) for case in cases]
        print(tabulate(cliffs, "keys", "github", floatfmt=".2f"), "\n")
        # Twenty different events under one gate: a million states that no reduction merges.
        wide, names = Path(folder, "wide.dft"), [f"E{i}" for i in range(20)]
        leaves = "".join(f"{name} lambda={1.1**i};" for i, name in enumerate(names))
        wide.write_text(f"toplevel T; T and {' '.join(names)}; {leaves}")
        idle = analyze(peers.CORPUS / "toy" / "pand.dft", "--time", 1)[0].megabytes
        paths = [*(peers.CORPUS / name for name in EXPLORED), wide]
        print(tabulate([explorer(path, idle) for path in paths], "keys", "github"))
    checks = (
        row.get(key) for row in table + cliffs for key in ("simulation agrees", "as recorded")
    )
    if False in checks:
        sys.exit("some answers differ")


if __name__ == "__main__":
    main()

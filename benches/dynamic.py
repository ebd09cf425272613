"""The dynamic trees that Storm does not finish, each confirmed by simulation, and the explorer.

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


def explorer(path: Path, idle_megabytes: float) -> dict[str, Any]:
    run, found = analyze(path, "--time", 1, "--method=markov", "--statistics")
    states = found["statistics"]["states"]
    return {
        "model": path.name,
        "states": states,
        "per second": round(states / found["statistics"]["seconds"]["exploration"]),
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
        # Twenty different events under one gate: a million states that no reduction merges.
        wide, names = Path(folder, "wide.dft"), [f"E{i}" for i in range(20)]
        leaves = "".join(f"{name} lambda={1.1**i};" for i, name in enumerate(names))
        wide.write_text(f"toplevel T; T and {' '.join(names)}; {leaves}")
        idle = analyze(peers.CORPUS / "toy" / "pand.dft", "--time", 1)[0].megabytes
        paths = [*(peers.CORPUS / name for name in EXPLORED), wide]
        print(tabulate([explorer(path, idle) for path in paths], "keys", "github"))
    if not all(row["simulation agrees"] and row["as recorded"] is not False for row in table):
        sys.exit("some answers differ")


if __name__ == "__main__":
    main()

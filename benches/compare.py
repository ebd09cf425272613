"""Treefall, SCRAM and Storm side by side on the public models.

python benches/compare.py [--timeout SECONDS] [--models PATTERN] [QUERY...]

A model is listed if the peer needs more than 0.1 s for it, beyond its time on a tree of one event.
Where the peer is stopped, its time and the ratios are lower bounds, marked ">".
Where Treefall has only bounds, they must enclose the reference, and the model enters no mean.
"""

import argparse
import functools
import json
import re
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

import peers
from worker import ONE_EVENT

STATIC = r"(aralia|random)-galileo/"
#: Neither side can list more sets than this in reasonable time.
MOST_CUT_SETS = 3_000_000


class Query(NamedTuple):
    peer: str
    name: str
    points: int
    models: str


QUERIES = {
    "one-time": Query("SCRAM", "unreliability", 1, r"(aralia|random)/"),
    "curve": Query("Storm", "unreliability", 10_000, STATIC),
    "importance": Query("Storm", "birnbaum", 1, STATIC),
    "importance-curve": Query("Storm", "birnbaum", 1000, STATIC),
    "cut-sets": Query("Storm", "cutsets", 1, STATIC),
    "dynamic": Query("Storm", "modular", 1000, rf"(?!{STATIC}).*\.dft"),
}

_storm_environment = functools.cache(peers.storm_environment)


def run_peer(query: Query, path: Path, horizon: float, timeout: float) -> peers.Run:
    if query.peer == "SCRAM":
        return peers.run([peers.scram(), "--bdd", "--probability", "true", "-l", 1, path], timeout)
    is_dynamic = query.name == "modular"
    # A dynamic model's diagram is tiny, so the smallest table is the best.
    environment = (
        {"SYLVAN_MB": "64"} if is_dynamic else _storm_environment(path, "unreliability", timeout)
    )
    quiet = ["quiet"] * (query.name in ("birnbaum", "cutsets"))
    command: peers.Command = [peers.storm_driver(), path, query.name, horizon, query.points, *quiet]
    return peers.run(command, timeout, environment)


def agrees(
    query: Query, entry: dict[str, Any], printed: str | None, found: dict[str, Any]
) -> bool | None:
    """Compare with what the peer printed, or else with its recorded answer; None without either."""
    ours, upper = found["values"], found.get("upper")
    theirs: Any = re.findall(
        r'(?: is |<sum-of-products [^>]*probability=")(\d[^\s"]*)', printed or ""
    )
    if query.name == "cutsets":
        theirs = [entry["cut_sets"]]
    elif query.name == "birnbaum":
        theirs = sorted(entry.get("birnbaum", {}).values())
    elif not theirs and "unreliability" in entry:
        theirs = [np.min(entry["unreliability"])]
        ours, upper = ours[-1:], upper and upper[-1:]
    if not theirs:
        return None
    # SCRAM prints six digits, and Storm solves chains to 1e-6 absolute.
    atol = 1e-6 if query.name == "modular" else 0
    reference = np.array(theirs, float)
    nearest = np.clip(reference, ours, upper) if upper else ours
    return bool(np.allclose(nearest, reference, rtol=1e-5, atol=atol))


def rows(query: Query, pattern: str, timeout: float) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        trivial = Path(folder, "one.xml" if query.peer == "SCRAM" else "one.dft")
        trivial.write_text(ONE_EVENT[trivial.suffix])
        start_up = min(run_peer(query._replace(points=1), trivial, 1, 60).seconds for _ in range(3))
    for name, entry in peers.expected().items():
        if not (re.match(query.models, name) and re.search(pattern, name)):
            continue
        if query.name == "cutsets" and entry.get("cut_sets", np.inf) > MOST_CUT_SETS:
            continue
        path, horizon = peers.CORPUS / name, entry["time"]
        theirs = run_peer(query, path, horizon, timeout)
        was_stopped = theirs.seconds >= timeout
        if theirs.seconds - start_up <= 0.1 or (theirs.output is None and not was_stopped):
            continue
        command: peers.Command = [
            sys.executable,
            peers.HERE / "worker.py",
            path,
            query.name,
            horizon,
            query.points,
        ]
        ours = peers.run(command, timeout)
        found = json.loads(ours.output or "{}")
        is_exact = found and not found.get("upper")
        yield {
            "model": name,
            "": ">" * was_stopped if is_exact else "bounded" if found else "unfinished",
            "peer, s": theirs.seconds - start_up,
            "ours, s": found.get("seconds"),
            "ratio": (theirs.seconds - start_up) / found["seconds"] if is_exact else None,
            "whole process": theirs.seconds / ours.seconds if is_exact else None,
            "peer, MB": round(theirs.megabytes),
            "ours, MB": round(ours.megabytes),
            "nodes": found.get("nodes"),
            "agree": agrees(query, entry, theirs.output, found) if found else None,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("queries", nargs="*", metavar="QUERY", help=", ".join(QUERIES))
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("--models", default="", help="a regular expression for their names")
    arguments = parser.parse_args()
    print(peers.hardware())
    differ = False
    for title in arguments.queries or QUERIES:
        table = list(rows(QUERIES[title], arguments.models, arguments.timeout))
        print(f"\n{title}, against {QUERIES[title].peer}\n")
        print(tabulate(table, "keys", "github", floatfmt=".3g"), flush=True)
        if done := [row for row in table if row["ratio"]]:
            own, whole = (
                statistics.geometric_mean(r[k] for r in done) for k in ("ratio", "whole process")
            )
            print(
                f"\n{len(done)} models, the peer stopped on {sum(row[''] == '>' for row in done)}: "
                f"geometric mean {own:.1f}, whole process {whole:.1f}, "
                f"least {min(row['ratio'] for row in done):.2g}, "
                f"slower on {sum(row['ratio'] < 1 for row in done)}",
                flush=True,
            )
        differ |= any(row["agree"] is False for row in table)
    sys.exit("some answers differ" if differ else 0)


if __name__ == "__main__":
    main()

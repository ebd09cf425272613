"""Counts the cut sets of the dynamic models and lists the 20 most probable, as whole processes.

python benches/cut_sets.py          the railway and vehicle models, and large votes
python benches/cut_sets.py --all    also every other dynamic model, if need be up to order 3
"""

import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

from tabulate import tabulate

import peers

TIMEOUT, TARGET_SECONDS = 120, 10
WITH_TARGET = ("railway", "vehicle")
OTHERS = (
    *("aralia-dynamic", "crossing", "dftcalc", "hecs", "multiprocessor"),
    *("power-supply", "sap", "sprinkler", "toy"),
)
#: Each input of a vote, and the sets that it has.
INPUTS = {
    "events": ("E{0} lambda=1;", 1),
    "pairs": ("E{0} or A{0} B{0}; A{0} lambda=1; B{0} lambda=2;", 2),
    "spare gates": ("E{0} csp A{0} B{0}; A{0} lambda=1; B{0} lambda=1 dorm=0;", 1),
}


def cut_sets(path: Path, *arguments: str | float) -> dict[str, Any] | None:
    """Return None if there is no answer."""
    command: peers.Command = [
        *(sys.executable, "-m", "treefall", "analyze", path, "--cut-sets", "--format=json"),
        *arguments,
    ]
    run = peers.run(command, TIMEOUT)
    if run.output is None:
        return None
    found = json.loads(run.output)["cut_sets"]
    ranked = sum(listed["probability"] is not None for listed in found["listed"])
    return {"sets": found["count"], "ranked": ranked, "s": run.seconds, "MB": round(run.megabytes)}


def of_corpus(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    query = ["--time", entry["time"], *(["--top", entry["top"]] if "top" in entry else [])]
    if found := cut_sets(peers.CORPUS / name, *query):
        return {"model": name, "orders": "all"} | found
    filtered = cut_sets(peers.CORPUS / name, *query, "--max-order", 3)
    return {"model": name, "orders": "up to 3" if filtered else "no answer"} | (filtered or {})


def of_vote(kind: str, folder: str) -> dict[str, Any]:
    (leaf, sets), path = INPUTS[kind], Path(folder, "vote.dft")
    names = " ".join(f"E{number}" for number in range(1000))
    path.write_text(f"toplevel T; T vot500 {names}; {' '.join(map(leaf.format, range(1000)))}")
    found = cut_sets(path) or {}
    is_right = found.pop("sets", None) == math.comb(1000, 500) * sets**500
    return {"500 of 1,000": kind, "count is right": is_right, "s": found.get("s")}


def is_on_target(row: dict[str, Any]) -> bool:
    if row["orders"] == "no answer" or row["ranked"] < min(20, row["sets"]):
        return False
    is_quick = row["orders"] == "all" and row["s"] < TARGET_SECONDS
    return is_quick or not row["model"].startswith(WITH_TARGET)


def main() -> None:
    folders = WITH_TARGET + OTHERS * ("--all" in sys.argv)
    entries = {n: e for n, e in peers.expected().items() if n.split("/")[0] in folders}
    # A model without a reference value has cut sets all the same.
    for path in (path for folder in WITH_TARGET for path in (peers.CORPUS / folder).iterdir()):
        name = f"{path.parent.name}/{path.name}"
        entries[name] = {"time": 10_000} | entries.get(name, {})
    print(peers.hardware())
    table = [of_corpus(name, entry) for name, entry in sorted(entries.items()) if "time" in entry]
    print(tabulate(table, "keys", "github", floatfmt=".2f"), "\n")
    with tempfile.TemporaryDirectory() as folder:
        votes = [of_vote(kind, folder) for kind in INPUTS]
    print(tabulate(votes, "keys", "github", floatfmt=".2f"))
    if missed := [row["model"] for row in table if not is_on_target(row)]:
        sys.exit(f"the target is missed on {', '.join(missed)}")
    if not all(row["count is right"] for row in votes):
        sys.exit("a vote has the wrong count")


if __name__ == "__main__":
    main()

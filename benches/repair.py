"""Times whole processes on repaired and tested systems, and checks PFDavg against SCRAM."""

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from tabulate import tabulate

import treefall
from peers import CORPUS, Run, hardware, run, scram

MISSION = 87_600
#: The interval and the first time of each of the four staggered tests, in hours.
TESTS = ((730, 365), (2190, 1000), (4380, 2500), (8760, 8760))
REPAIR_RATE = 1 / 8
#: SCRAM's steps are made ever finer, until its PFDavg has four digits right.
STEPS = (100, 50, 20, 10, 5, 1)
ANALYZE = (sys.executable, "-m", "treefall", "analyze", "--format", "json")


def tested(tree: treefall.FaultTree) -> treefall.FaultTree:
    """Give every event a rate of its own, from 1e-6 to 2e-6, and one of the tests."""
    events = [e.name for e in tree.elements.values() if isinstance(e, treefall.BasicEvent)]
    changed = []
    for number, name in enumerate(events):
        rate, (interval, first) = 1e-6 * (1 + number / len(events)), TESTS[number % len(TESTS)]
        law = treefall.PeriodicTest(rate, interval, first=first, repair_rate=REPAIR_RATE)
        changed.append(treefall.BasicEvent(name, law))
    return tree.replace(*changed)


def result(done: Run) -> dict[str, Any]:
    if done.output is None:
        sys.exit("Treefall has failed")
    return dict(json.loads(done.output))


def large_static_tree() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "tested.xml"
        treefall.dump(tested(treefall.load(CORPUS / "aralia" / "edf9203.xml")), model)
        ours = run([*ANALYZE, model, "--time", MISSION, "--averages"], 600)
        exact = result(ours)["averages"]["mean_unavailability"]["value"]
        rows = [["Treefall", ours.seconds, ours.megabytes, exact, 1.0]]
        for step in STEPS:
            flags = ["--sil", "true", "--probability", "true", "--bdd", "--limit-order", 1]
            theirs = run(
                [scram(), *flags, "--mission-time", MISSION, "--time-step", step, model], 600
            )
            found = re.search(r'PFD-avg="([^"]+)"', theirs.output or "")
            value, ratio = float(found[1]) if found else None, theirs.seconds / ours.seconds
            rows.append([f"SCRAM, step {step}", theirs.seconds, theirs.megabytes, value, ratio])
            if value is None or abs(value / exact - 1) < 5e-5:
                break
    print(tabulate(rows, ["edf9203", "s", "MB", "PFDavg", "ratio"], floatfmt=".6g"))


def public_dynamic_trees() -> None:
    rows = []
    for model in sorted((CORPUS / "repairable" / "qvbs").glob("*.dft")):
        done = run([*ANALYZE, model, "--time", 1, "--first-failure", "--long-run", "--mttf"], 600)
        found = result(done)
        figures = [found["mttf"], found["long_run"]["unavailability"]]
        gap = max(figure["upper"] / figure["lower"] - 1 for figure in figures)
        rows.append([model.stem, done.seconds, done.megabytes, found["mttf"]["status"], gap])
    print(tabulate(rows, ["QVBS", "s", "MB", "status", "gap"], floatfmt=".3g"))


if __name__ == "__main__":
    print(hardware())
    large_static_tree()
    public_dynamic_trees()

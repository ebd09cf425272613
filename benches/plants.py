"""Times whole processes on the generic PWR, and uncertainty against SCRAM."""

import json
import re
import sys
import tarfile
import tempfile
from pathlib import Path

from tabulate import tabulate

from peers import CORPUS, hardware, run, scram

TREEFALL = (sys.executable, "-m", "treefall")
PWR_TOTAL, TRIALS = 5.0772342e-5, 30_000
LOG_NORMAL = '<lognormal-deviate>\\g<0><float value="3"/><float value="0.95"/></lognormal-deviate>'


def whole_plant(folder: Path) -> list[object]:
    with tarfile.open(CORPUS / "plants" / "generic-pwr.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    done = run([*TREEFALL, "sequences", *sorted(folder.glob("*/*.JSInp")), "--format", "json"], 600)
    total = json.loads(done.output or "")["total"]["value"]
    if abs(total / PWR_TOTAL - 1) > 1e-7:
        sys.exit(f"the total is {total}")
    return ["PWR, Treefall", done.seconds, done.megabytes, total]


def uncertainty(folder: Path) -> list[list[object]]:
    model, text = folder / "uncertain.xml", (CORPUS / "aralia" / "edf9203.xml").read_text()
    model.write_text(re.sub(r"<float [^>]*/>", LOG_NORMAL, text))
    ours = run([*TREEFALL, "analyze", model, "--trials", TRIALS, "--format", "json"], 600)
    mean = json.loads(ours.output or "")["uncertainty"]["mean"]
    flags = ["--bdd", "--limit-order", 1, "--uncertainty", "true", "--num-trials", TRIALS]
    theirs = run([scram(), *flags, model], 1200)
    found = re.search(r'<mean value="([^"]+)"', theirs.output or "")
    return [
        ["edf9203, Treefall", ours.seconds, ours.megabytes, mean, 1.0],
        [
            "edf9203, SCRAM",
            *theirs[:2],
            found and float(found[1]),
            theirs.seconds / ours.seconds,
        ],
    ]


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        rows = [whole_plant(Path(name)), *uncertainty(Path(name))]
    print(tabulate(rows, ["", "s", "MB", "total or mean", "ratio"], floatfmt=".6g"))

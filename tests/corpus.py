"""Checks Treefall against the reference values of the public corpus.

    python tests/corpus.py [--method METHOD] [PATTERN]

The corpus is other people's work and not part of this repository. It is looked for in
`../shared/corpus`, or where TREEFALL_CORPUS says.
"""

import argparse
import json
import os
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import treefall

CORPUS = Path(os.environ.get("TREEFALL_CORPUS", Path(__file__).parents[2] / "shared" / "corpus"))
EXPECTED = json.loads((CORPUS / "expected.json").read_text()) if CORPUS.is_dir() else {}
MISSING = "the public corpus is not there; set TREEFALL_CORPUS to its folder"

ENTRIES = [
    name
    for name, entry in EXPECTED.items()
    if name.endswith(".dft") and entry["source"].startswith("Storm")
]


def relative_error(name, **options):
    """Return the larger relative error of the two ends of the model's unreliability."""
    entry = EXPECTED[name]
    tree = treefall.load(CORPUS / name, top=entry.get("top"))
    found = np.array(treefall.Analysis(tree, **options).unreliability_bounds(entry["time"]))
    expected = np.broadcast_to(entry["unreliability"], 2)
    return float(np.max(np.abs(found - expected) / np.maximum(expected, sys.float_info.min)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for names")
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    names = [name for name in ENTRIES if re.search(arguments.pattern, name)]
    if not names:
        sys.exit("no model matches" if EXPECTED else MISSING)
    warnings.simplefilter("ignore", treefall.ModelWarning)
    failures, seconds = 0, {}
    for name in names:
        start = time.perf_counter()
        try:
            error = relative_error(name, method=arguments.method)
            agrees, remark = error <= EXPECTED[name]["rtol"], f"relative error {error:.1e}"
        except treefall.TreefallError as refusal:
            agrees, remark = False, str(refusal)
        seconds[name] = time.perf_counter() - start
        failures += not agrees
        print(
            f"{'ok  ' if agrees else 'FAIL'} {name:44} {seconds[name]:7.3f} s  {remark}", flush=True
        )
    slowest = max(seconds, key=seconds.get)
    print(f"{len(names) - failures} of {len(names)} agree in {sum(seconds.values()):.1f} s")
    print(f"slowest: {slowest}, {seconds[slowest]:.2f} s")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()

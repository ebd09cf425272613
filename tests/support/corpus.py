"""Checks Treefall against the reference values of the public corpus.

    python tests/support/corpus.py [--method METHOD] [PATTERN]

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

CORPUS = Path(os.environ.get("TREEFALL_CORPUS", Path(__file__).parents[3] / "shared" / "corpus"))
EXPECTED = json.loads((CORPUS / "expected.json").read_text()) if CORPUS.is_dir() else {}
MISSING = "the public corpus is not there; set TREEFALL_CORPUS to its folder"

ENTRIES = [name for name, entry in EXPECTED.items() if not entry.get("hard")]


def relative(found, expected):
    found, expected = np.array(found, float), np.array(expected, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.where(found == expected, 0, np.abs(found / expected - 1)).max())


def errors(name, **options):
    """Return the relative error and the tolerance of each value that is known for the model."""
    entry = EXPECTED[name]
    analysis = treefall.Analysis(treefall.load(CORPUS / name, top=entry.get("top")), **options)
    bounds = analysis.unreliability_bounds(entry["time"])
    found = {"unreliability": (relative(bounds, entry["unreliability"]), entry["rtol"])}
    if "mttf" in entry:
        found["mttf"] = (relative(analysis.mttf_bounds(), entry["mttf"]), 1e-5)
    if "cut_sets" in entry:
        found["cut sets"] = (relative(analysis.cut_sets().count, entry["cut_sets"]), 0)
    if "cut_sets_by_order" in entry:
        by_order = {str(order): count for order, count in analysis.cut_sets().by_order.items()}
        found["by order"] = (float(by_order != entry["cut_sets_by_order"]), 0)
    if "birnbaum" in entry:
        importance = analysis.importance(entry["time"])
        birnbaum = dict(zip(importance.events, importance.birnbaum[:, 0], strict=True))
        named = [birnbaum[event] for event in entry["birnbaum"]]
        largest = sorted(birnbaum.values(), reverse=True)[: len(named)]
        found["birnbaum"] = (
            relative([named, largest], [*entry["birnbaum"].values()]),
            entry["rtol"],
        )
    return found


def misses(found):
    return {measure: error for measure, (error, rtol) in found.items() if not error <= rtol}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for names")
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    names = [name for name in ENTRIES if re.search(arguments.pattern, name)]
    if not names:
        sys.exit("no model matches" if EXPECTED else MISSING)
    warnings.simplefilter("ignore", UserWarning)
    failures, seconds = 0, {}
    for name in names:
        start = time.perf_counter()
        try:
            found = errors(name, method=arguments.method)
            agrees = not misses(found)
            remark = ", ".join(f"{measure} {error:.0e}" for measure, (error, _) in found.items())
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

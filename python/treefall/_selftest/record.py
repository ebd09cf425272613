"""Runs the cases, and records what came out and where."""

import math
import platform
import warnings
from collections.abc import Iterator
from importlib import metadata
from typing import Any

from treefall._core import VERSION
from treefall._display.text import printable, table
from treefall._errors import MissingExtraError
from treefall._selftest.cases import Case, cases

PASSED, FAILED, SKIPPED = "passed", "failed", "skipped"
_LIBRARIES = ("numpy", "scipy", "mpmath", "textX", "click", "python-calamine", "XlsxWriter")


def record() -> dict[str, Any]:
    """Return plain data. A case is skipped only if it needs an extra that is not installed."""
    results = list(map(_run, cases()))
    versions = {"treefall": VERSION, "python": platform.python_version()}
    return {
        "outcome": FAILED if any(result["outcome"] == FAILED for result in results) else PASSED,
        "versions": versions | {name: _version(name) for name in _LIBRARIES},
        "platform": f"{platform.platform()}, {platform.python_implementation()}",
        "cases": results,
    }


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _run(case: Case) -> dict[str, Any]:
    actual, note = None, None
    try:
        with warnings.catch_warnings(action="ignore"):
            actual = float(case.compute())
        outcome = PASSED if abs(actual - case.expected) <= case.rtol * case.expected else FAILED
    except KeyboardInterrupt:
        raise
    # A panic of the core is no Exception.
    except BaseException as error:
        is_absent = isinstance(error, MissingExtraError) and "is not installed" in str(error)
        outcome, note = (SKIPPED, str(error)) if is_absent else (FAILED, repr(error))
    if actual is not None and not math.isfinite(actual):
        actual, note = None, f"the result is {actual}"
    values = {"expected": float(case.expected), "actual": actual, "rtol": case.rtol}
    return {"name": case.name, "outcome": outcome, **values, "note": note}


def as_text(found: dict[str, Any]) -> Iterator[str]:
    versions = (f"{name} {number or 'not installed'}" for name, number in found["versions"].items())
    yield f"Versions: {', '.join(versions)}\nPlatform: {found['platform']}"
    results = found["cases"]
    rows = [
        [x["name"], x["outcome"], _figure(x["expected"]), _figure(x["actual"]), f"{x['rtol']:g}"]
        for x in results
    ]
    yield table(["case", "outcome", "expected", "actual", "rtol"], rows, text_columns=2)
    if notes := [printable(f"{x['name']}: {x['note']}") for x in results if x["note"]]:
        yield "\n".join(notes)
    outcomes = [result["outcome"] for result in results]
    counts = (f"{outcomes.count(word)} {word}" for word in (PASSED, FAILED, SKIPPED))
    yield f"Self-test {found['outcome']}: {', '.join(counts)}"


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.12e}"

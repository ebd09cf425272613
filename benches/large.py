"""Whole processes on static trees that defeat diagrams, and on shapes that were quadratic.

python benches/large.py [PATTERN]
"""

import json
import math
import re
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from scipy.stats import binom
from tabulate import tabulate

from peers import CORPUS, hardware, run

NUS9601 = 9.94453321059e-06
#: By sampling, with a standard error of 0.7%.
PLANT_23K = 1.970e-2


class Work(NamedTuple):
    name: str
    model: Path
    flags: list[str]
    #: The unreliability at the last time.
    value: float


def with_rates(model: Path) -> Path:
    """Give each event the rate with which it has its probability at time 1."""

    def law(match: re.Match[str]) -> str:
        rate = -math.log1p(-float(match[1]))
        return f'<exponential><float value="{rate!r}"/><system-mission-time/></exponential>'

    path = model.with_stem("with-rates")
    path.write_text(re.sub(r'<float value="([^"]+)"/>', law, model.read_text()))
    return path


def written_vote(folder: Path, threshold: int, size: int) -> Path:
    """`V{i}_{k}` is "at least k of the events from i on"."""
    lines = [f"toplevel V0_{threshold}; V{size - 1}_1 or X{size - 1};"]
    lines += [f"X{i} prob=0.45;" for i in range(size)]
    for i in range(size - 1):
        for k in range(max(1, threshold - i), min(threshold, size - i) + 1):
            lines.append(f"W{i}_{k} and X{i} {f'V{i + 1}_{k - 1}' * (k > 1)};")
            lines.append(f"V{i}_{k} or W{i}_{k} {f'V{i + 1}_{k}' * (k < size - i)};")
    (path := folder / "vote.dft").write_text("\n".join(lines))
    return path


def dependents(folder: Path, size: int) -> Path:
    names = {letter: " ".join(f"{letter}{i}" for i in range(size)) for letter in "DG"}
    lines = [f"toplevel T; T or {names['G']}; F fdep X {names['D']}; X prob=0.01;"]
    lines += [f"G{i} and D{i} Y{i}; D{i} prob=0.001; Y{i} prob=0.001;" for i in range(size)]
    (path := folder / "dependents.dft").write_text("\n".join(lines))
    return path


def all_work(folder: Path) -> Iterator[Work]:
    once, everything = ["--time", "1"], ["--time", "1", "--importance"]
    yield Work("nus9601, Open-PSA", CORPUS / "aralia" / "nus9601.xml", once, NUS9601)
    yield Work("nus9601, Galileo", CORPUS / "aralia-galileo" / "nus9601.dft", once, NUS9601)
    yield Work("nus9601, importance", CORPUS / "aralia" / "nus9601.xml", everything, NUS9601)
    with tarfile.open(CORPUS / "generated-plants.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    plants = folder / "generated-plants"
    for entry in json.loads((plants / "expected.json").read_text()):
        model, value = plants / entry["file"], entry["value"]
        yield Work(model.stem, model, once, value)
        if model.stem == "plant-7k":
            curve = ["--curve", "0.001:1:1000"]
            yield Work("plant-7k with rates, 1,000 times", with_rates(model), curve, value)
    yield Work("plant-23k", plants / "plant-23k.xml", once, PLANT_23K)
    vote = binom.sf(149, 300, 0.45)
    yield Work("150 of 300, written out", written_vote(folder, 150, 300), once, vote)
    value = 1 - 0.01 * 0.999**1000 - 0.99 * (1 - 1e-6) ** 1000
    yield Work("1,000 dependents, importance", dependents(folder, 1000), everything, value)


def row(work: Work) -> list[object]:
    command = [sys.executable, "-m", "treefall", "analyze", work.model, *work.flags]
    done = run([*command, "--statistics", "--format", "json"], 600)
    document = json.loads(done.output or "")
    found, products = document["unreliability"], document["statistics"].get("table_products")
    lower, upper = found["lower"][-1], found["upper"][-1]
    if not lower * (1 - 1e-9) <= work.value <= upper * (1 + 1e-9):
        sys.exit(f"{work.name}: {lower} to {upper}, and not {work.value}")
    cost = products and math.log2(products)
    return [work.name, found["status"], upper / lower, done.seconds, done.megabytes, cost]


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        pattern = "".join(sys.argv[1:2])
        rows = [row(work) for work in all_work(Path(name)) if re.search(pattern, work.name)]
    headers = ["work", "status", "upper / lower", "s", "MB", "log2 of the products"]
    print(tabulate(rows, headers, "github", floatfmt=".2f"))

"""Time and memory of reading: deep and wide trees at two sizes, and public models against SCRAM.

python benches/readers.py
"""

import shutil
import sys
import tempfile
from pathlib import Path

from tabulate import tabulate

import peers

SIZES = (20_000, 200_000)
SUFFIXES = (".dft", ".xml", ".json", ".csv", ".xlsx")
MODELS = ("baobab1", "edf9203", "nus9601", "das9701")
TREEFALL = [sys.executable, "-m", "treefall"]
TIMEOUT = 300


def write_galileo(path: Path, shape: str, size: int) -> None:
    with path.open("w") as file:
        file.write("toplevel G0;\n")
        file.writelines(f"E{i} lambda=1e-9;\n" for i in range(size))
        if shape == "wide":
            file.write(f"G0 or {' '.join(f'E{i}' for i in range(size))};\n")
        else:
            file.writelines(f"G{i} or E{i} G{i + 1};\n" for i in range(size))
            file.write(f"G{size} lambda=1e-9;\n")


def best(command: peers.Command, repeats: int) -> peers.Run:
    runs = [peers.run(command, TIMEOUT) for _ in range(repeats)]
    if any(run.output is None for run in runs):
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return min(runs)


def scaling(folder: Path) -> list[list[object]]:
    """Other processes convert, since a child's peak memory starts from that of its parent."""
    rows = []
    for shape in ("deep", "wide"):
        cells: dict[str, list[str]] = {suffix: [] for suffix in SUFFIXES}
        for size in SIZES:
            write_galileo(source := folder / "source.dft", shape, size)
            for suffix in SUFFIXES:
                best([*TREEFALL, "convert", source, "-o", path := folder / f"model{suffix}"], 1)
                run = best([*TREEFALL, "check", path], 1)
                cells[suffix].append(f"{run.seconds:.2f} s, {run.megabytes:.0f} MB")
        rows += [[shape, suffix, *row] for suffix, row in cells.items()]
    return rows


def against_scram(name: str) -> list[object]:
    path = peers.CORPUS / "aralia" / f"{name}.xml"
    commands: list[peers.Command] = [[*TREEFALL, "check", path], ["scram", "--validate", path]]
    return [name, *(best(command, 5).seconds for command in commands)]


def main() -> None:
    print(f"{peers.hardware()}; whole processes\n")
    with tempfile.TemporaryDirectory() as folder:
        print(tabulate(scaling(Path(folder)), ["shape", "format", *(f"{n:,}" for n in SIZES)]))
    if not (shutil.which("scram") and peers.CORPUS.is_dir()):
        sys.exit("the comparison needs SCRAM, and the public corpus in TREEFALL_CORPUS")
    start = [best([*command, "--version"], 5).seconds for command in (TREEFALL, ["scram"])]
    rows = [["start-up", *start], *map(against_scram, MODELS)]
    print("\n" + tabulate(rows, ["model", "treefall check", "scram --validate"], floatfmt=".3f"))


if __name__ == "__main__":
    main()

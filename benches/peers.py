"""Finds or installs the peers, and runs commands under a stopwatch.

The peers are GPL programs that are only ever run. They are no dependencies of Treefall.
"""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
CORPUS = Path(os.environ.get("TREEFALL_CORPUS", HERE.parents[1] / "shared" / "corpus"))
HOME = Path(os.environ.get("TREEFALL_PEERS", HERE / ".peers"))
#: Storm's default table of 4 GB costs seconds of page faults, so it gets the best of these.
SYLVAN_MEGABYTES = (64, 256, 1024)

Command = Sequence[str | int | float | Path]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    #: None if the command failed or was stopped.
    output: str | None


def expected() -> dict[str, Any]:
    if not CORPUS.is_dir():
        sys.exit("the public corpus is not there; set TREEFALL_CORPUS to its folder")
    return dict(json.loads((CORPUS / "expected.json").read_text()))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"


def run(command: Command, timeout: float, environment: Mapping[str, str] | None = None) -> Run:
    """Return the wall time and peak resident memory of a whole process."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **(environment or {})},
        )
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, None if process.returncode else output.read())


def storm_driver() -> Path:
    """Return the program that runs Storm's BDD analyses, building it on first use."""
    driver, python = HOME / "storm_bdd", HOME / "storm" / "bin" / "python"
    if not driver.exists():
        print("installing Storm", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", HOME / "storm"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "stormpy==2.0.0"], check=True)
        libraries = next(HOME.glob("storm/lib/*/site-packages/stormpy.libs"))
        needed = [*libraries.glob("libstorm-dft-*"), *libraries.glob("libstorm-????????.so*")]
        flags = f"-Wl,--disable-new-dtags,-rpath,{libraries},--allow-shlib-undefined"
        compiler = ["g++", "-std=c++20", "-O1", HERE / "storm_bdd.cpp", *needed, flags]
        subprocess.run([*compiler, "-o", driver], check=True)
    return driver


def storm_environment(model: Path, query: str, timeout: float) -> dict[str, str]:
    """Return the table size with which Storm is quickest on the model at one time."""
    best = {"SYLVAN_MB": str(SYLVAN_MEGABYTES[1])}
    for megabytes in SYLVAN_MEGABYTES:
        environment = {"SYLVAN_MB": str(megabytes)}
        result = run([storm_driver(), model, query, 1, 1, "quiet"], timeout, environment)
        if result.output is not None:
            best, timeout = environment, result.seconds
    return best


def scram() -> str:
    if not shutil.which("scram"):
        print("installing SCRAM", file=sys.stderr)
        subprocess.run(["apt-get", "update", "-q"], check=True)
        subprocess.run(["apt-get", "install", "-qy", "scram"], check=True)
    return "scram"

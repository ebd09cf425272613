"""What the tests share: shorthands here, and oracles and generators beside them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import treefall
from treefall._cli import main
from treefall._engine.engine import Engine
from treefall._engine.options import check_options

ROOT = Path(__file__).parents[2]
METHODS = ["auto", "modular", "markov"]
REDUCTIONS = ["absorption", "dont-care", "symmetry", "ordering", "lumping"]
REDUCTIONS += ["folding", "counting", "conditioning"]
COMMAND = [sys.executable, "-m", "treefall"]


def close(expected, rtol=1e-8):
    """Purely relative: pytest's default absolute slack would pass any tiny probability."""
    return pytest.approx(np.asarray(expected, float), rel=rtol, abs=0)


def analysis(text, **options):
    return treefall.Analysis(treefall.loads(text), **options)


def engine(tree):
    return Engine(tree, check_options())


def is_pointwise(tree):
    return engine(tree).is_pointwise


def failed(rate, time=1.0):
    return -np.expm1(-rate * np.asarray(time, float))


def events(names, attributes="lambda=1"):
    return " ".join(f"{name} {attributes};" for name in names)


def run(*arguments, model=None):
    """Run the console script, with `model` as standard input."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, input=model, capture_output=True, encoding="utf-8", timeout=120)


def invoke(*arguments, model=None):
    """Like `run`, but in this process, which is much quicker."""
    return CliRunner().invoke(main, list(map(str, arguments)), input=model, catch_exceptions=False)


def run_json(model, *arguments):
    result = run("analyze", "-", "--format", "json", *arguments, model=model)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def unbounded_states(size=40):
    """A module of 2**size states that no reduction shrinks."""
    names = [f"E{i}" for i in range(size)]
    rates = " ".join(f"{name} lambda={1 + i / 97};" for i, name in enumerate(names))
    return f"toplevel Order; Order pand All Last; All and {' '.join(names)}; Last lambda=1; {rates}"


def unbounded_nodes(side=40):
    """Rows and columns of a grid: a diagram of about 2**side nodes under every order."""
    grid = [[f"E{row}_{column}" for column in range(side)] for row in range(side)]
    lines = {f"L{i}": line for i, line in enumerate([*grid, *zip(*grid, strict=True)])}
    gates = " ".join(f"{name} or {' '.join(line)};" for name, line in lines.items())
    cells = events([name for row in grid for name in row], "lambda=0.05")
    return f"toplevel T; T or Grid X; X lambda=1e-9; Grid and {' '.join(lines)}; {gates} {cells}"

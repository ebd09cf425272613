"""Tiny trees, each of which pins down one rule."""

import json

import numpy as np
import pytest

import treefall
from support import METHODS, REDUCTIONS, ROOT, close

CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
VALID = [name for name, case in EXPECTED.items() if "error" not in case]
NOT_MARKOVIAN = {"weibull_rate_is_scale.dft", "lognormal_of_logarithm.dft"}
ERRORS = {
    "error_gate_cycle.dft": '"T" and "G" form a cycle',
    "error_spare_modules_overlap.dft": 'modules of "G" and "H" overlap',
    "error_shared_primary.dft": '"A" is the primary of both "S" and "U"',
    "error_dependent_is_gate.dft": 'gate "G" as a dependent',
    "error_top_is_seq.dft": 'SEQ "T", which has no output',
    "error_initial_state.dft": '"B" is failed from the start, which SEQ "Q" forbids',
}


def test_every_case_is_covered():
    assert {path.name for path in CASES.glob("*.dft")} == {*VALID, *ERRORS}


@pytest.mark.parametrize("without", [[], REDUCTIONS], ids=["reduced", "unreduced"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", VALID)
def test_unreliability(name, method, without):
    case = EXPECTED[name]
    analysis = treefall.Analysis(treefall.load(CASES / name), method=method, without=without)
    if method == "markov" and name in NOT_MARKOVIAN:
        with pytest.raises(treefall.ModelError, match='event "A" lies in the dynamic module'):
            analysis.unreliability(case["time"])
        return
    bounds = analysis.unreliability_bounds(case["time"])
    assert np.array(bounds) == close(np.broadcast_to(case["unreliability"], 2))
    assert bounds.status == ("nondeterministic" if np.ndim(case["unreliability"]) else "exact")


@pytest.mark.parametrize(("name", "cause"), ERRORS.items())
def test_refusal(name, cause):
    with pytest.raises(treefall.ModelError, match=rf"{name}:\d+:\d+: .*{cause}.*; \w"):
        treefall.load(CASES / name)


@pytest.mark.parametrize("method", ["auto", "modular"])
@pytest.mark.parametrize("name", VALID)
def test_mttf(name, method):
    bounds = treefall.Analysis(treefall.load(CASES / name), method=method).mttf_bounds()
    assert np.array(bounds) == close(np.broadcast_to(np.array(EXPECTED[name]["mttf"], float), 2))

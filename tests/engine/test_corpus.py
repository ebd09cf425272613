"""Public models against the values of other tools. `corpus.py` runs them with timings."""

import os

import pytest

from support import corpus

pytestmark = pytest.mark.skipif(not corpus.EXPECTED, reason=corpus.MISSING)
STEP = 1 if "TREEFALL_SEEDS" in os.environ else 3


@pytest.mark.parametrize("name", corpus.ENTRIES[::STEP] or [None])
def test_reference_values(name):
    assert corpus.misses(corpus.errors(name)) == {}


@pytest.mark.parametrize("method", ["modular", "markov"])
@pytest.mark.parametrize("name", [name for name in corpus.ENTRIES if "toy/" in name] or [None])
def test_other_methods(name, method):
    assert corpus.misses(corpus.errors(name, method=method)) == {}

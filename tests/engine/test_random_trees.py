"""Seeded random dynamic trees. Set TREEFALL_SEEDS to run more of them."""

import os

import numpy as np
import pytest

from support import METHODS, REDUCTIONS, analysis, close, oracle
from support.random_trees import random_tree

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 72))
TIMES = [0, 0.3, 2.5]


def settings(seed):
    yield from ({"method": method} for method in METHODS)
    single = REDUCTIONS[seed % len(REDUCTIONS)]
    method = METHODS[seed % len(METHODS)]
    yield {"method": method, "without": [single]}
    yield {"method": method, "without": [name for name in REDUCTIONS if name != single]}


def bounds(text, **options):
    return np.array(analysis(text, **options).unreliability_bounds(TIMES))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_method_agrees_with_the_oracle(seed):
    tree = random_tree(seed)
    text, expected = oracle.galileo(tree), oracle.unreliability(tree, TIMES)
    for options in [*settings(seed), {"method": "markov", "without": REDUCTIONS}]:
        assert bounds(text, **options) == close(expected), (options, text)


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_larger_trees_agree_with_the_unreduced_chain(seed):
    text = oracle.galileo(random_tree(seed, events=8 + seed % 3))
    expected = bounds(text, method="markov", without=REDUCTIONS)
    for options in settings(seed):
        assert bounds(text, **options) == close(expected), (options, text)

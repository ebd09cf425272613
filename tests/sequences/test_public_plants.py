"""The public plants, against exact values and against SAPHIRE's own rules."""

import os

import pytest

import treefall
from support import close
from support.plants import expected, unpacked

pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")
EXPECTED = expected()
#: All files take minutes, so by default a share is tried, and SAPHIRE's rules on the small ones.
STEP, MOST_SETS = (1, float("inf")) if "TREEFALL_SEEDS" in os.environ else (5, 3000)
WITH_SEQUENCES = [name for name, case in EXPECTED.items() if "sequences" in case][::STEP]
WITH_RULES = [
    name
    for name in WITH_SEQUENCES
    if "open-psa" not in name
    and EXPECTED[name].get("reproduced", {}).get("cut_sets", 0) <= MOST_SETS
]


def rows(name, **asked):
    plant = treefall.load_event_trees(unpacked() / name)
    found = treefall.SequenceAnalysis(plant).frequencies(**asked).sequences
    return {f"{x.event_tree}:{x.name}" if "MARD" in name else x.name: x for x in found}


@pytest.mark.parametrize("name", WITH_SEQUENCES)
def test_exact_values(name):
    found, sequences = rows(name), EXPECTED[name]["sequences"]
    assert found.keys() == sequences.keys()
    for key, own in sequences.items():
        frequency = own.get("frequency", EXPECTED[name].get("frequency"))
        assert found[key].conditional == close(own["exact"], 1e-9)
        assert found[key].value == close(own["exact"] * frequency, 1e-9)


@pytest.mark.parametrize("name", WITH_RULES)
def test_the_rules_of_saphire(name):
    found = rows(name, approximation="saphire")
    for key, own in EXPECTED[name]["sequences"].items():
        assert (key, found[key].approximation.cut_sets) == (key, own["cut_sets"])
        if own["mcub_frequency"] is not None:
            assert found[key].approximation.value == close(own["mcub_frequency"], 1e-9)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "tops" in case])
def test_ftap_tops(name):
    trees = treefall.load_all(unpacked() / name)
    for top, value in EXPECTED[name]["tops"].items():
        assert treefall.Analysis(trees[top]).unreliability() == close(value, 1e-9)

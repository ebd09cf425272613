"""The self-test covers all that there is, and can fail."""

import json
import math
import sys

import treefall
from support import invoke
from treefall._analysis import MEASURES
from treefall._errors import ResourceLimitError
from treefall._model import Element
from treefall._selftest import record
from treefall._selftest.cases import MODELS, Case, cases


def test_it_passes():
    result = invoke("selftest", "--format", "json")
    found = json.loads(result.stdout)
    assert [case for case in found["cases"] if case["outcome"] != "passed"] == []
    assert (result.exit_code, found["outcome"]) == (0, "passed")
    assert found["versions"]["treefall"] == treefall.__version__


def test_it_has_every_measure_and_element():
    assert {m.key for m in MEASURES} <= {case.name.partition(":")[0] for case in cases()}
    trees = [treefall.load(MODELS / name, top=top) for name, top in FILES.items()]
    used = {type(element) for tree in trees for element in tree.elements.values()}
    public = (getattr(treefall, name) for name in treefall.__all__)
    kinds = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Element)}
    # A tree holds only what a group has made.
    assert kinds - used == {treefall.CommonCause}


FILES = {"gates.dft": None, "repair.dft": None, "negation.xml": "Not"}


def test_a_miss_gives_status_1(monkeypatch):
    def give_up():
        raise ResourceLimitError("no memory")

    wrong = [("off", lambda: 1 + 2e-8), ("undefined", lambda: math.nan), ("raises", give_up)]
    for name, compute in wrong:
        own = [Case("right", 1, lambda: 1), Case(name, 1, compute)]
        monkeypatch.setattr(record, "cases", own.copy)
        text, data = invoke("selftest"), invoke("selftest", "--format", "json")
        assert (text.exit_code, data.exit_code) == (1, 1)
        assert text.stdout.endswith("Self-test failed: 1 passed, 1 failed, 0 skipped\n")
        assert json.loads(data.stdout)["cases"][1]["outcome"] == "failed"


def test_without_the_extra_it_says_what_it_skips(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    monkeypatch.setattr(record, "cases", [case for case in cases() if "xlsx" in case.name].copy)
    result = invoke("selftest")
    assert result.exit_code == 0
    assert "[excel]" in result.stdout
    assert result.stdout.endswith("0 passed, 0 failed, 2 skipped\n")

"""Printed bounds are never rounded inwards, and a missing library says how to get it."""

import math
import random
import sys

import pytest

import treefall
from support import invoke
from treefall._extras import require
from treefall._measures.wording import ends


@pytest.mark.parametrize(("style", "step"), [(".6e", 1e-6), (".7g", 1e-6), (".3g", 1e-2)])
def test_ends_enclose_and_are_tight(style, step):
    draw = random.Random(0)
    for _ in range(500):
        value = 10 ** draw.uniform(-300, 300)
        low, high = map(float, ends(value, value, style))
        assert value * (1 - step) < low <= value <= high < value * (1 + step)


def test_round_numbers_stay_as_they_are():
    assert ends(0.3, 0.1, ".7g") == ("0.3", "0.1")
    assert ends(0, math.inf) == ("0.000000e+00", "infinite")


def test_tables_round_outwards():
    # The ends are 0.63212056 and 0.86466472, which would both round inwards.
    model = "toplevel U; U or T Y; T pand A B; D fdep X A B; A lambda=0; B lambda=0;"
    model += "X lambda=1; Y lambda=1;"
    text = invoke("analyze", "-", "--time", 1, "--gate", "U", model=model).stdout
    assert text.count("6.321205e-01  8.646648e-01") == 2


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    with pytest.raises(ImportError, match=r'^plotting needs matplotlib.*"\.\[plot\]"') as caught:
        require("matplotlib.pyplot", "plotting")
    assert isinstance(caught.value, treefall.TreefallError)

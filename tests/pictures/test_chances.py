"""The probabilities under the gates."""

import re

import pytest

import treefall
from support import ROOT, events, failed, invoke, unbounded_nodes
from support.pictures import read
from treefall._pictures import chances

MODEL = f"toplevel T; T or G P; G and A B; P pand H E; H or C D; {events('ABCDE')}"
#: H fails at the rate 2, and E after it.
PAND = failed(1) - failed(3) / 3
EXPECTED = {"G": failed(1) ** 2, "H": failed(2), "P": PAND}
EXPECTED["T"] = 1 - (1 - EXPECTED["G"]) * (1 - PAND)
CAPTIONS = {name: f"Q={value:.3e}" for name, value in EXPECTED.items()}


def captions(svg):
    return {box.name: text for box in read(svg) for text in box.texts if text.startswith("Q")}


def report(model, *flags):
    page = invoke("report", "-", "--time", 1, "-o", "-", *flags, model=model).stdout
    sheets = re.findall(r"</figcaption>\n(<svg xmlns.*?</svg>)", page, re.DOTALL)
    return page, {name: text for sheet in sheets for name, text in captions(sheet).items()}


def test_a_drawing_has_them_only_with_a_time():
    assert captions(invoke("draw", "-", model=MODEL).stdout) == {}
    svg = invoke("draw", "-", "--time", 1, model=MODEL).stdout
    assert captions(svg) == CAPTIONS
    assert "Q is the probability that a gate has failed by time 1." in svg
    assert f'"T\\n{CAPTIONS["T"]}"' in treefall.draw(treefall.loads(MODEL), time=1).to_dot()


def test_a_gate_that_is_not_opened_has_one_too():
    picture = treefall.draw(treefall.loads(MODEL), gate="P", depth=1, time=1)
    assert captions(picture.to_svg()) == {name: CAPTIONS[name] for name in "PH"}


def test_the_report_has_them_and_no_script():
    page, found = report(MODEL)
    assert (found, "<script" in page) == (CAPTIONS, False)


def test_a_range_is_rounded_outwards_and_named():
    svg = treefall.draw(
        treefall.load(ROOT / "tests" / "cases" / "differs_hidden_conflict.dft"), time=1
    ).to_svg()
    assert {"Q=0.000e+00", "to 6.322e-01", "nondeterministic"} <= set(read(svg)[0].texts)


def test_what_is_not_certain_does_not_look_so():
    tree = treefall.loads("toplevel T; T or G A; G or B; A prob=1; B lambda=20;")
    assert captions(treefall.draw(tree, time=1).to_svg()) == {"T": "Q=1.000e+00", "G": "Q>0.9999"}


def test_with_repair_it_is_the_probability_at_that_time():
    svg = invoke("draw", "-", "--time", 1, model="toplevel T; T or A; A lambda=1 repair=1;").stdout
    assert (captions(svg), "gate holds at time 1" in svg) == ({"T": f"Q={failed(2) / 2:.3e}"}, True)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        (MODEL, ["--method", "simulate", "--rtol", 0.5]),
        (unbounded_nodes(12), ["--max-nodes", 2000, "--rtol", 9]),
    ],
    ids=["simulated", "large"],
)
def test_the_report_says_why_it_has_none(model, flags):
    page, found = report(model, *flags)
    assert (found, "Probabilities of gates: Left out because" in page) == ({}, True)


def test_the_report_spares_itself_the_chains_of_inner_gates(monkeypatch):
    monkeypatch.setattr(chances, "CHAIN_EFFORT", 0)
    page, found = report(MODEL)
    assert (set(found), "gates inside clusters: Left out" in page) == (set("TGP"), True)

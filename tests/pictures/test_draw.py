"""Pictures of trees say what the model says."""

import re
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pytest

import treefall
from support import ROOT, close, events, invoke, oracle
from support.pictures import HOSTILE, SVG, any_of, chain, leaves, plant, program, read
from support.random_trees import random_tree
from treefall import Dependency, FaultTree, HouseEvent, Not, Or, Xor
from treefall._model.elements import arguments

COOLING = ROOT / "examples" / "cooling.dft"
SHARED = f"toplevel T; T and L R; L or S A; R or B S; S or C U; U and D E; {events('ABCDE')}"


def random_dynamic_tree(seed):
    return treefall.loads(oracle.galileo(random_tree(seed)))


def boxes(tree, **options):
    tree = treefall.loads(tree) if isinstance(tree, str) else tree
    return read(treefall.draw(tree, **options).to_svg())


def wiring(drawn):
    return [(box.name, [item.name for item in box.inputs]) for box in drawn if box.inputs]


def through_graphviz(dot):
    command = [program("dot"), "-Tsvg"]
    result = subprocess.run(command, input=dot, capture_output=True, encoding="utf-8", check=True)
    assert not result.stderr
    groups = ET.fromstring(result.stdout).iter(f"{SVG}g")
    nodes = (group for group in groups if group.get("class") == "node")
    return [[text.text for text in node.iter(f"{SVG}text")] for node in nodes]


@pytest.mark.parametrize("seed", range(40))
def test_lines_join_each_element_to_its_inputs_in_order(seed):
    tree = random_dynamic_tree(seed) if seed % 4 else plant(60, seed)
    drawn = boxes(tree)
    opened = dict(wiring(drawn))
    assert len(opened) == len(wiring(drawn)), "a gate is opened twice"
    for box in drawn:
        assert opened.get(box.name, []) == list(arguments(tree.elements[box.name]))


@pytest.mark.parametrize("seed", range(30))
def test_what_is_not_drawn_has_no_effect(seed):
    tree = random_dynamic_tree(seed)
    rest = tree.replace(remove=tree.elements.keys() - {box.name for box in boxes(tree)})
    whole, part = (treefall.Analysis(t).unreliability_bounds(1) for t in (tree, rest))
    assert np.array(part) == close(whole)


def test_a_shared_gate_is_a_numbered_transfer():
    first, second = (box for box in boxes(SHARED) if box.name == "S")
    assert (first.is_transfer, second.is_transfer) == (False, True)
    assert first.texts == second.texts == ["S", "1"]


def test_gate_and_depth_choose_a_part_and_the_picture_says_so():
    assert wiring(boxes(SHARED, gate="L", depth=2)) == [("L", ["S", "A"]), ("S", ["C", "U"])]
    svg = treefall.draw(treefall.loads(SHARED), gate="L", depth=2).to_svg()
    assert [box.texts for box in read(svg) if box.is_transfer] == [["U", "not drawn"]]
    assert "2 of 7 elements are not drawn" in svg
    assert "Cut short" not in treefall.draw(treefall.loads(SHARED)).to_svg()


def test_every_kind_of_element_looks_different():
    words = [
        "and",
        "or",
        "2of3",
        "pand",
        "pand<",
        "por",
        "por<",
        "wsp",
        "fdep",
        "pdep=0.5",
        "seq",
        "mutex",
    ]
    text = " ".join(
        f"G{n} {word} A{n} B{n} C{n}; {events(f'{c}{n}' for c in 'ABC')}"
        for n, word in enumerate(words)
    )
    inputs = " ".join(f"G{n}" if n < 8 else f"B{n}" for n in range(len(words)))
    tree = treefall.loads(f"toplevel T; T or {inputs}; {text}").replace(
        Or("Top", ["T", "Gnot", "Gxor"]),
        Not("Gnot", ["Ghouse"]),
        HouseEvent("Ghouse", True),
        Xor("Gxor", ["Gevent", "X"]),
        *leaves(["Gevent", "X"]),
        top="Top",
    )
    looks = {
        (
            group[1][2].get("d"),
            *(t.text for t in group.iter(f"{SVG}text") if t.get("x") in ("19", "25")),
        )
        for group in ET.fromstring(treefall.draw(tree).to_svg()).iterfind(f"{SVG}g/{SVG}g")
        if group[0].text.startswith("G")
    }
    assert len(looks) == len(words) + 4


def test_clusters_orders_and_dependents_are_marked():
    texts = {box.name: box.texts for box in boxes(treefall.load(COOLING))}
    marked = {mark: {name for name in texts if mark in texts[name]} for mark in ("C1", "C2", "T")}
    assert marked == {
        "C1": {"Pump set A", "Pump set B", "Pump A", "Pump B", "Standby pump"},
        "C2": {"Overheat", "Sensor", "Controller"},
        "T": {"Switchboard"},
    }
    assert texts["Controller"] == ["Controller", "λ=1e-05", "2", "C2"]
    assert "or by FDEP" in texts["Chiller 1"]
    assert "dormancy=0" in texts["Standby pump"]


def test_a_scipy_distribution_shows_its_parameters():
    from scipy.stats import gamma

    tree = FaultTree("A", [treefall.BasicEvent("A", gamma(2, scale=100))])
    assert " ".join(boxes(tree)[0].texts) == "A gamma 2 scale=100"


def test_depth_needs_no_recursion():
    drawing = treefall.draw(chain(1500))
    assert drawing.to_svg().count("<rect") == drawing.to_dot().count("weight") == 3001


def test_names_stay_text_in_svg():
    svg = treefall.draw(any_of([*HOSTILE, "a\0\n\u202e\ud800"], top="<a>")).to_svg()
    tags = {element.tag.removeprefix(SVG) for element in ET.fromstring(svg.encode()).iter()}
    assert tags == {"svg", "title", "g", "path", "rect", "text"}
    titles = [title.text.rpartition("; ")[0] for title in ET.fromstring(svg).iter(f"{SVG}title")]
    assert titles[2:] == [*HOSTILE, r"a\x00\n\u202e\ud800"]


def test_names_stay_text_in_dot():
    names = HOSTILE[:-2]
    nodes = through_graphviz(treefall.draw(any_of(names)).to_dot())
    assert len(nodes) == 2 * (len(names) + 1)
    shown = ["".join(texts[:-1]).replace(" ", "") for texts in nodes if len(texts) > 1]
    assert sorted(shown) == sorted(name.replace(" ", "") for name in names)


def test_dot_has_the_wiring_and_the_signs():
    tree = treefall.loads(SHARED).replace(Dependency("Dep", "A", ["B"], probability=0.5))
    dot = treefall.draw(tree).to_dot()
    names = dict(re.findall(r'b(\d+) \[label="(\w+)', dot))
    edges = [names[a] + names[b] for a, b in re.findall(r"s(\d+) -> b(\d+)", dot)]
    assert edges == ["TL", "TR", "LS", "LA", "RB", "RS", "SC", "SU", "UD", "UE", "DepA", "DepB"]
    signs = through_graphviz(dot)
    assert [signs.count([sign]) for sign in ("&", "≥1", "PDEP 0.5", "1")] == [2, 3, 1, 2]


def test_long_names_are_told_apart_by_their_end():
    _, first, second = boxes(any_of([f"{'Long name ' * 40}{n}" for n in (1, 2)]))
    assert (first.texts[3][0], first.texts[3][-1], second.texts[3][-1]) == ("…", "1", "2")


def test_a_notebook_shows_a_small_tree_whole_and_a_large_one_in_part():
    assert len(read(treefall.loads(SHARED)._repr_svg_())) == 11
    for tree in (plant(2000), chain(500), any_of([f"E{n}" for n in range(2000)])):
        svg = tree._repr_svg_()
        assert len(svg) < 100_000
        assert "Cut short" in svg


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ("t.svg", "<svg"),
        ("t.GV", "digraph"),
        ("t.dot", "digraph"),
        ("t.txt --format dot", "digraph"),
    ],
)
def test_the_command_goes_by_the_suffix(tmp_path, arguments, start):
    name, *flags = arguments.split()
    assert invoke("draw", COOLING, "-o", tmp_path / name, *flags).exit_code == 0
    assert (tmp_path / name).read_text("utf-8").startswith(start)


def test_the_command_takes_a_gate_and_a_depth():
    result = invoke("draw", "-", "--gate", "R", "--depth", 1, model=SHARED)
    assert wiring(read(result.stdout)) == [("R", ["B", "S"])]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gate", "Chilers"], 'did you mean "Chillers"'),
        (["--gate", "Chillers", "--gate", "Pumping"], "given twice"),
        (["-o", "tree.png"], "neither SVG, DOT nor HTML"),
        (["-o", "missing/tree.svg"], "folder that exists"),
        (["-o", "model.dft", "--format", "svg"], "the model itself"),
    ],
)
def test_bad_usage_writes_nothing(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.dft").write_bytes(COOLING.read_bytes())
    result = invoke("draw", "model.dft", *flags)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [COOLING.read_bytes()]


@pytest.mark.parametrize("options", [{"depth": 0}, {"depth": 1.5}, {"gate": 3}, {"gate": "Power"}])
def test_bad_arguments_are_usage_errors(options):
    with pytest.raises(treefall.UsageError):
        treefall.draw(treefall.load(COOLING), **options)


@pytest.mark.parametrize(
    ("value", "shown"),
    [("0.12345678", "0.12345678"), ("1/3", "0.333333"), ("0.99999999999", "0.99999999999")],
)
def test_a_picture_keeps_typed_digits_and_invents_no_certainty(value, shown):
    tree = treefall.loads(f"toplevel A; A prob={value};")
    assert f'p={shown}"' in treefall.draw(tree).to_dot()

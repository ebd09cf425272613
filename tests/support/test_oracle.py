"""The oracle judges the product, so it is held to known answers first."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from support import oracle
from support.random_trees import random_tree

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
NOT_MARKOVIAN = {"weibull_rate_is_scale.dft", "lognormal_of_logarithm.dft"}
ERRORS = [name for name, case in EXPECTED.items() if "error" in case]
ANSWERS = [name for name in EXPECTED if name not in {*ERRORS, *NOT_MARKOVIAN}]


def parse(text):
    text = re.sub(r'//[^\n]*|/\*.*?\*/|"', "", text, flags=re.DOTALL)
    top, gates, events = None, {}, {}
    for name, word, *rest in map(str.split, text.split(";")[:-1]):
        if name == "toplevel":
            top = word
        elif "=" in word and not word.startswith("pdep"):
            pairs = (item.split("=") for item in [word, *rest] if item != "repl=1")
            events[name] = {key: float(value) for key, value in pairs}
        else:
            gates[name] = ("wsp" if word == "csp" else word, rest)
    return oracle.Tree(top, gates, events)


def small(gates):
    """Parse gates under the top T, giving rate 1 to every name left undefined."""
    tree = parse(f"toplevel T; {gates};")
    used = [x for _, inputs in tree.gates.values() for x in inputs if x not in tree.gates]
    return tree._replace(events={x: {"lambda": 1} for x in used} | tree.events)


@pytest.mark.parametrize("name", ANSWERS)
def test_known_answer(name):
    case = EXPECTED[name]
    found = oracle.unreliability(parse((CASES / name).read_text()), [case["time"]])
    assert np.ravel(found) == pytest.approx(np.broadcast_to(case["unreliability"], 2), rel=1e-9)


@pytest.mark.parametrize("name", ERRORS)
def test_known_error(name):
    assert not oracle.well_formed(parse((CASES / name).read_text()))


@pytest.mark.parametrize(
    ("gates", "legal"),
    [
        ("T and S U; S wsp A U; U wsp B C", True),
        ("T and S G; S wsp A H; G or U X; H or U Y; U wsp B C", False),
        ("T or A; S wsp B T", False),
        ("T vot0 A B", False),
        ("T vot3 A B D; D fdep A B", True),
        ("T vot2 A D Q; D fdep A B; Q seq A B", False),
        ("T or A; D fdep Q A; Q seq A B", False),
    ],
)
def test_well_formed(gates, legal):
    assert oracle.well_formed(small(gates)) == legal


@pytest.mark.parametrize(
    ("users", "loser"),
    [
        ("S wsp G C; U wsp H C; H or X", "U"),
        ("U wsp H C; S wsp G C; H or X", "S"),
        ("U wsp H C; S wsp G C; H or G", "U"),
    ],
)
def test_claims_go_by_height_then_declaration(users, loser):
    model = oracle.Model(small(f"T and G H S U; G or X; {users}"))
    assert model.fail(model.initial, "X").failed & {"S", "U"} == {loser}


def test_erlang_event_is_held_in_a_seq():
    held = oracle.unreliability(small("T or B; Q seq A B; B lambda=1 phases=2"), [2])
    assert np.ravel(held) == pytest.approx([1 - 5 * np.exp(-2)] * 2, rel=1e-9)


def test_choice_depends_on_the_clock():
    # When X strikes, the order of A and B leaves either a slow event or a fast Erlang to wait for.
    tree = small(
        "T or G H; G and P Y; H and R Z; P pand A B; R pand B A; D fdep X A B;"
        "Q seq X Y; V seq X Z; A lambda=0; B lambda=0; Z lambda=4 phases=2"
    )

    def expected(pick):
        def density(left):
            erlang = 1 - np.exp(-4 * left) * (1 + 4 * left)
            return np.exp(left - 2) * pick(-np.expm1(-left), erlang)

        return quad(density, 0, 2, epsabs=1e-13, epsrel=1e-13, limit=200)[0]

    found = np.ravel(oracle.unreliability(tree, [2]))
    assert found == pytest.approx([expected(min), expected(max)], rel=1e-9)


def test_automaton_can_go_on_past_the_top():
    tree = small("T or A B")
    assert not any(state.failed >= {"A", "B"} for state in oracle.automaton(tree).states)
    chain, times = oracle.automaton(tree, past_top=True), np.array([2, 0, 0.5])
    for end in oracle.reach(chain, lambda state: state.failed >= {"A", "B"}, times):
        assert end == pytest.approx(np.expm1(-times) ** 2, rel=1e-9)


@pytest.mark.parametrize("events", [None, 3, 12])
def test_random_trees_are_legal_and_repeatable(events):
    for seed in range(50):
        tree = random_tree(seed, events)
        assert oracle.well_formed(tree)
        assert len(tree.events) in ([events] if events else range(3, 8))
        assert parse(oracle.galileo(tree)) == random_tree(seed, events)

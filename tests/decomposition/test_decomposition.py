"""Which parts become chains, and what the reductions save."""

import numpy as np
import pytest
import scipy.stats

import treefall
from support import METHODS, REDUCTIONS, analysis, close, events, failed, run_json
from treefall import _core

PAPER = (
    "toplevel T; T or G H S; G and A B; H and B P; P pand C D; S wsp E F;"
    "A lambda=0.1; B lambda=0.2; C lambda=0.3; D lambda=0.4; E lambda=0.5; F lambda=0.6 dorm=0;"
)
SHARED_SPARE = (
    "toplevel T; T or M Z; M and L R; L or S X; R or U Y; S wsp A C; U wsp B C;"
    f"C lambda=1 dorm=0; {events('ABXYZ')}"
)


@pytest.fixture
def explored(monkeypatch):
    """The number of states of each chain that is built."""
    sizes, explore = [], _core.explore

    def counting(*arguments):
        space = explore(*arguments)
        sizes.append(space["states"])
        return space

    monkeypatch.setattr(_core, "explore", counting)
    return sizes


def modules(text, method):
    return sorted(run_json(text, "--method", method)["model"]["dynamic_modules"])


@pytest.mark.parametrize("method", ["auto", "modular"])
def test_the_example_of_the_paper_has_two_dynamic_modules(method):
    assert modules(PAPER, method) == [["P"], ["S"]]


@pytest.mark.parametrize("method", METHODS)
def test_the_example_of_the_paper_matches_its_closed_form(method):
    t = np.linspace(0.5, 10, 20)
    pand = failed(0.4, t) - 0.4 / 0.7 * failed(0.7, t)
    spare = 1 - 6 * np.exp(-0.5 * t) + 5 * np.exp(-0.6 * t)
    rest = failed(0.2, t) * (1 - np.exp(-0.1 * t) * (1 - pand))
    assert analysis(PAPER, method=method).unreliability(t) == close(1 - (1 - rest) * (1 - spare))


def test_a_shared_spare_is_a_cluster_inside_a_module():
    assert modules(SHARED_SPARE, "auto") == [["S", "U"]]
    assert modules(SHARED_SPARE, "modular") == [["M"]]
    assert modules(SHARED_SPARE, "markov") == [["T"]]


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ("", [["P"], ["Q"]]),
        ("F fdep X A C;", [["G"]]),
        ("F fdep P C;", [["G"]]),
        ("F mutex A C;", [["G"]]),
        ("F seq Z G;", [["T"]]),
        ("F fdep Z A;", [["T"]]),
        ("F pand A C;", [["P"], ["Q"]]),
    ],
)
def test_links_join_modules(link, expected):
    text = f"toplevel T; T or G Z; G and P Q; P pand A B; Q pand C D; {events('ABCDXZ')} {link}"
    assert modules(text, "modular") == expected


def test_a_chain_is_built_once_for_all_queries_and_equal_modules(explored):
    tree = analysis(f"toplevel T; T and P Q; P pand A B; Q pand D C; {events('ABCD')}")
    for times in (1, [2, 3], np.linspace(1, 9, 1000)):
        assert tree.unreliability(times) == close(failed(1, times) ** 4 / 4)
    assert len(explored) == 1


def test_static_dependencies_need_no_chain(explored):
    tree = analysis(
        "toplevel T; T and A B; D pdep=0.3 X A B; A prob=0; B prob=0; X shape=2 rate=1;"
    )
    assert tree.unreliability(2) == close(0.3 * failed(4))
    assert explored == []


def test_a_ring_of_dependencies_through_gates():
    # Once the key K has failed, each event drags the next one along.
    ring = "".join(f"G{i} and E{i} K; D{i} fdep G{i} E{(i + 1) % 50};" for i in range(50))
    names = [f"E{i}" for i in range(50)]
    tree = analysis(f"toplevel E7; {ring} K lambda=1; {events(names, 'lambda=0.01')}")
    assert tree.unreliability(1) == close(failed(1) * failed(0.5) + np.exp(-1) * failed(0.01))


def test_a_cluster_with_many_outputs_gives_way_to_its_module():
    # Thirty lanes share one hot spare. The top needs two lanes down; Z_i never fails.
    lanes = "".join(
        f"L{i} or S{i} Z{i}; S{i} wsp P{i} C; P{i} lambda=1; Z{i} lambda=0;" for i in range(30)
    )
    top = "T vot2 " + " ".join(f"L{i}" for i in range(30))
    tree = analysis(f"toplevel T; {top}; {lanes} C lambda=1 dorm=1;")
    assert tree.unreliability(0.05) == close(scipy.stats.binom.sf(2, 31, failed(0.05)))


SAVINGS = {
    "absorption": f"toplevel T; T and P G; P pand A B; G and C D E; {events('ABCDE')}",
    "dont-care": f"toplevel T; T and G H; G or A B C; H or D E F; {events('ABCDEF')}",
    "symmetry": f"toplevel T; T and S U V; S wsp A D; U wsp B D; V wsp C D; {events('ABCD')}",
    "ordering": f"toplevel T; T and A B C; F fdep X A B C; X lambda=1; {events('ABC', 'prob=0')}",
}


@pytest.mark.parametrize("reduction", SAVINGS)
def test_each_reduction_saves_states_and_changes_nothing(reduction, explored):
    others = [name for name in REDUCTIONS if name != reduction]
    reduced = analysis(SAVINGS[reduction], method="markov", without=others).unreliability(1)
    plain = analysis(SAVINGS[reduction], method="markov", without=REDUCTIONS).unreliability(1)
    assert reduced == close(plain, 1e-13)
    assert explored[0] < explored[1]


def test_symmetry_is_found_at_two_depths(explored):
    groups = {f"G{i}": [f"E{i}_{j}" for j in range(5)] for i in range(6)}
    gates = "".join(f"{name} and {' '.join(xs)}; {events(xs)}" for name, xs in groups.items())
    tree = analysis(f"toplevel T; T and {' '.join(groups)}; {gates}", method="markov")
    assert tree.unreliability(1) == close(failed(1) ** 30)
    # Multisets of six counts from 0 to 5.
    assert explored == [462]


def test_other_distributions_are_refused_only_inside_a_chain():
    text = "toplevel T; T or P W; P pand A {}; A lambda=1; B lambda=1;\nW shape=2 rate=1;"
    assert analysis(text.format("B")).unreliability(1) == close(1 - (1 - failed(1) ** 2 / 2) / np.e)
    with pytest.raises(treefall.ModelError, match='<string>:2:1: event "W" lies in the dynamic'):
        analysis(text.format("W"), without=["conditioning"]).unreliability(1)

"""Cut sets of dynamic trees. Set TREEFALL_SEEDS to run more random ones."""

import dataclasses
import itertools
import json
import math
import os
import pickle
import random
from collections import Counter

import pytest

import treefall
from support import REDUCTIONS, ROOT, analysis, close, events, failed, invoke, oracle
from support import dynamic_cut_sets as brute
from support import unbounded_states as ordered_after_many
from support.random_trees import random_tree
from treefall import Analysis, BasicEvent, Exponential, HouseEvent, Not
from treefall._measures.cut_sets.dynamic import finding, orders, source

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 240))
CASES = ROOT / "tests" / "dynamic_cut_sets"
EXPECTED = json.loads((CASES / "expected.json").read_text())
COOLING = ROOT / "examples" / "cooling.dft"


def everything(sets, time=1):
    return {found.events: found for found in sets.most_probable(sets.count, time)}


def loaded(tree):
    houses = [HouseEvent(name, True) for name in tree.true]
    return treefall.loads(oracle.galileo(tree)).replace(*houses)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_cases(name):
    case = EXPECTED[name]
    found = everything(Analysis(treefall.load(CASES / name)).cut_sets(), case["time"])
    assert sorted(found) == sorted(tuple(names) for names, _ in case["sets"])
    for names, probability in case["sets"]:
        assert found[tuple(names)].probability == close(probability, 1e-7)


def with_a_house(tree, seed):
    """Turn an event of some trees into a true house event, if the restrictions allow that."""
    name = random.Random(seed).choice(list(tree.events))
    is_dependent = any("dep" in word and name in xs[1:] for word, xs in tree.gates.values())
    other = tree._replace(events=tree.events | {name: {"lambda": 0}}, true=(name,))
    return other if seed % 5 == 0 and not is_dependent and oracle.well_formed(other) else tree


@pytest.mark.parametrize("seed", range(SEEDS // 6))
def test_the_sets_and_their_orders_against_brute_force(seed, monkeypatch):
    tree = with_a_house(random_tree(seed, events=8 if seed % 8 == 7 else None), seed)
    if seed % 6 == 1:
        # As if the clusters had too many outputs.
        monkeypatch.setattr(finding, "MAX_SELECTIONS", 0)
    without = random.Random(seed).sample(REDUCTIONS, 4) if seed % 3 == 2 else ()
    expected, query = brute.minimal_cut_sets(tree), Analysis(loaded(tree), without=without)
    sets = query.cut_sets()
    assert (sorted(sets), sets.by_order) == (sorted(expected), Counter(map(len, expected)))
    for order in range(4):
        assert sorted(query.cut_sets(order)) == sorted(s for s in expected if len(s) <= order)
    for names, found in everything(sets).items():
        if len(names) > 5:
            continue
        working, every = brute.working_orders(tree, names), list(itertools.permutations(names))
        count, listed = found.orders or (len(every), every[:10])
        if any("prob" in tree.events[name] for name in names):
            # Only within a cluster does an event of constant probability have to come first.
            assert len(working) <= count
            assert count > 10 or set(working) <= set(listed)
        else:
            assert (count, list(listed)) == (len(working), working[:10])
            assert (found.orders is None) == (working == every)


@pytest.mark.parametrize("seed", range(SEEDS // 16))
def test_probabilities_ranks_and_filters_against_brute_force(seed):
    tree, draw = with_a_house(random_tree(1000 + seed), seed), random.Random(seed)
    expected = {s: brute.probability(tree, s, 0.7) for s in brute.minimal_cut_sets(tree)}
    query = Analysis(loaded(tree), method=draw.choice(["auto", "markov", "simulate"]))
    best = query.cut_sets().most_probable(2, 0.7)
    assert [s.probability for s in best] == close(sorted(expected.values(), reverse=True)[:2])
    found = everything(query.cut_sets(), 0.7)
    assert [found[names].probability for names in expected] == close(list(expected.values()))
    least, order = draw.choice([0.0031, 0.031, 0.11]), draw.choice([None, 2, 3])
    kept = [s for s, p in expected.items() if p >= least and len(s) <= (order or 9)]
    assert sorted(query.cut_sets(order, min_probability=least, time=0.7)) == sorted(kept)


@pytest.mark.parametrize("seed", range(SEEDS // 40))
def test_transient_events_against_the_unreduced_chain(seed):
    tree, draw = treefall.loads(oracle.galileo(random_tree(seed, 5))), random.Random(seed)
    basic = [
        dataclasses.replace(e, distribution=Exponential(1), transient=draw.random() < 0.4)
        for e in tree.elements.values()
        if isinstance(e, BasicEvent)
    ]
    expected = {}
    for size in range(1, 6):
        for names in itertools.combinations(sorted(event.name for event in basic), size):
            if not any(set(smaller) <= set(names) for smaller in expected):
                off = Exponential(0)
                own = [
                    e if e.name in names else dataclasses.replace(e, distribution=off)
                    for e in basic
                ]
                chain = Analysis(tree.replace(*own), method="markov", without=REDUCTIONS)
                if probability := float(chain.unreliability_bounds(1).upper):
                    expected[names] = probability
    found = everything(Analysis(tree.replace(*basic)).cut_sets())
    assert sorted(found) == sorted(expected)
    assert [found[names].probability for names in expected] == close(list(expected.values()))


def with_parts(tree, draw):
    """Put small gates in the place of some events, so that there is much to fold."""
    gates, leaves = dict(tree.gates), dict(tree.events)
    dependents = {name for word, xs in gates.values() if "dep" in word for name in xs[1:]}
    others = [{"prob": 0.5}, {"lambda": 1, "dorm": 0}, {"lambda": 1, "dorm": 0.5}]
    for name in sorted(set(draw.sample(sorted(leaves), 3)) - dependents):
        own, inputs = leaves.pop(name), [f"{name}_{i}" for i in range(draw.choice([2, 2, 3]))]
        leaves |= {item: own if draw.random() < 0.6 else draw.choice(others) for item in inputs}
        gates[name] = (draw.choice(["and", "or", "wsp", "wsp", "pand", "por", "vot2"]), inputs)
        if draw.random() < 0.3:
            word = draw.choice(["seq", "mutex", "fdep", "pdep=0.5"])
            gates[f"{name}_tie"] = (word, draw.sample(inputs, 2))
    larger = oracle.Tree(tree.top, gates, leaves)
    return larger if oracle.well_formed(larger) else tree


@pytest.mark.parametrize("seed", range(SEEDS // 8))
def test_no_reduction_changes_the_sets_of_larger_trees(seed):
    draw = random.Random(seed)
    tree = loaded(with_parts(random_tree(seed, draw.randint(4, 6)), draw))
    rated = [
        e for e in tree.elements.values() if type(getattr(e, "distribution", 0)) is Exponential
    ]
    passing = [dataclasses.replace(e, transient=True) for e in rated if draw.random() < 0.25]
    tree = tree.replace(*passing) if seed % 4 == 0 else tree
    found = [Analysis(tree, without=without).cut_sets()._search for without in ((), REDUCTIONS)]
    reduced, plain = ({s.events: s.orders for s in own.unweighed(own)} for own in found)
    assert reduced == plain


def test_a_dead_loop_still_takes_the_standby_pump():
    found = everything(Analysis(treefall.load(COOLING)).cut_sets(), 1000)
    a, b, valve = names = ("Pump A", "Pump B", "Valve A")
    assert found[names].orders == (3, ((a, b, valve), (a, valve, b), (valve, a, b)))
    assert found["Chiller 1", "Chiller 2"].orders is None
    copy = pickle.loads(pickle.dumps(found[names]))
    events, probability = copy
    assert (events, probability, copy.orders) == (*found[names], found[names].orders)


def test_a_rate_of_zero_counts_as_positive_but_a_cold_spare_stays_cold():
    text = "toplevel T; T csp A B; A lambda=0; B lambda=0 dorm=0;"
    (found,) = analysis(text).cut_sets().most_probable(5, 1)
    assert (*found, found.orders) == (("A", "B"), 0, (1, (("A", "B"),)))


def test_an_event_of_constant_probability_cannot_come_second():
    text = "toplevel T; T pand A B; A lambda=1; B prob=0.5;"
    assert list(analysis(text).cut_sets()) == []
    assert list(analysis(text.replace("A B;", "B A;")).cut_sets()) == [("A", "B")]


def test_the_product_ranks_but_does_not_decide():
    leaves = events("ABC") + events("DE", "lambda=0.3")
    text = f"toplevel T; T or P G; P pand A B C; G and D E; {leaves}"
    assert failed(1) ** 3 > failed(0.3) ** 2 > failed(1) ** 3 / 6
    assert analysis(text).cut_sets().most_probable(1, 1)[0].events == ("D", "E")
    assert list(analysis(text).cut_sets(min_probability=0.05, time=1)) == [("D", "E")]


def test_clusters_combine_without_listing_their_sets():
    parts = "".join(
        f"G{i} or P{i} C{i}; P{i} pand A{i} B{i}; {events([f'A{i}', f'B{i}', f'C{i}'])}"
        for i in range(60)
    )
    sets = analysis(f"toplevel T; T and {' '.join(f'G{i}' for i in range(60))}; {parts}").cut_sets()
    assert sets.by_order == {60 + k: math.comb(60, k) for k in range(61)}
    first, second = sets.most_probable(2, 1)
    assert [first.probability, second.probability] == close([failed(1) ** 60, failed(1) ** 61 / 2])
    assert (first.orders, second.orders.count) == (None, math.factorial(61) // 2)


def test_a_wide_gate_below_a_dynamic_one_is_not_explored():
    names = [f"E{i}" for i in range(40)]
    text = f"toplevel T; T pand V Last; V vot20 {' '.join(names)}; {events([*names, 'Last'])}"
    assert analysis(text, max_states=100).cut_sets().by_order == {21: math.comb(40, 20)}
    # Here the gate is no module, and only its other inputs are joined.
    text = f"toplevel T; T pand G H; G and S {' '.join(names)}; H or S X; {events([*names, *'SX'])}"
    assert analysis(text, max_states=100).cut_sets().by_order == {41: 1}


def test_a_row_of_private_spares_is_not_explored():
    names = [f"E{i}" for i in range(30)]
    leaves = events([*names, "X"], "lambda=1 dorm=0.5")
    text = f"toplevel T; T wsp {' '.join(names)}; D fdep X E0; {leaves}"
    found = as_json(text, "--max-states", 100)["cut_sets"]
    assert (found["by_order"], [s["orders"] for s in found["listed"]]) == ({"30": 2}, [None, None])


def test_the_orders_of_many_alike_events_are_counted():
    (found,) = as_json(ordered_after_many(40))["cut_sets"]["listed"]
    assert found["orders"]["count"] == math.factorial(40)
    assert {order[-1] for order in found["orders"]["listed"]} == {"Last"}


def test_a_supply_of_many_pairs_is_taken_pair_by_pair():
    pairs = "".join(f"G{i} csp A{i} B{i}; A{i} lambda=1; B{i} lambda=1 dorm=0;" for i in range(70))
    supplied, gates = (" ".join(f"{x}{i}" for i in range(70)) for x in "AG")
    text = f"toplevel T; T or {gates}; D fdep S {supplied}; S lambda=1; {pairs}"
    assert analysis(text).cut_sets().by_order == {2: 140}


def tangled(size=16):
    """No two events are alike, and none acts through one gate alone."""
    ring = "".join(f"G{i} or E{i} E{(i + 1) % size};" for i in range(size))
    gates, names = (" ".join(f"{x}{i}" for i in range(size)) for x in "GE")
    leaves = events([*names.split(), *"XY"])
    return f"toplevel T; T or P X; P pand All Y; All and {gates}; {ring} M mutex E0 Y; {leaves}"


def test_a_filter_by_order_brings_a_large_cluster_within_reach():
    query = analysis(tangled(), max_states=2000)
    with pytest.raises(treefall.ResourceLimitError, match="--max-order"):
        _ = query.cut_sets().count
    assert list(query.cut_sets(2)) == [("X",)]


def test_negation_gives_conservative_sets():
    tree = treefall.loads(f"toplevel T; T and P N; P pand A B; N or C; {events('ABC')}")
    sets = Analysis(tree.replace(Not("N", ["C"]))).cut_sets()
    (found,) = sets.most_probable(5, 1)
    assert (sets.conservative, found.events, found.orders.listed) == (
        True,
        ("A", "B"),
        (("A", "B"),),
    )
    assert found.probability == close(failed(1) ** 2 / 2)


@pytest.mark.parametrize(
    "upkeep",
    [
        [BasicEvent("A", Exponential(1), repair_rate=9)],
        [BasicEvent("A", treefall.PeriodicTest(1, 0.1))],
        [treefall.Inspection("Round", ["A", "B"], rate=9)],
    ],
)
def test_repair_is_left_out_and_the_result_says_so(upkeep):
    tree = treefall.loads(f"toplevel T; T pand A B; {events('AB')}").replace(*upkeep)
    with pytest.warns(treefall.AccuracyWarning, match="same tree without repair"):
        (found,) = Analysis(tree).cut_sets().most_probable(5, 1)
    assert (found.events, found.probability) == (("A", "B"), close(failed(1) ** 2 / 2))


def as_json(model, *flags):
    result = invoke("analyze", "-", "--cut-sets", "--format", "json", *flags, model=model)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_section_has_the_orders():
    text = f"toplevel T; T or P D; P pand G C; G and A B; {events('ABCD')}"
    alone, ordered = as_json(text, "--time", 1)["cut_sets"]["listed"]
    assert (alone["orders"], ordered["probability"]) == (None, close(failed(1) ** 3 / 3))
    assert ordered["orders"] == {"count": 2, "listed": [["A", "B", "C"], ["B", "A", "C"]]}
    untimed = as_json(text, "--limit", "all")["cut_sets"]["listed"][1]
    assert untimed == ordered | {"probability": None}
    shown = invoke("analyze", "-", "--cut-sets", model=text).stdout
    assert "A, B, C\n  in 2 of 6 orders, such as A, then B, then C\n" in shown
    rows = invoke("analyze", "-", "--cut-sets", "--format", "csv", model=text).stdout
    assert rows.endswith("probability,order,orders_that_work,events\n,1,1,D\n,3,2,A,B,C\n")


def test_sets_that_no_chain_can_weigh_are_still_listed():
    text = "toplevel T; T csp A B; A shape=2 rate=1; B shape=2 rate=1 dorm=0; S seq A B;"
    found = as_json(text, "--time", 1, "--method", "simulate", "--rtol", 0.5)
    assert [(s["events"], s["probability"]) for s in found["cut_sets"]["listed"]] == [
        (["A", "B"], None)
    ]
    assert "without probabilities" in found["warnings"][-1]
    with pytest.raises(treefall.ModelError, match='"A"'):
        analysis(text).cut_sets().most_probable(1, 1)


def test_a_ranking_that_the_products_cannot_settle_is_given_up(monkeypatch):
    monkeypatch.setattr(source, "MAX_CANDIDATES", 5)
    parts = "".join(f"G{i} pand A{i} H{i}; H{i} or B{i} C{i};" for i in range(5))
    leaves = events(f"{letter}{i}" for letter in "ABC" for i in range(5))
    text = f"toplevel T; T and G0 G1 G2 G3 G4; {parts} {leaves}"
    with pytest.raises(treefall.ResourceLimitError, match="one by one"):
        analysis(text).cut_sets().most_probable(2, 1)
    with pytest.raises(treefall.ResourceLimitError, match="--min-probability"):
        _ = analysis(text).cut_sets(min_probability=1e-9, time=1).count
    found = as_json(text, "--time", 1, "--limit", 2)
    assert (found["cut_sets"]["count"], found["cut_sets"]["listed"][0]["probability"]) == (32, None)


def test_a_study_brings_the_orders_back():
    row = treefall.study(COOLING, times=1000, cut_sets=True).rows[0]
    assert (row.cut_sets.count, row.cut_sets.listed[0].orders.count) == (11, 4)


def test_orders_that_are_too_many_to_count_are_left_open(monkeypatch):
    monkeypatch.setattr(orders, "MAX_BEGINNINGS", 1)
    found = as_json(f"toplevel T; T pand A B C; {events('ABC')}")
    assert found["cut_sets"]["listed"][0]["orders"] == {"count": None, "listed": []}
    assert "left open" in found["warnings"][0]


@pytest.mark.parametrize(("least", "status"), [(2, 0), (3, 1)])
def test_the_least_order_is_judged(least, status):
    flags = ["--top", "Overheat", "--min-cut-set-order", least]
    result = invoke("analyze", COOLING, *flags)
    assert result.exit_code == status
    assert (
        "only in the order Sensor, then Controller" in " ".join(result.stdout.split())
    ) == status

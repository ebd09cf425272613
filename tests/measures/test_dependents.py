"""The importance of many dependents, which is worked out for whole families of them."""

import itertools
import os
import random

import numpy as np
import pytest

from support import analysis, close, failed, oracle
from support.random_trees import STATIC, Builder
from treefall._measures.importance import dependents

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 240)) // 6


def fed_tree(seed):
    builder = Builder(random.Random(seed))
    rng = builder.rng
    for _ in range(7):
        builder.event(
            rng.choice([{"lambda": rng.choice((0, 1e-6, 0.3, 1, 2))}] * 4 + [{"prob": 0.3}])
        )
    events = list(builder.events)
    for _ in range(4):
        top = builder.gate(STATIC, builder.some(builder.names(), 2, 4))
    for _ in range(rng.randint(1, 2)):
        trigger = rng.choice(events if builder.chance(0.6) else builder.names())
        builder.gate("fdep", [trigger, *builder.some([x for x in events if x != trigger], 2, 4)])
    return builder.finish(top)


def enumerated(tree, time):
    """Return for each event the chances of the top and the event: both, and so on."""
    model, joint = oracle.Model(tree), np.zeros((len(tree.events), 2, 2))
    chances = [law.get("prob", failed(law.get("lambda", 0), time)) for law in tree.events.values()]
    for values in itertools.product((False, True), repeat=len(chances)):
        state, down = model.initial, set(itertools.compress(tree.events, values))
        while not down <= state.failed:
            state = model.fail(state, min(down - state.failed))
            down |= {x for trigger, x, _ in model.dependencies if trigger in state.failed}
        weight = np.prod([p if value else 1 - p for p, value in zip(chances, values, strict=True)])
        for row, event in enumerate(tree.events):
            joint[row, int(tree.top not in state.failed), int(event not in down)] += weight
    return joint


@pytest.mark.parametrize("seed", range(SEEDS))
def test_families_against_enumeration(seed, monkeypatch):
    monkeypatch.setattr(dependents, "LEAST_MEMBERS", 1 + seed % 2)
    tree = fed_tree(seed)
    result, joint = analysis(oracle.galileo(tree)).importance([0, 0.7]), enumerated(tree, 0.7)
    fed = {x for word, inputs in tree.gates.values() if word == "fdep" for x in inputs[1:]}
    with np.errstate(divide="ignore", invalid="ignore"):
        for event, own in zip(tree.events, joint, strict=True):
            (with_event, without), top = own[0] / own.sum(axis=0), own[0].sum()
            row = result.events.index(event)
            found = result.raw[row, 1], result.rrw[row, 1], result.birnbaum[row, 1]
            expected = with_event / top, top / without, with_event - without
            if event in fed:
                assert found == pytest.approx(expected, rel=1e-9, abs=1e-14, nan_ok=True), event


@pytest.mark.parametrize("trigger", ["X lambda=0.01;", "X and P Q; P lambda=0.1; Q prob=0.1;"])
def test_the_diagrams_grow_in_proportion_to_the_dependents(trigger):
    count = 300
    rates = 1e-3 * (1 + np.arange(count) / count)
    lines = "".join(
        f"G{i} and D{i} Y{i}; D{i} lambda={r}; Y{i} prob=0.01;" for i, r in enumerate(rates)
    )
    gates, fed = (" ".join(f"{x}{i}" for i in range(count)) for x in "GD")
    query = analysis(f"toplevel T; T or {gates}; F fdep X {fed}; {trigger} {lines}")
    result, hit = query.importance(1), failed(0.01) if "and" not in trigger else 0.1 * failed(0.1)
    spared = np.log1p(-0.01 * failed(rates))
    top = hit * (1 - 0.99**count) - (1 - hit) * np.expm1(spared.sum())
    rows = [result.events.index(f"D{i}") for i in range(count)]
    assert result.rrw[rows, 0] == close(top / -np.expm1(spared.sum() - spared), 1e-10)
    assert query.statistics()["nodes"] < 30 * count


@pytest.mark.parametrize("seed", range(SEEDS))
def test_dependents_with_coins_against_a_diagram_for_each(seed, monkeypatch):
    tree = fed_tree(seed)
    gates = {name: gate for name, gate in tree.gates.items() if gate[0] != "fdep"}
    for name, (_, (trigger, *fed)) in (x for x in tree.gates.items() if x[1][0] == "fdep"):
        gates |= {name + x: (f"pdep={0.2 + 0.2 * i}", [trigger, x]) for i, x in enumerate(fed)}
    text = oracle.galileo(tree._replace(gates=gates))
    found = analysis(text).importance([0, 0.7])
    monkeypatch.setattr(dependents, "by_coin", lambda *_: None)
    expected = analysis(text).importance([0, 0.7])
    for name in ("birnbaum", "diagnostic", "raw", "rrw"):
        near = pytest.approx(getattr(expected, name), rel=1e-10, abs=1e-20, nan_ok=True)
        assert getattr(found, name) == near, (name, text)

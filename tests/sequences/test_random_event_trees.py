"""Seeded random event trees and formulas, against enumeration of all states."""

import itertools
import math
import os
import random
from collections import defaultdict

import pytest

import treefall
from support import close

pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")
SEEDS = range(int(os.environ.get("TREEFALL_SEEDS", 60)))
EVENTS, HOUSES = "abcde", "hk"
RULES = {"and": all, "or": any, "not": lambda x: not x[0], "xor": lambda x: sum(x) % 2 == 1}


def formula(dice, names, depth=2):
    if not depth or dice.random() < 0.25:
        return dice.choice(names)
    word = dice.choice(["and", "or", "or", "and", "not", "xor"])
    return (word, *(formula(dice, names, depth - 1) for _ in range(1 if word == "not" else 2)))


def xml(formula):
    if isinstance(formula, str):
        return f'<event name="{formula}"/>'
    return f"<{formula[0]}>{''.join(map(xml, formula[1:]))}</{formula[0]}>"


def holds(formula, values):
    """A value is a truth, or the formula of a gate."""
    if isinstance(formula, str):
        return holds(values[formula], values)
    if isinstance(formula, bool):
        return formula
    return RULES[formula[0]]([holds(item, values) for item in formula[1:]])


def states(chances):
    for bits in itertools.product([False, True], repeat=len(chances)):
        state = dict(zip(chances, bits, strict=True))
        yield state, math.prod(p if state[name] else 1 - p for name, p in chances.items())


def data(chances):
    events = (
        f'<define-basic-event name="{name}"><float value="{p}"/></define-basic-event>'
        for name, p in chances.items()
    )
    houses = (f'<define-house-event name="{name}"/>' for name in HOUSES)
    return f"<model-data>{''.join([*events, *houses])}</model-data>"


class Model:
    """Writes a tree, and notes each path as it does: its formulas with their settings."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.chances = {name: dice.choice([0, 1, 0.1, 0.3, 0.5, 1e-9]) for name in EVENTS}
        self.gates = {name: formula(dice, EVENTS + HOUSES) for name in "FG"}
        self.paths, self.factors = [], []
        start = self.branch(0, {}, [], ())
        forks = "".join(f'<define-functional-event name="E{i}"/>' for i in range(3))
        ends = "".join(f'<define-sequence name="S{i}"/>' for i in range(3))
        gates = "".join(
            f'<define-gate name="{k}">{xml(x)}</define-gate>' for k, x in self.gates.items()
        )
        self.text = (
            '<opsa-mef><define-initiating-event name="I" event-tree="T"/><define-event-tree '
            f'name="T">{forks}{ends}<initial-state>{start}</initial-state></define-event-tree>'
            f'<define-fault-tree name="X">{gates}</define-fault-tree>'
            f"{data(self.chances)}</opsa-mef>"
        )

    def branch(self, depth, settings, collected, factors):
        dice, text = self.dice, ""
        for _ in range(dice.randrange(3)):
            kind = dice.choice(["formula", "formula", "factor", "house", "gate"])
            if kind == "formula":
                own = formula(dice, [*EVENTS, *"FGFGFG"], 1)
                collected = [*collected, (own, settings)]
                text += f"<collect-formula>{xml(own)}</collect-formula>"
            elif kind == "factor":
                self.factors.append(dice.choice([0.25, 0.5, 3]))
                factors = (*factors, len(self.factors) - 1)
                text += (
                    f'<collect-expression><float value="{self.factors[-1]}"/></collect-expression>'
                )
            else:
                way = dice.choice(["forward", "backward", "both"])
                if kind == "house":
                    tag, name, value = "set-house-event", dice.choice(HOUSES), dice.random() < 0.7
                    content = f'<constant value="{str(value).lower()}"/>'
                else:
                    tag, name, value = (
                        "set-gate",
                        dice.choice("FG"),
                        formula(dice, EVENTS + HOUSES, 1),
                    )
                    content = xml(value)
                text += f'<{tag} name="{name}" direction="{way}">{content}</{tag}>'
                if way != "forward":
                    collected = [(own, old | {name: value}) for own, old in collected]
                if way != "backward":
                    settings = settings | {name: value}
        if depth == 3 or dice.random() < 0.2:
            self.paths.append((f"S{dice.randrange(3)}", factors, collected))
            return f'{text}<sequence name="{self.paths[-1][0]}"/>'
        paths = "".join(
            f'<path state="s{i}">{self.branch(depth + 1, settings, collected, factors)}</path>'
            for i in range(dice.randint(1, 3))
        )
        return f'{text}<fork functional-event="E{depth}">{paths}</fork>'

    def values(self, **forced):
        found, base = defaultdict(float), self.gates | dict.fromkeys(HOUSES, False)
        for state, chance in states(self.chances | forced):
            reached = {
                (name, factors)
                for name, factors, collected in self.paths
                if all(holds(own, base | state | settings) for own, settings in collected)
            }
            for name, factors in reached:
                found[name] += chance * math.prod(self.factors[i] for i in factors)
        return [found[f"S{i}"] for i in range(3)]


@pytest.mark.parametrize("seed", SEEDS)
def test_frequencies_and_importance(seed, tmp_path):
    model, path = Model(seed), tmp_path / "model.xml"
    path.write_text(model.text)
    found = treefall.SequenceAnalysis(treefall.load_event_trees(path)).frequencies(importance=True)
    assert [row.value for row in found.sequences] == close(model.values(), 1e-12)
    total, importance = sum(model.values()), found.importance
    for row, name in enumerate(importance.events):
        given, without = (sum(model.values(**{name: p})) for p in (1, 0))
        assert importance.birnbaum[row, 0] == pytest.approx(
            given - without, abs=1e-13 * (given + without)
        )
        if total:
            assert importance.raw[row, 0] == close(given / total, 1e-10)
            assert importance.diagnostic[row, 0] == close(
                model.chances[name] * given / total, 1e-10
            )


@pytest.mark.parametrize("seed", SEEDS)
def test_prime_implicants_and_approximations(seed):
    dice = random.Random(seed)
    top, chances = (
        formula(dice, EVENTS, 4),
        {name: dice.choice([0.05, 0.6, 0.9]) for name in EVENTS},
    )
    gate = f'<define-gate name="T">{xml(top)}</define-gate>'
    text = f'<opsa-mef><define-fault-tree name="X">{gate}</define-fault-tree>'
    text += f"{data(chances)}</opsa-mef>"
    analysis = treefall.Analysis(treefall.loads(text))
    false = [state for state, _ in states(chances) if not holds(top, state)]
    cubes = (
        frozenset((name, bit) for name, bit in zip(EVENTS, bits, strict=True) if bit is not None)
        for bits in itertools.product([None, False, True], repeat=len(EVENTS))
    )
    implicants = [cube for cube in cubes if not any(cube <= state.items() for state in false)]
    primes = [cube for cube in implicants if not any(other < cube for other in implicants)]
    for order, least in ((None, 0), (2, 0), (None, 0.11)):
        found = analysis.prime_implicants(order, min_probability=least)
        listed = [
            {*((x, True) for x in own.events), *((x, False) for x in own.negated)} for own in found
        ]
        kept = [
            cube
            for cube in primes
            if len(cube) <= (order or 9)
            and math.prod(chances[x] if bit else 1 - chances[x] for x, bit in cube) >= least
        ]
        assert sorted(map(sorted, listed)) == sorted(map(sorted, kept))
        assert found.count == len(kept)
    true = [{x for x in state if state[x]} for state, _ in states(chances) if holds(top, state)]
    sets = [math.prod(chances[x] for x in own) for own in true if not any(o < own for o in true)]
    assert analysis.approximation("rare-event").value == close(sum(sets), 1e-12)
    assert analysis.approximation("mcub").value == close(1 - math.prod(1 - p for p in sets), 1e-10)

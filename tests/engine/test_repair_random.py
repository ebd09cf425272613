"""Seeded random trees with repair against brute force. Set TREEFALL_SEEDS to run more of them."""

import json
import os
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pytest

import treefall
from support import REDUCTIONS, ROOT, close
from support.oracle import Tree, galileo
from support.random_repairable import SHAPES, build, random_repairable, without_repair
from support.repair_oracle import Chain, TooLargeError, takes_down

# Each absent or bounded figure comes with a warning, and is judged here on its own merits.
pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 120))
BATCH = 24
RUNS, FEW_RUNS = 8000, 400
CASES = ROOT / "tests" / "repair"
TIMES = [0.3, 2.6]  # never the instant of a test
END = TIMES[-1]
#: The oracle's matrix exponentials have an absolute error too.
RTOL, NOISE = 1e-7, 1e-14
SETTINGS = [{"method": m, "without": off} for m in ("auto", "markov") for off in ([], REDUCTIONS)]
CURVES = ("unavailability", "failure_intensity", "first_failure")
MEANS = ("mean_unavailability", "expected_failures")
COUNTS = ("failure_intensity", "expected_failures", "barlow_proschan", "frequency")

FULL_TEST = {"interval": 100, "first": 60, "repair_rate": 0.1, "test_rate": 0.005, "duration": 4}
FULL_TEST |= {"test_damage": 0.02, "works_in_test": 0, "coverage": 0.9, "bad_restart": 0.05}
OPEN_PSA = {
    "tested_full.xml": Tree(
        "T",
        {"T": ("and", ["A", "B"])},
        {"A": {"lambda": 0.001, "test": FULL_TEST}, "B": {"lambda": 0.01, "repair": 0.2}},
    ),
    "negation.xml": Tree(
        "T",
        {"T": ("and", ["A", "G"]), "G": ("not", ["B"])},
        {"A": {"lambda": 0.1, "repair": 0.5}, "B": {"lambda": 0.2, "repair": 1}},
    ),
}


def read(name):
    if name in OPEN_PSA:
        return OPEN_PSA[name]
    lines = (CASES / name).read_text(encoding="utf-8").splitlines()
    (_, top), *rows = [line.rstrip(";").split() for line in lines if not line.startswith("//")]
    gates, events = {}, {}
    for element, word, *rest in rows:
        if word.startswith("lambda="):
            pairs = (text.split("=") for text in [word, *rest])
            events[element] = {key: json.loads(value) for key, value in pairs}
        else:
            gates[element] = (word.replace("csp", "wsp"), rest)
    return Tree(top, gates, events)


def known_values():
    # The stiff case is there to defeat methods with an absolute error, such as the oracle's.
    for case in json.loads((CASES / "expected.json").read_text(encoding="utf-8")):
        name, path = case["file"], case.get("path", "")
        is_readable = name.endswith(".dft") or name in OPEN_PSA
        if is_readable and "value" in case and name != "vote_stiff.dft":
            yield pytest.param(case, id=f"{name}-{path}")


@pytest.mark.parametrize("case", list(known_values()))
def test_the_oracle_reproduces_known_values(case):
    chain, (group, part, *_) = Chain(read(case["file"])), case["path"].split("/")
    if group == "mttf":
        found = chain.mttf()
    elif group == "long_run":
        found = chain.long_run()[part == "frequency"]
    else:
        time = float(case["flags"].split()[1])
        found = getattr(chain, part if group == "averages" else group)(time)
    assert found == close(float(case["value"]))
    assert not chain.has_choice


def test_the_oracle_sees_that_an_order_matters():
    assert Chain(read("error_order_matters.dft")).has_choice


def truth(chain):
    found = {name: [getattr(chain, name)(time) for time in TIMES] for name in CURVES}
    found |= {name: getattr(chain, name)(END) for name in MEANS}
    found["steady"], found["frequency"] = chain.long_run()
    found["mttf"] = chain.mttf()
    causes = chain.failures_by_cause(END)
    if not causes.pop(None) and found["expected_failures"] > 1e-6:
        found["barlow_proschan"] = {x: n / found["expected_failures"] for x, n in causes.items()}
    return found


class Case:
    """A tree, and its measures under each of several orders of its dependencies."""

    def __init__(self, tree):
        self.tree, self.chain = tree, Chain(tree)
        others = [Chain(tree, order) for order in ("last", 1) if self.chain.has_choice]
        self.truths = [truth(chain) for chain in [self.chain, *others]]
        is_repaired = any(a.get("repair") or "test" in a for a in tree.events.values())
        self.recovers = is_repaired or bool(self.chain.rules.inspections)
        self.text = f"{galileo(tree)}true: {tree.true}"

    def excuse(self, measure, error):
        """Return why the specification allows a refusal (or, without an error, mere bounds)."""
        rules, said = self.chain.rules, str(error or "order cycle enabler negation")
        is_negated = any(word in ("not", "xor") for word, _ in rules.gates.values())
        has_enabler = any("enabler" in a for a in rules.events.values())
        if self.chain.has_choice and "order" in said:
            return "order"
        if rules.has_cycle and "cycle" in said:
            return "cycle"
        if has_enabler and measure in ("first_failure", "mttf") and "enabler" in said:
            return "enabler"
        if is_negated and self.chain.clocks and measure in COUNTS and "negat" in said:
            return "negation"
        if is_negated and not self.recovers and "can hold no negation" in said:
            return "negation"  # without repair, the method "markov" has always refused it
        if measure == "barlow_proschan" and any(map(takes_down, rules.events.values())):
            return "jump"  # the specification does not say whose share a jump is
        return None


def cases(seeds, tally):
    for seed in seeds:
        try:
            yield seed, Case(random_repairable(seed))
        except TooLargeError:
            tally["too large"] += 1


def attempt(question):
    try:
        return question()
    except treefall.TreefallError as error:
        return error


def answers(tree, **options):
    """Return Bounds, None or the error for each measure."""
    analysis = treefall.Analysis(build(tree), **options)
    found = {name: attempt(partial(getattr(analysis, name), TIMES)) for name in CURVES}
    found["mttf"] = attempt(analysis.mttf_bounds)
    averages = attempt(partial(analysis.averages, END, importance=True))
    found |= {name: getattr(averages, name, averages) for name in (*MEANS, "barlow_proschan")}
    steady = attempt(analysis.long_run)
    found["steady"] = getattr(steady, "unavailability", steady)
    found["frequency"] = getattr(steady, "frequency", steady)
    return found


def encloses(bounds, value):
    lower, upper, value = (np.asarray(x, float) for x in (bounds.lower, bounds.upper, value))
    return np.all((lower <= value * (1 + RTOL) + NOISE) & (value * (1 - RTOL) - NOISE <= upper))


def equals(bounds, value):
    ends = (bounds.lower, bounds.upper)
    return all(np.allclose(end, value, rtol=RTOL, atol=NOISE) for end in ends)


def judge(case, measure, found):
    """Return "equal" or an excuse, or None if the answer is wrong."""
    if any(measure not in truth for truth in case.truths):
        return "undefined"
    values = [truth[measure] for truth in case.truths]
    if found is None or isinstance(found, Exception):
        return case.excuse(measure, found)
    if measure == "barlow_proschan":
        pairs = [(found.get(x, 0), share) for shares in values for x, share in shares.items()]
        is_equal = all(np.isclose(getattr(a, "value", a), b, RTOL, 1e-9) for a, b in pairs)
        return "equal" if is_equal else None
    if all(equals(found, value) for value in values):
        return "equal"
    if "exact" not in str(found.status) and all(encloses(found, value) for value in values):
        return case.excuse(measure, None)
    return None


def settings(seed):
    """Both methods, one with all reductions and one with none. Each shape gets both pairs."""
    return SETTINGS[1:3] if seed // len(SHAPES) % 2 else SETTINGS[::3]


def batches(count):
    return [range(first, first + BATCH) for first in range(0, count, BATCH)]


@pytest.mark.parametrize("seeds", batches(SEEDS // 5), ids=str)
def test_exact_methods_agree_with_the_oracle(seeds):
    tally = Counter()
    for seed, case in cases(seeds, tally):
        for options in settings(seed):
            for measure, found in answers(case.tree, **options).items():
                verdict = judge(case, measure, found)
                expected = [truth.get(measure) for truth in case.truths]
                assert verdict, f"{seed} {options} {measure}: {found!r} {expected}\n{case.text}"
                tally[verdict] += 1
    assert tally.pop("too large", 0) < len(seeds) / 2
    assert tally["equal"] > tally.total() / 2, tally


def simulated(tree, seed):
    """Return Bounds, None or the error for each measure, and whether an order was drawn."""
    options = {"max_runs": RUNS, "seed": seed, "confidence": 1 - 1e-7, "threads": 1}
    analysis = treefall.Analysis(build(tree), method="simulate", **options)
    names = ("unavailability", "first_failure")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", treefall.AccuracyWarning)
        found = {name: attempt(partial(getattr(analysis, name), TIMES)) for name in names}
        averages = attempt(partial(analysis.averages, END))
    found |= {name: getattr(averages, name, averages) for name in MEANS}
    return found, any("order" in str(warning.message) for warning in caught)


def judge_interval(case, measure, found, is_warned):
    """Return "covered" or an excuse, or None if the answer is wrong."""
    values = [truth[measure] for truth in case.truths]
    if isinstance(found, treefall.Bounds):
        if all(encloses(found, value) for value in values):
            return "covered"
        is_open = not np.allclose(values, values[0], rtol=RTOL, atol=NOISE)
        return "order" if is_open and is_warned else None
    if measure in MEANS and (found is None or isinstance(found, treefall.ResourceLimitError)):
        # A mean has no interval unless many runs add to it.
        shares = [truth["first_failure"][-1] for truth in case.truths]
        if min(shares + values * (measure == "expected_failures")) * RUNS < FEW_RUNS:
            return "rare"
    return case.excuse(measure, found)


@pytest.mark.parametrize("seeds", batches(SEEDS // 10), ids=str)
def test_simulation_covers_the_oracle(seeds):
    tally = Counter()
    for seed, case in cases(seeds, tally):
        intervals, is_warned = simulated(case.tree, seed)
        for measure, found in intervals.items():
            verdict = judge_interval(case, measure, found, is_warned)
            expected = [truth[measure] for truth in case.truths]
            assert verdict, f"{seed} {measure}: {found!r} {expected}\n{case.text}"
            tally[verdict] += 1
    assert tally["covered"] > 4 * len(seeds) / 2, tally


@pytest.mark.parametrize("seeds", batches(SEEDS // 10), ids=str)
def test_without_repair_all_is_unreliability(seeds):
    compared = 0
    for seed in seeds:
        tree = without_repair(seed)
        analysis = treefall.Analysis(build(tree), **SETTINGS[seed % len(SETTINGS)])
        lower, upper = analysis.unreliability_bounds([0, *TIMES])
        if not np.allclose(lower, upper, rtol=1e-9, atol=0):
            continue  # the order of dependencies matters, so there is no one curve
        text = f"{seed}\n{galileo(tree)}"
        assert equals(analysis.unavailability([0, *TIMES]), upper), text
        assert equals(analysis.first_failure([0, *TIMES]), upper), text
        assert equals(analysis.averages(END).expected_failures, upper[-1] - upper[0]), text
        compared += 1
    assert compared > len(seeds) / 2

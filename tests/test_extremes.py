"""Each kind of numerical fault, on seeded random inputs at its extremes, against mpmath."""

import itertools
import math
import os
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from mpmath import mpf
from scipy import stats

import treefall
from support import METHODS, REDUCTIONS, analysis, close, oracle
from support.models import TIME, event, gate, mef, probability, single, x
from support.random_trees import random_tree
from treefall import Analysis, BasicEvent, FaultTree, HouseEvent, Not

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 48))


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(900):
        yield


def law(expression):
    return treefall.loads(single(expression)).elements["A"].distribution


def spread(rng, low, high):
    """A number of three digits between two powers of ten."""
    return float(f"{10 ** rng.uniform(low, high):.2e}")


def agrees(found, expected, rtol=1e-10):
    return abs(mpf(float(found)) - expected) <= rtol * abs(expected) + mpf("1e-250")


# Periodic tests


@pytest.mark.parametrize("seed", range(40))
def test_rounding_does_not_decide_the_side_of_a_test(seed):
    rng = random.Random(seed)
    interval, first = spread(rng, -3, 4), spread(rng, -3, 4)
    rate = spread(rng, -12, 0) / max(interval, first)
    renewed = law(x("periodic-test", rate, interval, first, TIME))
    tested = law(x("periodic-test", rate, rate, 1, interval, first, 0.1, 0, 1, 1, 0, TIME))
    for count in (0, 1, 7, 1000):
        due = float(Fraction(repr(first)) + count * Fraction(repr(interval)))
        near = [np.nextafter(due, 0), due, np.nextafter(due, np.inf)]
        age = mpf(interval if count else first)
        assert all(agrees(value, -mpmath.expm1(-rate * age)) for value in renewed.cdf(near))
        assert tested.cdf(near) == close([tested.cdf(due)] * 3, 1e-9)
        later = due * (1 + 1e-13)
        age = later - (mpf(first) + count * mpf(interval))
        assert agrees(renewed.cdf(later), -mpmath.expm1(-rate * age))


# Formulas

UNARY = {
    "exp": mpmath.exp,
    "sin": mpmath.sin,
    "cos": mpmath.cos,
    "tan": mpmath.tan,
    "atan": mpmath.atan,
    "sinh": mpmath.sinh,
    "cosh": mpmath.cosh,
    "tanh": mpmath.tanh,
    "neg": lambda a: -a,
    "abs": abs,
}
LITERALS = ["1", "1", "-1", "2", "0.5", "0.999999999999", "1.00000000000001", "1e-9", "3e-40"]


def random_term(rng, depth, time):
    """Return an expression that is defined and of moderate size, with its exact value."""
    if not depth:
        if rng.random() < 0.5:
            return TIME, time
        text = rng.choice(LITERALS)
        return x("float", value=text), mpf(text)
    (a, u), (b, v) = (random_term(rng, rng.randrange(depth), time) for _ in range(2))
    options = [(x("add", a, b), u + v), (x("sub", a, b), u - v), (x("mul", a, b), u * v)] * 3
    options += [(x("min", a, b), min(u, v)), (x("mean", a, b), (u + v) / 2)]
    if abs(u) < 5:
        options += [(x(name, a), UNARY[name](u)) for name in rng.sample(sorted(UNARY), 5)]
    if abs(v) > 1e-60:
        options.append((x("div", a, b), u / v))
    if u > 1e-200:
        options += [(x("log", a), mpmath.log(u)), (x("sqrt", a), mpmath.sqrt(u))]
        options += [(x("pow", a, b), u**v)] if abs(v) < 3 and 1e-20 < u < 1e20 else []
        options += [(x("exponential", a, b), -mpmath.expm1(-u * v))] if v > 1e-200 else []
    if abs(u) < 1:
        options += [(x("asin", a), mpmath.asin(u)), (x("acos", a), mpmath.acos(u))]
    return rng.choice([option for option in options if abs(option[1]) < 1e40] or [(a, u)])


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_any_formula_keeps_its_digits(seed):
    rng = random.Random(seed)
    time = spread(rng, rng.choice([-60, -12, -3]), 0.5)
    term, value = random_term(rng, 5, mpf(repr(time)))
    # Taking away its leading digits makes sure that something cancels.
    leading = mpmath.nstr(value, rng.choice([1, 8, 15])) if abs(value) > 1e-100 else "0"
    rest, size = x("abs", x("sub", term, x("float", value=leading))), abs(value - mpf(leading))
    text = single(x("div", rest, x("add", 1, rest)))
    tree = treefall.loads(text)
    found = tree.elements["A"].distribution
    assert agrees(found.cdf(time), size / (1 + size))
    assert agrees(found.sf(time), 1 / (1 + size))
    assert treefall.loads(treefall.dumps(tree, "open-psa")) == tree


@pytest.mark.parametrize("power", [0, -3, -8, -20, -70, -120])
def test_standby_formulas(power):
    time = 10.0**power
    terms = x("add", 1, TIME, x("div", x("pow", x("neg", TIME), 2), 2))
    expected = mpmath.gammainc(3, 0, mpf(repr(time)), regularized=True)
    for text in (
        x("sub", 1, x("mul", terms, x("exp", x("neg", TIME)))),
        x("add", 1, x("neg", x("div", terms, x("exp", TIME)))),
    ):
        assert agrees(probability(single(text), time), expected)


NINES = "0.99999999999999999997"


@pytest.mark.parametrize(
    "near_one",
    [
        x("float", value=NINES),
        x("sub", 1, 3e-20),
        x("exp", -3e-20),
        x("uniform-deviate", x("sub", 1, 6e-20), 1),
        x("beta-deviate", 1, 3e-20),
        x("GLM", x("float", value=NINES), 0, 0, TIME),
        x("min", x("float", value=NINES), x("add", 1, TIME)),
    ],
)
def test_a_constant_near_one_keeps_its_distance(near_one):
    sure = [event("A", near_one), event("B", 1), gate("N", x("not", "B"))]
    tree = treefall.loads(mef(gate("T", x("or", "N", x("not", "A"))), *sure))
    for copy in (tree, treefall.loads(treefall.dumps(tree, "open-psa"))):
        assert Analysis(copy).unreliability(1) == close(3e-20, 1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [NINES, "1-3e-20"])
def test_so_does_a_coin(value, method):
    for coin in (f"C prob={value};", f"C lambda=0; X prob=1; D pdep={value} X C;"):
        tree = treefall.loads(f"toplevel T; T or C Slow; Slow lambda=1e-20; {coin}")
        for form in ("galileo", "json"):
            copy = treefall.loads(treefall.dumps(tree, form))
            assert Analysis(copy, method=method).mttf() == close(3)


def test_typed_numbers_compare_as_typed():
    steps = single(x("div", x("floor", x("div", TIME, 0.1)), 10))
    assert probability(steps, [0.3, 0.7, 0.69999999]) == close([0.3, 0.7, 0.6], 1e-14)
    assert probability(single(x("leq", TIME, 0.1)), 0.1) == 1
    assert probability(single(x("eq", x("pow", x("sqrt", 2), 2), 2))) == 1


def test_digits_that_cannot_be_had_are_refused():
    tested = x("periodic-test", 1, 1, 5, 3, TIME)
    with pytest.raises(treefall.ModelError, match="cannot be had to ten digits at time 1"):
        probability(single(x("sub", x("add", tested, 1e-20), tested)))


# Importance


def right_or_null(found, expected, rtol=1e-8):
    if np.isinf(found):
        return expected > 1e240
    return np.isnan(found) or agrees(found, expected, rtol) or (found == 0 and expected < 1e-30)


def check_measures(result, name, own, top, with_event, without):
    gain = with_event - without
    expected = {
        "birnbaum": gain,
        "criticality": own * gain / top,
        "diagnostic": own * with_event / top,
        "raw": with_event / top,
        "rrw": top / without if without else mpmath.inf,
    }
    found = {key: getattr(result, key)[result.events.index(name), 0] for key in expected}
    assert [key for key in found if not right_or_null(found[key], expected[key])] == []
    return found


@pytest.mark.parametrize("seed", range(120))
def test_importance_with_dependents_where_numbers_underflow(seed):
    rng = random.Random(seed)
    choices = [(-330, -100), (-160, -150), (-3, 1), (2.4, 3), (2.84, 2.88)]
    rates = {name: spread(rng, *rng.choice(choices)) or 1e-320 for name in "ABCX"}
    outer, inner = rng.sample(["and", "or"], 2)
    laws = " ".join(f"{name} lambda={rate!r};" for name, rate in rates.items())
    text = f"toplevel T; T {outer} A G; G {inner} B C; D fdep X B; {laws}"
    result = analysis(text).importance(1)
    chance = {name: -mpmath.expm1(-mpf(rate)) for name, rate in rates.items()}
    combine = {"and": all, "or": any}
    for name in "ABC":
        joint = dict.fromkeys(itertools.product([True, False], repeat=2), mpf(0))
        for values in itertools.product([True, False], repeat=4):
            down = dict(zip(rates, values, strict=True))
            weight = math.prod(chance[n] if down[n] else 1 - chance[n] for n in rates)
            down["B"] |= down["X"]
            top = combine[outer]([down["A"], combine[inner]([down["B"], down["C"]])])
            joint[top, down[name]] += weight
        own, spared = (joint[True, state] + joint[False, state] for state in (True, False))
        top = joint[True, True] + joint[True, False]
        check_measures(result, name, own, top, joint[True, True] / own, joint[True, False] / spared)


@pytest.mark.parametrize("exposure", [30, 300, 560, 590, 620, 680, 714, 740, 760, 5000])
def test_importance_in_a_chain_as_an_event_becomes_certain(exposure):
    a, b, time = mpf("0.1"), mpf("1e-4"), exposure * 10
    result = analysis("toplevel T; T por B A; A lambda=0.1; B lambda=1e-4;").importance(time)
    top, spared = b / (a + b) * -mpmath.expm1(-(a + b) * time), mpmath.exp(-a * time)
    without = -mpmath.expm1(-b * time)
    found = check_measures(
        result, "A", 1 - spared, top, (top - spared * without) / (1 - spared), without
    )
    assert exposure > 560 or not np.isnan(list(found.values())).any()


# Choices


@pytest.mark.parametrize("seed", range(60))
def test_coins_invent_no_choice(seed):
    rng = random.Random(seed)
    coins = {side: [spread(rng, -4, -0.3) for _ in range(rng.randint(2, 3))] for side in "PQ"}
    names = {side: [f"{side}{i}" for i in range(len(coins[side]))] for side in coins}
    laws = [f"{side}{i} prob={p};" for side in coins for i, p in enumerate(coins[side])]
    tree = treefall.loads(
        f"toplevel S; S wsp X Y; X or A {' '.join(names['P'])}; Y or B {' '.join(names['Q'])};"
        f"A lambda=1; B lambda=1 dorm=1; {' '.join(laws)}"
    )
    assert not Analysis(tree).explain()[0]["has_choices"]
    time = rng.choice([0.1, 40, 300])
    x_up, y_up = (math.prod(1 - mpf(p) for p in ps) * mpmath.exp(-time) for ps in coins.values())
    negated = tree.replace(Not("N", ["S"]), top="N")
    for without in ([], ["lumping"]) if seed < 6 else ([],):
        found = Analysis(negated, without=without).unreliability(time)
        assert agrees(found, x_up + y_up - x_up * y_up, 1e-8)


def test_survival_beside_a_real_choice():
    # The order decides who gets the spare, which changes nothing about the top.
    text = """toplevel T; T or G C; G or S1 S2; S1 wsp A Z; S2 wsp B Z; D fdep X A B;
        A lambda=0; B lambda=0; Z lambda=0 dorm=0; X lambda=1; C lambda=1e-3;"""
    query = analysis(text, without=REDUCTIONS)
    assert query.explain()[0]["has_choices"]
    result = query.importance([50, 400])
    assert result.birnbaum[result.events.index("C")] == close(np.exp([-50.0, -400.0]))


# House events


@pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_true_house_events_have_failed_before_anything_else(seed):
    rng, tree = random.Random(seed), random_tree(seed)
    words = [(oracle.kind(word), inputs) for word, inputs in tree.gates.values()]
    dependents = {name for word, inputs in words if word.endswith("dep") for name in inputs[1:]}
    free = sorted(tree.events.keys() - dependents)
    true = rng.sample(free, min(len(free), rng.randint(1, 3)))
    loaded = treefall.loads(oracle.galileo(tree))
    houses = [HouseEvent(name, True) for name in true]
    tree = tree._replace(events=tree.events | {name: {"lambda": 0} for name in true}, true=true)
    if not oracle.well_formed(tree):
        with pytest.raises(treefall.ModelError, match="failed from the start"):
            loaded.replace(*houses)
        return
    expected = np.array(oracle.unreliability(tree, [0, 1]))
    for options in ({}, {"method": "markov", "without": REDUCTIONS}):
        found = Analysis(loaded.replace(*houses), **options).unreliability_bounds([0, 1])
        assert np.array(found) == pytest.approx(expected, rel=1e-7, abs=1e-14)
    runs = Analysis(loaded.replace(*houses), method="simulate", max_runs=500, confidence=0.999999)
    lower, upper = runs.unreliability_bounds([0, 1])
    assert (lower <= expected[1] + 1e-9).all()
    assert (upper >= expected[0] - 1e-9).all()


# Lifetimes


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_weibull_lifetimes_at_any_scale(seed):
    rng = random.Random(seed)
    shape, scale = spread(rng, -2.3, rng.choice([-1.5, 1, 9])), spread(rng, -300, 300)
    weibull = treefall.Weibull(shape, scale)
    for time in (spread(rng, -300, 300), 1e300, 1e-300, scale * (1 + 1 / shape)):
        hazard = min((mpf(time) / scale) ** shape, 1e6)
        assert agrees(weibull.cdf(time), -mpmath.expm1(-hazard))
        assert agrees(weibull.sf(time), mpmath.exp(-hazard))
    mean = scale * mpmath.gamma(1 + 1 / mpf(shape))
    lower, upper = Analysis(FaultTree("A", [BasicEvent("A", weibull)])).mttf_bounds()
    assert float(lower) * (1 - 1e-8) <= mean <= mpf(float(upper)) * (1 + 1e-8)


def test_a_simulated_weibull_does_not_overflow():
    query = analysis("toplevel T; T shape=0.001 rate=1e-300;", method="simulate", confidence=0.9999)
    lower, upper = query.unreliability_bounds(1e100)
    assert lower < -math.expm1(-(10**0.4)) < upper < 1.02 * lower


def alone(distribution):
    return Analysis(FaultTree("A", [BasicEvent("A", distribution)]))


@pytest.mark.parametrize("seed", range(4))
def test_discrete_laws_with_heavy_tails(seed):
    rng = random.Random(seed)
    a = [4, 3, rng.uniform(3, 8), rng.uniform(3, 8)][seed]
    with mpmath.workdps(40):
        assert agrees(alone(stats.zipf(a)).mttf(), mpmath.zeta(a - 1) / mpmath.zeta(a), 1e-8)
        survival = FaultTree("N", [Not("N", ["A"]), BasicEvent("A", stats.zipf(a))])
        for time in (0, 3, 10**5, 10**7, 10**15):
            expected = mpmath.zeta(a, time + 1) / mpmath.zeta(a)
            assert agrees(Analysis(survival).unreliability(time + 0.5), expected, 1e-9)
    n, alpha, beta = (5, 9, 3) if seed == 0 else (rng.randint(1, 9), rng.uniform(4, 9), 2)
    assert alone(stats.betanbinom(n, alpha, beta)).mttf() == close(n * beta / (alpha - 1))


def test_a_discrete_law_without_a_mean_gets_no_number():
    bounds = alone(stats.zipf(1.5)).mttf_bounds()
    assert (bounds.status, bounds.upper) == ("bounded", math.inf)

"""The stochastic layer of Open-PSA: expressions, built-in laws and deviates."""

import math
import pickle

import mpmath
import numpy as np
import pytest

import treefall
from support import close, failed, is_pointwise
from support.models import (
    TIME,
    assert_error,
    errors,
    event,
    gate,
    mef,
    needs_scram,
    parameter,
    probability,
    scram,
    single,
    x,
)

YES, NO = x("bool", value="true"), x("bool", value="false")
UNDEFINED = x("div", 1, 0)
NEAR_ONE = x("exp", x("mul", -1e-18, TIME))


def law(expression, *definitions):
    return treefall.loads(single(expression, *definitions)).elements["A"].distribution


def operations(t):
    """Expressions with their values, if `t` stands for 0.5."""
    return [
        *((x(f, t), getattr(math, f)(0.5)) for f in ("asin", "atan", "cos", "sin", "sinh")),
        *((x(f, t), getattr(math, f)(0.5)) for f in ("tan", "tanh", "sqrt", "ceil", "floor")),
        (x("div", x("acos", t), x("pi")), 1 / 3),
        (x("div", 1, x("cosh", t), 2), 0.5 / math.cosh(0.5)),
        (x("exp", x("neg", t)), math.exp(-0.5)),
        (x("abs", x("log", t)), math.log(2)),
        (x("neg", x("log10", t)), math.log10(2)),
        (x("add", 0.1, t, 0.2), 0.8),
        (x("sub", 2, t, 0.75), 0.75),
        (x("mul", 3, t, 0.2), 0.3),
        (x("pow", t, x("int", value="3")), 0.125),
        (x("div", x("mod", x("mul", 14, t), 4), 10), 0.3),
        (x("min", 0.7, t, 0.6), 0.5),
        (x("max", 0.1, t, 0.6), 0.6),
        (x("mean", 0.1, t, 0.6), 0.4),
        *((x(f, t, 0.5), 1) for f in ("eq", "leq", "geq")),
        *((x(f, t, 0.5), 0) for f in ("df", "lt", "gt")),
        (x("and", x("lt", t, 1), x("not", NO)), 1),
        (x("or", x("gt", t, 1), NO), 0),
        (x("ite", x("lt", t, 1), 0.2, 0.3), 0.2),
        (x("ite", x("gt", t, 1), 0.2, 0.3), 0.3),
        (x("switch", x("case", NO, 0.1), x("case", t, 0.2), x("case", YES, 0.3), 0.4), 0.2),
        (x("switch", x("case", x("gt", t, 1), 0.1), 0.4), 0.4),
        (x("exponential", t, t), failed(0.25)),
        (x("exponential", 3, x("div", t, 4)), failed(0.375)),
        (x("sub", 1, x("exp", x("mul", x("neg", 3), t))), failed(1.5)),
        (x("Weibull", 2, 3, 0.25, t), failed(0.125**3)),
        (x("Weibull", 2, 3, 0, x("mul", t, 2)), failed(0.125)),
        (x("Weibull", 2, 3, 0.75, t), 0),
        (x("GLM", 0.1, 1, 3, t), 0.25 - 0.15 * math.exp(-2)),
        (x("periodic-test", 1, 0.3, 0.1, t), failed(0.1)),
    ]


@pytest.mark.parametrize(("expression", "expected"), operations(0.5) + operations(TIME))
def test_operations(expression, expected):
    tree = treefall.loads(single(expression))
    assert probability(single(expression), [0.5, 0.5]) == close([expected] * 2, 1e-13)
    assert tree.elements["A"].distribution.sf(0.5) == close(1 - expected, 1e-13)
    assert treefall.loads(treefall.dumps(tree, "open-psa")) == tree
    assert hash(pickle.loads(pickle.dumps(tree))) == hash(tree)


@needs_scram
def test_scram_reads_the_operations_as_we_write_them(tmp_path):
    # SCRAM checks ranges over the whole mission from time 0, so most are left out.
    chosen = [(e, v) for e, v in operations(TIME) if e.startswith(("<GLM", "<Wei", "<per", "<swi"))]
    for expression, expected in chosen:
        written = treefall.dumps(treefall.loads(single(expression)), "open-psa")
        assert scram(written, 0.5, tmp_path)["T"] == close(expected, 1e-5)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (x("sub", 1, x("exp", x("mul", -1e-18, TIME, TIME))), 4e-18),
        (x("sub", 1, x("exp", -1e-18)), 1e-18),
        (x("sub", 1, x("pow", x("sub", 1, 1e-18), TIME)), 2e-18),
        (x("sub", 1, x("mul", x("sub", 1, 1e-18), x("exp", x("mul", -1e-18, TIME)))), 3e-18),
        (x("neg", x("log", x("sub", 1, x("mul", 1e-18, TIME)))), 2e-18),
        (x("sub", 1, x("pow", 10, x("mul", -1e-18, TIME))), 2e-18 * math.log(10)),
        (x("sub", 1, x("div", 1, x("add", 1, x("mul", 1e-18, TIME)))), 2e-18),
        (x("sub", 1, x("sqrt", NEAR_ONE)), 1e-18),
        (x("sub", 1, x("abs", NEAR_ONE)), 2e-18),
        (x("sub", 1, x("min", 1, NEAR_ONE)), 2e-18),
        (x("sub", 1, x("max", NEAR_ONE, x("sub", 1, 1e-18))), 1e-18),
        (x("neg", x("log10", NEAR_ONE)), 2e-18 / math.log(10)),
        (x("GLM", 0, 1e-18, 1e-17, TIME), 2e-18),
    ],
)
def test_small_probabilities_keep_their_digits(expression, expected):
    assert probability(single(expression), 2) == close(expected, 1e-13)


def test_small_complements_keep_their_digits():
    text = mef(gate("T", x("not", "A")), event("A", x("exponential", TIME, TIME)))
    assert probability(text, 10) == close(math.exp(-100), 1e-13)


@pytest.mark.parametrize(
    ("expression", "can_recover", "limit"),
    [
        (x("exponential", 2, TIME), False, 1),
        (x("sub", 1, x("exp", x("mul", -2, TIME))), False, 1),
        (x("exponential", 2, 0.5), False, failed(1)),
        (x("Weibull", 2, 3, 1, TIME), False, 1),
        (x("GLM", 0.1, 1, 0, TIME), False, 1),
        (x("GLM", 0.1, 0, 0, TIME), False, 0.1),
        (x("GLM", 0.1, 1, 3, TIME), True, 0.25),
        (x("mul", 0.3, x("exponential", 2, TIME)), True, 0.3),
        (x("periodic-test", 1, 2, 3, TIME), True, math.nan),
        (x("periodic-test", 1, 1, 2, 3, TIME), True, math.nan),
        (x("abs", x("sin", TIME)), True, math.nan),
    ],
)
def test_recovery_and_the_limit(expression, can_recover, limit):
    assert is_pointwise(treefall.loads(single(expression))) == can_recover
    found = [law(expression).cdf(math.inf), law(expression).sf(math.inf)]
    np.testing.assert_allclose(found, [limit, 1 - limit], rtol=1e-14)


def test_the_mttf_of_each_built_in():
    def mttf(expression):
        return treefall.Analysis(treefall.loads(single(expression))).mttf()

    assert mttf(x("Weibull", 2, 3, 5, TIME)) == close(5 + 2 * math.gamma(4 / 3))
    assert mttf(x("GLM", 0.25, 2, 0, TIME)) == close(0.375)
    for expression in (x("GLM", 0, 1, 1, TIME), x("periodic-test", 1, 2, 3, TIME)):
        assert mttf(expression) == close(1)


def test_a_time_on_a_test_counts_as_before_it():
    times = [0.3, 0.6, 0.9, 0.1 + 0.2, 2.1, 300.3]
    assert law(x("periodic-test", 1, 0.3, 0, TIME)).cdf(times) == close([failed(0.3)] * 6, 1e-13)


def phased_chain(time, rate, test_rate, repair, interval, first, damage, length, works, found, bad):
    """Step through every phase in high precision. A test has states of its own."""
    up, hidden, in_repair, up_in_test, down_in_test = range(5)
    rates = mpmath.zeros(5)
    rates[up, hidden], rates[up_in_test, down_in_test] = rate, test_rate
    rates[in_repair, up], rates[in_repair, hidden] = (
        repair * (1 - mpmath.mpf(bad)),
        repair * mpmath.mpf(bad),
    )
    for i in range(5):
        rates[i, i] = -sum(rates[i, :])
    start, end = mpmath.eye(5), mpmath.eye(5)
    start[up, up] = start[hidden, hidden] = end[3, 3] = end[4, 4] = 0
    start[up, up_in_test], start[up, down_in_test] = 1 - mpmath.mpf(damage), damage
    start[hidden, down_in_test] = end[up_in_test, up] = 1
    end[down_in_test, in_repair], end[down_in_test, hidden] = found, 1 - mpmath.mpf(found)
    state = mpmath.expm(rates * min(time, first))[up, :]
    if time > first:
        periods, since = divmod(time - first, interval)
        test = start * mpmath.expm(rates * length) * end
        state *= (test * mpmath.expm(rates * (interval - length))) ** int(periods)
        if since <= length:
            state *= start * mpmath.expm(rates * since)
        else:
            state *= test * mpmath.expm(rates * (since - length))
    available = state[up] + works * state[up_in_test]
    return float(1 - available), float(available)


TESTED = [
    (0.01, 0.03, 0.05, 50, 20, 0.1, 5, 1, 0.8, 0.07),
    (0.01, 0.03, 0.05, 50, 20, 0.1, 5, 0, 0.8, 0.07),
    (0.02, 0.02, 0.02, 50, 0, 0, 50, 1, 1, 0),
    (1e-14, 1e-13, 3e-14, 50, 20, 0, 5, 1, 0.9, 0),
    (1e-12, 0, 2, 50, 20, 0, 0, 1, 1, 0),
    (2, 0, 1e-12, 50, 20, 0, 0, 1, 1, 0),
]


@pytest.mark.parametrize("arguments", TESTED)
def test_periodic_tests_against_their_chain(arguments):
    times = [0, 20, 22, 60, 73, 333, 1e7 + 3]
    with mpmath.workdps(70):
        down, up = zip(*(phased_chain(time, *arguments) for time in times), strict=True)
    tested = law(x("periodic-test", *arguments, TIME))
    assert tested.cdf(times) == close(down, 1e-11)
    assert tested.sf(times) == close(up, 1e-11)


@needs_scram
@pytest.mark.parametrize("arguments", [(0.01, 50, 20), (0.01, 0.05, 50, 20), *TESTED[:2]])
def test_periodic_tests_against_scram(arguments, tmp_path):
    text, times = single(x("periodic-test", *arguments, TIME)), [20, 22, 25, 60, 70, 73, 333]
    assert probability(text, times) == close([scram(text, t, tmp_path)["T"] for t in times], 1e-5)
    tree = treefall.loads(text)
    assert treefall.loads(treefall.dumps(tree, "open-psa")) == tree


@pytest.mark.parametrize(
    ("expression", "mean"),
    [
        (x("uniform-deviate", 0.1, 0.3), 0.2),
        (x("normal-deviate", 0.1, 0.01), 0.1),
        (x("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (x("lognormal-deviate", -5, 0.5), math.exp(-4.875)),
        (x("gamma-deviate", 2, 0.01), 0.02),
        (x("beta-deviate", 2, 30), 0.0625),
        (x("histogram", 0, x("bin", 0.1, 1), x("bin", 0.4, 3)), 0.2),
    ],
)
def test_a_deviate_is_its_mean_with_a_notice(expression, mean):
    assert probability(single(expression)) == close(mean, 1e-14)
    assert (
        "3:30: a random deviate counts as its mean"
        in treefall.loads(single(expression)).warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (single(parameter("p"), parameter("p", 0.1, unit="fit")), "units are never converted"),
        (single(x("mod", TIME, 1)), "SCRAM first cuts"),
        (single(x("periodic-test", *TESTED[0], TIME)), "bad restart"),
    ],
)
def test_notices(text, notice):
    assert [notice in warning for warning in treefall.loads(text).warnings] == [True]


def test_setting_a_parameter_changes_all_that_use_it():
    text = single(
        x("exponential", parameter("twice"), TIME),
        parameter("twice", x("mul", 2, parameter("F.rate"))),
        parameter("rate", x("uniform-deviate", 1, 3), role="private"),
    )
    assert probability(text) == close(failed(4))
    assert probability(text, parameters={"F.rate": 0.25}) == close(failed(0.5))
    assert treefall.loads(text, parameters={"F.rate": 0.25}).warnings == ()
    assert 'did you mean "F.rate"?' in errors(text, parameters={"rate": 1})[0]


def test_shared_parameters_are_not_copied():
    halves = [parameter(f"p{i + 1}", x("mean", *[parameter(f"p{i}")] * 2)) for i in range(200)]
    tree = treefall.loads(single(parameter("p200"), parameter("p0", TIME), *halves))
    assert probability(treefall.dumps(tree, "open-psa"), 0.25) == 0.25


def test_a_branch_that_is_not_taken_may_be_undefined():
    assert probability(single(x("ite", YES, 0.1, UNDEFINED))) == 0.1
    guarded = single(x("ite", x("gt", TIME, 1), x("div", 1, TIME), 1))
    assert probability(guarded, [0, 4]) == close([1, 0.25])
    guarded = single(x("ite", x("gt", TIME, 0), x("Weibull", TIME, 1, 0, 1), 0))
    assert probability(guarded, [0, 4]) == close([0, failed(0.25)])


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (x("mul", 0.4, TIME), "is 1.2 at time 3"),
        (x("sqrt", x("sub", 1, TIME)), "is undefined at time 3"),
        (x("lt", x("div", 1, x("sub", TIME, 3)), 5), "is undefined at time 3"),
        (x("exponential", x("sub", 2, TIME), 1), "is undefined at time 3"),
        (x("exponential", 1, x("sub", 2, TIME)), "is undefined at time 3"),
    ],
)
def test_a_function_of_time_must_stay_a_probability(expression, cause):
    with pytest.raises(treefall.ModelError, match=f'3:1: the probability of event "A" {cause}'):
        probability(single(expression), [1, 3])


@pytest.mark.parametrize(
    ("expression", "at", "cause"),
    [
        (1.5, "<define-basic", 'event "A" is 1.5; it must be a number from 0 to 1'),
        (UNDEFINED, "<define-basic", "is undefined"),
        (x("ite", x("lt", UNDEFINED, 1), 0.1, 0.2), "<define-basic", "is undefined"),
        (x("float", value="0,1"), "<float", "has a comma"),
        (x("float", value="NaN"), "<float", "is not a number"),
        (x("float", value="1e999"), "<float", "must be a finite number"),
        (x("float", value="1e-999"), "<float", "too small to tell from 0"),
        (x("int", value="0.5"), "<int", "no whole number"),
        (x("exponential", -1, TIME), "<exponential", "the failure rate is -1"),
        (x("exponential", 1, -1), "<exponential", "the time is -1"),
        (x("exponential", 1), "<exponential", "must hold 2"),
        (x("exponentail", 1, TIME), "<exponentail", 'did you mean "exponential"?'),
        (x("GLM", 2, 1, 1, TIME), "<GLM", "on demand is 2"),
        (x("periodic-test", 1, 0, 1, TIME), "<periodic", "between tests is 0"),
        (x("periodic-test", 1, 1, 1, 5, 0, 0, 6, 1, 1, 0, TIME), "<periodic", "lasts longer"),
        (x("normal-deviate", 0.1, -1), "<normal", "standard deviation is -1"),
        (x("lognormal-deviate", 0.1, 3, 95), "<lognormal", "confidence level is 95"),
        (x("uniform-deviate", 0, TIME), "<uniform", "depends on the mission time"),
        (x("histogram", 1, x("bin", 0, 1)), "<histogram", "do not increase"),
        (x("switch", 0.1, 0.2), "<float", "where a <case> must"),
        (x("system-mission-time", unit="years"), "<system", "never converted"),
        (parameter("rat"), "<parameter", 'did you mean "rate"?'),
        (parameter("rate", unit="fit"), "<parameter", "defined in hours-1"),
        (x("extern-function", name="f"), "<extern", "never called"),
        (x("test-initiating-event", name="f"), "<test", "event tree"),
    ],
)
def test_refusals(expression, at, cause):
    assert_error(single(expression, parameter("rate", 0.1, unit="hours-1")), at, cause)


def test_a_cycle_of_parameters_is_one_error():
    text = single(parameter("p"), parameter("p", parameter("q")), parameter("q", parameter("p")))
    assert ["form a cycle" in message for message in errors(text)] == [True]

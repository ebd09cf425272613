"""Common-cause groups in code and in tables, against closed forms."""

import math

import pytest
from scipy import stats

import treefall
from support import METHODS, close, failed
from treefall import (
    Analysis,
    And,
    BasicEvent,
    CommonCause,
    Exponential,
    FaultTree,
    Inspection,
    ModelError,
    Or,
    Pand,
    PeriodicTest,
    Probability,
    Spare,
    Vote,
    Weibull,
)

BETA = CommonCause("G", ["A", "B"], factors=[0.1])


def pair(gate, law, *others, **more):
    return FaultTree(
        "T", [gate("T", ["A", "B"]), *(BasicEvent(x, law, **more) for x in "AB"), *others]
    )


def either(p, q):
    return p + q - p * q


@pytest.mark.parametrize("method", METHODS)
def test_rates_are_split(method):
    found = Analysis(pair(And, Exponential(1), BETA), method=method).unreliability(1)
    assert found == close(either(failed(0.1), failed(0.9) ** 2))


def test_probabilities_are_split():
    analysis = Analysis(pair(And, Probability(0.2), BETA))
    assert analysis.unreliability(0) == close(either(0.02, 0.18**2))
    assert sorted(map(sorted, analysis.cut_sets())) == [["A", "B"], ["[A B]"]]


def test_a_cold_spare_is_struck_too():
    tree = pair(Spare, Exponential(1), BETA, dormancy=0)
    assert Analysis(tree).unreliability(1) == close(1 - math.exp(-0.1) * math.exp(-0.9) * 1.9)


def test_a_common_cause_leaves_the_order_open():
    lower, upper = Analysis(pair(Pand, Exponential(1), BETA)).unreliability_bounds(100)
    assert [lower, upper] == close([0.9 / 1.9, 1 / 1.9])


def test_the_common_cause_is_repaired_and_tested_like_the_members():
    tree = pair(And, Exponential(1), BETA, repair_rate=5)
    assert tree.warnings == ()
    assert Analysis(tree).long_run().unavailability.value == close(
        either(0.1 / 5.1, (0.9 / 5.9) ** 2)
    )
    found = Analysis(pair(And, PeriodicTest(1, 2), BETA)).unavailability(2.5).value
    assert found == close(either(failed(0.05), failed(0.45) ** 2))


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("mgl", [0.2, 0.25], [0.8, 0.2 * 0.75 / 2, 0.05]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.4 / 1.4 / 2, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_each_model_in_code_and_as_a_table(model, factors, shares):
    events = [BasicEvent(name, Exponential(1)) for name in "ABC"]
    group = CommonCause("G", list("ABC"), factors=factors, model=model)
    tree = FaultTree("T", [Vote("T", list("ABC"), threshold=2), *events]).replace(group)
    alone = math.exp(-shares[0])
    survives = math.exp(-3 * shares[1] - shares[2]) * (3 * alone**2 - 2 * alone**3)
    assert Analysis(tree).unreliability(1) == close(1 - survives)
    head, listed = (
        "name,type,inputs,rate,group,factors\nT,2of3,A;B;C\n",
        ";".join(map(str, factors)),
    )
    assert treefall.loads(f"{head}G,{model},A;B;C,1,,{listed}\n") == tree
    assert treefall.loads(f"{head}G,{model},,,,{listed}\nA,,,1,G\nB,,,1,G\nC,,,1,G\n") == tree


def test_setting_a_member_says_that_it_leaves_the_group():
    text = "name,type,inputs,rate,factors\nT,or,A;B\nG,beta,A;B,1,0.5\n"
    (row,) = treefall.study(treefall.loads(text), grid={"A:rate": [2]}, times=1).rows
    assert row.unreliability.value == close([failed(3)])
    assert "leaves the common causes" in row.warnings[0]
    assert row.warnings == treefall.loads(text, parameters={"A:rate": 2}).warnings


def test_the_events_of_a_group_share_one_draw():
    text = "name,type,inputs,rate,factors,error factor\nT,or,A;B\nG,beta,A;B,1e-9,0.5,3\n"
    found = Analysis(treefall.loads(text)).uncertainty(1)
    sigma = math.log(3) / stats.norm.ppf(0.95)
    assert found.quantiles[0.5] == close(1.5e-9 * math.exp(-(sigma**2) / 2), 0.01)
    assert [found.mean, found.error_factor] == close([1.5e-9, 3], 0.02)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([BasicEvent("B", Exponential(2))], 'other values than "A"'),
        ([BasicEvent(x, Weibull(2, 1)) for x in "AB"], "no constant rate"),
        ([Or("B", ["A"])], "is no basic event"),
        ([Or("T", ["G"])], "has no output"),
        ([CommonCause("H", ["B", "A"], factors=0.5)], 'in the group "G" already'),
        ([CommonCause("G", ["A", "X"], factors=0.5)], "is not defined"),
        ([CommonCause("G", ["A", "B"], factors=[0.5, 0.1], model="phi-factor")], "add up to 0.6"),
        ([Inspection("I", ["A"], period=1)], "an inspection lists"),
        ([BasicEvent("[A B]", Exponential(1))], "needs the name"),
        ([CommonCause("G", list("ABCDEFGHIJKLMNOPQ"), factors=[0.1] * 16, model="mgl")], "limit"),
    ],
)
def test_what_is_refused(others, message):
    changes = {element.name: element for element in [BETA, *others]}
    with pytest.raises(ModelError, match=message):
        pair(And, Exponential(1)).replace(*changes.values())


@pytest.mark.parametrize(
    "arguments",
    [{"factors": [0.1, 0.2]}, {"factors": [2]}, {"factors": []}, {"factors": 0.1, "model": "b"}],
)
def test_wrong_arguments(arguments):
    with pytest.raises(ModelError, match='common-cause group "G"'):
        CommonCause("G", ["A", "B"], **arguments)

"""Requirement gates: status 0 only for what is shown to be met."""

import csv
import json
import math

import pytest

import treefall
from support import close, failed, invoke, unbounded_states
from support.models import TIME, event, gate, mef, single, x
from support.static_trees import minimal_cut_sets, random_static_tree

ONE = "toplevel A; A lambda=1;"
#: Between 0 and 1 - exp(-t), with an MTTF between 1 and infinity.
RACE = "toplevel T; T pand A B; D fdep X A B; A lambda=0; B lambda=0; X lambda=1;"
#: Between 1 - exp(-t) and 1 - exp(-2t), with an MTTF between 1/2 and 1.
RACE_OR = RACE.replace("toplevel T", "toplevel U; U or T Y; Y lambda=1")
WEAK_SPOT = "toplevel T; T or G S; G and A B; A prob=0.1; B prob=0.1; S prob=1e-12;"
SIMULATE = ("--method", "simulate", "--max-runs", 10_000)


def judge(model, *arguments):
    """Return the only verdict, after checking that the exit status agrees with it."""
    result = invoke("analyze", "-", "--format", "json", *arguments, model=model)
    section = json.loads(result.stdout)["requirements"]
    (verdict,) = section["verdicts"]
    assert section["outcome"] == verdict["outcome"]
    assert result.exit_code == (verdict["outcome"] != "met")
    return verdict


@pytest.mark.parametrize(
    ("model", "limit", "options", "outcome"),
    [
        (ONE, 0.6322, (), "met"),
        (ONE, 0.6321, (), "not met"),
        (ONE, failed(1) * (1 - 1e-10), (), "not shown"),
        ("toplevel A; A prob=0.25;", 0.25, (), "met"),
        ("toplevel A; A lambda=1e-19;", 0.99e-19, (), "not met"),
        ("toplevel T; T and A B; A prob=1e-200; B prob=1e-200;", 0, (), "not shown"),
        (RACE_OR, 0.87, (), "met"),
        (RACE_OR, 0.86, (), "not shown"),
        (RACE_OR, 0.64, (), "not shown"),
        (RACE_OR, 0.63, (), "not met"),
        (ONE, 0.7, SIMULATE, "met"),
        (ONE, failed(1), (*SIMULATE, "--confidence", 0.9999), "not shown"),
        (ONE, 0.6, SIMULATE, "not met"),
        # Random orders give half of the worst case, which would pass.
        (RACE, 0.5, SIMULATE, "not shown"),
    ],
)
def test_unreliability(model, limit, options, outcome):
    assert judge(model, "--time", 1, "--max-unreliability", limit, *options)["outcome"] == outcome


@pytest.mark.parametrize(
    ("model", "limit", "options", "outcome"),
    [
        (ONE, 0.999, (), "met"),
        (ONE, 1.001, (), "not met"),
        (RACE_OR, 0.49, (), "met"),
        (RACE_OR, 0.51, (), "not shown"),
        (RACE_OR, 1.01, (), "not met"),
        (RACE, 1e300, (), "not shown"),
        (ONE, 0.9, SIMULATE, "met"),
        (ONE, 1, (*SIMULATE, "--confidence", 0.9999), "not shown"),
        # Half of the runs never fail, but the worst order always does.
        (RACE, 2, SIMULATE, "not shown"),
        (ONE, 0.999, ("--mttf-method", "change-of-variable", "--mttf-samples", 2), "met"),
    ],
)
def test_mttf(model, limit, options, outcome):
    assert judge(model, "--min-mttf", limit, *options)["outcome"] == outcome


def test_an_infinite_mttf_passes_with_a_caution():
    verdict = judge("toplevel A; A prob=0.5;", "--min-mttf", 1e300)
    assert (verdict["outcome"], verdict["value"]) == ("met", "inf")
    assert "early" in verdict["note"]


def test_bounds_around_the_limit_do_not_pass():
    size = 12
    arguments = (unbounded_states(size), "--time", 2, "--max-unreliability")
    truth = judge(*arguments, 1)["value"]
    verdict = judge(*arguments, truth * 1.001, "--max-states", 20)
    assert (verdict["status"], verdict["outcome"]) == ("bounded", "not shown")


def test_the_worst_of_several_times_decides():
    verdict = judge(ONE, "--time", 3, "--curve", "0:1:3", "--max-unreliability", 0.9)
    assert (verdict["outcome"], verdict["time"]) == ("not met", 3)
    assert verdict["value"] == close(failed(3))


@pytest.mark.parametrize(
    ("model", "limit", "outcome"),
    [
        # It is down for 1% of the time, but has all but surely been down by time 100.
        (single(x("GLM", 0, 1, 99, TIME)), 0.5, "not met"),
        # With an enabler there is no first failure to go by.
        ("toplevel A; A lambda=1 repair=99 enabler=1;", 0.5, "not shown"),
        (single(x("GLM", 0, 1, 99, TIME)), 0.005, "not met"),
        # It holds from the start, and hardly ever at time 100.
        (mef(gate("T", x("not", "A")), event("A", x("exponential", 1, TIME))), 0.5, "not met"),
        (mef(gate("T", x("not", "A")), event("A", 0.9)), 0.5, "met"),
    ],
)
def test_holding_at_a_time_is_not_having_occurred_by_it(model, limit, outcome):
    assert judge(model, "--time", 100, "--max-unreliability", limit)["outcome"] == outcome


@pytest.mark.parametrize(
    "listing", [(), ("--max-order", 0), ("--min-probability", 1e-3), ("--limit", 0)]
)
def test_no_filter_hides_a_single_point_of_failure(listing):
    verdict = judge(WEAK_SPOT, "--min-cut-set-order", 2, *listing)
    assert (verdict["outcome"], verdict["value"]) == ("not met", 1)
    assert '"S"' in verdict["note"]


@pytest.mark.parametrize(
    ("state", "limit", "outcome"),
    [("true", 1, "not met"), ("false", 1, "met"), ("false", 10**30, "met")],
)
def test_an_empty_cut_set_and_none_at_all(state, limit, outcome):
    model = mef(gate("T", x("constant", value=state)))
    assert judge(model, "--min-cut-set-order", limit)["outcome"] == outcome


@pytest.mark.parametrize("seed", range(60))
def test_cut_set_order_against_enumeration(seed):
    tree = random_static_tree(seed)
    least = min(map(len, minimal_cut_sets(tree)), default=math.inf)
    for limit in range(1, 5):
        (verdict,) = treefall.study(tree, min_cut_set_order=limit).rows[0].verdicts
        assert verdict.outcome == ("met" if least >= limit else "not met")


@pytest.mark.parametrize("form", ["text", "json", "csv"])
@pytest.mark.parametrize("chances", [(0.1, 0.3), (0.3, 0.1), (0.1, 0.1)])
def test_every_top_must_meet_the_limit(form, chances):
    model = mef(gate("T", "A"), gate("U", "B"), *map(event, "AB", chances))
    arguments = ("--all-tops", "--time", 1, "--max-unreliability", 0.2, "--format", form)
    result = invoke("analyze", "-", *arguments, model=model)
    assert (result.exit_code, "not met" in result.stdout) == (0.3 in chances,) * 2


def test_text_and_csv():
    arguments = ("analyze", "-", "--time", 1, "--max-unreliability", 0.7, "--min-mttf", 0.4)
    assert invoke(*arguments, model=RACE_OR).stdout.endswith(
        'Requirements on "U": not shown\n\n'
        "not shown  unreliability at most 0.7: 0.6321205 to 0.8646648 "
        "(nondeterministic) at time 1\n"
        "           only some orders of simultaneous failures keep the limit\n"
        "met        MTTF at least 0.4: 0.5 to 1 (nondeterministic)\n"
    )
    table = invoke(*arguments, "--format", "csv", model=RACE_OR).stdout.split("\n\n")[-1]
    rows = [(r["requirement"], r["outcome"], r["value"]) for r in csv.DictReader(table.split("\n"))]
    assert rows == [("max_unreliability", "not shown", ""), ("min_mttf", "met", "")]


def test_a_near_miss_does_not_print_as_the_limit():
    arguments = ("analyze", "-", "--time", 1, "--max-unreliability", 0.25)
    assert "0.25: 0.25000001" in invoke(*arguments, model="toplevel A; A prob=0.250000011;").stdout


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        (ONE, ["--max-unreliability", 0.5], "needs a time"),
        *((ONE, ["--time", 1, "--max-unreliability", p], "0 to 1") for p in ("nan", "inf", -1, 2)),
        *((ONE, ["--min-mttf", time], "finite") for time in ("nan", "inf", -1)),
        (ONE, ["--min-cut-set-order", 0], "1 or more"),
        (ONE, ["--min-cut-set-order", 1.5], "integer"),
        (ONE, ["--min-mttf", 2, "--min-mttf", 0.5], "twice"),
        # G alone would pass.
        (WEAK_SPOT, ["--top", "T", "--top", "G", "--min-cut-set-order", 2], "twice"),
        ("toplevel A; A lambda=1 repair=99 enabler=1;", ["--min-mttf", 1], "no MTTF"),
    ],
)
def test_what_cannot_be_judged_is_bad_usage(model, arguments, cause):
    result = invoke("analyze", "-", *arguments, model=model)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_in_a_report_it_is_not_shown():
    model = "toplevel A; A lambda=1 repair=99 enabler=1;"
    result = invoke("report", "-", "--time", 1, "--min-mttf", 2, "-o", "-", model=model)
    assert result.exit_code == 1
    assert "not shown: MTTF at least 2: no result: " in result.stderr
    assert "no MTTF" in result.stderr


@pytest.mark.parametrize(
    ("failure", "status"),
    [(ZeroDivisionError, 70), (EOFError, 70), (BaseException, 70), (MemoryError, 3)],
)
def test_a_crash_looks_like_no_verdict(failure, status, monkeypatch):
    def crash(*_, **__):
        raise failure

    monkeypatch.setattr("treefall._measures.mttf.solving.mean_time", crash)
    result = invoke("analyze", "-", "--min-mttf", 0.1, model=ONE)
    assert (result.exit_code, result.stdout) == (status, "")
    assert "error:" in result.stderr

"""The JSON Schema takes all that `analyze` writes, and nothing else."""

import copy
import functools
import json

import pytest
from jsonschema import Draft202012Validator

from support import invoke, unbounded_states
from support.models import event, gate, mef, x

STATIC = "param r; toplevel T; T and A G; G or B C; A lambda=r; B lambda=2; C lambda=3;"
RACE = "toplevel T; T pand A B; D fdep X A B; A lambda=0; B lambda=0; X lambda=1;"
LARGE = unbounded_states(12).replace("toplevel Order;", "toplevel T; T or Order X; X lambda=0.1;")
TWO_TOPS = mef(gate("T", x("not", "A")), gate("U", "A"), event("A", 0.1))
CURVES = ["--time", 0, "--time", 1, "--all-gates", "--mttf", "--property", 'T=? [F "failed"]']
CURVES += ["--explain", "--statistics", "--max-unreliability", 0.5, "--min-mttf", 1]
SETS = ["--cut-set-share", "--max-order", 3, "--min-probability", 0, "--min-cut-set-order", 2]
PAPER = ["--mttf-method", "proceeding", "--mttf-first-step", 1e-3, "--mttf-precision", 1e-9]
RUNS = {
    "exact": (STATIC, *CURVES, *SETS, *PAPER, "--set", "r=1", "--order", "A,B,C", "--gate", "A"),
    "nondeterministic": (RACE, *CURVES),
    "bounded": (LARGE, *CURVES, "--max-states", 20),
    "simulated": (RACE, *CURVES, "--method", "simulate", "--max-runs", 1000),
    "repair": (
        "toplevel T; T and A B; A lambda=3 repair=1; B lambda=2; I insp1 B;",
        *("--time", 4, "--unavailability", "--first-failure", "--failure-intensity", "--flight", 2),
        *("--long-run", "--importance", "--sil", 1, "--demand", "high"),
    ),
    "trials": (
        "toplevel A; A lambda=1;",
        *("--time", 1, "--prime-implicants", "--approximation", "mcub", "--mttf"),
        *("--trials", 4, "--distribution", "A:rate=uniform(1,2)"),
    ),
    "no query": (RACE,),
    "no time": (STATIC, "--set", "r=1", "--limit", "all", "--min-cut-set-order", 3),
    "all tops": (TWO_TOPS, "--all-tops", "--time", 1, "--cut-sets", "--importance"),
}
#: Their keys are names from the model, or of stages.
OPEN = {"parameters", "elements", "seconds", "barlow_proschan", "shares", "others"}


@functools.cache
def validator():
    schema = json.loads(invoke("schema").stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@functools.cache
def output(name):
    model, *arguments = RUNS[name]
    result = invoke("analyze", "-", "--format", "json", *arguments, model=model)
    return json.loads(result.stdout, parse_constant=pytest.fail)


def objects(value, key=None):
    """Yield every object whose keys are fixed."""
    if isinstance(value, dict):
        if key not in OPEN:
            yield value
        for name, item in value.items():
            yield from objects(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from objects(item)


@pytest.mark.parametrize("name", RUNS)
def test_output_is_valid_and_a_stray_key_is_not(name):
    document = copy.deepcopy(output(name))
    validator().validate(document)
    for item in objects(document):
        item["stray"] = 1
        assert not validator().is_valid(document), item
        del item["stray"]


def test_the_runs_cover_every_section():
    sections = validator().schema["$defs"]["result"]["properties"].keys()
    assert {key for name in RUNS for key in output(name)} == {*sections, "tops"}


@pytest.mark.parametrize("status", ["exact", "nondeterministic", "bounded", "simulated"])
@pytest.mark.parametrize(("section", "key"), [("unreliability", "values"), ("mttf", "value")])
def test_a_value_is_there_just_for_the_statuses_that_have_one(status, section, key):
    document = copy.deepcopy(output(status))
    result = document[section]
    assert result["status"] == status
    result[key] = result["upper"] if result[key] is None else None
    assert not validator().is_valid(document)

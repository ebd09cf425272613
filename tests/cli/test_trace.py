import json
import os
import random

import pytest

import treefall
from support import ROOT, events, invoke, oracle
from support.models import event, gate, x
from support.random_trees import random_tree
from treefall import BasicEvent, Exponential, HouseEvent, Not

SEEDS = int(os.environ.get("TREEFALL_SEEDS", 240))
COOLING = ROOT / "examples" / "cooling.dft"


def traced(model, *names):
    result = invoke("trace", "-", *names, "--format", "json", model=model)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def outline(model, *names):
    return [(step["event"], step["outcome"]) for step in traced(model, *names)["steps"]]


def test_the_dead_loop_takes_the_standby_pump():
    result = invoke("trace", COOLING, "Valve A", "Pump A", "Pump B")
    assert result.stdout == (
        '1. "Valve A" fails\n   failed: "Loop A"\n\n'
        '2. "Pump A" fails\n   "Pump set A" claims "Standby pump"\n   woken: "Standby pump"\n\n'
        '3. "Pump B" fails\n   failed: "Pump set B", "Loop B", "Pumping" and "Cooling"\n\n'
        'The top event "Cooling" has failed.\n'
    )


@pytest.mark.parametrize("seed", range(SEEDS // 6))
def test_every_step_is_one_of_the_oracle(seed):
    tree = random_tree(seed)
    # Every event can fail in a trace, and none does unless it is named.
    model = oracle.Model(
        tree._replace(
            events={
                name: {"lambda": 1, "dorm": own.get("dorm", 1) if "lambda" in own else 1}
                for name, own in tree.events.items()
            }
        )
    )
    names = random.Random(seed).choices(list(tree.events), k=2 * len(tree.events))
    state, named = model.initial, iter(names)
    for step in traced(oracle.galileo(tree), *names)["steps"]:
        name, is_own = step["event"], step["dependency"] is None
        if name is None:
            assert not step["failed"]
            continue
        coins = {y for t, y, p in model.dependencies if "#" in y and p and t in state.failed}
        state = state._replace(failed=state.failed | coins)
        causes = [t for t, y, p in model.dependencies if y == name and p and t in state.failed]
        assert not model.transitions(state)[0] if is_own else causes
        assert not is_own or name in named
        after = model.fail(state, name)
        if name in state.failed:
            assert step["outcome"] == "already failed"
        elif after is None:
            assert (step["outcome"], bool(step["restrictions"])) == ("forbidden", True)
        elif is_own and all(later != after for _, later in model.transitions(state)[1]):
            assert step["outcome"] == "dormant"
        else:
            assert step["outcome"] == "failed"
            assert set(step["failed"]) == after.failed - state.failed - {name}
            assert step["claimed"] == dict(after.uses - state.uses)
            assert set(step["woken"]) == after.active - state.active
            assert not after.failed.intersection(step["fail_safe"])
            state = after
        assert step["top_failed"] == (tree.top in state.failed)


def test_a_gate_becomes_fail_safe_and_so_does_what_needs_it():
    (step,) = traced(f"toplevel T; T and P C; P pand A B; {events('ABC')}", "B")["steps"]
    assert (step["failed"], step["fail_safe"]) == ([], ["P", "T"])


def test_an_open_order_is_pointed_out_and_can_be_chosen():
    model = f"toplevel T; T pand A B; D pdep=0.25 X A B; {events('ABX')}"
    first, other = traced(model, "X"), traced(model, "X", "B")
    assert [
        (s["event"], s["dependency"], s["probability"], s["rivals"]) for s in first["steps"]
    ] == [
        ("X", None, None, []),
        ("A", "D", 0.25, ["B"]),
        ("B", "D", 0.25, []),
    ]
    assert [step["event"] for step in other["steps"]] == ["X", "B", "A"]
    assert (first["top_failed"], other["top_failed"]) == (True, False)
    text = invoke("trace", "-", "X", model=model).stdout
    assert '2. "A" fails through dependency "D", with probability 0.25\n   "B" could' in text


def test_a_dependency_waits_for_its_turn():
    model = f"toplevel B; S seq A B; D fdep X B; {events('ABX')}"
    assert outline(model, "X", "A") == [
        ("X", "failed"),
        ("B", "forbidden"),
        ("A", "failed"),
        ("B", "failed"),
    ]
    text = invoke("trace", "-", "B", model=model).stdout
    assert text.startswith('1. "B" cannot fail: that is forbidden by SEQ "S"\n')


def test_a_transient_fault_lasts_only_if_it_fails_the_top():
    tree = treefall.loads(f"toplevel T; T and A B; {events('AB')}")
    model = treefall.dumps(tree.replace(BasicEvent("B", Exponential(1), transient=True)), "json")
    assert outline(model, *"BAB") == [("B", "passed"), ("A", "failed"), ("B", "failed")]


def test_negation_and_house_events():
    tree = treefall.loads(f"toplevel T; T and N H; N or A; {events('AH')}")
    model = treefall.dumps(tree.replace(Not("N", ["A"]), HouseEvent("H", True)), "open-psa")
    start, step = traced(model, "A")["steps"]
    assert (start["event"], start["failed"], start["top_failed"]) == (None, ["N", "T"], True)
    assert (step["recovered"], step["top_failed"]) == (["N", "T"], False)


@pytest.mark.parametrize(
    ("law", "warning"),
    [("prob=0.5", "time 0 or never"), ("lambda=1 repair=1", "nothing is repaired")],
)
def test_what_a_trace_leaves_aside_is_said(law, warning):
    found = traced(f"toplevel T; T pand A B; A lambda=1; B {law};", "A", "B")
    assert (found["top_failed"], warning in found["warnings"][-1]) == (True, True)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("Pump a", 'did you mean "Pump A"'),
        ("Pumping", "name basic events"),
        ("Power", "basic events"),
    ],
)
def test_only_basic_events_can_be_named(name, problem):
    result = invoke("trace", COOLING, "Valve A", name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr


def test_a_model_of_several_files_and_the_loading_options(tmp_path):
    top = x("define-fault-tree", gate("T", x("and", "A", "H")), name="F")
    data = x("model-data", event("A", 0.1), x("define-house-event", name="H"))
    paths = [tmp_path / "tree.xml", tmp_path / "data.xml"]
    for path, text in zip(paths, (top, data), strict=True):
        path.write_text(f"<opsa-mef>{text}</opsa-mef>")
    assert invoke("trace", *paths, "A").stdout.endswith("has not failed.\n")
    assert invoke("trace", *paths, "A", "--set", "H=true").stdout.endswith('"T" has failed.\n')

"""Studies from Python: their rows, their values, and what they reuse."""

import hashlib
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import treefall
from support import close, failed, unbounded_nodes, unbounded_states
from treefall import _core
from treefall._engine import diagrams

PAIR = (
    "param x; param p; toplevel T; T or Both C; Both and A B; A lambda=x; B lambda=2*x; C prob=p;"
)
SWITCHED = """<opsa-mef><define-fault-tree name="F">
<define-gate name="T"><and><event name="A"/><or><event name="B"/><event name="Out"/></or></and>
</define-gate><define-house-event name="Out"/>
<define-parameter name="q"><float value="0.5"/></define-parameter>
<define-basic-event name="A"><parameter name="q"/></define-basic-event>
<define-basic-event name="B"><float value="0.25"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
PUMP = "toplevel Pump; Pump lambda=1;"
RACE = "toplevel T; T pand-excl A B; D fdep X A B; X lambda=1; A lambda=0; B lambda=0;"


def pair(x, p, time=1.0):
    return p + (1 - p) * failed(x, time) * failed(2 * x, time)


def values(study):
    return [float(row.unreliability.value[0]) for row in study.rows]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="model.dft"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture
def builds(monkeypatch):
    """One entry for each time that the core is asked for an exact diagram."""
    calls, real = [], _core.solve

    def counted(*arguments):
        calls.append(None)
        return real(*arguments)

    monkeypatch.setattr(_core, "solve", counted)
    return calls


def test_a_grid_gives_every_combination_with_the_last_name_fastest(saved):
    grid = {"x": np.array([0, 1e-9, 2]), "p": (0, 0.25, 1)}
    study = treefall.study(saved(PAIR), grid=grid, times=[1, 3])
    points = list(itertools.product(*grid.values()))
    assert [tuple(row.parameters.values()) for row in study.rows] == points
    for row, (x, p) in zip(study.rows, points, strict=True):
        assert row.unreliability.value == close(pair(x, p, [1, 3]), 1e-10)
        assert (row.top, row.cause, row.error, row.outcome, row.mttf) == ("T", *[None] * 4)


def test_rows_go_by_model_then_table_then_grid(saved):
    models = {"and": saved(PAIR), "or": saved(PAIR.replace(" and ", " or "), "or.dft")}
    table = [{"Label": "low", "x": 1}, {"Label": "high", "x": 2}]
    study = treefall.study(models, table=table, grid={"p": [0, 1]}, times=1)
    assert [(row.model, row.label, row.parameters["p"]) for row in study.rows] == list(
        itertools.product(models, ["low", "high"], [0, 1])
    )
    assert values(study) == close([pair(1, 0), 1, pair(2, 0), 1, failed(3), 1, failed(6), 1])


def test_an_inner_list_of_files_is_one_model(saved):
    logic = saved("toplevel T; T or A;")
    data = [saved(f"A lambda={rate};", f"{rate}.dft") for rate in (2, 4)]
    study = treefall.study([[logic, file] for file in data], mttf=True)
    assert [row.mttf.value for row in study.rows] == close([1 / 2, 1 / 4])


def test_the_index_of_a_data_frame_counts_if_it_has_a_name(saved):
    frame = pd.DataFrame({"x": [1, 2], "p": [0.5, 0.25], "label": ["a", "b"]})
    for table in (frame, frame.set_index("x"), frame.set_index(["label", "p"])):
        study = treefall.study(saved(PAIR), table=table, times=1)
        assert values(study) == close([pair(1, 0.5), pair(2, 0.25)])
        assert [row.label for row in study.rows] == ["a", "b"]


def test_house_events_switch_the_structure_in_files_and_in_code(saved):
    grid = {"Out": [False, True, False], "A:probability": [0, 0.5, 1]}
    built = treefall.FaultTree("T", treefall.loads(SWITCHED).elements.values())
    for model in (saved(SWITCHED, "model.xml"), built):
        study = treefall.study(model, grid=grid, times=1)
        assert values(study) == close([0, 0.125, 0.25, 0, 0.5, 1, 0, 0.125, 0.25])


def test_a_loaded_tree_keeps_its_settings_and_can_take_others():
    tree = treefall.loads(PAIR, parameters={"x": 3, "p": 0.5})
    assert values(treefall.study(tree, grid={"x": [1]}, times=1)) == close([pair(1, 0.5)])
    assert values(treefall.study(tree, top="Both", times=1)) == close([pair(3, 0)])
    study = treefall.study(tree, top="A", grid={"x": [2]}, times=1)
    assert values(study) == close([failed(2)])


def test_a_tree_changed_in_code_is_never_read_again():
    tree = treefall.loads(PAIR, parameters={"x": 3, "p": 0.5})
    tree = tree.replace(treefall.BasicEvent("C", treefall.Probability(0)))
    with pytest.raises(treefall.UsageError, match="changed in code"):
        treefall.study(tree, grid={"x": [1]}, times=1)
    study = treefall.study(tree, grid={"A:rate": [1]}, times=1)
    assert values(study) == close([failed(1) * failed(6)])


@pytest.mark.parametrize(
    ("law", "setting", "expected"),
    [
        ("lambda=1", {"A:b:rate": 3}, failed(6)),
        ("prob=0.5", {"A:b:probability": 1e-20}, 1e-20),
        ("lambda=1 phases=5", {"A:b:phases": 2, "A:b:rate": 2}, 1 - 5 * math.exp(-4)),
        ("shape=2 rate=1", {"A:b:scale": 4}, failed(1 / 4)),
        ("shape=2 rate=1", {"A:b:shape": 3}, failed(8)),
        ("mean=5 stddev=1", {"A:b:mu": math.log(2)}, 0.5),
        ("mean=0 stddev=1", {"A:b:sigma": math.log(2)}, (1 + math.erf(0.5**0.5)) / 2),
    ],
)
def test_each_field_of_an_event(law, setting, expected):
    tree = treefall.loads(f'toplevel "A:b"; "A:b" {law};')
    assert values(treefall.study(tree, parameters=setting, times=2)) == close([expected])


def test_a_varied_event_keeps_its_dormancy_and_its_warnings():
    tree = treefall.loads("toplevel T; T wsp A S; A lambda=1; S lambda=1 dorm=0 cov=0.5;")
    (row,) = treefall.study(tree, parameters={"S:rate": 4}, mttf=True).rows
    assert row.mttf.value == close(1 + 1 / 4)
    assert len(row.warnings) == 1
    assert row.warnings == tree.warnings


def test_every_row_is_a_fresh_analysis_to_the_last_digit(saved):
    """Zeros and ones drop dependencies, dormancy and whole clusters."""
    path = saved(
        "param x; param p; param d; toplevel T; T 2of3 S G E; S wsp A B; G and C F; D pdep=p X C E;"
        "A lambda=1; B lambda=x dorm=d; C prob=p; E lambda=x; F lambda=2; X lambda=3;"
    )
    grid = {"x": [0.5, 0, 2], "p": [0.5, 1, 0], "d": [0.5, 0, 1]}
    for row in treefall.study(path, grid=grid, times=[0, 1], mttf=True).rows:
        fresh = treefall.Analysis(treefall.load(path, parameters=row.parameters))
        assert np.array_equal(row.unreliability, fresh.unreliability_bounds([0, 1]))
        assert np.array_equal(row.mttf, fresh.mttf_bounds())


@pytest.mark.parametrize("threads", [0, 4])
def test_rates_and_probabilities_build_no_new_diagram(saved, builds, threads):
    grid = {"x": [1, 2, 0], "p": [0, 0.5, 1], "B:rate": [1, 2]}
    with ThreadPoolExecutor(threads or 1) as pool:
        executor = pool if threads else None
        study = treefall.study(saved(PAIR), grid=grid, times=1, mttf=True, executor=executor)
    assert (len(study.rows), study.failed, len(builds)) == (18, (), 1)


def test_each_structure_is_built_once(saved, builds):
    grid = {"q": [0.1, 0.2, 0.3], "Out": [True, False]}
    treefall.study(saved(SWITCHED, "model.xml"), grid=grid, times=1)
    assert len(builds) == 2


def test_a_diagram_that_is_too_large_is_tried_once(builds):
    tree, grid = treefall.loads(unbounded_nodes(12)), {"X:rate": [1, 2, 3]}
    study = treefall.study(tree, grid=grid, times=1, max_nodes=100, rtol=0)
    assert ([row.cause for row in study.rows], len(builds)) == (["limit"] * 3, 1)


@pytest.mark.parametrize("limit", ["KEPT_FORMULAS", "KEPT_NODES"])
def test_old_diagrams_are_dropped(builds, monkeypatch, limit):
    laws = "A lambda=1; B lambda=1; C lambda=1;"
    trees = [treefall.loads(f"toplevel T; T {k}of3 A B C; {laws}") for k in (1, 2, 3, 3, 1)]
    treefall.study(trees, times=1)
    assert len(builds) == 3
    monkeypatch.setattr(diagrams, limit, 1)
    treefall.study([*trees[:4], treefall.loads(PUMP), trees[4]], times=1)
    assert len(builds) == 3 + 5


def test_a_misspelt_parameter_stops_the_study(saved, tmp_path):
    models = [tmp_path / "absent.xml", saved(SWITCHED, "model.xml")]
    with pytest.raises(treefall.UsageError, match='house event "Ouut"; did you mean "Out"'):
        treefall.study(models, grid={"q": [-1, 0.5], "Ouut": [True]}, times=1)


def test_a_bad_model_or_value_costs_its_row(saved, tmp_path):
    models = [
        tmp_path / "absent.dft",
        saved("toplevel Pump; Pump lambda=;"),
        treefall.loads("toplevel Fan; Fan lambda=1;"),
        treefall.loads(PUMP),
    ]
    study = treefall.study(models, grid={"Pump:rate": [-1, 2]}, mttf=True, min_mttf=0)
    *bad, good = study.rows
    assert study.failed == tuple(bad)
    assert {(row.cause, row.mttf, row.outcome) for row in bad} == {("model", None, "not shown")}
    parts = ["cannot be read", "model.dft:1:", 'no basic event "Pump"', "rate is -1"]
    assert all(part in row.error for part, row in zip(parts, bad[::2], strict=True))
    assert (good.mttf.value, good.outcome) == (close(0.5), "met")


def test_a_refused_measure_keeps_the_others():
    elements = [
        treefall.Not("T", ["A"]),
        treefall.BasicEvent("A", treefall.Exponential(1), enabler=True),
    ]
    (row,) = treefall.study(treefall.FaultTree("T", elements), times=1, mttf=True).rows
    assert (row.unreliability.value, row.mttf, row.cause) == (close([math.exp(-1)]), None, "model")
    assert "at each time" in row.warnings[0]


def test_a_range_is_never_a_value_and_its_warning_stays_in_the_row():
    models = [treefall.loads(RACE), treefall.loads(unbounded_states(20))]
    study = treefall.study(models, times=1, max_states=50, max_unreliability=0.5)
    race, large = study.rows
    assert list(race.unreliability) == close([[0], [failed(1)]])
    assert race.outcome == "not shown"
    assert "apart" in large.warnings[0]
    frame = study.to_pandas()
    assert list(frame["unreliability_status"]) == ["nondeterministic", "bounded"]
    assert frame["unreliability"].isna().all()
    assert frame["unreliability_upper"][0] == close(failed(1))


def test_each_row_is_judged():
    tree, grid = treefall.loads(PUMP), {"Pump:rate": [0.01, 0.1, 1]}
    study = treefall.study(
        tree, grid=grid, times=1, max_unreliability=0.5, min_mttf=50, min_cut_set_order=1
    )
    assert [[verdict.outcome for verdict in row.verdicts] for row in study.rows] == [
        ["met", "met", "met"],
        ["met", "not met", "met"],
        ["not met", "not met", "met"],
    ]
    assert [row.outcome for row in study.rows] == ["met", "not met", "not met"]


def test_a_frame_has_a_line_for_each_row_and_time_and_survives_pickling():
    tree = treefall.loads("param mttf; toplevel A; A lambda=1/mttf;", parameters={"mttf": 1})
    study = treefall.study([tree, tree], grid={"mttf": [2, 0]}, times=[1, 2], mttf=True)
    frame = pickle.loads(pickle.dumps(study)).to_pandas()
    assert list(frame["row"]) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert list(frame["model"].unique()) == ["A", "A_1"]
    assert list(frame["parameter:mttf"][:4]) == [2, 2, 0, 0]
    assert list(frame["unreliability"][:2]) == close(failed(0.5, [1, 2]))
    assert list(frame["mttf"][:2]) == close([2, 2])
    assert list(frame["cause"][2:4]) == ["model"] * 2
    assert frame["mttf"][2:4].isna().all()


def test_provenance_names_every_file(saved):
    model, table = saved(PAIR), saved("x,p\n1,0\n", "table.csv")
    record = treefall.study(model, table=table, times=1, seed=7).provenance()
    files = [
        {"name": str(p), "sha256": hashlib.sha256(p.read_bytes()).hexdigest()}
        for p in (model, table)
    ]
    assert [*record["models"][0]["inputs"], record["table"]] == files
    assert record["seed"] == 7


def test_ctrl_c_keeps_the_finished_rows():
    def progress(stage, done):
        if done == 0.5:
            raise KeyboardInterrupt

    grid = {"Pump:rate": [1, 2, 3, 4]}
    with pytest.raises(KeyboardInterrupt) as caught:
        treefall.study(treefall.loads(PUMP), grid=grid, mttf=True, progress=progress)
    rows = caught.value.study.rows
    assert [row.cause for row in rows] == [None, None, "interrupted", "interrupted"]
    assert rows[1].mttf.value == close(0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"Pmp:rate": [1]}}, 'no basic event "Pmp"; did you mean "Pump"'),
        ({"grid": {"Pump:lambda": [1]}}, 'no field "lambda"; it has "rate"'),
        ({"grid": {"Pump:rate": 1}}, "no list of values"),
        ({"grid": {"Pump:rate": []}}, "no list of values"),
        ({"grid": {"Pump:rate": {1, 2}}}, "no list of values"),
        ({"grid": {"Pump:rate": ["1"]}}, "finite number"),
        ({"grid": [1]}, "grid= takes"),
        ({"grid": dict.fromkeys("abc", range(101))}, "limit is 1,000,000"),
        ({"grid": {"x": [1]}, "parameters": {"x": 2}}, "two places"),
        ({"grid": {"x": [1]}, "table": [{"x": 2}]}, "two places"),
        ({"table": []}, "no rows"),
        ({"table": {"x": [1]}}, "table= takes"),
        ({"table": [{"x": 1}, {"y": 1}]}, 'rows 1 and 2 of the table has "x" and "y"'),
        ({"table": pd.DataFrame({"x": [1, None]})}, "in row 2 of the table"),
        ({"table": pd.DataFrame([[1, 2]], columns=["x", "x"])}, 'more than one column "x"'),
        ({"times": ()}, "asks for nothing"),
        ({"times": -1}, "not allowed"),
        ({"max_node": 5}, 'did you mean "max_nodes"'),
        ({"method": "fast"}, "unknown method"),
        ({"executor": 4}, "executor= takes"),
        ({"models": []}, "no model"),
        ({"models": [3]}, "is no model"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(treefall.UsageError, match=message):
        treefall.study(**{"models": treefall.loads(PUMP), "times": 1} | arguments)

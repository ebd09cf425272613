"""Tables of data, laid over models."""

import hashlib
import json
import re
import shlex

import pytest

import treefall
from support import ROOT, close, failed, invoke
from support.corpus import MISSING
from support.plants import PUBLIC, unpacked
from support.workbooks import book
from treefall import BasicEvent, Erlang, Exponential, ModelError, PeriodicTest, Probability, Weibull
from treefall._cli import main
from treefall._model.tree import details

MODEL = "toplevel T; T or A B; A lambda=1; B prob=0.5;"
BLACKOUT = ROOT / "examples" / "blackout.xml"
FTAP = "T + A G\nG * B IE\nENDTREE\nPROCESS T\nIMPORT\n0.1 A\n0.2 B\n27 IE I\n"
#: With columns like those of CAFTA's export.
EXPORT = """NAME,Prob,C,FACTOR,UNITS,DESC,CCF GROUP,TYPE,RATE
A,0.25,3,72H,,Pump,^B,PUMP-FTR,OPERATOR
B,-1,,,,Valve,,,
G,0.9,,,,Both,,,
IE,0.5,1,0.5,Y,Trip,,,
"""


@pytest.fixture(autouse=True)
def in_a_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def saved(content, name="data.csv"):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    ("before", "row", "law", "more"),
    [
        ("lambda=1 dorm=0.5", "0.25,,,", Probability(0.25), {"dormancy": 0.5}),
        ("prob=0.5", ",2,,", Exponential(2), {}),
        ("prob=0.5", "-1,-1,,", Probability(0.5), {}),
        ("lambda=1 phases=3 repair=4", ",2,,", Erlang(2, 3), {"repair_rate": 4}),
        ("lambda=1 repair=4", "0.25,,,", Probability(0.25), {}),
        ("lambda=1 repair=4", ",,8,", Exponential(1), {"repair_rate": 0.125}),
        ("lambda=1 repair=4", ",,,100", PeriodicTest(1, 100, repair_rate=4), {}),
        ("shape=2 rate=3", ",2,,", Exponential(2), {}),
        ("shape=2 rate=3", ",,,,5", Weibull(2, 5), {}),
    ],
)
def test_a_row_changes_what_it_gives(before, row, law, more):
    data = saved(f"name,probability,rate,mttr,test interval,scale\nA,{row}\n")
    assert treefall.loads(f"toplevel A; A {before};", data=data).elements["A"] == BasicEvent(
        "A", law, **more
    )


def test_what_matched_nothing_is_said():
    data = saved("name,rate,label\nA,2,Pump\nb,3\nT,4,Top\n")
    tree = treefall.loads(MODEL, data=data)
    assert [text.rpartition(": ")[2] for text in tree.warnings] == [
        '"T" takes only a label, as it is a gate in the model, or is made into one',
        '"b"',
        '"B"',
    ]
    assert "data.csv:3: column A (name): 1 row matches nothing" in tree.warnings[1]
    assert tree.warnings[2].startswith("data.csv: 1 event gets no value")
    assert [details(tree).annotations[name].label for name in "AT"] == ["Pump", "Top"]
    listed = invoke("check", "-", "--data", data, model=MODEL).stdout
    assert listed.endswith("match nothing:\n  b\nEvents that get no value from the data:\n  B\n")
    assert invoke("check", "-", "--data", data, "--strict", model=MODEL).exit_code == 2


def test_what_is_set_goes_before_the_data():
    model = "name,type,inputs,rate\nT,or,A;H\nA,,,1\nH,house\n"
    data = saved("name,rate,probability\nA,2\nH,,1\n")
    assert treefall.loads(model, data=data).elements["H"].state
    tree = treefall.loads(model, data=data, parameters={"A:rate": 3, "H": False})
    assert treefall.Analysis(tree).unreliability(1) == close(failed(3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,probability\nA,2\n", ":2: column B (probability)"),
        ("name,mttr\nB,2\n", 'has a "repair rate" but no "rate"'),
        ("name,rate\nA,1\nA,2\n", "has another rate"),
        ("name,rate,group\nA,1,G\n", "no common-cause group"),
        ("", "is empty"),
    ],
)
def test_errors(content, message):
    with pytest.raises(ModelError) as caught:
        treefall.loads(MODEL, data=saved(content))
    assert message in str(caught.value)


def test_data_can_add_a_group_and_change_it():
    data = saved("name,type,inputs,rate,factors\nG,beta,A;B,1,0.1\n")
    tree = treefall.loads(MODEL.replace("or", "and"), data=data, strict=True)
    assert treefall.Analysis(tree).unreliability(1) == close(
        1 - (1 - failed(0.1)) * (1 - failed(0.9) ** 2)
    )
    tree = treefall.loads(treefall.dumps(tree, "csv"), data=saved("name,rate,factors\nG,2,1\n"))
    assert treefall.Analysis(tree).unreliability(1) == close(failed(2))


def test_the_error_for_an_export_leads_to_its_columns():
    arguments = ["analyze", "-", "--time", 1, "--format", "json", "--data", saved(EXPORT)]
    refused = invoke(*arguments, model=FTAP)
    advice = refused.stderr.rpartition("as in: ")[2]
    assert advice == "--column name=NAME --column probability=Prob --column label=DESC\n"
    result = json.loads(invoke(*arguments, *shlex.split(advice), model=FTAP).stdout)
    assert result["unreliability"]["values"] == close([1 - 0.75 * 0.9])
    record = result["provenance"]
    digest = hashlib.sha256(EXPORT.encode()).hexdigest()
    assert (record["data"], record["inputs"][1]) == (
        "data.csv",
        {"name": "data.csv", "sha256": digest},
    )
    assert record["columns"] == {"name": "NAME", "probability": "Prob", "label": "DESC"}


@pytest.mark.skipif(not PUBLIC.is_dir(), reason=MISSING)
def test_the_export_of_cafta():
    folder = unpacked() / "mhtgr" / "cafta"
    model, data = folder / "CRW-MFT.ftp", folder / "MHTGR.csv"
    advice = invoke("check", model, "--data", data).stderr.rpartition("as in: ")[2]
    columns = dict(word.split("=") for word in advice.split()[1::2])
    assert columns == {"name": "NAME", "probability": "Prob", "label": "DESC"}
    tree = treefall.load(model, top="K1", data=data, columns=columns)
    before = treefall.Analysis(tree).unreliability(1)
    # The FTAP file has the same values, but for the seventh digit of some.
    assert before == close(treefall.Analysis(treefall.load(model, top="K1")).unreliability(1), 1e-6)
    found = treefall.Analysis(tree).importance(1)
    name, worth = max(zip(found.events, found.rrw[:, 0], strict=True), key=lambda pair: pair[1])
    text = re.sub(rf"(?m)^{re.escape(name)},[^,]*", f"{name},0", data.read_text("utf-8"))
    changed = treefall.load(model, top="K1", data=saved(text), columns=columns)
    assert worth > 1.01
    assert treefall.Analysis(changed).unreliability(1) == close(before / worth)


@pytest.mark.parametrize("header", ["probability", "frequency"])
def test_an_initiator_takes_a_frequency(header):
    plant = treefall.load_event_trees(BLACKOUT)
    name = treefall.SequenceAnalysis(plant).frequencies(24).sequences[0].initiator
    data = saved(f"name,{header},error factor\n{name},27,3\n")
    plant = treefall.load_event_trees(BLACKOUT, data=data)
    found = treefall.SequenceAnalysis(plant).frequencies(24, uncertainty=True, trials=2000)
    assert found.total.value == close(27)
    assert found.total.uncertainty.error_factor == close(3, 0.05)
    assert "nothing" not in invoke("check", BLACKOUT, "--data", data).output


def test_every_command_with_a_model_takes_data():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    names = [{parameter.name for parameter in command.params} for command in commands]
    assert {"data", "columns"} <= set.intersection(*(own for own in names if "models" in own))
    data = saved(book(Data=[["Tag", "P"], ["A", 0.125], ["B", 0]]), "data.xlsx")
    options = ["-", "--data", data, "--column", "name=Tag", "--column", "prob=P"]
    for command in ("study", "report -o -", "analyze"):
        result = invoke(*command.split(), *options, "--time", 1, model=MODEL)
        assert "1.250000e-01" in result.stdout
    assert "prob=0.125" in invoke("convert", *options, "--to", "galileo", model=MODEL).stdout
    assert "itself" in invoke("convert", *options, "-o", data, model=MODEL).stderr


def test_reading_again_keeps_the_data():
    text = "param x; toplevel T; T and A B; A lambda=x; B lambda=1;"
    tree = treefall.loads(text, parameters={"x": 1}, data=saved("name,probability\nB,0.25\n"))
    (row,) = treefall.study(tree, grid={"x": [2]}, times=1).rows
    assert row.unreliability.value == close([0.25 * failed(2)])
    found = treefall.Analysis(tree).uncertainty(1, trials=20, distributions={"x": "uniform(2,2)"})
    assert found.mean == close(0.25 * failed(2))

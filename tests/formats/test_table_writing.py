"""Whatever is written as a table reads back as the same model, and damage is refused."""

import os
import random

import pytest
from test_mutations import exercise, mutated

import treefall
from support import ROOT, close, invoke
from support.corpus import CORPUS, ENTRIES, EXPECTED, MISSING, relative
from support.workbooks import packed, parts, sheets_of
from treefall import BasicEvent, FaultTree, Or, Probability
from treefall._formats.writing import render
from treefall._model.inspections import with_laws
from treefall._model.tree import details

FORMS = ["csv", "xlsx"]
SEEDS = int(os.environ.get("TREEFALL_SEEDS", 0))
FILES = [
    *(ROOT / "examples").glob("[cost]*.*"),
    *(path for name in ("cases", "repair") for path in (ROOT / "tests" / name).glob("[!e]*.*")),
]
GROUPS = """name,type,inputs,rate,mttr,group,factors,error factor,probability
Top,or,Pumps;D
Pumps,2of3,A;B;C
All,mgl,,0.001,8,,0.1; 0.5,3
A,,,,,All
B,,,,,All
C,,,,,All
D,,,,,,,10,0.0001
"""


def again(tree, form):
    return treefall.loads(render(tree, form)[0])


def is_same(tree, other):
    """A repair rate and the law `Repairable` are one thing in a table."""
    return (tree.top, with_laws(tree.elements)) == (other.top, with_laws(other.elements))


@pytest.mark.parametrize("form", FORMS)
def test_our_own_models_come_back(form):
    for path in sorted(FILES)[:: 1 if form == "csv" or SEEDS else 4]:
        tree = treefall.load(path)
        assert is_same(tree, again(tree, form)), path


@pytest.mark.skipif(not ENTRIES, reason=MISSING)
@pytest.mark.parametrize("form", FORMS)
def test_public_models_come_back(form):
    names = [name for name in ENTRIES if SEEDS or (CORPUS / name).stat().st_size < 30_000]
    for name in names[:: 1 if SEEDS else 30]:
        entry = EXPECTED[name]
        tree = treefall.load(CORPUS / name, top=entry.get("top"))
        other = again(tree, form)
        assert is_same(tree, other), name
        found = treefall.Analysis(other).unreliability_bounds(entry["time"])
        assert relative(found, entry["unreliability"]) <= entry["rtol"], name


@pytest.mark.parametrize("form", FORMS)
def test_odd_names_and_all_digits_come_back(form):
    names = [
        "=1+1",
        "-A",
        "@x;+y",
        "'=a",
        "a,b",
        '"q"',
        "1-Mar",
        "007",
        "TRUE",
        "-",
        "#N/A",
        "ß 名",
    ]
    names += ["<r>x</r>", "toplevel T;", "1e5", "name", "\u201cc\u201d", "// x", "'"]
    values = [0.1 + 0.2, 1e-300, 1 - 2**-53, 0.99999, 0.0, 1.0] * 4
    events = [BasicEvent(name, Probability(p)) for name, p in zip(names, values, strict=False)]
    tree = FaultTree("T", [Or("T", names), Or("Other", ["-"]), *events])
    other = again(tree, form)
    assert other == tree
    assert other.elements[names[2]].distribution.sf(0) == close(2**-53)


def test_no_text_is_a_formula(tmp_path):
    tree = treefall.loads("name,type,inputs,prob,label\n=T,or,+A,,@cmd\n+A,,,0.25,=1;=2\n")
    treefall.dump(tree, path := tmp_path / "out.xlsx")
    assert sheets_of(path)["model"][2] == ("+A", None, None, 0.25, None, "=1;=2")
    assert treefall.dumps(tree, "csv").splitlines()[1:] == [
        "'=T,or,'+A,,,'@cmd",
        "'+A,,,0.25,,'=1;'=2",
    ]
    assert render(tree, "xlsx") == render(tree, "xlsx")
    with pytest.raises(treefall.UsageError, match="no text"):
        treefall.dumps(tree, "xlsx")


@pytest.mark.parametrize("form", FORMS)
def test_labels_and_attributes_come_back(form):
    header = "name,type,inputs,rate,label,Owner,attribute: rate,attribute: Cost,attribute: Phase"
    tree = treefall.loads(f'{header}\nT,or,A,,"two\nlines",me\nA,,,1,=x,,high,12,one\n')
    other = again(tree, form)
    assert (details(other).annotations, other.warnings) == (details(tree).annotations, ())


@pytest.mark.parametrize("form", FORMS)
def test_groups_and_error_factors_come_back(form):
    tree = treefall.loads(GROUPS)
    other = again(tree, form)
    assert "All,mgl,A; B; C" in treefall.dumps(other, "csv")
    first, second = (treefall.Analysis(x).uncertainty(100, trials=20) for x in (tree, other))
    assert other == tree
    assert (second.mean, second.sd) == (first.mean, first.sd)
    changed = tree.replace(BasicEvent("A", Probability(0.5)))
    assert again(changed, form) == changed


def test_uncertainty_that_is_left_out_is_named():
    tree = treefall.load(ROOT / "tests" / "faults" / "histogram_rate.xml")
    with pytest.warns(treefall.ModelWarning, match="is no error factor, and is left out"):
        treefall.dumps(tree, "csv")


def test_more_inputs_than_a_cell_holds():
    names = [f"{i:0100}" for i in range(400)][::-1]
    tree = FaultTree("T", [Or("T", names), *(BasicEvent(x, Probability(0.5)) for x in names[::-1])])
    assert again(tree, "xlsx") == tree


def test_convert_writes_a_template(tmp_path):
    path = tmp_path / "cooling.xlsx"
    assert invoke("convert", ROOT / "examples" / "cooling.dft", "-o", path).exit_code == 0
    assert sheets_of(path)["model"][0][:5] == ("name", "type", "inputs", "probability", "rate")
    result = invoke("analyze", path, "--time", 1000, "--strict")
    assert "2.705569e-03" in result.stdout


def samples():
    trees = [treefall.load(path) for path in sorted(FILES)[::6]]
    parents = "name;type;parent;rate (FIT);mttr;top\nT;and;;;;x\nA;;T;2,5;8\nB;;T;4\nA;;T\n"
    return [*(render(tree, "csv")[0].decode() for tree in trees), *[GROUPS, parents] * 4]


def test_damaged_csv_gives_only_our_errors():
    texts = samples()
    assert {exercise(mutated(texts, seed)) for seed in range(SEEDS or 300)} == {False, True}


def test_damaged_data_give_only_our_errors(tmp_path):
    blackout, outcomes = ROOT / "examples" / "blackout.xml", set()
    texts = [GROUPS, "name,prob,ef,label\nGridLoss,2,3,x\nA,0.1\nD,1\nTop,-1,,y\n"]
    for seed in range(SEEDS or 100):
        (data := tmp_path / "data").write_bytes(mutated(texts, seed))
        try:
            if seed % 4:
                treefall.dumps(treefall.loads(GROUPS, data=data), "csv")
            else:
                treefall.load_event_trees(blackout, data=data)
            outcomes.add(True)
        except treefall.TreefallError:
            outcomes.add(False)
    assert outcomes == {False, True}


def test_damaged_workbooks_give_only_our_errors():
    whole = render(treefall.loads(GROUPS), "xlsx")[0]
    members, outcomes = parts(whole), set()
    for seed in range(SEEDS or 120):
        rng = random.Random(seed)
        name = rng.choice([name for name in members if "theme" not in name and "xl/" in name])
        name = rng.choice([name, "xl/worksheets/sheet1.xml"])
        data = bytearray(packed(members | {name: mutated([members[name].decode()], seed)}))
        if rng.random() < 0.2:
            data[rng.randrange(len(data))] = rng.randrange(256)
        outcomes.add(exercise(bytes(data)))
    assert outcomes == {False, True}

"""Writing models: round trips, refusals, what the peers make of our files, and the commands."""

import csv
import json
import os
import subprocess

import pytest
from scipy import stats

import treefall
from support import close, corpus, failed, oracle, run, run_json
from support.models import (
    EXAMPLES,
    TIME,
    event,
    gate,
    mef,
    needs_scram,
    probability,
    scram,
    single,
    x,
)
from support.random_trees import random_tree

STORM = os.environ.get("TREEFALL_STORM_PYTHON")
ASK_STORM = """
import sys, stormpy, stormpy.dft as dft
for path in sys.argv[1:]:
    load = dft.load_dft_json_file if path.endswith(".json") else dft.load_dft_galileo_file
    query = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    print("value", *dft.analyze_dft(dft.prepare_for_analysis(load(path)), query))
"""
TWO_TOPS = mef(
    gate("T", x("and", "A", "H")),
    gate("U", "A"),
    event("A", 0.25),
    x("define-house-event", name="H"),
)


@pytest.mark.parametrize("seed", range(100))
def test_random_trees_survive_a_round_trip(seed):
    tree = treefall.loads(oracle.galileo(random_tree(seed)))
    for form in ("galileo", "json"):
        back = treefall.loads(treefall.dumps(tree, form))
        assert (back, list(back.elements)) == (tree, list(tree.elements))


@pytest.mark.parametrize("form", ["galileo", "json"])
def test_every_distribution_survives_to_the_last_digit(form):
    text = "toplevel A; A shape=1/3 rate=1e300 dorm=1/7; B mean=-1/3 stddev=5e-324; C prob=1/3;"
    tree = treefall.loads(text)
    assert treefall.loads(treefall.dumps(tree, form)) == tree


@pytest.mark.skipif(not corpus.EXPECTED, reason=corpus.MISSING)
@pytest.mark.parametrize("form", EXAMPLES)
def test_public_models_survive_a_round_trip(form):
    names = [n for n in corpus.ENTRIES if n.startswith(("open-psa/", "pwr/", "toy/", "aralia/bao"))]
    written = 0
    for name in names:
        entry = corpus.EXPECTED[name]
        tree = treefall.load(corpus.CORPUS / name, top=entry.get("top"))
        try:
            back = treefall.loads(treefall.dumps(tree, form))
        except treefall.ModelError as refusal:
            if "cannot express" in str(refusal):
                continue
            raise
        written += 1
        if back != tree:
            found = treefall.Analysis(back).unreliability(entry["time"])
            assert found == close(entry["unreliability"], entry["rtol"]), name
    assert written >= 10


def awkward_names():
    names = [
        "a b",
        "a_b",
        "a-b",
        "1",
        "[x y]",
        'say "x"',
        "a//b/*",
        "F.G",
        "-",
        "é²",
        "a\n<&",
        "toplevel",
    ]
    leaves = [treefall.BasicEvent(name, treefall.Exponential(0.125)) for name in names]
    return treefall.FaultTree("top event", [treefall.Or("top event", names), *leaves])


@pytest.mark.parametrize("form", ["galileo", "open-psa"])
def test_names_that_a_format_forbids_are_changed_with_a_warning(form):
    with pytest.warns(treefall.ModelWarning, match='are written as "top_event", "a_b_1"'):
        assert probability(treefall.dumps(awkward_names(), form)) == close(failed(1.5))


def test_a_vote_that_scram_miscounts_is_pointed_out():
    tree = treefall.loads("toplevel T; T 2of3 A A B; A prob=0.1; B prob=0.3;")
    with pytest.warns(treefall.ModelWarning, match='counts twice in "T", which SCRAM'):
        assert probability(treefall.dumps(tree, "open-psa")) == close(0.1)


def test_json_keeps_all_names():
    assert treefall.loads(treefall.dumps(awkward_names(), "json")) == awkward_names()


@pytest.mark.parametrize("form", ["open-psa", "json"])
@pytest.mark.parametrize("top", ["T", "U", "A"])
def test_the_top_and_house_events_survive(top, form):
    text = treefall.dumps(treefall.loads(TWO_TOPS, top=top), form)
    assert probability(text) == (0 if top == "T" else 0.25)
    assert treefall.loads(text).elements["H"] == treefall.HouseEvent("H", False)


@pytest.mark.parametrize(
    ("text", "forms", "what"),
    [
        (EXAMPLES["galileo"].read_text(), "open-psa", r'dynamic gates.*"Pump set A" and 3 more'),
        (EXAMPLES["json"].read_text(), "galileo open-psa", "transient"),
        ("toplevel A; A lambda=1 phases=2;", "open-psa", "Erlang"),
        ("toplevel A; A mean=1 stddev=2;", "open-psa", "log-normal"),
        (single(0.1, gate("N", x("not", "T"))), "galileo json", "negation"),
        (single(x("GLM", 0.5, 1, 1, TIME)), "galileo json", "repair"),
        (single(0.1, x("define-house-event", name="H")), "galileo", "house events"),
    ],
)
def test_what_a_format_cannot_express_is_refused(text, forms, what, tmp_path):
    for form in forms.split():
        with pytest.raises(treefall.ModelError, match=rf":\d+:\d+: .* cannot express .*{what}"):
            treefall.dump(treefall.loads(text), tmp_path / "model", format=form)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("form", EXAMPLES)
def test_no_format_has_scipy_distributions(form):
    with pytest.raises(treefall.ModelError, match=r"scipy\.stats"):
        treefall.dumps(treefall.FaultTree("A", [treefall.BasicEvent("A", stats.gamma(2))]), form)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.dft").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(treefall.UsageError, match="No space left"):
        treefall.dump(treefall.loads(single(0.1)), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.skipif(os.name != "posix", reason="links and modes are those of POSIX")
def test_a_file_keeps_its_mode_and_links(tmp_path):
    (path := tmp_path / "model").touch(0o600)
    (link := tmp_path / "link.JSON").symlink_to(path)
    treefall.dump(tree := treefall.loads(single(0.1)), link)
    assert (treefall.load(path), path.stat().st_mode & 0o777, link.is_symlink()) == (
        tree,
        0o600,
        True,
    )


@needs_scram
def test_scram_returns_our_numbers(tmp_path):
    static = """toplevel T; T or V W; V 2of3 A B C; W 3of3 B C C;
        A lambda=1 dorm=0; B lambda=0.1; C shape=2 rate=1;"""
    trees = [awkward_names(), treefall.load(EXAMPLES["open-psa"]), treefall.loads(static)]
    for tree in [*trees, treefall.loads("toplevel A; A prob=0.25;")]:
        (theirs,) = scram(treefall.dumps(tree, "open-psa"), 2, tmp_path).values()
        assert treefall.Analysis(tree).unreliability(2) == close(theirs, 1e-5)


@pytest.mark.skipif(not STORM, reason="set TREEFALL_STORM_PYTHON to a Python that has stormpy")
def test_storm_returns_our_numbers(tmp_path):
    dynamic = """toplevel T; T 2of3 S P E; S wsp A B; P por C D; Q pdep=0.3 X C; M mutex X Y;
        A lambda=1; B lambda=2 dorm=0.5; C lambda=1; D lambda=1; X lambda=1; Y lambda=3;
        E lambda=2 phases=2;"""
    labelled = x("define-basic-event", "<label>a /* b; c</label>", 0.5, name="A")
    both = [awkward_names(), treefall.loads(dynamic), treefall.loads(mef(gate("T", "A"), labelled))]
    only_json = [
        treefall.load(EXAMPLES["json"]),
        treefall.loads(TWO_TOPS, top="T", parameters={"H": True}),
    ]
    trees = {tmp_path / f"{i}.dft": tree for i, tree in enumerate(both)}
    trees |= {tmp_path / f"{i}.json": tree for i, tree in enumerate(both[1:] + only_json)}
    for path, tree in trees.items():
        treefall.dump(tree, path)
    output = subprocess.check_output([STORM, "-c", ASK_STORM, *trees], text=True, timeout=60)
    theirs = [float(line.split()[1]) for line in output.split("\n") if line.startswith("value")]
    assert theirs == close([treefall.Analysis(t).unreliability(1) for t in trees.values()], 1e-5)


def test_convert(tmp_path):
    path = tmp_path / "new model.xml"
    assert run("convert", "-", "-o", path, model="toplevel Ü; Ü prob=0.25;").returncode == 0
    assert probability(run("convert", path, "--to", "json").stdout) == 0.25
    for arguments, cause in [
        (["-o", path], "is the model itself"),
        (["-o", tmp_path / "a.txt"], "does not tell the format"),
        (["-o", tmp_path / "no" / "a.dft"], "cannot be written"),
        ([], "name the file"),
    ]:
        result = run("convert", path, *arguments)
        assert (result.returncode, cause in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [path]


def test_check():
    result = run("check", "-", model=TWO_TOPS)
    assert (result.returncode, result.stdout.split()[-2:]) == (0, ["T", "U"])
    assert 'top event is "NoShutdown"' in run("check", EXAMPLES["open-psa"]).stdout
    faulty = mef(gate("T", x("or", "Pmup", "A")), event("A", 2), event("Pump", 0.1))
    result = run("check", "-", model=faulty)
    first, second = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert first.startswith("error: <stdin>:2:27: ")
    assert first.endswith('did you mean "Pump"?')
    assert second.startswith("error: <stdin>:3:1: ")


def test_all_tops():
    tops = run_json(TWO_TOPS, "--all-tops", "--time", 1, "--set", "H=True")["tops"]
    assert {top["top"]: top["unreliability"]["values"] for top in tops} == {
        "T": [0.25],
        "U": [0.25],
    }
    table = run("analyze", "-", "--all-tops", "--time", 1, "--format", "csv", model=TWO_TOPS).stdout
    rows = csv.DictReader(table.splitlines())
    assert [(row["top"], json.loads(row["unreliability"])) for row in rows] == [
        ("T", 0),
        ("U", 0.25),
    ]
    assert run("analyze", "-", "--all-tops", "--top", "T", model=TWO_TOPS).returncode == 2

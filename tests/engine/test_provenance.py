"""Where a result came from, and that the same input gives the same bytes."""

import hashlib
import json
import os
import pickle
import subprocess

import pytest

import treefall
from support import COMMAND, ROOT, invoke, unbounded_nodes, unbounded_states
from support.models import event, gate, mef
from treefall import _machine

MODEL = "param x; toplevel T; T or G B; G and A B; A lambda=x; B lambda=1;"


def entry(name, data):
    return {"name": str(name), "sha256": hashlib.sha256(data).hexdigest()}


def provenance(tree, **settings):
    return treefall.Analysis(tree, **settings).provenance()


def test_all_that_was_set_is_recorded(tmp_path):
    first, second = MODEL.encode("utf-16"), b"\xef\xbb\xbf// caf\xc3\xa9\r\nC lambda=1;\r\n"
    (path := tmp_path / "model.dft").write_bytes(first)
    arguments = ("--top", "G", "--set", "x=2", "--max-order", 0, "--seed", 7, "--max-nodes", 999)
    arguments += ("--without", "symmetry", "--rtol", 0.5, "--format", "json")
    result = invoke("analyze", path, "-", *arguments, model=second)
    assert json.loads(result.stdout)["provenance"] == {
        "version": treefall.__version__,
        "inputs": [entry(path, first), entry("<stdin>", second)],
        "derived_from": [],
        "top": "G",
        "parameters": {"x": 2},
        "method": "auto",
        "tolerance": 1e-8,
        "seed": 7,
        "options": {
            "rtol": 0.5,
            "confidence": 0.95,
            "max_runs": None,
            "max_nodes": 999,
            "max_states": None,
            "without": ["symmetry"],
            "order": "auto",
            "chunk_size": None,
        },
        "queries": {"max_order": 0},
    }


@pytest.mark.parametrize("text", ["toplevel é; é prob=1;\r\n", b"toplevel \xe9; \xe9 prob=1;"])
def test_text_is_hashed_as_it_was_given(text):
    data = text if isinstance(text, bytes) else text.encode()
    tree = pickle.loads(pickle.dumps(treefall.loads(text)))
    assert provenance(tree)["inputs"] == [entry("<string>", data)]


def test_a_tree_from_code_claims_no_file():
    tree = treefall.loads(MODEL, parameters={"x": 1})
    files = [entry("<string>", MODEL.encode())]
    changed = tree.replace(treefall.BasicEvent("A", treefall.Exponential(2)))
    cases = [
        (tree.replace(top="G"), files, [], "G"),
        (changed, [], files, None),
        (changed.replace(top="G"), [], files, "G"),
        (tree.replace(top="G", remove="T"), [], files, "G"),
        (treefall.FaultTree("T", tree.elements.values()), [], [], None),
        (tree, files, [], None),
    ]
    for case, *expected in cases:
        assert [provenance(case)[key] for key in ("inputs", "derived_from", "top")] == expected


def test_each_of_several_tops_names_itself(tmp_path):
    (path := tmp_path / "two.xml").write_text(mef(gate("T", "A"), gate("U", "A"), event("A", 0.1)))
    found = [provenance(tree) for tree in treefall.load_all(path).values()]
    assert [item["top"] for item in found] == ["T", "U"]
    assert found[1]["inputs"] == [entry(path, path.read_bytes())]


def test_the_size_of_the_machine_leaves_no_trace(monkeypatch):
    def output():
        arguments = ("analyze", ROOT / "examples" / "cooling.dft", "--time", 1, "--format", "json")
        return invoke(*arguments).stdout

    before = output()
    monkeypatch.setattr(_machine, "usable_memory", lambda: 1 << 28)
    monkeypatch.setattr(_machine, "usable_cores", lambda: 7)
    assert output() == before != ""


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        ("cooling.dft", "--mttf --importance --all-gates --explain --min-mttf 1"),
        ("cooling.dft", "--method simulate --mttf --max-runs 20000"),
        ("overpressure.xml", "--cut-sets --cut-set-share --min-cut-set-order 3"),
        (unbounded_states(14), "--max-states 300"),
        (unbounded_nodes(9), "--max-nodes 3000"),
        (unbounded_states(16).replace("E0 lambda=1.0", "E0 lambda=1e4"), "--rtol 0 --time 2"),
    ],
    ids=["dynamic", "simulated", "static", "bounded chain", "bounded diagram", "stiff chain"],
)
def test_the_same_bytes_whatever_the_hash_seed_and_threads(model, arguments):
    text = model if ";" in model else (ROOT / "examples" / model).read_text()

    def output(number):
        command = [*COMMAND, "analyze", "-", "--curve", "0:900:301", "--format", "json"]
        command += [*arguments.split(), "--threads", number]
        variables = os.environ | {"PYTHONHASHSEED": number, "OPENBLAS_NUM_THREADS": number}
        return subprocess.run(command, input=text.encode(), capture_output=True, env=variables)

    assert output("1").stdout == output("3").stdout != b""

"""XInclude, and all that it must not reach."""

import hashlib
import os

import pytest

import treefall
from support import close, invoke
from support.models import errors, event, gate, mef, x

DATA = x("model-data", event("A", 0.25))


def include(href, **attributes):
    return x("xi:include", href=href, **attributes)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / "plant" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write


def value(path):
    return treefall.Analysis(treefall.load(path)).unreliability()


@pytest.mark.parametrize(
    ("directive", "content"),
    [
        (include("data%20set.xml"), DATA),
        (include("./data set.xml"), event("A", 0.25)),
        (include("data set.xml"), x("opsa-mef", DATA)),
        (include("data set.xml", xpointer="xpointer(/opsa-mef/*)"), x("opsa-mef", DATA)),
        (x("include", file="data set.xml"), DATA),
        (event("A", include("data set.xml")), x("float", value="0.25")),
    ],
)
def test_forms(write, directive, content):
    write("data set.xml", content)
    assert value(write("model.xml", mef(gate("T", "A"), directive))) == close(0.25)


def test_nested_files_are_in_the_provenance_and_go_with_a_study(write):
    files = [
        write("model.xml", mef(gate("T", "A"), include("data/index.xml"))),
        write("data/index.xml", x("opsa-mef", include("../values.xml"))),
        write("values.xml", DATA),
    ]
    expected = [
        {"name": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for path in files
    ]
    assert treefall.Analysis(treefall.load(files[0])).provenance()["inputs"] == expected
    assert "is the model itself" in invoke("convert", files[0], "-o", files[2]).stderr
    study = treefall.study(
        [files[0]] * 2, progress=lambda *_: [path.unlink(missing_ok=True) for path in files]
    )
    assert [row.unreliability.value[0] for row in study.rows] == [0.25, 0.25]
    assert study.provenance()["models"][0]["inputs"] == expected


def test_errors_point_into_the_included_file(write):
    write("data.xml", "<model-data>\n" + event("A", 7) + "</model-data>")
    model = write("model.xml", mef(include("data.xml"), gate("T", x("or", "A", "B"))))
    with pytest.raises(treefall.ModelError, match=r'(?s)model.xml:3:\d+: .*"B".*data.xml:2:1: '):
        treefall.load(model)


@pytest.mark.parametrize(
    ("directive", "cause"),
    [
        (include("../secret.xml"), "outside the model's folder"),
        (include("%2e%2e/secret.xml"), "outside the model's folder"),
        (include("../plant-2/secret.xml"), "outside the model's folder"),
        (include("link.xml"), "outside the model's folder"),
        (include("up/secret.xml"), "outside the model's folder"),
        (include("https://example.invalid/data.xml"), "never fetched"),
        (include("file:data.xml"), "never fetched"),
        (include("missing.xml"), "no such file"),
        (include("pipe"), "no such file"),
        (include("model.xml"), "includes itself"),
        (include("loop.xml"), "includes itself"),
        (include("data.xml", parse="text"), "only XML"),
        (include("data.xml", xpointer="element(/1)"), "not understood"),
        (include("data.xml", xpointer="xpointer(/other/*)"), "selects nothing"),
        (include("bomb9.xml"), "which is the limit"),
    ],
)
def test_refusals(write, directive, cause):
    folder = write("data.xml", DATA).parent
    (folder / "link.xml").symlink_to(write("../secret.xml", DATA))
    (folder / "up").symlink_to(folder.parent)
    os.mkfifo(folder / "pipe")
    write("../plant-2/secret.xml", DATA)
    write("loop.xml", x("opsa-mef", include("model.xml")))
    for level in range(10):
        write(f"bomb{level}.xml", x("opsa-mef", *[include(f"bomb{level - 1}.xml")] * level))
    with pytest.raises(treefall.ModelError, match=rf"\.xml:\d+:\d+: .*{cause}"):
        treefall.load(write("model.xml", mef(gate("T", "A"), directive)))


def test_only_a_file_can_include(write, monkeypatch):
    monkeypatch.chdir(write("data.xml", DATA).parent)
    text = mef(gate("T", "A"), include("data.xml"))
    assert "only a model that is read from a file" in errors(text)[0]
    for command in ("check", "study"):
        assert invoke(command, "-", model=text).exit_code == 2
    with open(write("model.xml", text)) as file, pytest.raises(treefall.ModelError, match="only a"):
        treefall.load(f"/dev/fd/{file.fileno()}")

"""Files as people save them read like clean ones, and files beyond the limits are refused."""

import codecs
import re

import pytest

import treefall
from support.models import (
    EXAMPLES,
    TIME,
    errors,
    gate,
    group,
    mef,
    parameter,
    probability,
    single,
    storm_json,
    x,
)
from treefall._formats import limits, source

TEXTS = {form: path.read_text() for form, path in EXAMPLES.items()}
KEYWORDS = re.compile(
    r'(?<=[<"/ ])(or|and|csp|lambda|type|name|rate|be|float|value|define-gate)'
    r'(?=[ >="])(?![^<]*</label)'
)
CHANGES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace("  ", "\t"),
    "blank lines first": lambda text: f"\n \n{text}",
    "no final newline": str.rstrip,
    "blanks around =": lambda text: text.replace("=", " = "),
    "one line": lambda text: re.sub(r"(//.*)?\n", " ", text),
    "upper case": lambda text: KEYWORDS.sub(lambda word: word[0].upper(), text),
    "curly quotes": lambda text: re.sub(r'"([^"]*)"', "\u201c\\1\u201d", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("form", TEXTS)
def test_the_same_tree(form, change):
    tree = treefall.loads(CHANGES[change](TEXTS[form]))
    assert (tree, tree.warnings) == (treefall.loads(TEXTS[form]), ())


def named(name):
    return [
        f'toplevel "{name}"; "{name}" prob=0.5;',
        mef(gate(name, "A"), x("define-basic-event", 0.5, name="A")),
        storm_json({"name": "?", "type": "be", "rate": 1}).replace("?", name),
    ]


@pytest.mark.parametrize("name", ["Pompe à eau", "Щит 1", "冷却泵", "مضخة"])
def test_names_in_any_script(name, tmp_path):
    for text in named(name):
        (path := tmp_path / f"{name} (copy).txt").write_bytes(text.encode())
        assert treefall.load(path).top == name


def test_windows_1252_is_read_with_a_notice():
    for text in named("Kühler €"):
        tree = treefall.loads(text.encode("cp1252"))
        assert tree.top == "Kühler €"
        assert ["read as Windows-1252" in warning for warning in tree.warnings] == [True]


@pytest.mark.parametrize(("encoding", "name"), [("windows-1251", "Щит"), ("Shift_JIS", "冷却")])
def test_xml_declares_its_encoding(encoding, name):
    text = f'<?xml version="1.0" encoding="{encoding}"?>{named(name)[1]}'
    tree = treefall.loads(text.encode(encoding))
    assert (tree.top, tree.warnings) == (name, ())


def test_what_is_no_text_is_refused(tmp_path):
    assert "is empty" in errors(" \n")[0]
    assert "looks like XML or JSON" in errors('```json\n{"nodes": []}\n```')[0]
    assert "binary file" in errors(b"PK\x03\x04\x00\x00")[0]
    assert "not valid UTF-16" in errors("toplevel A;".encode("utf-16")[:-1])[0]
    assert "not valid Unicode" in errors("<a>\ud800</a>")[0]
    for path in (tmp_path, tmp_path / "missing.xml", "a\0b"):
        with pytest.raises(treefall.ModelError, match="cannot be read"):
            treefall.load(path)


def nested(depth):
    return mef(gate("T", "<not>" * depth + '<event name="A"/>' + "</not>" * depth), gate("A", "B"))


def chained(length, first):
    links = [parameter(f"p{i + 1}", x("abs", parameter(f"p{i}"))) for i in range(length)]
    return single(parameter(f"p{length}"), *links, parameter("p0", first))


def large_groups(count, size):
    members = ([f"E{g}_{i}" for i in range(size)] for g in range(count))
    groups = [group("MGL", m, 0.1, [0.1] * (size - 1), name=m[0]) for m in members]
    return mef(gate("T", "E0_0"), *groups)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: nested(100_000), "nested more than 100 deep"),
        (lambda: '{"a":' + "[" * 100_000, "nested more than 100 deep"),
        (lambda: f"toplevel A; A lambda={'(' * 31}1{')' * 31};", "more than 30 brackets"),
        (lambda: f"toplevel A; A lambda={'1+' * 5000}1;", "more than 10,000 characters"),
        (lambda: "toplevel A; A lambda=1 phases=10001;", "from 1 to 10000"),
        (lambda: "A prob=1;" * 1_000_002, "more than 1,000,000 elements"),
        (lambda: "<define-gate/>" * 1_000_001, "more than 1,000,000 elements"),
        (lambda: '{"data":{}}' * 1_000_001, "more than 1,000,000 elements"),
        (lambda: "<a/>" * 5_000_001, "more than 5,000,000 tags"),
        (lambda: large_groups(1, 17), "more than 65,535 events"),
        (lambda: large_groups(16, 16), "more than 1,000,000 elements"),
        (lambda: chained(2001, TIME), "more than 2,000 operands"),
        (lambda: single(0.1).replace('"F"', f'"{"F" * 1000}"'), "1,000 characters"),
    ],
)
def test_limits(make, limit):
    assert limit in errors(make())[0]


def test_the_size_of_a_file_is_limited(tmp_path):
    with (path := tmp_path / "huge.dft").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(treefall.ModelError, match="larger than 128 MiB"):
        source.read_file(path)


def test_below_the_limits_depth_is_no_problem():
    assert (
        probability(nested(96).replace(gate("A", "B"), x("define-basic-event", 0.25, name="A")))
        == 0.25
    )
    assert probability(single("<abs>" * 96 + TIME + "</abs>" * 96), 0.25) == 0.25
    assert probability(chained(3000, 0.25)) == 0.25
    written = treefall.dumps(treefall.loads(chained(2000, TIME)), "open-psa")
    assert probability(written, 0.25) == 0.25


@pytest.mark.parametrize("form", TEXTS)
def test_a_deep_chain_needs_no_recursion(form):
    gates = [treefall.Or(f"G{i}", [f"G{i + 1}", "G3000"]) for i in range(2999)]
    leaves = [treefall.BasicEvent(f"G{i}", treefall.Probability(0.5)) for i in (2999, 3000)]
    assert probability(treefall.dumps(treefall.FaultTree("G0", gates + leaves), form)) == 0.75

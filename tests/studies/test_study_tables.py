"""CSV files of values, as people and spreadsheets write them."""

import math

import pytest

import treefall
from support import ROOT, close
from support.workbooks import book

TREE = treefall.loads("toplevel T; T or A B; A lambda=1; B lambda=1;")
PLAIN = "label,A:rate,B:rate\nGrün,0.5,1e-3\nrot,1.25,2\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def rows(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return treefall.study(TREE, table=path, times=1).rows


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        pytest.param(
            book(S=[["label", "A:rate", "B:rate"], ["Grün", 0.5, 1e-3], [], ["rot", 1.25, 2]]),
            id="workbook",
        ),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n,,\n\n"),
        PLAIN.replace(",", " ,\xa0"),
        PLAIN.replace(",", ";"),
        PLAIN.replace("0.5", '"0.5"').replace("label", '"Label"'),
        PLAIN.replace("1e-3", "1E\u221203") + "\x1a",
        "\n" + GERMAN.replace("1,25", "1,250"),
        "sep=;\n" + GERMAN,
        "My study\n" + PLAIN,
        "Pumps, as built; draft\n\n,,\n" + GERMAN,
        "Label\n" + PLAIN,
        PLAIN.replace("A:rate,B:rate", "a:Rate,B:RATE"),
        PLAIN.replace("Grün", "\u201eGrün\u201c").replace("A:rate", " \u201cA:rate\u201d "),
    ],
)
def test_the_same_table(tmp_path, content):
    assert [(row.label, row.parameters) for row in rows(tmp_path, content)] == [
        ("Grün", {"A:rate": 0.5, "B:rate": 1e-3}),
        ("rot", {"A:rate": 1.25, "B:rate": 2}),
    ]


def test_a_guessed_encoding_is_a_warning_of_each_row(tmp_path):
    assert all("Windows-1252" in row.warnings[0] for row in rows(tmp_path, PLAIN.encode("cp1252")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no rows"),
        ("A:rate\n", "has no rows"),
        ("A:rate\n0,5\n", ":2: has 2 cells"),
        ("A:rate,B:rate\n1,2\n3\n", ':3: in column "B:rate", the cell is empty'),
        ("A:rate,A:rate\n1,2\n", ':1: there are two columns "A:rate"'),
        (",A:rate\n1,2\n", ':2: column 1 holds "1" but has no name'),
        ("A:rate;B:rate\n1,000;2\n", "could have a decimal mark or group thousands"),
        ("A:rate\tB:rate\n1.000\t2\n", "could have a decimal mark or group thousands"),
        ("A:rate;B:rate\n1.000;0,5\n", "could have a decimal mark or group thousands"),
        ("A:rate;B:rate\n1,000;0.5\n", "has a comma"),
        ("A:rate;B:rate\n1.000,5;2\n", "has a comma"),
        ('A:rate,B:rate\n"1,000",2\n', "has a comma"),
        ("A:rate\n5%\n", '"5%" is not a number'),
        ("A:rate\nnan\n", '"nan" is not a number'),
        ("A:rate\n1e999\n", "finite"),
        ("A:rate\n1e-999\n", "too small"),
        ("lable,A:rate\nlow,1\n", 'did you mean "label"'),
        ("A:rate,B:rat\n1,high\n", 'did you mean "B:rate"'),
        ("A:rate (FIT)\n1\n", 'did you mean "A:rate"'),
        ("A:rate,a:RATE\n1,2\n", 'two columns "A:rate"'),
        ("A:rate,pressure\n1,2\n", 'no parameter "pressure"'),
        ("case,why\nlow,because\n", "no column has a known name"),
        ('A:rate,label\n1,"low\n2,high\n', ":2: a quote is opened but not closed"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(treefall.UsageError, match=message):
        rows(tmp_path, content)


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        ("the \u201cnew\u201d pump", "the \u201cnew\u201d pump"),
        ("\u201cA\u201d or \u201cB\u201d", "\u201cA\u201d or \u201cB\u201d"),
        ("operator\u2019s", "operator\u2019s"),
        ("\u201cone, two\u201d", "one, two"),
        ('"a \u201cb\u201d, ""c"""', 'a \u201cb\u201d, "c"'),
        ('"first\nsecond"', "first\nsecond"),
        ('3" pipe', '3" pipe'),
    ],
)
def test_quotes_inside_a_cell_are_kept(tmp_path, cell, label):
    found = rows(tmp_path, f"label,A:rate\n{cell},1\nlast,2\n")
    assert [row.label for row in found] == [label, "last"]


def test_a_name_with_an_apostrophe():
    model = ROOT / "tests" / "faults" / "csv_apostrophe.dft"
    (row,) = treefall.study(model, table=model.with_suffix(".csv"), times=1).rows
    assert row.unreliability.value == close([1 - 0.8 * math.exp(-0.2)])


def test_what_is_passed_over_is_named(tmp_path):
    text = 'Revision,3\nA:rate,Why,Source\n1,"see\nnote",2019\n2,,2021\n'
    first, second = rows(tmp_path, text)
    assert (first.parameters, second.parameters) == ({"A:rate": 1}, {"A:rate": 2})
    above, why, source = first.warnings
    assert ":1: this line stands above the header" in above
    assert ('"Why" is not read' in why, '"Source" is not read' in source) == (True, True)


def test_letter_case_decides_only_where_it_must(tmp_path):
    model = tmp_path / "model.dft"
    model.write_text("param ab; param AB; param c; toplevel A; A lambda=ab+2*AB+4*c;")
    table = tmp_path / "table.csv"
    table.write_text("AB,ab,C\n1,2,3\n")
    assert treefall.study(model, table=table, mttf=True).rows[0].mttf.value == close(1 / 16)
    table.write_text("Ab,c\n1,2\n")
    with pytest.raises(treefall.UsageError, match='could mean "AB" and "ab"'):
        treefall.study(model, table=table, mttf=True)

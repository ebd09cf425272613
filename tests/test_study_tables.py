"""CSV files of values, as people and spreadsheets write them."""

import pytest

import treefall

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
        ("My study\n" + PLAIN, ":2: has 3 cells"),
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
        ("case,A:rate\nlow,1\n", 'call the column "label"'),
        ('A:rate,label\n1,"low\n2,high\n', "runs over several lines"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(treefall.UsageError, match=message):
        rows(tmp_path, content)

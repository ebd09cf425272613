"""Models as tables, as people type them and spreadsheets save them."""

import datetime
import io
import math
import pickle
import sys

import pytest
import xlsxwriter

import treefall
from support import close, invoke
from support.workbooks import book, edited, packed, parts
from treefall import (
    And,
    BasicEvent,
    Dependency,
    Erlang,
    Exponential,
    FaultTree,
    HouseEvent,
    Inspection,
    LogNormal,
    ModelError,
    Not,
    Pand,
    PeriodicTest,
    Probability,
    Repairable,
    Vote,
    Weibull,
    Xor,
)
from treefall._formats.spreadsheets import archive
from treefall._model.tree import details

PLAIN = "Name,Type,Inputs,Rate,Label\nTop,and,A;B,,Öl fehlt\nA,,,0.00025,\nB,,,1.5,\n"
GERMAN = 'Name;Type;Inputs;Rate;Label\nTop;and;"A;B";;Öl fehlt\nA;;;0,00025;\nB;;;1,5;\n'
EVENTS = [BasicEvent("A", Exponential(0.00025)), BasicEvent("B", Exponential(1.5))]
TREE = FaultTree("Top", [And("Top", ["A", "B"]), *EVENTS])
HEADER, TOP = ["Name", "Type", "Inputs", "Rate"], ["Top", "and", "A;B"]
ROWS = [HEADER, TOP, ["A", None, None, 0.00025], ["B", None, None, 1.5]]


def refusal(content, **options):
    with pytest.raises(ModelError) as caught:
        treefall.loads(content, **options)
    return str(caught.value)


def event(headers, cells):
    text = f"name,type,inputs,{headers}\nT,or,A\nA,,,{cells}\n"
    return treefall.loads(text).elements["A"]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", ",,\n,,\n\n"),
        PLAIN.replace(",,,", ",event,-,"),
        PLAIN.replace("A;B", '"A, B"').replace("and", "AND gate"),
        PLAIN.replace("A;B", '"A\nB\n"'),
        PLAIN.replace("\nB", "\nName,Type,Inputs,Rate,Label\nB"),
        PLAIN.replace("Name,Type,Inputs,Rate,Label", "ID,KIND,Children,Failure_Rate,Description"),
        PLAIN.replace("Rate", "λ [1/h]"),
        "sep=;\n" + GERMAN,
        PLAIN.replace("Rate", "Rate\uff081/h\uff09").replace("1.5", "\uff11\uff0e\uff15"),
        PLAIN.replace("Öl fehlt", "toplevel event; lambda=1"),
        "Brakes; draft\nName,Someone\n\n" + PLAIN,
        "parent,lambda,type,name\n,,and,Top\nTop,0.00025,,A\nTop,1.5,,B\n",
        "name,type,inputs,parent,rate\nTop,and,A;B\nB,,,Top,1.5\nA,,,Top,0.00025\n",
        book(Model=ROWS),
        book(Model=[["Brakes"], [], *([None, *row] for row in ROWS)], Blank=[]),
        book(Gates=[HEADER[:3], TOP], Events=[["id", "lambda"], ["A", "0,00025"], ["B", 1.5]]),
        edited(book(Model=ROWS), b"<v>1.5</v>", b"<f>3/2</f><v>1.5</v>"),
    ],
    ids=range(22),
)
def test_the_same_tree(content):
    tree = treefall.loads(content, strict=True)
    assert pickle.loads(pickle.dumps(tree)) == tree == TREE


def test_the_brakes():
    tree = treefall.loads(
        "Name,Type,Inputs,Rate (FIT),MTTR (h),Label\n"
        "Top,and,A;B,,,No braking\nA,,,250,8,Primary channel\nB,,,400,8,Secondary channel\n"
    )
    expected = math.prod(rate / (rate + 1 / 8) for rate in (250e-9, 400e-9))
    assert treefall.Analysis(tree).long_run().unavailability.value == close(expected)
    assert details(tree).annotations["Top"].label == "No braking"


@pytest.mark.parametrize(
    ("headers", "cells", "law", "more"),
    [
        ("prob", "5%", Probability(0.05), {}),
        ("Probability (%),enabler", "0.5,x", Probability(0.005), {"enabler": True}),
        ("rate (FIT),dormancy", "2.2,0.5", Exponential(2.2e-9), {"dormancy": 0.5}),
        ("Rate (1/yr)", "876", Exponential(0.1), {}),
        ("Failure rate per year", "876", Exponential(0.1), {}),
        ("rate_fit", "3", Exponential(3e-9), {}),
        ("rate (per million hours)", "3", Exponential(3e-6), {}),
        ("rate (10⁻⁶/h)", "3", Exponential(3e-6), {}),
        ("rate (failures per 1e9 h)", "3", Exponential(3e-9), {}),
        ("rate [d^-1],transient", "6,yes", Exponential(0.25), {"transient": True}),
        ("MTTF (days),MTTR (min)", "2,30", Exponential(1 / 48), {"repair_rate": 2}),
        ("rate,phases,worn after", "1,3,2", Erlang(1, 3), {"worn_after": 2}),
        ("shape,scale (yr),enabler", "2,3,no", Weibull(2, 26280), {}),
        ("mu,sigma", "-1,2", LogNormal(-1, 2), {}),
        ("rate,mttr,initial", "1,4,0.1", Repairable(1, 0.25, 0.1), {}),
        ("rate,test interval (months)", "1,6", PeriodicTest(1, 4380), {}),
        (
            "rate,mttr,test interval,first test,test coverage",
            "1,8,100,0,90%",
            PeriodicTest(1, 100, first=0, repair_rate=0.125, coverage=0.9),
            {},
        ),
        (
            "open-psa",
            "<exponential><int value='2'/><system-mission-time/></exponential>",
            Exponential(2),
            {},
        ),
    ],
)
def test_laws_and_units(headers, cells, law, more):
    assert event(headers, cells) == BasicEvent("A", law, **more)


def test_a_percentage_keeps_its_distance_from_one():
    assert event("probability", "99.9999999999%").distribution.sf(0) == close(1e-12)


@pytest.mark.parametrize(
    ("word", "element"),
    [
        ("2 of 2", Vote("G", ["A", "B"], threshold=2)),
        ("vot1", Vote("G", ["A", "B"], threshold=1)),
        ("XOR", Xor("G", ["A", "B"])),
        ("pand-excl", Pand("G", ["A", "B"], inclusive=False)),
        ("pdep=0.25", Dependency("G", "A", ["B"], probability=0.25)),
        ("insp730", Inspection("G", ["A", "B"], period=730)),
    ],
)
def test_types(word, element):
    assert treefall.loads(f"{PLAIN}G,{word},A;B\n", top="Top").elements["G"] == element


def test_house_events_can_be_set():
    text = "name,type,inputs,probability\nT,not,H\nH,house,,true\n"
    assert treefall.loads(text) == FaultTree("T", [Not("T", ["H"]), HouseEvent("H", True)])
    assert not treefall.loads(text, parameters={"H": False}).elements["H"].state


def test_an_element_that_is_used_twice_has_two_rows():
    text = "name,type,parent,prob\nT,and\nG,or,T\nH,or,T\nA,,G,0.1\nB,,G,0.2\nA,,H\nC,,H,0.3\n"
    tree = treefall.loads(text, strict=True)
    assert treefall.Analysis(tree).unreliability(0) == close(0.1 + 0.9 * 0.2 * 0.3)


def test_names_with_separators_and_numbers_as_names():
    rows = [HEADER, ["T", "or", "Pump, main; 7\nG"], ["G", "or", '"a;b", 7']]
    elements = treefall.loads(book(S=[*rows, ["Pump, main"], [7], ["a;b"]])).elements
    assert [elements[name].inputs for name in "TG"] == [("Pump, main", "7", "G"), ("a;b", "7")]
    assert "one name or several" in refusal(PLAIN.replace("A;B", '"A,B"') + '"A,B"\n')


def test_a_merged_cell_holds_for_all_its_rows():
    def fill(sheet):
        for row in (["name", "type", "parent"], ["T", "or"], ["A", None, "T"], ["B"]):
            sheet.append(row)
        sheet.merge_cells("C3:C4")

    assert treefall.loads(book(S=fill)).elements["T"].inputs == ("A", "B")


def test_a_percentage_is_converted_once():
    def fill(sheet):
        for row in (["name", "prob (%)"], ["A", 0.05], ["B", 0.05], ["C", 5], ["D", 5]):
            sheet.append(row)
        for row, style in enumerate(["0%", "0.000%", "0", '0"%"'], 2):
            sheet.cell(row, 2).number_format = style

    elements = treefall.loads(book(S=fill), top="A").elements
    assert [elements[name].distribution for name in "ABCD"] == [Probability(0.05)] * 4


def test_a_misspelt_header_loses_no_sheet():
    for header in (["Nmae", "Dormancy"], ["Name", "Dormacy"]):
        assert "if you mean" in refusal(book(Model=ROWS, More=[header, ["B", 0]]))


def test_unknown_columns_are_attributes():
    text = "name,type,inputs,rate,Supplier,Part,attribute: Cost,Date\n"
    text += "T,or,A\nA,,,1,Acme,P-1,12,2024-03-01\n"
    about = details(treefall.loads(text, strict=True)).annotations["A"]
    assert [item[:2] for item in about.attributes] == [
        ("Supplier", "Acme"),
        ("Part", "P-1"),
        ("Cost", "12"),
        ("Date", "2024-03-01"),
    ]


def test_columns_can_be_mapped():
    text = PLAIN.replace("Name,Type,Inputs,Rate", "Tag,Art,Unter,Ausfälle (1/h)")
    columns = {"name": "Tag", "type": "art", "inputs": "Unter", "rate": "Ausfälle"}
    tree = treefall.loads(text, columns=columns)
    assert (tree, details(tree).annotations) == (TREE, {})
    assert treefall.Analysis(tree).provenance()["columns"] == columns
    in_fit = PLAIN.replace("Rate", "FR").replace("0.00025", "250000").replace("1.5", "1.5e9")
    assert treefall.loads(in_fit, columns={"rate (FIT)": "FR"}, strict=True) == TREE
    assert 'no column "FX" for the rate' in refusal(in_fit, columns={"rate": "FX"})
    assert "--column FIELD=HEADER" in refusal(book(S=[["Tag", "Art"], ["A", "or"]]))
    for columns, content in (({"rte": "FR"}, in_fit), ({"name": "A"}, "toplevel A; A prob=1;")):
        with pytest.raises(treefall.UsageError):
            treefall.loads(content, columns=columns)


@pytest.mark.parametrize(
    ("field", "header", "rate"),
    [
        ("rate", "Failures per year", 2 / 8760),
        ("rate", "Failures/yr", 2 / 8760),
        ("rate", "FR_per_million_hours", 2e-6),
        ("rate", "FIT", 2e-9),
        ("rate", "Failures per hour", 2),
        ("rate (1/h)", "Failures per cycle", 2),
        ("mttf", "Life in years", 1 / 17520),
        ("mttf", "Life A", 1 / 2),
    ],
)
def test_a_mapped_header_names_its_unit_without_brackets(field, header, rate):
    tree = treefall.loads(f"Name,{header}\nA,2\n", top="A", columns={field: header})
    assert tree.elements["A"].distribution.rate == close(rate)


def test_a_mapped_rate_per_something_else_is_not_taken_for_hours():
    header = "Failures per cycle"
    assert "not a unit" in refusal(f"Name,{header}\nA,2\n", columns={"rate": header})


def test_galileo_with_names_like_headers_stays_galileo():
    gate, rest = "Top\tor\tEvent\tRate\tA;\n", "toplevel\tTop; Event prob=0; Rate prob=0; A prob=0;"
    assert treefall.loads(gate + rest) == treefall.loads(f"{rest}\n{gate}")


def test_a_stray_byte_spoils_no_other_name():
    text = PLAIN.replace("Top", "Größe").encode().replace(b"fehlt", b"l\xe4uft")
    tree = treefall.loads(text)
    assert (tree.top, details(tree).annotations[tree.top].label) == ("Größe", "Öl läuft")
    assert "Windows-1252" in tree.warnings[0]


def test_tables_join_other_files(tmp_path):
    (tmp_path / "a.dft").write_text("// name, type, rate\ntoplevel Top;\nTop and A B;")
    (tmp_path / "b").write_text("name;rate\nA;0,00025\nB;1,5\n")
    assert treefall.load(*sorted(tmp_path.iterdir())) == TREE


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN + "C,,,1\n", ':5: column A (Name): no gate lists "C"'),
        (PLAIN.replace("1.5", ""), 'no probability or rate for "B"'),
        (PLAIN.replace("and", "csp"), 'does not set how "B" ages'),
        (PLAIN.replace("Label", "DC").replace("Öl fehlt", "0.9"), "--column FIELD=DC"),
        (book(Model=ROWS, Notes=[["Read me"]]), 'sheet "Notes", row 1, column A'),
        ("name,type,parent,rate\nT,2of2\nA,,T,1\nA,,T\n", ":4: column C (parent)"),
        ("name,type,inputs,rate (1/yr),mttr\nT,or,A\nA,,,1,1\n", "(mttr): this column has no unit"),
    ],
    ids=range(7),
)
def test_warnings(content, warning):
    (found,) = treefall.loads(content).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Rate", "Rtae", ':1: column D (Rtae): this header is not known; if you mean "rate"'),
        ("Rate", "Probabilty", 'if you mean "probability"'),
        ("Rate", "Beta", '"shape" or "factors"'),
        ("Rate", "Rate (h)", '"h" is not a unit that this column can have'),
        ("Label", "Lambda", ':1: column E (Lambda): column D (Rate) gives the "rate" too'),
        ("Label\nTop,and,A;B,,Öl fehlt", "Unit\nTop,and,A;B,,FIT", "only from headers"),
        ("Label\nTop,and,A;B,,Öl fehlt", "prob\nTop,and,A;B,,0.1", ":2: column E (prob)"),
        ("1.5,", "1,5,x", ":4: column F: the row has more cells than the header"),
        ("1.5", '"1,500"', ":4: column D (Rate)"),
        ("1.5", "-1", "it must be a finite number, 0 or more"),
        ("1.5", "#DIV/0!", "holds the error #DIV/0!"),
        ("1.5", "true", "is not a number"),
        ("and", "", ':2: column C (Inputs): "Top" has the inputs'),
        ("and", "1oo2", "the number of inputs that must fail"),
        ("and", "adn", ":2: column B (Type)"),
        ("A;B", "A;C", ':2: column C (Inputs): gate "Top" refers to "C"'),
        ("\nB,", "\n1-Mar,", "turned into a date"),
        ("\nB,", "\n,", "has values but no name"),
        ("\nB,", "\nA,", '"A" has another rate at <string>:3: column D'),
        ("B,,,1.5", "A,,,0.00025", "already defined"),
        ("Rate,Label\nTop,and,A;B,,Öl fehlt", "Label,Rate\nTop,and,A,B", "put the list in quotes"),
        ("A;B", '"A;B', "quote is opened"),
    ],
)
def test_errors_name_the_cell(old, new, message):
    assert message in refusal(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("rate,probability", "1,0.5", 'both a "probability" and a "rate"'),
        ("rate,mttf", "1,1", 'column E (mttf): this row has a "rate" too'),
        ("rate,repair rate,mttr", "1,1,1", 'has a "repair rate" too'),
        ("probability,mttr", "0.1,8", 'column E (mttr): event "A" has a "repair rate" but no'),
        ("shape", "2", 'has no "scale"'),
        ("rate,first test", "1,2", 'no "test interval"'),
        ("rate,phases,test interval", "1,2,3", "cannot have both"),
        ("rate,dormancy", "1,2", "column E (dormancy)"),
        ("rate,phases,error factor", "1,2,3", "column F (error factor)"),
        ("rate,group", "1,G", 'no common-cause group "G"'),
        ("rate,parent", "1,U", 'the parent "U" has no row'),
        ("open-psa", "<flot/>", "column D (open-psa)"),
    ],
)
def test_errors_in_values(headers, cells, message):
    with pytest.raises(ModelError) as caught:
        event(headers, cells)
    assert message in str(caught.value)


def uncalculated():
    made = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    sheet = made.add_worksheet("Model")
    for number, row in enumerate([*ROWS[:3], ["B", None, None, "=3/2"]]):
        sheet.write_row(number, 0, row)
    made.close()
    return content.getvalue()


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ([datetime.date(2024, 3, 1), None, None, 1], "column A (Name): the spreadsheet has turned"),
        (["B", datetime.date(2024, 2, 3)], "column B (Type): the spreadsheet has turned the type"),
        (["B", None, None, datetime.time(8)], "column D (Rate): the cell holds the date or time"),
        (["B", None, None, "=3/2"], "column D (Rate): the formula has no stored value"),
        (["B", None, None, "#N/A"], "column D (Rate): the cell holds the error #N/A"),
        (None, "column D (Rate): the formula has no stored value"),
    ],
)
def test_what_a_workbook_hides(last, message):
    content = book(Model=[*ROWS[:3], last]) if last else uncalculated()
    assert f'<string>: sheet "Model", row 4, {message}' in refusal(content)


def test_limits_of_a_workbook(monkeypatch):
    assert "stray value" in refusal(edited(book(Model=ROWS), b'r="D4"', b'r="XFD1048576"'))
    monkeypatch.setattr(archive, "MAX_UNPACKED", 1 << 20)
    blanks = edited(book(Model=ROWS), b"<sheetData>", b" " * (1 << 20) + b"<sheetData>")
    assert len(blanks) < 20_000
    assert "unpacks to more than 1 MiB" in refusal(blanks)
    made = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    made.add_worksheet().write_column(0, 0, ["x" * 30_000] * 50)
    made.close()
    assert "unpacks to more than 1 MiB" in refusal(content.getvalue())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (book(Blank=[]), "is empty; give it a header"),
        (book(Model=ROWS)[:-30], "damaged workbook"),
        (packed({"content.xml": b"<a/>"}), "only .xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "only .xlsx"),
        (packed(parts(book(Model=ROWS)) | {"xl/styles.xml": b"<styleSheet><a"}), "damaged"),
    ],
    ids=range(5),
)
def test_other_files(content, message):
    assert message in refusal(content)


def test_without_the_extra(monkeypatch, tmp_path):
    for library in ("python_calamine", "xlsxwriter"):
        monkeypatch.setitem(sys.modules, library, None)
    reading = invoke("check", "-", model=book(Model=ROWS))
    writing = invoke("analyze", "-", "-o", tmp_path / "out.xlsx", model=PLAIN)
    for result, package in ((reading, "python-calamine"), (writing, "xlsxwriter")):
        assert result.exit_code == 2
        assert f'`pip install {package}`, or `pip install ".[excel]"`' in result.stderr
    assert invoke("convert", "-", "--to", "csv", model=PLAIN).exit_code == 0

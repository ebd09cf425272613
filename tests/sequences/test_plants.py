"""Plants in the formats of SAPHIRE and CAFTA, and in code; and what is refused."""

import json
import os
import random
import re

import pytest

import treefall
from support import ROOT, close, failed, invoke, run
from support.plants import FREQUENCIES, FTAP, MARD, jsinp, write_mard
from treefall import BasicEvent, EventTree, Fork, Or, Plant, Probability, SequenceAnalysis

pytestmark = pytest.mark.filterwarnings("ignore::treefall.AccuracyWarning")
CASES = ROOT / "tests" / "event_trees"


def saved(folder, text, name="model"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def frequencies(*paths, **asked):
    return SequenceAnalysis(treefall.load_event_trees(*paths)).frequencies(**asked)


@pytest.mark.parametrize("form", ["jsinp", "mard"])
def test_a_plant_and_its_fault_trees(form, tmp_path):
    model = saved(tmp_path, jsinp()) if form == "jsinp" else write_mard(tmp_path)
    assert [row.value for row in frequencies(model).sequences] == close(FREQUENCIES)
    assert treefall.Analysis(treefall.load(model, top="G")).unreliability() == close(0.44)
    assert invoke("convert", model, "-o", tmp_path / "plant.xml").exit_code == 0
    assert [row.value for row in frequencies(tmp_path / "plant.xml").sequences] == close(
        FREQUENCIES
    )
    for command in ("check", "draw", "report -o -", "analyze --all-tops --cut-sets"):
        assert invoke(*command.split(), model).exit_code == 0
    rows = treefall.study([model], top="F", grid={"a:probability": [0.5]}, times=[1]).rows
    assert rows[0].unreliability.value == close([0.65])


def test_mard_as_a_spreadsheet_saves_it(tmp_path):
    model = write_mard(tmp_path, BEI=MARD["BEI"].replace("\n", ",,\n") + ",,,\n^EOS,,\n")
    assert [row.value for row in frequencies(model).sequences] == close(FREQUENCIES)


def test_data_over_all_parts_of_a_plant(tmp_path):
    files = [saved(tmp_path, jsinp().replace('"b"', f'"{name}"'), name) for name in "bd"]
    data = saved(tmp_path, "name,probability\nIE,5\nb,0.5\nd,0\nx,1\n")
    plant = treefall.load_event_trees(*files, data=data)
    assert [text.rpartition(": ")[2] for text in plant.warnings] == ['"x"', '"a" and "c"']
    found = SequenceAnalysis(plant).frequencies(sequence="4")
    assert found.total.value == close(5 * (0.3 + 0.7 * 0.1 * 0.5) + 5 * 0.3)


def test_end_states(tmp_path):
    found = frequencies(write_mard(tmp_path), end_state="OK")
    assert [row.name for row in found.sequences] == ["1", "2"]
    assert found.total.value == close(2 * 0.63)


def test_each_jsinp_file_has_its_own_values(tmp_path):
    files = [saved(tmp_path, jsinp(a=a), f"{a}.JSInp") for a in (0.1, 0.5)]
    expected = 2 * 0.314 + 2 * (0.3 + 0.7 * 0.5 * 0.2)
    assert frequencies(*files, sequence="4").total.value == close(expected)
    flags = ("--sequence", 4, "--importance", "--format", "json")
    here, there = run("sequences", *files, *flags), run("sequences", *files, *flags, "--jobs", 2)
    assert here.stdout == there.stdout
    assert json.loads(here.stdout)["importance"]["events"]["a"]["birnbaum"] == close([4 * 0.14])
    with pytest.raises(treefall.ModelError, match="given twice"):
        frequencies(files[0], files[0])


@pytest.mark.parametrize(
    ("flag", "expected"), [(" ", 0.2), ("I", 0.2 * 0.9 * 0.7), ("Y", 0.5 * 0.25), ("W", None)]
)
def test_process_flags(flag, expected, tmp_path):
    found = frequencies(saved(tmp_path, jsinp(flag)), sequence="2", approximation="saphire")
    expected = expected or 1 - (1 - 0.5 * 0.2) * (1 - 0.5 * 0.3)
    assert found.total.approximation.value == close(2 * expected)
    assert found.total.value == close(FREQUENCIES[1])


def test_the_cut_off_is_on_frequencies_and_other_flags_are_refused(tmp_path):
    found = frequencies(saved(tmp_path, jsinp(cut_off=0.05)), sequence="4", approximation="saphire")
    assert found.total.approximation[1:] == (pytest.approx(0.6), 1)
    with pytest.raises(treefall.ModelError, match="process flag X"):
        frequencies(saved(tmp_path, jsinp("X")), approximation="saphire")


def test_ftap():
    values = {"F": 0.37, "S2": 0.126, "V": 0.098}
    for top, value in values.items():
        assert treefall.Analysis(treefall.loads(FTAP, top=top)).unreliability() == close(value)
    tree = treefall.loads(FTAP, top="X")
    assert "is a frequency" in tree.warnings[0]
    with pytest.raises(treefall.ModelError, match='"IE" has no probability'):
        treefall.Analysis(tree).unreliability()


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"FTY": "P, F=\nif a then b;\n"}, r"P.FTY:2:1: rules cannot"),
        ({"FTL": "P, F =\nF NAND a c\n"}, r'P.FTL:2:3: gate "F" has the type "NAND"'),
        ({"SQL": "P, T, 1=\n/F /G\n"}, "full stop"),
        ({"SQL": "P, T, 1=\n/F H .\n"}, r'P.SQL:2:4: "H" is neither'),
    ],
)
def test_faults_in_mard(changed, cause, tmp_path):
    with pytest.raises(treefall.ModelError, match=cause):
        frequencies(write_mard(tmp_path, **changed))


def test_an_index_stays_in_its_folder(tmp_path):
    write_mard(tmp_path)
    (tmp_path / "inner").mkdir()
    with pytest.raises(treefall.ModelError, match="outside the model's folder"):
        frequencies(saved(tmp_path / "inner", "..\\Subs\\P.BEI\n"))


def damaged(text, dice):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(dice.randint(1, 3)):
        place = dice.randrange(len(tokens))
        odd = ["", "-1", "1e999", "null", "[]", "{}", "0", "99", "/", "true", '"x"', "\n", "1.5"]
        tokens[place] = dice.choice([dice.choice(odd), dice.choice(tokens), tokens[place] * 2])
    return "".join(tokens)


@pytest.mark.parametrize("form", ["jsinp", "mard", "ftap", "open-psa"])
def test_damaged_files_give_an_answer_or_one_of_our_errors(form, tmp_path):
    outcomes, models = set(), sorted(CASES.glob("*.xml"))
    for seed in range(int(os.environ.get("TREEFALL_SEEDS", 120))):
        dice = random.Random(seed)
        if form == "mard":
            ending = dice.choice(list(MARD))
            model = write_mard(tmp_path, **{ending: damaged(MARD[ending], dice)})
        elif form == "open-psa":
            lines = dice.choice(models).read_text().replace("><", ">\n<").splitlines()
            leaves = [i for i, line in enumerate(lines) if line.endswith("/>")]
            lines[dice.choice(leaves)] = dice.choice(["", lines[dice.choice(leaves)]])
            model = saved(tmp_path, "\n".join(lines))
        else:
            model = saved(tmp_path, damaged(FTAP if form == "ftap" else jsinp(), dice))
        for attempt in (
            lambda model=model: frequencies(model, time=1, approximation="saphire"),
            lambda model=model: [
                treefall.Analysis(x).cut_sets().count for x in treefall.load_all(model).values()
            ],
        ):
            try:
                outcomes.add(bool(attempt()))
            except treefall.TreefallError:
                outcomes.add(False)
    assert outcomes == {False, True}


def test_a_plant_in_code_can_read_a_dynamic_tree():
    spare = treefall.loads("toplevel P; P csp A B; A lambda=1; B lambda=1 dorm=0;").elements
    recovery = Fork("Crew", success="Late", failure="Melt", probability=0.1)
    plant = Plant(
        [EventTree("Trip", Fork("P", "OK", recovery), 3)], spare.values(), {"Bad": ["Melt"]}
    )
    found, down = SequenceAnalysis(plant).frequencies(2), failed(2) - 2 * (1 - failed(2))
    assert [row.value for row in found.sequences] == close([3 - 3 * down, 2.7 * down, 0.3 * down])
    assert found.end_states["Bad"].value == close(0.3 * down)
    with pytest.raises(treefall.UsageError, match="needs a time"):
        SequenceAnalysis(plant).frequencies()


def test_open_psa_reads_a_dynamic_tree_from_a_file_alongside(tmp_path):
    text = (CASES / "15_mixed_collects.xml").read_text()
    text = re.sub(r"(?s)<define-fault-tree.*</model-data>", "", text)
    tree = saved(tmp_path, "toplevel F; F pand A B; A lambda=1; B lambda=1; G and A;", "tree.dft")
    found = frequencies(saved(tmp_path, text), tree, time=1, sequence="OK")
    assert found.total.value == close(0.01 * (1 - failed(1) ** 2 / 2))


def test_only_a_sequence_that_does_not_fit_is_bounded():
    grid = [[f"E{row}_{column}" for column in range(12)] for row in range(12)]
    lines = [Or(f"L{i}", line) for i, line in enumerate([*grid, *zip(*grid, strict=True)])]
    events = [
        BasicEvent(name, Probability(0.3)) for name in ["A", *(x for row in grid for x in row)]
    ]
    big = treefall.And("Grid", [line.name for line in lines])
    plant = Plant(
        [EventTree("I", Fork("A", "OK", Fork("Grid", "Late", "Melt")))], [big, *lines, *events]
    )
    exact, found = (
        SequenceAnalysis(plant, max_nodes=n).frequencies().sequences for n in (None, 2000)
    )
    assert [row.bounds.status for row in found] == ["exact", "bounded", "bounded"]
    assert all(
        b.bounds.lower <= a.value <= b.bounds.upper
        for a, b in zip(exact[1:], found[1:], strict=True)
    )


def test_exponentially_many_paths_meet_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("treefall._formats.open_psa.walk.MAX_STEPS", 10_000)
    branch = "Rest"
    for level in range(40):
        branch = Fork(f"S{level}", branch, branch, probability=0.5)
    with pytest.raises(treefall.ResourceLimitError, match="100,000 paths"):
        Plant([EventTree("I", branch)])
    rules = "".join(
        f'<define-rule name="R{i}"><rule name="R{i + 1}"/><rule name="R{i + 1}"/></define-rule>'
        for i in range(40)
    )
    text = (CASES / "16_factor_above_one.xml").read_text()
    text = text.replace("<initial-state>", '<initial-state><rule name="R0"/>')
    text = text.replace("</opsa-mef>", f'{rules}<define-rule name="R40"/></opsa-mef>')
    with pytest.raises(treefall.ResourceLimitError, match="steps"):
        frequencies(saved(tmp_path, text))


def test_a_fault_in_an_event_tree_is_only_a_warning_for_fault_trees(tmp_path):
    text = (CASES / "01_shared_event.xml").read_text()
    model = saved(tmp_path, text.replace('<sequence name="S4"/>', '<sequence name="S5"/>'))
    assert 'sequence "S5" is not defined' in treefall.load(model, top="F").warnings[-1]
    with pytest.raises(treefall.ModelError, match=r'model:\d+:\d+: sequence "S5"'):
        frequencies(model)


def test_one_event_cannot_have_two_probabilities_on_a_path(tmp_path):
    text = (CASES / "18_other_setters.xml").read_text()
    early = '<collect-formula><gate name="F"/></collect-formula><set-basic-event'
    with pytest.raises(treefall.ModelError, match='"a" with two different probabilities'):
        frequencies(saved(tmp_path, text.replace("<set-basic-event", early)))


@pytest.mark.parametrize(("limit", "status"), [(0.64, 0), (0.63, 1)])
def test_a_limit_on_an_end_state(limit, status):
    flags = ("--end-state", "Melt", "--max-frequency", limit)
    assert invoke("sequences", CASES / "17_consequences.xml", *flags).exit_code == status

"""The console script, run as a process."""

import csv
import signal
import subprocess
import sys
import time

import psutil
import pytest

import treefall
from support import (
    COMMAND,
    ROOT,
    close,
    failed,
    invoke,
    run,
    run_json,
    unbounded_nodes,
    unbounded_states,
)
from support.models import event, gate, mef, x

BOTH = "toplevel T; T and A B; A lambda=1; B lambda=2;"
RACE = "toplevel T; T pand A B; D fdep X A B; A lambda=0; B lambda=0; X lambda=1;"


def test_version():
    assert run("--version").stdout == f"treefall {treefall.__version__}\n"


def test_text():
    assert run("analyze", "-", "--time", 1, "--time", 1000, model=BOTH).stdout == (
        'Unreliability of "T" (exact)\n\n'
        "  time    unreliability\n"
        "------  ---------------\n"
        f"     1     {failed(1) * failed(2):.6e}\n"
        "  1000     1.000000e+00\n"
    )


def test_json():
    values = close(failed(1, [5, 0, 1, 2]) * failed(2, [5, 0, 1, 2]))
    result = run_json(BOTH, "--time", 5, "--curve", "0:2:3", "--threads", 1)
    del result["provenance"]
    assert result == {
        "schema": 1,
        "top": "T",
        "warnings": [],
        "unreliability": {
            "status": "exact",
            "times": [5, 0, 1, 2],
            "values": values,
            "lower": values,
            "upper": values,
        },
    }


def test_csv():
    result = run(
        "analyze", "-", "--curve", "0:1:10000", "--top", "B", "--format", "csv", model=BOTH
    )
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert len(rows) == 10_000
    assert float(rows[-1]["unreliability"]) == close(failed(2), 1e-15)


def test_a_range_has_no_value_in_any_format():
    section = run_json(RACE, "--time", 1)["unreliability"]
    assert (section["status"], section["values"]) == ("nondeterministic", None)
    assert section["lower"] + section["upper"] == close([0, failed(1)])
    table = run("analyze", "-", "--time", 1, "--format", "csv", model=RACE).stdout
    assert next(csv.DictReader(table.splitlines()))["unreliability"] == ""
    text = run("analyze", "-", "--time", 1, model=RACE).stdout
    assert "minimum" in text
    assert "0.000000e+00  6.321206e-01" in text


def test_without_a_query_it_describes_the_model():
    result = run("analyze", ROOT / "examples" / "cooling.dft")
    assert (result.returncode, result.stderr) == (0, "")
    assert "2 dynamic modules" in result.stdout
    assert "--time" in result.stdout


def test_warnings_go_to_stderr_and_into_json():
    model = "toplevel T; T csp A B; A lambda=1; B lambda=1;"
    result = run("analyze", "-", "--time", 1, model=model)
    assert result.stderr.startswith("warning: <stdin>:1:13: ")
    assert "warning" not in result.stdout
    assert run_json(model, "--time", 1)["warnings"] == [result.stderr[9:].strip()]


def test_a_bad_model(tmp_path):
    path = tmp_path / "bad model.dft"
    path.write_text('toplevel Pumps;\n"Pumps" 2of4 A B C;\nA prob=1; B prob=1; C prob=1;')
    result = run("analyze", path, "--time", 1)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == (
        f'error: {path}:2:9: gate "Pumps" is declared 2of4 but lists 3 inputs; '
        "add an input or write 2of3\n"
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--time", "-1"], "0 or more"),
        (["--time", "nan"], "finite"),
        (["--time", "1,5"], "not a number"),
        (["--curve", "0:inf:5"], "finite"),
        (["--curve", "0:1"], "START:STOP:POINTS"),
        (["--curve", "2:1:5"], "stops before it starts"),
        (["--curve", "0:1:1"], "POINTS"),
        (["--threads", "0"], "--threads"),
        (["--top", "t"], 'did you mean "T"'),
        (["missing.dft"], "missing.dft: cannot be read"),
    ],
)
def test_bad_usage(arguments, cause):
    result = run("analyze", "-", *arguments, model=BOTH)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("model", "limit"), [(unbounded_nodes, "--max-nodes"), (unbounded_states, "--max-states")]
)
def test_a_limit_gives_status_3(model, limit):
    result = run("analyze", "-", "--time", 1, "--rtol", 0, limit, 2, model=model())
    assert (result.returncode, result.stdout) == (3, "")
    assert limit in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")
@pytest.mark.parametrize("model", [unbounded_nodes, unbounded_states])
class TestEndlessWork:
    @pytest.fixture
    def process(self, model, tmp_path):
        """A process that is well into work that it could never finish."""
        (tmp_path / "model.dft").write_text(model())
        command = [*COMMAND, "analyze", tmp_path / "model.dft", "--time", "1", "--rtol", "0"]
        with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while process.poll() is None and process.cpu_times().user < 2:
                time.sleep(0.02)
            yield process
            if process.poll() is None:
                process.kill()

    def test_ctrl_c(self, process):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "interrupted\n"
        assert process.returncode == 130

    def test_refused_memory_aborts_nothing(self, process):
        process.rlimit(psutil.RLIMIT_DATA, (1, 1))
        assert "memory" in process.communicate(timeout=60)[1]
        assert process.returncode == 3


@pytest.mark.parametrize(
    ("word", "remedy"), [("analyse", 'did you mean "analyze"?'), ("a.dft", "one of analyze, check")]
)
def test_an_unknown_command_leads_to_a_known_one(word, remedy):
    result = invoke(word, "--time", 1)
    assert (result.exit_code, remedy in result.stderr) == (2, True)


def test_the_list_of_commands_cuts_no_line_short():
    assert "...\n" not in invoke("--help").stdout.partition("Commands:")[2]


@pytest.mark.parametrize("name", ["=A", " +A", "A;=B", "A; @B;-C"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_spreadsheet_finds_a_formula_in_csv(name, delimiter):
    model = f'toplevel "{name}"; "{name}" prob=0.5;'
    text = invoke(
        "analyze", "-", "--time", 1, "--importance", "--format", "csv", model=model
    ).stdout
    cells = [cell for row in csv.reader(text.splitlines(), delimiter=delimiter) for cell in row]
    assert name in text.replace("'", "")
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


class TestMeasures:
    MODEL = 'toplevel T; T and A G; G or B "=C"; A lambda=1; B lambda=2; "=C" lambda=3;'
    PROPERTY = 'T=? [F "G_failed"]'
    ALL = ("--time", 0, "--time", 1, "--mttf", "--cut-sets", "--importance", "--all-gates")
    ALL += ("--property", PROPERTY, "--statistics")

    def test_json(self):
        result = run_json(self.MODEL, *self.ALL)
        assert result["mttf"]["value"] == close(1 + 1 / 5 - 1 / 6)
        assert result["cut_sets"]["count"] == 2
        assert result["cut_sets"]["by_order"] == {"2": 2}
        assert result["cut_sets"]["listed"] == [
            {"events": ["=C", "A"], "probability": close(failed(1) * failed(3)), "orders": None},
            {"events": ["A", "B"], "probability": close(failed(1) * failed(2)), "orders": None},
        ]
        assert result["importance"]["events"]["A"]["rrw"] == [None, "inf"]
        assert result["importance"]["events"]["A"]["birnbaum"] == close([0, failed(5)])
        assert result["gates"]["gates"]["G"]["values"] == close([0, failed(5)])
        assert result["properties"][0]["value"] == close(1 / 5)
        assert result["statistics"]["chains"] == 0

    def test_only_what_is_asked_for(self):
        result = run_json(RACE, "--mttf")
        assert list(result) == ["schema", "top", "warnings", "mttf", "provenance"]
        assert result["mttf"] == {
            "status": "nondeterministic",
            "value": None,
            "lower": 1,
            "upper": "inf",
        }

    def test_text(self):
        text = run("analyze", "-", *self.ALL, model=self.MODEL).stdout
        for part in (
            "failure: 1.033333 (exact)",
            "sets: 2",
            "  =C, A\n",
            "infinite",
            "0.2 (exact)",
        ):
            assert part in text

    def test_csv(self):
        text = run("analyze", "-", *self.ALL, "--format", "csv", model=self.MODEL).stdout
        tables = [list(csv.reader(part.splitlines())) for part in text.split("\n\n")]
        firsts = ["time", "gate", "mttf", "order", "probability", "event", "property", "statistic"]
        assert [rows[0][0] for rows in tables] == firsts
        assert tables[4][1][1:] == ["2", "'=C", "A"]

    def test_csv_says_that_cut_sets_are_conservative(self):
        model = mef(gate("T", x("and", "A", x("not", "B"))), event("A", 0.1), event("B", 0.2))
        text = invoke("analyze", "-", "--cut-sets", "--format", "csv", model=model).stdout
        assert text.startswith("order,count,conservative\n1,1,True\nall,1,True\n\n")

    def test_a_filter_on_cut_sets_leaves_importance_alone(self):
        arguments = ("--time", 1, "--importance", "--cut-set-share")
        filtered = run_json(self.MODEL, *arguments, "--max-order", 1)
        assert filtered["cut_sets"]["count"] == 0
        assert filtered["importance"] == run_json(self.MODEL, *arguments)["importance"]

    def test_without_a_time_sets_have_no_probability(self):
        listed = run_json(self.MODEL, "--cut-sets", "--limit", "all")["cut_sets"]["listed"]
        assert [item["probability"] for item in listed] == [None, None]

    @pytest.mark.parametrize("form", ["text", "json", "csv"])
    def test_all_sets_come_as_a_stream_that_ends_quietly_with_the_pipe(self, form, tmp_path):
        pairs = "".join(f"G{i} or A{i} B{i}; A{i} prob=0.1; B{i} prob=0.1;" for i in range(60))
        path = tmp_path / "model.dft"
        path.write_text(f"toplevel T; T and {' '.join(f'G{i}' for i in range(60))}; {pairs}")
        command = [*COMMAND, "analyze", path, "--limit", "all", "--format", form]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            assert len(process.stdout.read(1_000_000)) == 1_000_000
            process.stdout.close()
            assert process.stderr.read() == b""

    @pytest.mark.parametrize(
        ("arguments", "cause"),
        [
            (["--importance"], "needs a time"),
            (["--min-probability", 0.1], "needs a time"),
            (["--min-probability", 2, "--time", 1], "from 0 to 1"),
            (["--limit", "many"], "--limit"),
            (["--mttf-samples", 10], "--mttf-method"),
            (["--gate", "g", "--time", 1], 'did you mean "G"'),
            (["--order", "A,B", "--time", 1], "leaves out"),
        ],
    )
    def test_bad_usage(self, arguments, cause):
        result = run("analyze", "-", *arguments, model=self.MODEL)
        assert (result.returncode, result.stdout) == (2, "")
        assert cause in result.stderr

"""The library inside someone else's program: silent, and safe with threads and processes."""

import ast
import itertools
import logging
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import treefall
from support import ROOT, analysis, close, failed, unbounded_states

#: A cold spare, which takes two failures of rate 1, in series with an event of rate `r`.
MODEL = "param r; toplevel T; T or S C; S csp A B; A lambda=1; B lambda=1 dorm=0; C lambda=r;"
BOTH = 'P=? [F<=1 "A_failed" & "C_failed"]'


def spare(rate, **options):
    return treefall.Analysis(treefall.loads(MODEL, parameters={"r": rate}), **options)


def measures(subject):
    return [float(subject.unreliability(1)), subject.mttf(), subject.check(BOTH)]


def expected(rate):
    total = 1 + rate
    return close([1 - 2 * np.exp(-total), 1 / total + 1 / total**2, failed(1) * failed(rate)])


def load_and_measure(rate):
    return measures(spare(rate))


def in_new_python(code):
    """Run code where nothing is imported yet, with this module's path to import from."""
    paths = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    result = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"PYTHONPATH": paths},
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def test_only_the_console_script_can_print_or_exit():
    forbidden = {"print", "exit", "_exit", "SystemExit", "stdout", "stderr", "click", "basicConfig"}
    for path in Path(treefall.__file__).parent.rglob("*.py"):
        if "_cli" not in path.parts:
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            names = {getattr(node, "id", None) or getattr(node, "attr", None) for node in nodes}
            # A study's own worker process ends itself when its parent has gone.
            allowed = {"_exit"} if path.match("_studies/processes.py") else set()
            assert names & forbidden <= allowed, path


def test_it_speaks_through_warnings_and_logging(capfd, caplog):
    caplog.set_level(logging.DEBUG, "treefall")
    with pytest.warns(treefall.AccuracyWarning, match="apart") as caught:
        analysis(unbounded_states(12), max_states=20).unreliability_bounds(1)
    assert caught[0].filename == __file__
    assert {(record.name, record.levelname) for record in caplog.records} == {
        ("treefall", "DEBUG"),
        ("treefall", "INFO"),
    }
    assert capfd.readouterr() == ("", "")


def test_progress_names_the_stages_and_counts_the_times():
    calls = []
    subject = spare(1, chunk_size=25, progress=lambda *call: calls.append(call))
    assert calls == []
    subject.unreliability(np.arange(100))
    assert {"exploration", "diagrams"} < {stage for stage, _ in calls}
    assert [done for stage, done in calls if stage == "probabilities"] == [0, 0.25, 0.5, 0.75]


def test_cancelling_at_any_point_leaves_the_analysis_usable():
    class Cancelled(Exception):
        pass

    for last in itertools.count():
        calls = itertools.count()

        def cancel(*_, calls=calls, last=last):
            if next(calls) == last:
                raise Cancelled

        subject = spare(2, progress=cancel)
        try:
            measures(subject)
            break
        except Cancelled:
            assert measures(subject) == expected(2)
    assert last > 10


def test_a_pickled_analysis_forgets_its_callback_and_its_properties():
    subject = spare(2, progress=lambda *_: None)
    subject.check(BOTH)
    copy = pickle.loads(pickle.dumps(subject))
    assert copy.check('P=? [F<=1 "A_failed" | "C_failed"]') == close(failed(3))
    assert measures(copy) == expected(2)


def test_threads_share_one_analysis():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(measures, [spare(2)] * 16)) == [expected(2)] * 16


def test_threads_start_at_once_in_a_new_process():
    code = """
import sys, test_embedding as t
sys.setswitchinterval(1e-5)
rates = range(1, 17)
with t.ThreadPoolExecutor(8) as pool:
    print(list(pool.map(t.load_and_measure, rates)) == list(map(t.expected, rates)))
"""
    assert in_new_python(code) == "True\n"


def test_spawn():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(measures, spare(2)).result(120) == expected(2)


def succeeds_after_fork(check):
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not check()))
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="forking with threads is unsafe elsewhere")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
class TestFork:
    def test_after_an_analysis(self):
        subject = spare(2, threads=4)
        measures(subject)
        assert succeeds_after_fork(
            lambda: [measures(subject), load_and_measure(3)] == [expected(2), expected(3)]
        )

    @pytest.mark.parametrize("stage", ["exploration", "diagrams", "sweeps", "cut sets"])
    def test_while_a_thread_is_inside_a_query(self, stage):
        is_inside, may_go_on, parent = threading.Event(), threading.Event(), os.getpid()

        def pause(name, _):
            if name == stage and os.getpid() == parent:
                is_inside.set()
                may_go_on.wait()

        dynamic, static = (
            spare(2, progress=pause),
            analysis("toplevel A; A prob=1;", progress=pause),
        )

        def check():
            return measures(dynamic) == expected(2) and static.cut_sets().count == 1

        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(check)
            try:
                assert is_inside.wait(60)
                assert succeeds_after_fork(check)
            finally:
                may_go_on.set()
            assert future.result()

    def test_while_threads_import_parse_and_analyse(self):
        code = """
import threading, test_embedding as t
done = threading.Event()
def work():
    while not done.is_set():
        t.load_and_measure(1)
for _ in range(2):
    threading.Thread(target=work).start()
print(all(t.succeeds_after_fork(lambda: t.load_and_measure(2) == t.expected(2)) for _ in range(8)))
done.set()
"""
        assert in_new_python(code) == "True\n"

    def test_no_import_is_left_that_a_later_fork_could_cut_short(self):
        code = f"""
import os, sys, threading, treefall
threading.Thread(target=threading.Event().wait, daemon=True).start()
os.fork() or os._exit(0)
before = set(sys.modules)
for name in ("cooling.dft", "overpressure.xml", "steering.json"):
    for method in ("auto", "simulate"):
        tree = treefall.load(os.path.join({str(ROOT / "examples")!r}, name))
        a = treefall.Analysis(tree, method=method, max_runs=999)
        for query in (
            lambda: a.unreliability([1, 1e9]), a.mttf, lambda: a.importance(1), a.explain,
            lambda: a.cut_sets().count, a.provenance, lambda: a.gate_bounds(1, "unknown"),
            lambda: a.check('T=? [F "failed"]'),
        ):
            try:
                query()
            except treefall.TreefallError:
                pass
print(sorted(set(sys.modules) - before))
"""
        assert in_new_python(code) == "[]\n"


def test_a_plain_run_loads_nothing_heavy():
    code = f"""
import sys
from treefall._cli import main
model = {str(ROOT / "examples" / "cooling.dft")!r}
main(["analyze", model, "--top", "Chillers", "--time", "1"], standalone_mode=False)
print(*sys.modules)
"""
    heavy = {"scipy", "tqdm", "hashlib", "decimal", "jinja2", "treefall._engine.simulation"}
    assert not heavy & set(in_new_python(code).split())

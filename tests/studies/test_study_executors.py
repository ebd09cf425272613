"""Studies on threads, processes and a Dask cluster, with workers that really die."""

import functools
import multiprocessing
import os
import pickle
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import distributed
import pytest

import treefall
from support import COMMAND, close
from support.mishaps import HANGING, KILLING, RAISING
from treefall._studies import jobs
from treefall._studies.processes import Processes

SPAWN = multiprocessing.get_context("spawn")


def pumps(*rates):
    return [treefall.loads(f"toplevel Pump; Pump lambda={rate};") for rate in rates]


def check_files_stay_with_the_caller(executor, folder, monkeypatch):
    """The workers have started in another directory."""
    monkeypatch.chdir(folder)
    (folder / "model.dft").write_text("param x; toplevel T; T and A B; A lambda=x; B lambda=x;")
    rates = [1, 2, 4, 2, 8]
    study = treefall.study("model.dft", grid={"x": rates}, mttf=True, executor=executor)
    assert [row.mttf.value for row in study.rows] == close([1.5 / rate for rate in rates])


def check_a_death_costs_one_row(executor, kind):
    models = [*pumps(1, 2), KILLING, *pumps(3, 4, 5, 6, 7, 8)]
    study = treefall.study(models, times=1e-20, executor=executor)
    assert study.failed == (study.rows[2],)
    assert (study.rows[2].cause, study.rows[2].unreliability) == ("lost", None)
    assert kind in study.rows[2].error
    found = [row.unreliability.value[0] for row in study.rows if not row.cause]
    assert found == close([rate * 1e-20 for rate in range(1, 9)])


def test_a_process_pool(tmp_path, monkeypatch):
    with ProcessPoolExecutor(2, SPAWN, os.chdir, (os.getcwd(),)) as pool:
        check_files_stay_with_the_caller(pool, tmp_path, monkeypatch)
        (row,) = treefall.study(RAISING, times=1, executor=pool).rows
        assert (row.cause, row.error) == ("internal", "ZeroDivisionError: unforeseen")
        assert pool.submit(abs, -1).result() == 1
        check_a_death_costs_one_row(pool, "BrokenProcessPool")


def test_ctrl_c_ends_the_processes_of_the_shell():
    def interrupt(stage, done):
        raise KeyboardInterrupt

    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt) as caught, Processes(2) as pool:
        treefall.study([HANGING, *pumps(1, 2)], times=1, executor=pool, progress=interrupt)
    assert [row.cause for row in caught.value.study.rows] == ["interrupted", None, "interrupted"]
    assert set(multiprocessing.active_children()) <= before


# Dask's own threads leave sockets and coroutines to the garbage collector.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.filterwarnings("ignore:::distributed", "ignore:::tornado")
def test_a_dask_cluster(tmp_path, monkeypatch):
    # With no second tries, Dask also gives up the calls that only shared the dead worker.
    settings = {"distributed.scheduler.allowed-failures": 0, "temporary-directory": str(tmp_path)}
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for executor in (client.get_executor(), cluster.scheduler_address, client):
            check_files_stay_with_the_caller(executor, tmp_path, monkeypatch)
        check_a_death_costs_one_row(client.get_executor(), "KilledWorker")
        assert client.submit(abs, -1).result() == 1


def test_an_executor_that_stops_keeps_the_finished_rows():
    with ThreadPoolExecutor(1) as pool:
        study = treefall.study(
            pumps(1, 2, 3, 4),
            mttf=True,
            executor=pool,
            progress=lambda stage, done: pool.shutdown(cancel_futures=True),
        )
    assert study.rows[0].mttf.value == close(1)
    assert study.rows[-1].cause == "lost"
    assert "after shutdown" in study.rows[-1].error


@pytest.mark.parametrize(
    ("workers", "rows", "options", "threads"),
    [(0, 9, {}, 8), (4, 4, {}, 2), (4, 2, {}, 4), (16, 9, {}, 1), (4, 9, {"threads": 3}, 3)],
)
def test_rows_share_the_cores(monkeypatch, workers, rows, options, threads):
    monkeypatch.setattr("treefall._machine.usable_cores", lambda: 8)
    seen, real = set(), jobs.resolve
    monkeypatch.setattr(jobs, "resolve", lambda given: seen.add(given["threads"]) or real(given))
    with ThreadPoolExecutor(workers or 1) as pool:
        treefall.study(pumps(1) * rows, times=1, executor=pool if workers else None, **options)
    assert seen == {threads}


def test_a_worker_with_another_version_gives_no_number(monkeypatch):
    def upgrade(stage, done):
        monkeypatch.setattr("treefall._core.VERSION", "99")

    first, second = treefall.study(pumps(1, 2), mttf=True, progress=upgrade).rows
    assert (first.cause, second.mttf) == (None, None)
    assert "Treefall 99" in second.error


def test_a_script_needs_no_guard_and_prints_only_its_own(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import treefall\n"
        "tree = treefall.loads('toplevel A; A lambda=1;')\n"
        "print(treefall.study(tree, grid={'A:rate': [1, -1]}, mttf=True))\n"
    )
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (result.stdout, result.stderr) == ("<Study with 2 rows, 1 failed>\n", "")


@pytest.fixture
def client(tmp_path):
    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, timeout=3) as client,
    ):
        yield client


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.filterwarnings("ignore:::distributed", "ignore:::tornado")
@pytest.mark.parametrize("how", ["address", "executor", "client"])
def test_rows_are_lost_with_the_scheduler(client, how):
    cluster, scheduler = client.cluster, client.cluster.scheduler
    executors = {"address": scheduler.address, "executor": client.get_executor(), "client": client}
    stop = functools.cache(
        client.close if how == "client" else lambda: cluster.sync(scheduler.close)
    )
    # By default a client tries to reconnect for half a minute.
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"}):
        study = treefall.study(
            pumps(1),
            grid={"Pump:rate": range(1, 1200)},
            mttf=True,
            executor=executors[how],
            progress=lambda *_: stop(),
        )
    assert {row.cause for row in study.rows} == {None, "lost"}


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.filterwarnings("ignore:::distributed", "ignore:::tornado")
def test_a_model_goes_to_a_cluster_once(client, monkeypatch):
    sizes, real = [], client.submit

    def submit(function, *arguments, **options):
        plain = [item for item in arguments if not isinstance(item, distributed.Future)]
        sizes.append(len(pickle.dumps((function, plain))))
        return real(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", submit)
    tree = treefall.loads(f"toplevel Pump; Pump lambda=1; // {'x' * 100_000}")
    study = treefall.study(tree, grid={"Pump:rate": range(1, 21)}, mttf=True, executor=client)
    assert [row.mttf.value for row in study.rows] == close([1 / rate for rate in range(1, 21)])
    assert sum(size > 100_000 for size in sizes) == 1


@pytest.mark.parametrize("descriptors", [64, 24])
def test_few_file_descriptors_mean_fewer_workers(descriptors):
    result = subprocess.run(
        [*COMMAND, "study", "-", "--vary", "A:rate=1:2:200", "--time", "1", "--jobs", "8"],
        input=b"toplevel A; A lambda=1;",
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors, descriptors)),
        timeout=120,
    )
    assert (result.returncode, result.stderr, result.stdout.count(b"e-01")) == (0, b"", 200)

"""Scans that are interrupted, killed, or lose a worker, on local processes and on a Dask cluster."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import types
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import pytest
from executors import Inline

from rfm_algebra import InputError, InputWarning
from rfm_numeric import read_scan, scan, set_threads
from rfm_numeric._cli import main
from rfm_numeric._scans.pools import choice, local_pool
from rfm_numeric._scans.pools.pool import Job

# No main guard. Until the file "go" exists, the cases from 10 on hold their workers.
SCRIPT = """
import os, pathlib, time
from rfm_numeric import scan

def square(n):
    with open("calls", "a") as calls:
        print(n, file=calls)
    if n >= 10 and not os.path.exists("go"):
        pathlib.Path(f"{os.getpid()}.pid").touch()
        while not os.path.exists("go"):
            time.sleep(0.02)
    return n * n

scan(square, range(30), "results.jsonl", processes=2)
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def indices_on_disk(path):
    return sorted(json.loads(line)["index"] for line in path.read_text().splitlines()[1:])


@pytest.mark.skipif(local_pool.START_METHOD != "fork", reason="the script has no main guard")
@pytest.mark.parametrize("blow", ["kill the parent", "Ctrl-C", "kill a worker"])
def test_nothing_is_lost_or_doubled(tmp_path, blow):
    script, path = tmp_path / "script.py", tmp_path / "results.jsonl"
    script.write_text("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SCRIPT)
    command = [sys.executable, script]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2 and len(read_scan(path)) == 10)
            workers = [int(file.stem) for file in tmp_path.glob("*.pid")]
            if blow == "Ctrl-C":
                os.killpg(parent.pid, signal.SIGINT)
            else:
                os.kill(parent.pid if blow == "kill the parent" else workers[0], signal.SIGKILL)
            if blow == "kill a worker":
                (tmp_path / "go").touch()
            assert (parent.wait(60) == 0) == (blow == "kill a worker")
            wait_until(lambda: not any(map(is_running, workers)))
        finally:
            parent.kill()
            (tmp_path / "go").touch()
    if blow != "kill a worker":
        assert indices_on_disk(path) == list(range(10))
        with path.open("a") as file:
            file.write('{"index": 10, "case": 10, "result": 10')
        subprocess.run(command, cwd=tmp_path, check=True)
    assert indices_on_disk(path) == list(range(30))
    assert [record["result"] for record in read_scan(path)] == [n * n for n in range(30)]
    assert sorted(n for n in map(int, (tmp_path / "calls").read_text().split()) if n < 10) == list(range(10))


needs_fork = pytest.mark.skipif(local_pool.START_METHOD != "fork", reason="workers must inherit the function")
PREPARED = []


def deadly(n):
    if n == 5:
        os._exit(1)
    return n * n + sum(PREPARED)


@needs_fork
def test_the_lock_ends_with_the_scan_though_the_executor_lives_on(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        for count in (2, 4):
            assert len(scan(deadly, range(count), tmp_path / "results.jsonl", client=executor)) == count


@needs_fork
def test_a_case_that_breaks_a_process_pool_is_recorded(tmp_path):
    executor = ProcessPoolExecutor(2, multiprocessing.get_context("fork"), PREPARED.append, (100,))
    with executor, pytest.warns(RuntimeWarning, match="case 5"):
        records = scan(deadly, range(30), tmp_path / "results.jsonl", client=executor)
    assert [record.get("result") for record in records] == [
        None if n == 5 else n * n + 100 for n in range(30)
    ]
    assert records[5]["error"].startswith("WorkerLost")


def test_another_broken_executor_names_its_cases(tmp_path):
    class Fragile(Inline):
        def submit(self, function):
            if self.calls == 3:
                raise BrokenExecutor("no workers")
            return super().submit(function)

    with pytest.raises(InputError, match=r"under way: case 3, case 4\. "):
        scan(abs, range(5), tmp_path / "results.jsonl", client=Fragile())
    assert len(read_scan(tmp_path / "results.jsonl")) == 3


@needs_fork
def test_a_time_limit_stops_one_case_and_no_other(tmp_path):
    def stuck(n):
        with open(tmp_path / "calls", "a") as calls:
            print(n, file=calls)
        time.sleep(1000 * (n == 1))
        return n

    records = scan(stuck, range(6), tmp_path / "results.jsonl", processes=2, timeout=1)
    assert [record.get("result") for record in records] == [0, None, 2, 3, 4, 5]
    assert records[1]["error"] == "TimeoutError: stopped at the time limit of 1 seconds"
    assert sorted((tmp_path / "calls").read_text().split()) == list("012345")


@needs_fork
def test_cases_under_way_are_stored_when_their_generator_fails(tmp_path):
    with pytest.raises(ZeroDivisionError):
        scan(abs, (1 // n for n in (1, -1, 1, 0)), tmp_path / "results.jsonl", processes=2)
    assert len(read_scan(tmp_path / "results.jsonl")) == 3


def test_the_bar_is_drawn_before_the_first_case_ends():
    drawn, pool = [], choice.Workers(client=Inline()).pool(abs)
    finished = pool.outcomes(iter([Job(-1, "case 0")]), types.SimpleNamespace(update=drawn.append))
    assert [(outcome, list(drawn)) for _, outcome in finished] == [((1, None), [0])]


def test_windows_gets_at_most_61_processes(monkeypatch):
    monkeypatch.setattr(choice, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(choice, "usable_cores", lambda: 128)
    assert choice.Workers().pool(abs).capacity() == choice.Workers(61).pool(abs).capacity()
    with pytest.warns(InputWarning, match="Windows allows 61"):
        assert choice.Workers(62).pool(abs).capacity() == 2 * 61


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
    )


@pytest.fixture(scope="module")
def client():
    with (
        local_cluster(2) as cluster,
        sys.modules["distributed"].Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_scan_within_a_task(tmp_path, client):
    def task(path):
        return [record["result"] for record in scan(abs, [-1, -2], path, processes=1)]

    assert client.submit(task, tmp_path / "inner.jsonl").result() == [1, 2]


def test_a_scheduler_without_workers_that_is_then_lost(tmp_path):
    options = ["scan", "-k", "1", "--spectrum", "m-theory", "--out", tmp_path / "one.csv", "--scheduler"]
    with local_cluster(0) as cluster:
        command = [sys.executable, "-m", "rfm_numeric", *options, cluster.scheduler_address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert "has no worker; the scan waits" in process.stderr.readline()
                cluster.close()
                (line,) = process.communicate(timeout=60)[1].splitlines()
            finally:
                process.kill()
    assert (process.returncode, "the connection to the Dask scheduler" in line) == (1, True)


def test_a_cluster_that_loses_a_worker(tmp_path, client):
    marker, path = tmp_path / "died", tmp_path / "results.jsonl"

    def invert(n):
        if n == 7 and not marker.exists():
            marker.touch()
            os._exit(1)
        return {"inverse": 1 / n, "threads": set_threads(1), "pid": os.getpid()}

    records = scan(invert, range(30), path, client=client)
    assert marker.exists()
    assert indices_on_disk(path) == list(range(30))
    assert records[0]["error"].startswith("ZeroDivisionError")
    assert [(r["inverse"], r["threads"]) for r in records[1:]] == [(1 / n, 1) for n in range(1, 30)]
    assert os.getpid() not in {record["pid"] for record in records[1:]}


@pytest.mark.parametrize(
    "command", ["scan -k 3 --spectrum type-iib", "census min.141.1.1.1 --spectrum m-theory --flux G4"]
)
def test_a_command_gives_the_same_rows_on_a_cluster(tmp_path, client, command):
    def lines(name, *options):
        assert main([*command.split(), "--out", str(tmp_path / name), *options]) == 0
        return sorted((tmp_path / name).read_text().splitlines())

    assert lines("dask.csv", "--scheduler", client.scheduler.address) == lines(
        "local.csv", "--processes", "1"
    )

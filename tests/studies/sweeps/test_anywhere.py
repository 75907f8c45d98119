"""A sweep or a hosting study gives the same tables and notices wherever it runs, and whatever befalls it."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

from cosim.errors import InputError, LvcosimError
from networks import Control, cut_in_turn
from studies import hosting, sweep
from studies.capacity.gathering import TABLES
from studies.cli import main
from studies.simulation.cases import CASES

VARY = {"households.demand": ["meters", "bad.csv"], "seed": [1, 2]}
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def one_worker(study_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("one") / "out"
    results = sweep(study_file, VARY, workers=1, out=out)
    assert len(results.table) == 2 * 4 + 2
    assert results.table["curtailed_kwh"].max() > 0
    assert all(str(study_file.with_name("bad.csv")) in error for error in results.failures["error"])
    return results, out


def host(study_file, **options):
    class Newest(Control):
        """No worker could import this."""

        def choose_cuts(self, problem, connection_order):
            return cut_in_turn(problem, start=-connection_order)

    overrides = {"time.start": "2013-06-04", "feeder.no_load_v": 247}
    return hosting(
        study_file, overrides, samples=3, size_spread=0.3, cases=CASES[:2], control=Newest(), **options
    )


@pytest.fixture(scope="module")
def hosted(study_file):
    results = host(study_file, workers=1)
    assert results.capacities.kw.nunique() > 2
    return results


def assert_same_hosting(results, expected):
    for name in (*TABLES, "summary"):
        pd.testing.assert_frame_equal(getattr(results, name), getattr(expected, name), check_exact=True)
    assert results.notices == expected.notices


def assert_same(results, expected):
    pd.testing.assert_frame_equal(results.table, expected.table, check_exact=True)
    assert results.notices == expected.notices


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_hosting_stopped_on_two_workers_resumes_on_one(study_file, hosted, tmp_path):
    def stop_near_the_end(_, done, total):
        if done == total - 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        host(study_file, workers=2, out=tmp_path / "out", progress=stop_near_the_end)
    assert not (tmp_path / "out").exists()
    resumed = host(study_file, workers=1, out=tmp_path / "out")
    assert resumed.resumed == 3
    assert_same_hosting(resumed, hosted)


def test_a_script_with_no_main_guard_is_killed_and_the_command_resumes(
    study_file, one_worker, tmp_path, capsys
):
    script, out = tmp_path / "script.py", tmp_path / "out"
    script.write_text(f"""
import pathlib, psutil, studies
def kill_after_a_saved_task(*_):
    if any(pathlib.Path().glob(".out*/*.task")):
        print(*(child.pid for child in psutil.Process().children(recursive=True)), flush=True)
        psutil.Process().kill()
studies.sweep({str(study_file)!r}, {VARY!r}, workers=2, out="out", progress=kill_after_a_saved_task)
""")
    killed = subprocess.run([sys.executable, script], cwd=tmp_path, stdout=subprocess.PIPE, timeout=400)
    workers = [int(pid) for pid in killed.stdout.split()]
    assert killed.returncode != 0
    assert len(workers) >= 2
    assert not out.exists()
    wait_until(lambda: not any(map(_is_alive, workers)))

    vary = ["--vary", "households.demand=meters,bad.csv", "--vary", "seed=1..2"]
    with pytest.raises(SystemExit):
        main(["sweep", str(study_file), *vary, "--workers", "1", "--out", str(out)])
    assert "Resumed: 1 of 4" in capsys.readouterr().err
    for name in ("sweep.csv", "sweep.json"):
        assert (out / name).read_bytes() == (one_worker[1] / name).read_bytes()


def _is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, each in a folder of its own."""
    with ExitStack() as stack:

        def start(name, *arguments):
            (tmp_path / name).mkdir()
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name))
            stack.callback(process.kill)
            return process

        note = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(note))
        wait_until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", "scratch"]
        workers = {name: start(name, "worker", address, "--name", name, *options) for name in ("a", "b")}
        yield address, scheduler, workers


def test_dask_even_if_a_busy_worker_is_lost(study_file, one_worker, hosted, cluster, tmp_path):
    from distributed import Client

    address, scheduler, workers = cluster
    with Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=240)
        assert_same_hosting(host(study_file, scheduler=address), hosted)
        assert list(tmp_path.glob("[ab]/scratch/**/meters/a.csv"))

        def kill_a_busy_worker(*_):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if busy and len(workers) == 2:
                workers.pop(client.scheduler_info()["workers"][busy[0]]["name"]).kill()

        assert_same(sweep(study_file, VARY, scheduler=address, progress=kill_a_busy_worker), one_worker[0])
        assert len(workers) == 1

    with pytest.raises(LvcosimError, match="was lost"):
        sweep(study_file, VARY, scheduler=address, progress=lambda _, done, __: done and scheduler.kill())


def test_a_scheduler_that_does_not_answer(study_file, monkeypatch):
    monkeypatch.setattr("studies.execution.cluster.CONNECT_S", 0.2)
    with socket.socket() as silent, pytest.raises(InputError, match="no Dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        sweep(study_file, VARY, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_scheduler_without_dask_installed(study_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster extra"):
        sweep(study_file, VARY, scheduler="never used")

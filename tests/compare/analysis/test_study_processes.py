"""Studies on real processes: local workers, signals, and a Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
from cases import EVENTFUL, prices, save_series

import fidelity
from compare import study
from compare.analysis.studies import cluster

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

PATIENCE = 600  # seconds; only a hang takes that long
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SCORED = {
    "prices": prices(EVENTFUL, "15min"),  # Short steps make the optimum quick to set up.
    "plants": "pem",
    "heat": "low",
    "hydrogen_prices": 3,
    "score": True,
    "ipopt": "bundled",
}
PLAIN = {"prices": prices(EVENTFUL), "heat": "none", "hydrogen_prices": 3, "break_even": False}


@contextmanager
def process(*arguments, **options):
    """A Python module in a process group of its own, which ends with the block."""
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def wait_for(condition, child):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert child.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def deadly_plant(once=None):
    """PEM, but it kills the worker that runs it: always, or until the file `once` exists."""
    parent = os.getpid()

    class DeadlyCell:  # Local, so that it travels by value.
        def voltage(self, *point):
            return fidelity.PemCell().voltage(*point)

        def reversible_voltage(self, *point):
            if os.getpid() != parent and not (once and once.exists()):
                if once:
                    once.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return fidelity.PemCell().reversible_voltage(*point)

    return replace(fidelity.preset("pem"), name="deadly", cell=DeadlyCell())


def assert_only_the_deadly_case_is_lost(**where):
    result = study(**PLAIN, plants=[deadly_plant(), "pem", "soe", "alkaline"], **where)
    expected = study(**PLAIN, plants=["pem", "soe", "alkaline"], jobs=1)
    assert result.summary()["rows"] == expected.summary()["rows"]
    (failure,) = result.failures
    assert failure["plant"] == "deadly"
    assert "worker died" in failure["error"]


@pytest.fixture(scope="module")
def local():
    document = study(**SCORED, jobs=1).summary()
    assert (len(document["rows"]), document["failures"]) == (1, [])
    return document


@pytest.mark.slow
def test_two_processes_equal_one(local):
    assert study(**SCORED, jobs=2).summary() == local


@pytest.mark.slow
def test_a_worker_that_keeps_dying_loses_no_other_case():
    assert_only_the_deadly_case_is_lost(jobs=2)


@pytest.mark.slow
def test_a_worker_killed_once_loses_nothing(tmp_path):
    died = tmp_path / "died"
    table = study(**PLAIN, plants=[deadly_plant(once=died), "pem"], jobs=2).table
    assert died.exists()
    assert table.claimed_profit_per_day[0] == table.claimed_profit_per_day[1]


@pytest.mark.slow
def test_a_study_resumes_after_interrupts_and_a_kill(tmp_path):
    path = tmp_path / "prices.csv"
    values = np.random.default_rng(0).normal(50, 30, 24 * 90).round(2)
    save_series(prices(values, zone="UTC"), path, heading="price EUR/MWh")
    rows = study(path, segments=9, break_even=False, jobs=1).summary()["rows"]
    command = ["compare", "study", path, "--segments", 9, "--no-break-even", "--json"]
    command += ["--out", tmp_path, "--jobs"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    def saved():
        return {file: file.stat().st_mtime_ns for file in tmp_path.glob("cases/*.json")}

    # A terminal's Ctrl-C reaches the workers too. After a kill they must end by themselves, or
    # the pipes would stay open.
    for jobs, send, number, status in [
        (1, os.killpg, signal.SIGINT, 130),
        (2, os.killpg, signal.SIGINT, 130),
        (2, os.kill, signal.SIGKILL, -signal.SIGKILL),
        (1, None, None, 0),
    ]:
        before = saved()
        with process(*command, jobs, **pipes) as child:
            if send:
                wait_for(lambda old=before: saved() != old, child)
                send(child.pid, number)
            out, err = child.communicate(timeout=PATIENCE)
        assert child.returncode == status
        assert before.items() < saved().items()
        assert not before or f"Reusing {len(before)} of {len(rows)} " in err
    assert json.loads(out)["rows"] == rows


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a `dask scheduler` with two `dask worker`s, each in a folder of its own."""
    distributed = pytest.importorskip("distributed")
    # Dask would let a task kill four workers, and each takes seconds to restart.
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with ExitStack() as running:

        def dask(*arguments):
            folder = tmp_path_factory.mktemp("dask")
            options = {"cwd": folder, "env": environment | {"DASK_TEMPORARY_DIRECTORY": folder}}
            return running.enter_context(process("dask", *arguments, *LOOPBACK, **options))

        file = tmp_path_factory.mktemp("address") / "scheduler.json"
        child = dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"), child)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", 1)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address


@pytest.mark.slow
def test_a_cluster_equals_one_process(local, scheduler):
    assert study(**SCORED | {"ipopt": "auto"}, scheduler=scheduler).summary() == local


@pytest.mark.slow
def test_sizes_modules_and_a_constraint_travel_to_a_cluster(scheduler, tmp_path):
    (tmp_path / "cap.py").write_text(
        "def constrain(model):\n    model.total_power_mw[0].setub(1)\n"
    )
    (tmp_path / "plant.toml").write_text(
        "rated_power_mw = 1\n[operation]\nmodules = 2\n[investment]\ncapex = 1e5\n"
        "[curve]\nload_percent = [15, 50, 100]\nkwh_per_kg = [54, 52, 57]\n"
    )
    options = PLAIN | {"plants": tmp_path / "plant.toml", "rated_power_mw": [2, 3], "score": True}
    options |= {"prices": prices([10, 90, 20]), "segments": 1}
    options["constrain"] = fidelity.load_constraints(tmp_path / "cap.py")
    there = study(**options, scheduler=scheduler).summary()
    assert (len(there["sizing"]), there["failures"]) == (1, [])
    assert there == study(**options, jobs=1).summary()


def test_workers_of_another_version_compute_nothing(scheduler, monkeypatch):
    fault = cluster._fault
    monkeypatch.setattr(cluster, "_fault", lambda at, found: fault(at, found | {"h2fid": "0.0"}))
    result = study(**PLAIN, scheduler=scheduler)
    assert result.table.empty
    assert ["Install the same h2fid" in each["error"] for each in result.failures] == [True, True]


@pytest.mark.slow
def test_a_cluster_worker_that_keeps_dying_loses_no_other_case(scheduler):
    assert_only_the_deadly_case_is_lost(scheduler=scheduler)


WITHOUT_H2FID = "import sys; sys.modules.update(compare=None, fidelity=None, milp=None)"


@pytest.mark.slow
def test_machines_without_h2fid_get_no_work_and_the_last_worker_is_missed(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_RESTART_SECONDS", 0.5)
    file, bare = tmp_path / "scheduler.json", ["--preload", tmp_path / "bare.py"]
    bare[1].write_text(WITHOUT_H2FID)
    with ExitStack() as running:

        def dask(*arguments):
            return running.enter_context(process("dask", *arguments, *LOOPBACK, cwd=tmp_path))

        child = dask("scheduler", "--port", 0, "--scheduler-file", file, *bare)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"), child)
        address = json.loads(file.read_text())["address"]
        client = running.enter_context(distributed.Client(address, set_as_default=False))
        dask("worker", address, "--no-nanny", *bare)
        (failure,) = study(**PLAIN, plants="pem", scheduler=address).failures
        assert "cannot import h2fid" in failure["error"]

        dask("worker", address, "--no-nanny")
        client.wait_for_workers(2, timeout=PATIENCE)
        options = PLAIN | {"plants": "pem", "hydrogen_prices": [2, 3, 4]}
        held, run = [], cluster._finishing

        def finishing(*arguments):
            for each in run(*arguments):
                held.append(len(arguments[0].futures))
                yield each

        monkeypatch.setattr(cluster, "_finishing", finishing)
        assert study(**options, scheduler=address).summary() == study(**options).summary()
        assert max(held) <= 1  # Finished results are released.
        (failure,) = study(**PLAIN, plants=deadly_plant(), scheduler=address).failures
        assert "No Dask worker is left" in failure["error"]


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:  # Bound, so that the port is no one else's.
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(fidelity.InputError, match="Cannot reach a Dask scheduler"):
            study(**PLAIN, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.slow
def test_a_lost_scheduler_fails_the_cases_without_a_traceback(tmp_path):
    pytest.importorskip("distributed")
    file, log = tmp_path / "scheduler.json", tmp_path / "log"
    options = ["--port", 0, "--scheduler-file", file, *LOOPBACK]
    with process("dask", "scheduler", *options, cwd=tmp_path) as child, log.open("w") as errors:
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"), child)
        address = json.loads(file.read_text())["address"]
        command = ["compare", "study", "--plant", "pem", "--scheduler", address, "--json"]
        with process(*command, stdout=subprocess.PIPE, stderr=errors) as client:
            wait_for(lambda: "no workers yet" in log.read_text(), client)
            child.kill()
            out, _ = client.communicate(timeout=PATIENCE)
    assert (client.returncode, json.loads(out)["rows"]) == (1, [])
    assert "Traceback" not in log.read_text()
    assert log.read_text().count(f"The Dask scheduler at {address} was lost") == 1

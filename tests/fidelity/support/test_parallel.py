"""Tasks shared between this process and its workers."""

import os
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest
from cases import EVENTFUL, scenario

import milp
from fidelity.nonlinear.highs import highs_seconds
from fidelity.support import parallel
from fidelity.support.parallel import WorkerPool, expect_long_work, run_all
from fidelity.support.worker import WorkerDiedError


def wait_for(path):
    deadline = time.monotonic() + 120
    while not path.exists():
        assert time.monotonic() < deadline, f"nobody made {path.name}"
        time.sleep(0.01)


def pair(marker, in_the_worker):
    """Two tasks. This process takes the first, which lasts until a worker has begun the second."""

    def second(parent=os.getpid()):  # noqa: B008
        marker.touch()
        return "at home" if os.getpid() == parent else in_the_worker()

    return [partial(wait_for, marker), second]


def test_this_process_and_a_worker_share_the_tasks_and_the_worker_ends(tmp_path):
    _, worker, *rest = run_all([*pair(tmp_path / "x", os.getpid), int, list], 2, "")
    assert worker != os.getpid()
    assert not psutil.pid_exists(worker)
    assert rest == [0, []]


def test_a_workers_error_is_raised(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run_all(pair(tmp_path / "x", lambda: 1 / 0), 2, "")


def test_the_task_of_a_worker_that_dies_is_done_here(tmp_path, caplog):
    assert run_all(pair(tmp_path / "x", lambda: os._exit(1)), 2, "") == [None, "at home"]
    assert "A worker died" in caplog.text


def test_a_task_that_cannot_be_sent_is_done_here():
    assert run_all([threading.Lock().locked] * 3, 2, "") == [False] * 3


@pytest.mark.slow
def test_short_work_starts_no_worker_until_it_proves_long(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_PROCESS", 600)
    with WorkerPool(2, steps=1) as pool:
        pool.add(os.getpid)
        time.sleep(1)
        assert pool.results("") == [os.getpid()]
    with WorkerPool(2, steps=1) as pool:
        pool.add((tmp_path / "begun").touch)
        expect_long_work()
        wait_for(tmp_path / "begun")


def test_ending_at_any_moment_is_silent(capfd):
    for pause in (0, 0.003, 0.01, 0.03, 0.1, 0.3):
        assert run_all([partial(time.sleep, pause), int], 2, "") == [None, 0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_no_worker_starts_while_highs_solves(tmp_path):
    """It would inherit the pipe that takes HiGHS's log, and Pyomo would wait for it in vain."""
    case = scenario("soe", EVENTFUL * 8)
    model = milp.build_milp(case, milp.fit(case.plant, 9))
    standard_output, marker = os.fstat(1).st_ino, tmp_path / "begun"

    def start_once_captured():
        while os.fstat(1).st_ino == standard_output:
            time.sleep(0.001)
        expect_long_work()

    def solve():
        threading.Thread(target=start_once_captured, daemon=True).start()
        highs_seconds(model, time_limit=0.5)
        wait_for(marker)

    with WorkerPool(2, steps=0) as pool:
        pool.add(partial(lambda _: solve(), threading.Lock()))  # A lock keeps a task at home.
        pool.add(lambda: (marker.touch(), os.fstat(1).st_ino)[1])
        assert pool.results("Testing")[1] == standard_output


def test_an_isolated_task_that_kills_two_workers_fails_alone():
    with WorkerPool(2, isolated=True) as pool:
        deadly, *others = map(pool.add, [partial(os._exit, 1), os.getpid, os.getpid, os.getpid])
        assert len(list(pool.finishing())) == 4
    assert isinstance(deadly.exception(), WorkerDiedError)
    assert os.getpid() not in {each.result() for each in others}


def test_isolated_tasks_are_done_here_if_no_worker_starts(monkeypatch):
    monkeypatch.setattr(parallel, "Worker", None)
    with WorkerPool(2, isolated=True) as pool:
        pool.add(os.getpid)
        assert pool.results("") == [os.getpid()]


WITHOUT_PSUTIL = """
import sys, time
sys.modules["psutil"] = None
from fidelity.support.parallel import WorkerPool
with WorkerPool(2, isolated=True) as pool:
    pool.add(lambda: time.sleep(600)), pool.add(int)
    print(next(pool.finishing()).result())
"""


def test_idle_and_busy_workers_end_without_psutil_and_pgrep():
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PSUTIL],
        env=os.environ | {"PATH": ""},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "0\n", "")

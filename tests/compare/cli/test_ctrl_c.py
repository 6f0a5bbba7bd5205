"""Ctrl-C at awkward moments. The command runs apart, since pytest takes over logs and signals."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from cases import EVENTFUL, prices, save_series

import compare

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
DISTURBED = """
import contextlib, logging, signal, time, weakref
import pyomo.environ as pyo
from compare import cli
from compare.cli import terminal

def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)

def work_on():
    for _ in range(6000):
        time.sleep(0.01)
    print("The work went on.")

def disturbed(*arguments):
    terminal._Display.__call__ = lambda *_: None
    {disturbance}

terminal._Display.__call__ = disturbed  # The first sign of progress.
cli.main()
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_prices(values):
    save_series(prices(values, zone="UTC"), heading="price EUR/MWh")


def run_disturbed(disturbance):
    write_prices(EVENTFUL)
    command = [sys.executable, "-c", DISTURBED.format(disturbance=disturbance)]
    command += ["dispatch", "prices.csv", "--json", "--out", "run", "--jobs", "1"]
    return subprocess.run(command, timeout=300, check=False, **PIPES)


def assert_ended_cleanly(status, out, err):
    assert (status, out) == (130, "")
    assert err.splitlines()[-1] == "Interrupted: nothing was left half-written."
    assert "Traceback" not in err
    assert os.listdir() == ["prices.csv"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "disturbance",
    [
        "pyo.ConcreteModel().limit = pyo.Constraint(rule=ctrl_c)",
        "with contextlib.suppress(BaseException): ctrl_c()\n    work_on()",
        "weakref.finalize(set(), ctrl_c); work_on()",
    ],
    ids=["while Pyomo builds", "dropped by a library", "in a finaliser"],
)
def test_ctrl_c_in_a_library(disturbance):
    done = run_disturbed(disturbance)
    assert_ended_cleanly(done.returncode, done.stdout, done.stderr)
    assert "KeyboardInterrupt" not in done.stderr


@pytest.mark.slow
def test_what_pyomo_logs_stays_out_of_the_results():
    done = run_disturbed("logging.getLogger('pyomo.core').warning('Odd bounds.')")
    assert len(json.loads(done.stdout)["runs"]) == 3
    assert "Note: Odd bounds." in done.stderr


def seconds_of_work(process):
    """The most that any child has done."""
    with suppress(psutil.NoSuchProcess):
        return max((x.cpu_times().user for x in psutil.Process(process.pid).children()), default=0)
    return 0


@pytest.mark.slow
def test_ctrl_c_leaves_no_output_and_no_workers():
    write_prices(np.tile(compare.synthetic_week().series.to_numpy(), 3 * 52))
    command = [sys.executable, "-m", "compare", "compare", "prices.csv", "--out", "run"]
    with subprocess.Popen([*command, "--jobs", "2"], start_new_session=True, **PIPES) as process:
        while seconds_of_work(process) < 3:
            assert process.poll() is None
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)  # The pipes close once all workers are gone.
    assert_ended_cleanly(process.returncode, out, err)

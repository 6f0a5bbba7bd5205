"""Ctrl-C ends the work whatever a library makes of it, and workers never hear it."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest

from fidelity.support.interrupts import interruptible
from fidelity.support.worker import Worker, pickled


@pytest.fixture(autouse=True)
def usual_handler():
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    hook = sys.unraisablehook
    yield
    assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler
    assert sys.unraisablehook is hook


def drop_ctrl_c():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_an_error_after_ctrl_c_is_an_interrupt():
    def solve():
        drop_ctrl_c()
        raise SystemError

    with pytest.raises(KeyboardInterrupt), interruptible():
        solve()


def test_an_error_without_ctrl_c_stays_itself():
    with pytest.raises(SystemError), interruptible():
        raise SystemError


def test_a_dropped_ctrl_c_is_raised_at_the_end_at_the_latest():
    with pytest.raises(KeyboardInterrupt), interruptible():
        drop_ctrl_c()


@pytest.mark.slow
def test_cleaning_up_after_ctrl_c_is_not_cut_short():
    done = []

    def work():
        time.sleep(0.1)  # so that the inner block repeats at other times than the outer
        with interruptible():
            try:
                signal.raise_signal(signal.SIGINT)
            finally:
                for _ in range(70):  # long enough for some repeats
                    time.sleep(0.01)
                done.append(True)

    with pytest.raises(KeyboardInterrupt), interruptible():
        work()
    assert done


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_worker_survives_ctrl_c_while_it_starts():
    before = set(psutil.Process().children())
    with Worker(threading.Event()) as worker:
        started = set(psutil.Process().children()) - before
        for child in started:
            child.send_signal(signal.SIGINT)
        assert worker.run(pickled(os.getpid)) in {child.pid for child in started}


INTERRUPTED_KERNEL = """
import signal, typing
import numpy as np
from numba.core import serialize
from fidelity.support.compiled import kernel
from fidelity.support.quantities import Floats

class Pair(typing.NamedTuple):
    low: Floats
    high: Floats

def unpickle(*arguments, original=serialize._numba_unpickle):
    signal.raise_signal(signal.SIGINT)
    return original(*arguments)

@kernel
def pair() -> {returns}:
    return {maker}(np.zeros(1), np.ones(1))

signal.signal(signal.SIGINT, signal.default_int_handler)
serialize._numba_unpickle = unpickle
try:
    low, high = pair()
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.slow
@pytest.mark.parametrize(("returns", "maker"), [("Pair", "Pair"), ("tuple[Floats, Floats]", "")])
def test_ctrl_c_while_a_kernel_returns_is_no_crash(returns, maker):
    script = INTERRUPTED_KERNEL.format(returns=returns, maker=maker)
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "interrupted\n"

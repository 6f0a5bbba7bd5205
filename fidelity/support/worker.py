"""One worker process, which runs the tasks that it is sent."""

import atexit
import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, Self

from fidelity.support.errors import SolverError
from fidelity.support.interrupts import deaf_children

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_NOTICE = 0.02

OUTPUT_LOCK = threading.RLock()
"""Hold it to redirect this process's output, or to use what Pyomo shares between threads.

A worker that started during a redirection would keep the pipe.
"""


class WorkerDiedError(SolverError):
    def __init__(self) -> None:
        super().__init__(
            "Its worker died each time that it was tried. If memory ran out, use fewer workers."
        )


class Worker:
    """It ends with the block, and with this process however that ends.

    loky's process, unlike multiprocessing's, needs no __main__ guard. Its executor is not used,
    since that cannot end a worker on a machine without psutil and pgrep.
    """

    def __init__(self, abandoned: threading.Event) -> None:
        from loky.backend import get_context

        self._abandoned = abandoned
        self._pipe, theirs = multiprocessing.Pipe()
        self._process = get_context("loky").Process(
            target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD, daemon=True
        )
        with theirs, OUTPUT_LOCK, deaf_children():
            self._process.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process.is_alive():  # It holds nothing, and an orderly exit takes a while.
            os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._process.join()
        self._pipe.close()

    def run(self, task: bytes) -> Any:
        """What the `pickled` task returns or raises."""
        try:
            self._pipe.send_bytes(task)
            while not self._pipe.poll(_SECONDS_TO_NOTICE):
                if self._abandoned.is_set():
                    raise EOFError
            answer = self._pipe.recv_bytes()
        except (EOFError, OSError):
            raise WorkerDiedError from None
        result, error = pickle.loads(answer)
        if error:
            raise error
        return result


def pickled(value: object) -> bytes:
    """Also a cell or a function that was defined in a script or a notebook."""
    from loky.backend.reduction import dumps

    return bytes(dumps(value))


def collect_garbage_rarely() -> None:
    """For a process of our own. Imports, Numba and Pyomo make many objects, and free few."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)  # A last collection would take 0.4 s.


def _serve(pipe: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C and ends the workers.
    collect_garbage_rarely()
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logging.getLogger().addHandler(handler)  # There it also keeps Pyomo off standard output.
    if os.name == "posix":
        # Pyomo makes a lock on import. Under any other method a killed worker leaks it, noisily.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()
    try:
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))
    except (EOFError, OSError):  # The parent has gone.
        os._exit(1)


def _answer(message: bytes) -> bytes:
    try:
        task: Callable[[], object] = pickle.loads(message)
        return pickled((task(), None))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickled((None, error))


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)

"""Independent tasks on local cores."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from fidelity.errors import InputError
from fidelity.progress import log, track

Result = TypeVar("Result")

_STEPS_WORTH_A_PROCESS = 4000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def worker_count(jobs: int | None) -> int:
    """`jobs`, or for None the cores that this process may use."""
    if jobs is None:
        from loky import cpu_count

        return int(cpu_count())
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more, or leave it out to use all cores.")
    return jobs


def jobs_for(steps: int, jobs: int | None) -> int:
    """One, if starting workers would take longer than solving this many steps."""
    workers = worker_count(jobs)
    return workers if steps >= _STEPS_WORTH_A_PROCESS else 1


@contextmanager
def process_pool(workers: int) -> Iterator[Any]:
    """An executor whose workers end with the block, and with this process however it ends."""
    # loky, unlike multiprocessing, needs no __main__ guard and can send a cell defined in a script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    finally:  # Idle workers hold nothing, and an orderly exit takes each a while.
        pool.shutdown(kill_workers=True)


def run_all(tasks: Sequence[Callable[[], Result]], jobs: int | None, label: str) -> list[Result]:
    """The tasks' results in order. They start in that order, so put long ones first."""
    workers = min(worker_count(jobs), len(tasks))
    if workers <= 1:
        return [task() for task in track(tasks, label, len(tasks))]
    with process_pool(workers) as pool:
        futures = [pool.submit(task) for task in tasks]
        for future in track(as_completed(futures), label, len(tasks)):
            future.result()
        return [future.result() for future in futures]


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C and ends the workers.
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    log.addHandler(handler)
    if os.name == "posix":
        # Pyomo makes a lock on import. Under any other method a killed worker leaks it, noisily.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)

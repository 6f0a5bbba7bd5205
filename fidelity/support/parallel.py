"""Independent tasks on local cores."""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Generic, NamedTuple, Self, TypeVar

from fidelity.support.errors import InputError
from fidelity.support.interrupts import deaf_children
from fidelity.support.progress import log, track

Result = TypeVar("Result")

_STEPS_WORTH_A_PROCESS = 4000
_SECONDS_WORTH_A_PROCESS = 2.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

OUTPUT_LOCK = threading.Lock()
"""Hold it to redirect this process's output. A worker that started meanwhile keeps the pipe."""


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

    # loky replaces a worker that has grown, as one does by compiling, and calls that a leak.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    pool = ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    pool.submit = deaf_children()(pool.submit)  # It starts the workers.
    try:
        yield pool
    finally:  # Idle workers hold nothing, and an orderly exit takes each a while.
        pool.shutdown(kill_workers=True)


def run_all(tasks: Sequence[Callable[[], Result]], jobs: int | None, label: str) -> list[Result]:
    """The tasks' results in order. They start in that order, so put long ones first."""
    with Crew[Result](min(worker_count(jobs), max(len(tasks), 1))) as crew:
        for task in tasks:
            crew.add(task)
        return crew.results(label)


def collect_garbage_rarely() -> None:
    """For a process of our own. Imports, Numba and Pyomo make many objects, and free few."""
    gc.set_threshold(200_000)


def expect_long_work() -> None:
    """Tell the crews that are holding back their workers to start them."""
    for crew in _crews:
        crew.start_workers()


class _Job(NamedTuple):
    task: Callable[[], Any]
    pickled: bytes | None
    outcome: Future[Any]


class Crew(Generic[Result]):
    """This process and up to `jobs` − 1 workers, each taking the next task when it is free.

    Workers begin on a task as soon as it is added, while this process goes on with other things.
    Given too few `steps` to be worth a process, they start only once the work proves to be long.
    """

    def __init__(self, jobs: int | None, steps: int = _STEPS_WORTH_A_PROCESS) -> None:
        self._most_workers = worker_count(jobs) - 1
        self._outcomes: list[Future[Result]] = []
        self._waiting: deque[_Job] = deque()
        self._changed = threading.Condition()
        self._feeders: list[threading.Thread] = []
        self._over: Future[None] = Future()
        self._is_long = threading.Event()
        if steps >= _STEPS_WORTH_A_PROCESS:
            self.start_workers()

    def __enter__(self) -> Self:
        _crews.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _crews.remove(self)
        with self._changed:
            self._over.set_result(None)
            self._changed.notify_all()
        self._is_long.set()  # only to wake the feeders
        for feeder in self._feeders:
            feeder.join()

    def add(self, task: Callable[[], Result]) -> None:
        job = _Job(task, _pickled(task) if self._most_workers else None, Future())
        self._outcomes.append(job.outcome)
        with self._changed:
            self._waiting.append(job)
            self._changed.notify_all()
        if job.pickled and len(self._feeders) < self._most_workers:
            self._feeders.append(threading.Thread(target=self._feed, args=[job], daemon=True))
            self._feeders[-1].start()

    def start_workers(self) -> None:
        self._is_long.set()

    def results(self, label: str) -> list[Result]:
        """Join in until all the tasks are done. Their results, in the order of adding."""
        for outcome in track(self._finishing(), label, len(self._outcomes)):
            outcome.result()
        return [outcome.result() for outcome in self._outcomes]

    def _finishing(self) -> Iterator[Future[Result]]:
        unfinished = list(self._outcomes)
        while unfinished:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or any(x.done() for x in unfinished))
                done = next((x for x in unfinished if x.done()), None)
                job = None if done else self._waiting.popleft()
            if done:
                unfinished.remove(done)
                yield done
            elif job:
                job.outcome.set_result(job.task())

    def _feed(self, first: _Job) -> None:
        """Keep one worker busy. It takes no task until it has imported what the first needs."""
        self._is_long.wait(_SECONDS_WORTH_A_PROCESS)
        if self._over.done() or not self._waiting:
            return
        # Whatever keeps a worker from starting, the tasks are still done here.
        with suppress(Exception), ExitStack() as stack:
            with OUTPUT_LOCK:
                pool = stack.enter_context(process_pool(1))
                loading = pool.submit(_load, first.pickled)
            self._await(loading)
            while job := self._next_for_a_worker():
                self._hand_over(job, pool)

    def _next_for_a_worker(self) -> _Job | None:
        with self._changed:
            while not self._over.done():
                if job := next((each for each in self._waiting if each.pickled), None):
                    self._waiting.remove(job)
                    return job
                self._changed.wait()
        return None

    def _hand_over(self, job: _Job, pool: Any) -> None:
        try:
            job.outcome.set_result(self._await(pool.submit(_load_and_run, job.pickled)))
        except BrokenExecutor:
            log.warning("A worker died. Its task starts again in the main process.")
            with self._changed:
                self._waiting.appendleft(job._replace(pickled=None))
            raise
        except BaseException as error:
            job.outcome.set_exception(error)
        finally:
            with self._changed:
                self._changed.notify_all()

    def _await(self, future: Future[Any]) -> Any:
        wait([future, self._over], return_when=FIRST_COMPLETED)
        return future.result() if future.done() else None


_crews: list[Crew[Any]] = []


def _pickled(task: Callable[[], Any]) -> bytes | None:
    """At once, since this process may later change what the task holds. None keeps it here."""
    from loky.backend.reduction import dumps

    try:
        return bytes(dumps(task))
    except (pickle.PicklingError, TypeError):
        return None


def _load(task: bytes) -> None:
    pickle.loads(task)


def _load_and_run(task: bytes) -> Any:
    return pickle.loads(task)()


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C and ends the workers.
    collect_garbage_rarely()
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logging.getLogger().addHandler(handler)  # There it also keeps Pyomo off standard output.
    if os.name == "posix":
        # Pyomo makes a lock on import. Under any other method a killed worker leaks it, noisily.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)

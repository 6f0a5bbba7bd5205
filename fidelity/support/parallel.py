"""Independent tasks on local cores."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Self, TypeVar

from fidelity.support.errors import InputError
from fidelity.support.progress import log, track
from fidelity.support.worker import Worker, WorkerDiedError, pickled

Result = TypeVar("Result")

_STEPS_WORTH_A_PROCESS = 4000
_SECONDS_WORTH_A_PROCESS = 2.0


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


def run_all(tasks: Sequence[Callable[[], Result]], jobs: int | None, label: str) -> list[Result]:
    """The tasks' results in order. They start in that order, so put long ones first."""
    with WorkerPool[Result](min(worker_count(jobs), max(len(tasks), 1))) as pool:
        for task in tasks:
            pool.add(task)
        return pool.results(label)


def expect_long_work() -> None:
    """Tell the pools that are holding back their workers to start them."""
    for pool in list(_open_pools):
        pool.start_workers()


@dataclass(eq=False)
class _Job:
    task: Callable[[], Any]
    pickled: bytes | None  # None keeps it in this process
    outcome: Future[Any]
    is_retry: bool = False


class WorkerPool(Generic[Result]):
    """This process and up to `jobs` − 1 workers, each taking the next task when it is free.

    Workers begin on a task as soon as it is added, while this process goes on with other things.
    Given too few `steps` to be worth a process, they start only once the work proves to be long.
    A task whose worker dies starts again in this process.

    If `isolated`, there are `jobs` workers and this process only waits, so that no task can take
    it down. Such a task gets one more worker, and then fails with `WorkerDiedError`.
    """

    def __init__(
        self, jobs: int | None, steps: int = _STEPS_WORTH_A_PROCESS, *, isolated: bool = False
    ) -> None:
        count = worker_count(jobs)
        self._isolated = isolated and count > 1
        self._most_workers = count if self._isolated else count - 1
        self._outcomes: list[Future[Result]] = []
        self._waiting: deque[_Job] = deque()
        self._done: deque[Future[Result]] = deque()
        self._unreported = self._lost_feeders = 0
        self._changed = threading.Condition()
        self._feeders: list[threading.Thread] = []
        self._closed, self._is_long = threading.Event(), threading.Event()
        if steps >= _STEPS_WORTH_A_PROCESS or self._isolated:
            self.start_workers()

    def __enter__(self) -> Self:
        _open_pools.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _open_pools.remove(self)
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        self._is_long.set()  # only to wake the feeders
        for feeder in self._feeders:
            feeder.join()

    def add(self, task: Callable[[], Result]) -> Future[Result]:
        job = _Job(task, None, Future())
        if self._most_workers:  # At once, since this process may later change what the task holds.
            with suppress(pickle.PicklingError, TypeError):
                job.pickled = pickled(task)
        self._outcomes.append(job.outcome)
        self._unreported += 1
        with self._changed:
            self._waiting.append(job)
            self._changed.notify_all()
        if job.pickled and len(self._feeders) < self._most_workers:
            self._feeders.append(threading.Thread(target=self._feed, args=[job], daemon=True))
            self._feeders[-1].start()
        return job.outcome

    def start_workers(self) -> None:
        self._is_long.set()

    def results(self, label: str) -> list[Result]:
        """Join in until all the tasks are done. Their results, in the order of adding."""
        for outcome in track(self.finishing(), label, self._unreported):
            outcome.result()
        return [outcome.result() for outcome in self._outcomes]

    def finishing(self) -> Iterator[Future[Result]]:
        """Join in, and give each of `add`'s futures once it is done."""
        while self._unreported:
            with self._changed:
                self._changed.wait_for(lambda: self._done or self._next(self._may_run_here))
                if job := None if self._done else self._next(self._may_run_here):
                    self._waiting.remove(job)
            if job:
                self._run_here(job)
            self._unreported -= 1
            yield self._done.popleft()

    def _may_run_here(self, job: _Job) -> bool:
        has_workers = self._lost_feeders < len(self._feeders)
        return not (self._isolated and has_workers and job.pickled)

    def _next(self, suits: Callable[[_Job], object]) -> _Job | None:
        return next(filter(suits, self._waiting), None)

    def _run_here(self, job: _Job) -> None:
        try:
            job.outcome.set_result(job.task())
        except Exception as error:
            job.outcome.set_exception(error)
        self._report(job)

    def _feed(self, first: _Job) -> None:
        """Keep one worker busy. It takes no task until it has imported what the first needs."""
        self._is_long.wait(_SECONDS_WORTH_A_PROCESS)
        with suppress(Exception):  # Whatever keeps a worker from starting, tasks are done here.
            while self._await_work():
                with Worker(self._closed) as worker:
                    worker.run(pickled(partial(_load, first.pickled or b"")))
                    self._keep_busy(worker)
        with self._changed:
            self._lost_feeders += 1
            self._changed.notify_all()

    def _await_work(self) -> _Job | None:
        """The next task that can be sent, or None once the pool is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed.is_set() or self._next(_can_be_sent))
            return None if self._closed.is_set() else self._next(_can_be_sent)

    def _keep_busy(self, worker: Worker) -> None:
        """Until the worker dies or the pool is closed."""
        while True:
            with self._changed:
                if not (job := self._await_work()):
                    return
                self._waiting.remove(job)
            try:
                result = worker.run(job.pickled or b"")
            except WorkerDiedError as error:
                self._after_death(job, error)
                return
            except Exception as error:
                job.outcome.set_exception(error)
            else:
                job.outcome.set_result(result)
            self._report(job)

    def _after_death(self, job: _Job, error: WorkerDiedError) -> None:
        if job.is_retry:
            job.outcome.set_exception(error)
            self._report(job)
        elif not self._closed.is_set():
            log.warning("A worker died. Its task starts again.")
            job.pickled, job.is_retry = job.pickled if self._isolated else None, True
            with self._changed:
                self._waiting.appendleft(job)
                self._changed.notify_all()

    def _report(self, job: _Job) -> None:
        with self._changed:
            self._done.append(job.outcome)
            self._changed.notify_all()


_open_pools: list[WorkerPool[Any]] = []


def _can_be_sent(job: _Job) -> bool:
    return job.pickled is not None


def _load(task: bytes) -> None:
    pickle.loads(task)

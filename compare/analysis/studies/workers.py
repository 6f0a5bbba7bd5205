"""Running tasks in this process or on local cores, so that one task's failure stays its own."""

from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

from compare.analysis.studies.tasks import Task
from fidelity.support import progress
from fidelity.support.errors import InputError, SolverError
from fidelity.support.interrupts import interruptible
from fidelity.support.parallel import WorkerPool


class Failed(NamedTuple):
    error: str


Outcome = dict[str, Any] | Failed
"""A task's `Findings` as JSON, which is how they travel and are kept."""
Outcomes = Generator[tuple[Task, Outcome], None, None]


def attempt(task: Task, jobs: int | None = 1) -> Outcome:
    try:
        with interruptible():
            return task.run(jobs).to_json()
    except Exception as error:
        return failed(error)


def failed(error: BaseException) -> Failed:
    explained = isinstance(error, InputError | SolverError)
    return Failed(str(error) if explained else f"{type(error).__name__}: {error}")


def run_on_cores(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Tasks start in order. A lone one has the cores to itself, and shows its own progress."""
    if len(tasks) == 1:
        yield tasks[0], attempt(tasks[0], jobs)
        return
    with WorkerPool[Outcome](jobs, isolated=True) as pool:
        futures = {pool.add(partial(_quietly, task)): task for task in tasks}
        for future in pool.finishing():
            error = future.exception()
            yield futures[future], failed(error) if error else future.result()


def _quietly(task: Task) -> Outcome:
    quiet = progress.display.set(None)
    try:
        return attempt(task)
    finally:
        progress.display.reset(quiet)

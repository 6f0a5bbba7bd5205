"""Running tasks in this process or on local cores, so that one task's failure stays its own."""

import json
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from typing import Any, NamedTuple

from compare.analysis.figures.json_figures import Figures
from compare.analysis.studies.tasks import Task
from fidelity.support import progress
from fidelity.support.errors import InputError, SolverError
from fidelity.support.interrupts import interruptible
from fidelity.support.parallel import process_pool

# A process keeps its Ipopt models for reuse, so two threads must not solve in it at once.
_ONE_AT_A_TIME = threading.Lock()


class Failed(NamedTuple):
    error: str


Outcome = Figures | Failed
Outcomes = Generator[tuple[Task, Outcome], None, None]

WORKER_DIED = Failed(
    "Its worker died each time that it was tried. If memory ran out, use fewer workers."
)


def attempt(task: Task) -> Outcome:
    """The task's figures, exactly as they would come back from a saved file."""
    quiet = progress.display.set(None)
    try:
        with _ONE_AT_A_TIME:
            figures: Figures = json.loads(
                json.dumps(task.run(), allow_nan=False, default=lambda number: number.item())
            )
    except Exception as error:
        return failed(error)
    finally:
        progress.display.reset(quiet)
    return figures


def failed(error: BaseException) -> Failed:
    explained = isinstance(error, InputError | SolverError)
    return Failed(str(error) if explained else f"{type(error).__name__}: {error}")


def run_here(tasks: Sequence[Task]) -> Outcomes:
    for task in tasks:
        with interruptible():
            outcome = attempt(task)
        yield task, outcome


def run_on_cores(tasks: Sequence[Task], workers: int) -> Outcomes:
    """Tasks start in order. One whose worker dies is tried once more, on a new worker."""
    waiting, retried = deque(tasks), set[Task]()
    running: dict[Future[Outcome], tuple[Task, Any]] = {}
    # A death breaks a whole pool and every task in it, so each worker is a pool of its own.
    with ExitStack() as pools:
        idle: list[Any] = []
        while waiting or running:
            while waiting and len(running) < workers:
                pool = idle.pop() if idle else pools.enter_context(process_pool(1))
                try:
                    running[pool.submit(attempt, waiting[0])] = (waiting[0], pool)
                except BrokenExecutor:  # It died between two tasks.
                    continue
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                error = future.exception()
                if not isinstance(error, BrokenExecutor):
                    idle.append(pool)
                    yield task, failed(error) if error else future.result()
                elif task in retried:
                    yield task, WORKER_DIED
                else:
                    progress.log.warning("A worker died. Its task starts again on a new one.")
                    retried.add(task)
                    waiting.appendleft(task)

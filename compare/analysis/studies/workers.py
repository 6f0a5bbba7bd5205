"""Running tasks in this process or on local cores, so that one task's failure stays its own."""

import json
from collections.abc import Generator, Sequence
from functools import partial
from typing import NamedTuple

from compare.analysis.figures.json_figures import Figures
from compare.analysis.studies.tasks import Task
from fidelity.support import progress
from fidelity.support.errors import InputError, SolverError
from fidelity.support.interrupts import interruptible
from fidelity.support.parallel import WorkerPool


class Failed(NamedTuple):
    error: str


Outcome = Figures | Failed
Outcomes = Generator[tuple[Task, Outcome], None, None]


def attempt(task: Task) -> Outcome:
    """The task's figures, exactly as they would come back from a saved file."""
    quiet = progress.display.set(None)
    try:
        with interruptible():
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


def run_on_cores(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Tasks start in order."""
    with WorkerPool[Outcome](jobs, isolated=True) as pool:
        futures = {pool.add(partial(attempt, task)): task for task in tasks}
        for future in pool.finishing():
            error = future.exception()
            yield futures[future], failed(error) if error else future.result()

"""Where tasks run: in this process, on local cores or on a cluster, unless they are saved."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from compare.analysis.studies.cluster import run_on_cluster
from compare.analysis.studies.tasks import Findings, Outcomes, Task
from fidelity.support import progress
from fidelity.support.errors import InputError
from fidelity.support.parallel import WorkerPool, jobs_for, worker_count
from fidelity.support.progress import log, track


class Store(Protocol):
    """Keeps the results of tasks, so that a study resumes."""

    def load(self, task: Task) -> Findings | None: ...

    def save(self, task: Task, found: Findings) -> None: ...


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    store: Store | None

    def __post_init__(self) -> None:
        worker_count(self.jobs)
        if self.scheduler is not None and self.jobs is not None:
            raise InputError("--jobs counts local processes, and --scheduler uses none. Give one.")

    def run(self, asked: Iterable[Task], label: str) -> dict[str, Findings]:
        """By their keys. Equal tasks run once."""
        tasks, store = {task.key: task for task in asked}, self.store
        found = {key: x for key, task in tasks.items() if store and (x := store.load(task))}
        if found:
            log.warning("Reusing %d of %d results saved earlier.", len(found), len(tasks))
        if missing := [task for key, task in tasks.items() if key not in found]:
            with closing(self._start(missing)) as running:
                for task, findings in track(running, label, len(missing)):
                    found[task.key] = findings
                    if store and not findings.errors:
                        store.save(task, findings)
        return found

    def _start(self, tasks: Sequence[Task]) -> Outcomes:
        """Longest first, so that no core is left with a long task at the end."""
        tasks = sorted(tasks, key=_work, reverse=True)
        if self.scheduler is not None:
            return run_on_cluster(tasks, self.scheduler)
        return _run_on_cores(tasks, self.jobs or jobs_for(int(sum(map(_work, tasks))), None))


def _run_on_cores(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """A lone task has the cores to itself, and shows its own progress."""
    if len(tasks) == 1:
        yield tasks[0], tasks[0].attempt(jobs)
        return
    with WorkerPool[Findings](jobs, isolated=True) as pool:
        futures = {pool.add(partial(_quietly, task)): task for task in tasks}
        for future in pool.finishing():
            error = future.exception()
            yield futures[future], Findings.failed(error) if error else future.result()


def _quietly(task: Task) -> Findings:
    quiet = progress.display.set(None)
    try:
        return task.attempt()
    finally:
        progress.display.reset(quiet)


def _work(task: Task) -> float:
    return task.cost * task.scenario.steps

"""Running tasks on a Dask cluster. Inputs and results travel as messages, never as files."""

import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from compare.analysis.studies.keys import software
from compare.analysis.studies.tasks import Findings, Outcomes, Task
from fidelity.support.errors import InputError, SolverError
from fidelity.support.progress import log
from fidelity.support.worker import WorkerDiedError, pickled

_CONNECT_SECONDS = 10
_RESTART_SECONDS = 30  # for a worker to come back, after the last one was lost
_FETCH_SECONDS = 30
_POLL_SECONDS = 0.5


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """If the scheduler or the last worker is lost, the tasks that have not finished fail."""
    unfinished = dict.fromkeys(tasks)
    cause = SolverError(
        f"The Dask scheduler at {address} was lost, or cancelled the work. Start it again, or "
        "leave out --scheduler."
    )
    with _connected(address) as client:
        from distributed.client import ClosedClientError

        try:
            with suppress(OSError, ClosedClientError, CancelledError):
                for task, outcome in _finishing(client, tasks):
                    del unfinished[task]
                    yield task, outcome
        except _NoWorkerError as error:
            cause = error
    yield from ((task, Findings.failed(cause)) for task in unfinished)


def _finishing(client: Any, tasks: Sequence[Task]) -> Outcomes:
    """Each checked worker has one task at a time. One whose worker dies is tried once more."""
    from distributed import KilledWorker

    workers, waiting, retried = _Workers(client), deque(tasks), set[Task]()
    running: dict[str, tuple[Task, Any]] = {}
    has_news = threading.Event()
    while (waiting or running) and client.status == "running":
        has_news.clear()
        usable = workers.usable()
        for address, (task, future) in list(running.items()):
            if address in usable and not future.done():
                continue
            del running[address]
            try:
                # A result that went with its worker would be awaited for ever.
                outcome = future.result(_FETCH_SECONDS if future.done() else 0)
            except (KilledWorker, TimeoutError):
                outcome = None
            future.release()  # Dask would compute it again if its worker were lost.
            if outcome is None and task not in retried:
                log.warning("A worker died. Its task starts again.")
                retried.add(task)
                waiting.appendleft(task)
            else:
                yield task, outcome or Findings.failed(WorkerDiedError())
        for address in usable:
            if waiting and address not in running:
                work = pickled((task := waiting.popleft()).attempt)
                future = client.submit(_run, work, workers=[address], pure=False)
                future.add_done_callback(lambda _: has_news.set())
                running[address] = task, future
        if waiting or running:
            has_news.wait(_POLL_SECONDS)


# A lambda travels whole, so a machine without h2fid can read it: the scheduler needs none.
_run = lambda work: pickle.loads(work)()  # noqa: E731


class _NoWorkerError(SolverError):
    """No worker can do the rest."""


class _Workers:
    """Those with this very h2fid: a result is saved under the client's version."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._faults: dict[str, str | None] = {}
        self._last_usable = math.inf  # by the clock
        if not client.nthreads():
            log.warning("The scheduler has no workers yet. Waiting for one.")

    def usable(self) -> list[str]:
        present = list(self._client.nthreads())
        if new := [address for address in present if address not in self._faults]:
            answers = self._client.run(_run, pickled(software), workers=new, on_error="return")
            for address in new:
                self._faults[address] = fault = _fault(address, answers.get(address))
                if fault:
                    log.warning("%s It gets no work.", fault)
        if usable := [address for address in present if not self._faults[address]]:
            self._last_usable = time.monotonic()
        elif present and self._last_usable == math.inf:
            raise _NoWorkerError(
                f"{self._faults[present[0]]} Install the same h2fid on every machine, and restart "
                "the workers."
            )
        elif time.monotonic() > self._last_usable + _RESTART_SECONDS:
            raise _NoWorkerError(
                f"No Dask worker is left, and none came back in {_RESTART_SECONDS} s. See their "
                "logs, and start them again."
            )
        return usable


def _fault(address: str, found: object) -> str | None:
    if not isinstance(found, dict):
        return f"The worker {address} cannot import h2fid ({found})."
    theirs, ours = ("{h2fid} (code {code})".format_map(x) for x in (found, software()))
    return f"The worker {address} has h2fid {theirs}, not {ours}." if theirs != ours else None


@contextmanager
def _dasks_log_silenced() -> Iterator[None]:
    """It logs a traceback for each broken connection, and the failures say all that matters."""
    levels = {x: x.level for x in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start `dask scheduler`, "
            "and give --scheduler the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with _dasks_log_silenced(), client:
        yield client

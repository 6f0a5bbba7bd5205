"""Running tasks on a Dask cluster. Inputs and results travel as messages, never as files."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from compare.analysis.studies.tasks import Task, software
from compare.analysis.studies.workers import Failed, Outcome, Outcomes, attempt, failed
from fidelity.support.errors import InputError
from fidelity.support.progress import log
from fidelity.support.worker import WorkerDiedError

_CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """If the scheduler is lost, the tasks that have not finished fail."""
    unfinished = dict.fromkeys(tasks)
    with _connected(address) as client:
        from distributed.client import ClosedClientError

        with suppress(OSError, ClosedClientError):
            for task, outcome in _finishing(client, tasks):
                del unfinished[task]
                yield task, outcome
    lost = Failed(
        f"The Dask scheduler at {address} was lost, or cancelled the work. Start it again, or "
        "leave out --scheduler."
    )
    yield from ((task, lost) for task in unfinished)


def _finishing(client: Any, tasks: Sequence[Task]) -> Outcomes:
    """Earlier tasks have priority. Dask itself repeats the work of a worker that dies."""
    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        log.warning("The scheduler has no workers yet. Waiting for one.")
    batches = [tasks]
    for batch in batches:
        futures = {
            client.submit(_attempt, task, software(), pure=False, priority=-position): task
            for position, task in enumerate(batch)
        }
        for future in as_completed(futures, loop=client.loop):
            task = futures[future]
            try:
                outcome = future.result()
            except KilledWorker:
                if len(batch) > 1:  # Dask also blames tasks that were queued beside the cause.
                    batches.append([task])
                    continue
                outcome = failed(WorkerDiedError())
            except Exception as error:
                if isinstance(error, CancelledError | OSError) or client.status != "running":
                    continue
                outcome = failed(error)
            yield task, outcome
        if client.status != "running":
            return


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


def _attempt(task: Task, expected: dict[str, str]) -> Outcome:
    """A result is saved under the client's version, so no other version may compute it."""
    found = software()
    if any(found[name] != expected[name] for name in ("h2fid", "code")):
        return Failed(
            f"A worker has h2fid {found['h2fid']} (code {found['code']}), but this is "
            f"{expected['h2fid']} (code {expected['code']}). Install the same on every machine, "
            "and restart the workers."
        )
    return attempt(task)

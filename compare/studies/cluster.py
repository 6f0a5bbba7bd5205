"""Running tasks on a Dask cluster. Inputs and results travel as messages, never as files."""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from compare.studies.tasks import Task, software
from compare.studies.workers import WORKER_DIED, Failed, Outcome, Outcomes, attempt, failed
from fidelity.errors import InputError
from fidelity.progress import log

_CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Earlier tasks have priority. Dask itself repeats the work of a worker that dies."""
    with _connected(address) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            log.warning("The scheduler has no workers yet. Waiting for one.")
        lost = Failed(f"The scheduler at {address} was lost, or cancelled the task.")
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
                    outcome = WORKER_DIED
                except (CancelledError, OSError):
                    outcome = lost
                except Exception as error:
                    outcome = failed(error)
                yield task, outcome
            if client.status != "running":
                yield from ((x[0], lost) for x in batches[batches.index(batch) + 1 :])
                return


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'h2fid[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start `dask scheduler`, "
            "and give --scheduler the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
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

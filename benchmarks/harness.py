"""What the benchmarks share: a year of prices, and processes timed on chosen cores (Linux)."""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil

import compare

H2FID = (sys.executable, "-m", "compare")
CORES = sorted(os.sched_getaffinity(0))


class Measured(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the process and its workers together
    document: Any


class Failed(SystemExit):
    """A command ended with an error."""


def measure(
    *command: object,
    cores: list[int] = CORES[:1],
    repeats: int = 1,
    folder: Path | None = None,
    variables: Mapping[str, object] | None = None,
) -> Measured:
    """The fastest of some runs of a command that prints JSON."""
    words = ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)]
    environment = os.environ | {name: str(x) for name, x in (variables or {}).items()}
    runs = (_run(words, folder, environment) for _ in range(repeats))
    return min(runs, key=lambda run: run.seconds)


def _run(words: list[str], folder: Path | None, environment: dict[str, str]) -> Measured:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(words, stdout=out, stderr=err, cwd=folder, env=environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # A worker may end between two looks.
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.1)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise Failed(f"{' '.join(words)} failed:\n{err.read().decode()}")
        return Measured(seconds, peak / 1e9, json.load(out))


@contextlib.contextmanager
def benchmark(description: str | None, rows: Sequence[str], **options: str) -> Iterator[Any]:
    """The command line: `prices`, the `rows` to run, and `options`, which maps names to help.

    `folder` is a temporary one. The disk cache is in it, and so starts empty.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("prices", nargs="?", help="a year of hourly prices; by default made up")
    parser.add_argument("--row", action="append", choices=rows, dest="rows", help="by default all")
    for name, text in options.items():
        parser.add_argument(f"--{name.replace('_', '-')}", help=text)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        given.folder, given.rows = Path(folder), given.rows or rows
        os.environ["H2FID_CACHE_DIR"] = str(given.folder / "cache")
        week = compare.synthetic_week().series.to_numpy()
        given.prices = Path(given.prices or write_prices(given.folder / "year.csv", week, 8760))
        given.prices = given.prices.absolute()
        yield given


def warm_up(*options: object) -> None:
    """Compile the kernels and fill the disk cache, on the synthetic week."""
    measure(*H2FID, "compare", "--segments", 1, *options, "--json", cores=CORES)


def write_curve_plant(path: Path) -> Path:
    """A made-up datasheet of the size of `pem`."""
    path.write_text(
        'name = "datasheet"\nrated_power_mw = 15\nstandby_power_mw = 0.15\n'
        "[cold_start]\nfixed_cost = 750\n"
        "[curve]\nload_percent = [15, 30, 50, 75, 100]\nkwh_per_kg = [56, 51, 51.5, 53, 55]\n"
    )
    return path


def write_prices(path: Path, pattern: np.ndarray, steps: int) -> Path:
    """Hourly prices that repeat a pattern, with noise so that no two days are alike."""
    values = np.resize(pattern, steps) + np.random.default_rng(0).normal(0, 2, steps)
    times = pd.date_range("2001-01-01", periods=steps, freq="h", tz="Europe/Brussels")
    pd.DataFrame({"time": times, "price": values.round(2)}).to_csv(path, index=False)
    return path


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")

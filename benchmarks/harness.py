"""What the benchmarks share: a year of prices, and processes timed on chosen cores (Linux)."""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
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


def measure(*command: object, cores: list[int] = CORES[:1], repeats: int = 1) -> Measured:
    """The fastest of some runs of a command that prints JSON."""
    return min((_run(command, cores) for _ in range(repeats)), key=lambda run: run.seconds)


def _run(command: tuple[object, ...], cores: list[int]) -> Measured:
    words = ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(words, stdout=out, stderr=err)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # A worker may end between two looks.
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.1)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if process.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{err.read().decode()}")
        return Measured(seconds, peak / 1e9, json.load(out))


@contextlib.contextmanager
def year_of_prices(description: str | None) -> Iterator[Path]:
    """The file named on the command line, or a made-up year. The kernels are compiled first."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("prices", nargs="?", type=Path, help="a year of hourly prices")
    given = parser.parse_args().prices
    measure(*H2FID, "compare", "--segments", 1, "--fit", "tuned", "--json")
    with tempfile.TemporaryDirectory() as folder:
        week = compare.synthetic_week().series.to_numpy()
        yield given or write_prices(Path(folder, "year.csv"), week, 8760)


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

"""What the benchmarks share: a year of prices, and processes timed on chosen cores (Linux)."""

import argparse
import contextlib
import json
import math
import os
import shutil
import subprocess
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
RELEASE = "dd6297d"  # 0.2.0
PACKAGES = ("fidelity", "milp", "compare")
ROOT = Path(__file__).resolve().parents[1]
COUNTS_CPU = "H2FID_BENCHMARK_CPU"  # set by --cpu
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
    patience: float = math.inf,
) -> Measured:
    """The fastest of some runs of a command that prints JSON.

    After `patience` seconds a run is stopped, and has no document.
    """
    words = ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)]
    environment = os.environ | {name: str(x) for name, x in (variables or {}).items()}
    runs = (_run(words, folder, environment, patience) for _ in range(repeats))
    return min(runs, key=lambda run: run.seconds)


def _run(
    words: list[str], folder: Path | None, environment: dict[str, str], patience: float
) -> Measured:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began, peak, used = time.perf_counter(), 0, dict[int, float]()

        def seconds() -> float:
            return sum(used.values()) if COUNTS_CPU in os.environ else time.perf_counter() - began

        process = psutil.Popen(words, stdout=out, stderr=err, cwd=folder, env=environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # A worker may end between two looks.
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                used |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                if seconds() > patience:
                    for member in family:
                        member.kill()
                    process.wait()
                    return Measured(patience, peak / 1e9, None)
                process.wait(0.05)
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise Failed(f"{' '.join(words)} failed:\n{err.read().decode()}")
        return Measured(seconds(), peak / 1e9, json.load(out))


@contextlib.contextmanager
def benchmark(description: str | None, rows: Sequence[str], **options: str) -> Iterator[Any]:
    """The command line: `prices`, the `rows` to run, and `options`, which maps names to help.

    `folder` is a temporary one. The disk cache is in it, and so starts empty.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("prices", nargs="?", help="a year of hourly prices; by default made up")
    parser.add_argument("--row", action="append", choices=rows, dest="rows", help="by default all")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    for name, text in options.items():
        parser.add_argument(f"--{name.replace('_', '-')}", help=text)
    given = parser.parse_args()
    if given.cpu:
        os.environ[COUNTS_CPU] = "1"
    with tempfile.TemporaryDirectory() as folder:
        given.folder, given.rows = Path(folder), given.rows or rows
        os.environ["H2FID_CACHE_DIR"] = str(given.folder / "cache")
        week = compare.synthetic_week().series.to_numpy()
        given.prices = Path(given.prices or write_prices(given.folder / "year.csv", week, 8760))
        given.prices = given.prices.absolute()
        yield given


def copies(folder: Path) -> tuple[Path, Path]:
    """The release, from this repository's history, and this version. Neither has compiled yet."""
    old, new, archive = folder / "release", folder / "now", folder / "release.tar"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, *PACKAGES], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, old)
    for name in PACKAGES:
        shutil.copytree(ROOT / name, new / name, ignore=shutil.ignore_patterns("__pycache__"))
    return old, new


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

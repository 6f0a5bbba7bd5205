"""`h2fid compare` on two cores, against release 0.2.0 from this repository's history.

Both run from fresh copies. "first" is the very first run, which compiles the kernels. The other
rows time each twice: with an empty disk cache, and again. "ten-years" is set against one
year of this version. Results must agree to 0.001%.
"""

import sys
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from harness import CORES, H2FID, Measured, benchmark, copies, header, measure, row, write_prices

import compare


def run(tree: Path, cache: str, *options: object) -> Measured:
    command = (*H2FID, "compare", *options, "--ipopt", "bundled", "--json")
    variables = {"PYTHONPATH": tree, "H2FID_CACHE_DIR": cache}
    return measure(*command, cores=CORES[:2], folder=tree, variables=variables)


def difference(old: Any, new: Any) -> float:
    """The largest relative change in a realised profit or the optimum."""
    profits = (
        [*(each["realised_profit"] for each in document["runs"]), document["optimum"]["profit"]]
        for document in (old, new)
    )
    return max(abs(b - a) / max(abs(a), 1) for a, b in zip(*profits, strict=True))


def show(name: str, baseline: Measured, timed: Measured, *results: str) -> None:
    row(
        *(name, f"{baseline.seconds:.1f}", f"{timed.seconds:.1f}"),
        f"{baseline.seconds / timed.seconds:.2f}",
        *(f"{baseline.gigabytes:.2f}", f"{timed.gigabytes:.2f}", *results),
    )


def show_same_case(name: str, old: Measured, new: Measured) -> None:
    change = difference(old.document, new.document)
    gaps = (f"{each.document['optimum']['gap']:.2f}" for each in (old, new))
    show(name, old, new, f"{100 * change:.0e}", *gaps)
    if change > 1e-5:
        sys.exit("The results differ from the release's by more than 0.001%.")


with benchmark(__doc__, ["first", "week", "pem", "soe", "days", "ten-years"]) as given:
    release, now = copies(given.folder)
    year = (given.prices, "--hydrogen-price", 2.5)
    cases = {
        "week": (),
        "pem": year,
        "soe": (*year, "--plant", "soe"),
        "days": ("--step", "1d", "--end", "2024-05-14"),
    }
    header(
        *("Run", "Baseline, s", "Now, s", "Times faster", "Baseline, GB", "Now, GB"),
        *("Results differ, %", "Baseline gap", "Gap now"),
    )
    first = [run(tree, mkdtemp(dir=given.folder)) for tree in (release, now)]
    for name in given.rows:
        cache = mkdtemp(dir=given.folder)
        if name == "first":
            show_same_case(name, *first)
        elif name in cases:
            for label in (f"{name}, empty cache", f"{name} again"):
                show_same_case(label, *(run(tree, cache, *cases[name]) for tree in (release, now)))
        else:
            values = compare.read_prices(given.prices).series.to_numpy()
            files = (
                write_prices(given.folder / f"{n}.csv", values, n * len(values)) for n in (1, 10)
            )
            run(now, cache)
            show(name, *(run(now, cache, file, *year[1:]) for file in files), "", "", "")

"""The paper's 20 case-years against HiGHS, and what a scored study gains from a second core."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up
from plain import highs_year


def paper(prices: Path) -> None:
    study = (*H2FID, "study", prices, "--as-published", "--segments", 4, "--json")
    bare, whole = measure(*study, "--no-break-even", repeats=2), measure(*study)
    highs = sum(
        highs_year(prices, case["plant"], case["heat"], case["hydrogen_price"], 4, True, days=4)
        for case in bare.document["rows"]
    )
    header("20 cases on one core", "h2fid, s", "HiGHS, s", "Ratio")
    for name, run in (("without break-even", bare), ("with break-even, for h2fid only", whole)):
        row(name, f"{run.seconds:.1f}", f"{highs:.0f}", f"{highs / run.seconds:.0f}")


def scored(prices: Path) -> None:
    options = ("--plant", "pem", "--hydrogen-price", "2.5,3.5,4.5", "--no-break-even", "--score")
    study = (*H2FID, "study", prices, *options, "--json")
    alone, shared = (measure(*study, cores=CORES[:count]).seconds for count in (1, 2))
    with ThreadPoolExecutor() as threads:
        both = max(threads.map(lambda core: measure(*study, cores=[core]).seconds, CORES[:2]))
    header("6 scored cases", "Time, s", "Gain in throughput")
    row("one core", f"{alone:.0f}", "1")
    row("two cores", f"{shared:.0f}", f"{alone / shared:.2f}")
    row("two independent studies at once", f"{both:.0f}", f"{2 * alone / both:.2f}")


TABLES = {"paper": paper, "scored": scored}

with benchmark(__doc__, list(TABLES)) as given:
    warm_up()
    for name in given.rows:
        TABLES[name](given.prices)
        print()

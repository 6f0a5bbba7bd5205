"""Reading prices against pandas' plain reading of the same file, and refusing too many rows."""

import sys
import timeit

import pandas as pd
from harness import benchmark, header, measure, row

import compare
from compare.reading.tables.limits import MAX_STEPS

REFUSE = """
import sys, compare, fidelity
try:
    compare.read_prices(sys.argv[1])
except fidelity.InputError:
    print("true")
"""


def with_pandas(path):
    table = pd.read_csv(path)
    return pd.to_datetime(table.iloc[:, 0], utc=True)


with benchmark(__doc__, ["year", "refusal"]) as given:
    year = given.folder / "plain.csv"
    compare.read_prices(given.prices).series.to_csv(year)
    header("Work", "Seconds", "GB", "Against")
    if "year" in given.rows:
        ours, plain = (
            min(timeit.repeat(lambda read=read: read(year), number=1, repeat=5))
            for read in (compare.read_prices, with_pandas)
        )
        row("a year", f"{ours:.3f}", "", f"{ours / plain:.1f} times pandas")
    if "refusal" in given.rows:
        (large := given.folder / "large.csv").write_text("2001-01-01 00:00,5\n" * (MAX_STEPS + 1))
        refusal = measure(sys.executable, "-c", REFUSE, large, repeats=3)
        read = measure(sys.executable, "-c", REFUSE + "else: print('false')", year, repeats=3)
        against = f"{refusal.seconds / read.seconds:.1f} times a process that reads a year"
        row("too many rows", f"{refusal.seconds:.1f}", f"{refusal.gigabytes:.2f}", against)

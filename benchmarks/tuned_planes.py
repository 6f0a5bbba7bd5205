"""What tuned planes with the exact step lose, against the paper's fit, and what tuning costs.

Usage: tuned_planes.py PLANT PRICES HYDROGEN_PRICE [PRICES HYDROGEN_PRICE ...]
Planes are tuned on the first file, and run on it and on the others.
"""

import sys
import tempfile
from pathlib import Path

from harness import CORES, H2FID, header, measure, row

if len(sys.argv) < 4 or len(sys.argv) % 2:
    sys.exit(__doc__)
plant, cases = sys.argv[1], list(zip(sys.argv[2::2], sys.argv[3::2], strict=True))


def run(command: str, prices: str, hydrogen_price: str, *options: object):
    shared = ("--plant", plant, "--hydrogen-price", hydrogen_price, "--segments", "4,9", "--json")
    return measure(*H2FID, command, prices, *shared, *options, cores=CORES[:2])


with tempfile.TemporaryDirectory() as folder:
    exact = ("--thermal-step", "exact")
    tuning = run("fit", *cases[0], "--fit", "tuned", *exact, "--out", folder)
    header("Prices", "Per kg", "Shape", "Paper's regret, %", "Tuned, %", "Share", "Estimation, %")
    for prices, hydrogen_price in cases:
        papers = run("compare", prices, hydrogen_price)
        tuned = run("compare", prices, hydrogen_price, *exact, "--planes", f"{folder}/planes.json")
        for before, after in zip(papers.document["runs"], tuned.document["runs"], strict=True):
            row(
                *(Path(prices).stem, hydrogen_price, after["shape"]),
                *(f"{each['regret_percent']:.3f}" for each in (before, after)),
                f"{after['regret'] / before['regret']:.2f}",
                f"{after['estimation_error_percent']:+.2f}",
            )
        if prices == cases[0][0]:
            cost = tuning.seconds / papers.seconds
    print(f"\nTuning took {tuning.seconds:.0f} s: {cost:.1f} plain comparisons.")

"""A year of `h2fid dispatch`, whole process on one core, against HiGHS on sampled days."""

from itertools import product

from harness import H2FID, header, measure, row, year_of_prices
from plain import highs_year

with year_of_prices(__doc__) as prices:
    header("Plant", "Segments", "h2fid, s", "HiGHS, s", "Ratio")
    for plant, segments in product(("soe", "pem"), (1, 4, 9)):
        options = ("--plant", plant, "--segments", segments, "--hydrogen-price", 2.5, "--json")
        ours = measure(*H2FID, "dispatch", prices, *options, repeats=3).seconds
        highs = highs_year(prices, plant, "none", 2.5, segments, False)
        row(plant, segments, f"{ours:.2f}", f"{highs:.0f}", f"{highs / ours:.0f}")

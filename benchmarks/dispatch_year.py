"""A year of `h2fid dispatch`, whole process on one core, against HiGHS on sampled days."""

from harness import H2FID, benchmark, header, measure, row
from plain import highs_year

ROWS = [f"{plant}-{segments}" for plant in ("soe", "pem") for segments in (1, 4, 9)]

with benchmark(__doc__, ROWS) as given:
    prices = given.prices
    header("Plant", "Segments", "h2fid, s", "HiGHS, s", "Ratio")
    for plant, segments in (name.split("-") for name in given.rows):
        options = ("--plant", plant, "--segments", segments, "--hydrogen-price", 2.5, "--json")
        ours = measure(*H2FID, "dispatch", prices, *options, repeats=3).seconds
        highs = highs_year(prices, plant, "none", 2.5, segments, False)
        row(plant, segments, f"{ours:.2f}", f"{highs:.0f}", f"{highs / ours:.0f}")

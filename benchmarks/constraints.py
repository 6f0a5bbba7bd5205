"""`h2fid compare` with a ramp as a true limit, against the same without it, on two cores."""

from pathlib import Path

import pandas as pd
from harness import CORES, H2FID, benchmark, header, measure, row, warm_up, write_curve_plant

import compare

RAMP = Path(__file__).parents[1] / "examples" / "constraints" / "power_ramp.py"

with benchmark(__doc__, ["pem week", "curve week", "pem year", "curve year"]) as given:
    header("Case", "Free, s", "With a ramp, s", "Ratio", "GB", "Gap, %")
    first = compare.read_prices(given.prices).series.index[0]
    week = ("--end", f"{first + pd.Timedelta(days=6):%Y-%m-%d}")
    for name in given.rows:
        kind, length = name.split()
        plant = write_curve_plant(given.folder / "curve.toml") if kind == "curve" else kind
        warm_up("--plant", plant)
        warm_up("--plant", plant, "--constrain", RAMP)
        command = (*H2FID, "compare", given.prices, "--plant", plant, "--json")
        command += week if length == "week" else ()
        free, limited = (
            measure(*command, *x, cores=CORES[:2]) for x in ((), ("--constrain", RAMP))
        )
        row(
            *(name, f"{free.seconds:.1f}", f"{limited.seconds:.1f}"),
            *(f"{limited.seconds / free.seconds:.1f}", f"{limited.gigabytes:.2f}"),
            f"{limited.document['optimum']['gap_percent']:.3f}",
        )

"""How time and memory grow with the steps: PEM on two cores, as ratios to one hourly year."""

import tempfile
from pathlib import Path

from harness import CORES, H2FID, header, measure, row, write_prices, year_of_prices

import compare

with year_of_prices(__doc__) as prices, tempfile.TemporaryDirectory() as folder:
    year = compare.read_prices(prices).series.to_numpy()
    one, ten = (write_prices(Path(folder, f"{n}.csv"), year, n * len(year)) for n in (1, 10))
    header("Command", "Horizon", "Steps, ratio", "Time, s", "Time, ratio", "GB")
    for command in ("prices", "dispatch", "optimum", "compare"):
        first = None
        for horizon, steps, options in (
            ("a year", 1, [one]),
            ("a year of 15 min", 4, [one, "--step", "15min"]),
            ("ten years", 10, [ten]),
        ):
            run = measure(*H2FID, command, *options, "--json", cores=CORES[:2])
            first = first or run.seconds
            figures = (f"{run.seconds:.1f}", f"{run.seconds / first:.1f}", f"{run.gigabytes:.2f}")
            row(command, horizon, steps, *figures)

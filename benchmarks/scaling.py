"""How time and memory grow with the steps: PEM on two cores, as ratios to one hourly year."""

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up, write_prices

import compare

with benchmark(__doc__, ["prices", "dispatch", "optimum", "compare"]) as given:
    warm_up()
    warm_up("--step", "15min")
    year = compare.read_prices(given.prices).series.to_numpy()
    one, ten = (write_prices(given.folder / f"{n}.csv", year, n * len(year)) for n in (1, 10))
    header("Command", "Horizon", "Steps, ratio", "Time, s", "Time, ratio", "GB")
    for command in given.rows:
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

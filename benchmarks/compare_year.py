"""A year of `h2fid compare` on two cores, against the plain route, and what the optimum adds.

The plain route only dispatches and scores. Its Ipopt solve is timed for 4 segments and counted
three times, since the model's size does not depend on the planes.
"""

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up
from plain import highs_year, ipopt_year

with benchmark(__doc__, ["soe", "pem"]) as given:
    prices = given.prices
    header(
        *("Plant", "compare, s", "GB", "Plain route, s", "GB", "Ratio"),
        *("--no-optimum, s", "optimum, s", "Optimum / rest"),
    )
    for plant in given.rows:
        warm_up("--plant", plant)
        options = (prices, "--plant", plant, "--hydrogen-price", 2.5, "--json")
        whole, rest, best = (
            measure(*H2FID, *command, *options, cores=CORES[:2])
            for command in (["compare"], ["compare", "--no-optimum"], ["optimum"])
        )
        case = (prices, plant, "none", 2.5)
        scoring = ipopt_year(*case, 4, False)
        if abs(scoring.document / whole.document["runs"][1]["realised_profit"] - 1) > 1e-4:
            raise SystemExit("The windows and the whole solve differ by more than 0.01%.")
        plain = 3 * scoring.seconds + sum(highs_year(*case, count, False) for count in (1, 4, 9))
        row(
            *(plant, f"{whole.seconds:.1f}", f"{whole.gigabytes:.2f}"),
            *(f"{plain:.0f}", f"{scoring.gigabytes:.2f}", f"{plain / whole.seconds:.0f}"),
            *(f"{rest.seconds:.1f}", f"{best.seconds:.1f}", f"{best.seconds / rest.seconds:.2f}"),
        )

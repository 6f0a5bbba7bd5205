"""A curve plant's year on a site, in one window: the fast engine beside HiGHS, on two cores.

A number is a row of `dispatch` with that many segments. "compare" takes 1, 2, 4 and 12 at once,
with the optimum. Where HiGHS runs out of time, the ratio is a lower limit.
"""

import subprocess
import sys

from harness import CORES, H2FID, Failed, benchmark, header, measure, row, write_curve_plant

OPTIONS = {
    "plant": "a curve plant; by default a made-up one",
    "site": "a site file; by default that of `h2fid site`",
    "hydrogen_price": "by default 2.1",
    "time_limit": "seconds for HiGHS; by default 120",
}

with benchmark(__doc__, ["compare", "1", "4"], **OPTIONS) as given:
    if not (site := given.site):
        (site := given.folder / "site.toml").write_bytes(subprocess.check_output([*H2FID, "site"]))
    plant = given.plant or write_curve_plant(given.folder / "plant.toml")
    limit = given.time_limit or 120
    case = (given.prices, "--plant", plant, "--site", site, "--window", "all", "--json")
    case += ("--hydrogen-price", given.hydrogen_price or 2.1)

    header("Run", "h2fid, s", "GB", "Gap, %", "HiGHS, s", "GB", "HiGHS's gap, %", "Ratio")
    for name in given.rows:
        command = ["compare", "1,2,4,12"] if name == "compare" else ["dispatch", name]
        words = (*H2FID, command[0], *case, "--segments", command[1])
        ours = measure(*words, cores=CORES[:2], repeats=2)  # The first may compile the kernels.
        figures = (" ".join(command), f"{ours.seconds:.1f}", f"{ours.gigabytes:.2f}")
        if name == "compare":
            row(*figures, f"{ours.document['optimum']['gap_percent']:.4f}", "", "", "", "")
            continue
        try:
            highs = measure(*words, "--engine", "highs", "--time-limit", limit, cores=CORES[:2])
        except Failed as failure:
            if "time limit" not in str(failure):
                raise
            row(
                *figures,
                0,
                f"over {limit}",
                "",
                "no schedule",
                f"{float(limit) / ours.seconds:.0f}",
            )
            continue
        best, (theirs,) = ours.document["runs"][0]["claimed_profit"], highs.document["runs"]
        low, high = theirs["claimed_profit"], theirs["claimed_bound"]
        if not low - 0.01 <= best <= high + 0.01:
            sys.exit(f"The fast engine's {best} is not between HiGHS's {low} and {high}.")
        row(
            *(*figures, 0, f"{highs.seconds:.0f}", f"{highs.gigabytes:.2f}"),
            *(f"{100 * (high - low) / abs(best):.3f}", f"{highs.seconds / ours.seconds:.0f}"),
        )

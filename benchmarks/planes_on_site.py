"""Four planes on a site, on two cores, against release 0.2.0 and against the grid.

"wind" is a year with wind and an import limit; the release is timed on 12 of its days, on which the
two must agree to 0.01. "demand" adds a daily demand and a store, for a month in `dispatch` and a
year in `compare`. The release is stopped after some times as long, and the ratio is then a limit.
Ten years are set against one of this version.
"""

import sys
from pathlib import Path

from harness import CORES, H2FID, Measured, benchmark, copies, header, measure, row, write_prices

import compare

WIND = '[[renewable]]\nprofile = "synthetic-wind"\ncapacity_mw = 30\n[grid]\nimport_limit_mw = 5\n'
DEMAND = """[demand]
min_kg = 3000
max_kg = 4500
shortfall_price_per_kg = 10
[store]
capacity_kg = 4000
initial_kg = 1000
"""
SAMPLED_DAYS = """
import json, sys, time
import compare, fidelity, milp
prices, plant = compare.read_prices(sys.argv[1]), fidelity.preset(sys.argv[2])
site, fit = compare.load_site(sys.argv[3], prices), milp.fit(plant, 4)
days, profits, seconds = len(prices.series) // 24, [], []
for day in [0, *(int((n + 0.5) * days / 12) for n in range(12))]:  # The first only warms up.
    began, hours = time.process_time(), prices.series[24 * day : 24 * day + 24]
    scenario = fidelity.Scenario(plant, hours, 2.5, site=site)
    profits.append(milp.dispatch(scenario, fit, milp.Settings(window="all")).profit)
    seconds.append(time.process_time() - began)
print(json.dumps({"profits": profits, "seconds": sum(seconds[1:]) * days / 12}))
"""
ROWS = [
    f"{command}-{site}-{plant}"
    for command in ("dispatch", "compare")
    for site in ("wind", "demand")
    for plant in ("pem", "soe")
] + [f"{x}-ten-years-{site}-pem" for x in ("dispatch", "compare") for site in ("wind", "demand")]


def run(tree: Path, *command: object, patience: float = float("inf")) -> Measured:
    variables = {"PYTHONPATH": tree}
    return measure(*command, cores=CORES[:2], folder=tree, variables=variables, patience=patience)


def gap_of(measured: Measured) -> str:
    (plan,) = measured.document["runs"]
    return f"{plan['claimed_bound'] - plan['claimed_profit']:.3f}"


with benchmark(__doc__, ROWS, patience="times as long that the release may take; 10") as given:
    release, now = copies(given.folder)
    year = compare.read_prices(given.prices).series.to_numpy()
    day, month, one, ten = (
        write_prices(given.folder / f"{n}.csv", year, n) for n in (72, 720, 8760, 87600)
    )
    header("Run", "Seconds", "GB", "Gap", "Baseline", "Its seconds", "Times faster")
    for name in given.rows:
        command, *is_ten_years, kind, plant = name.split("-")
        (site := given.folder / "site.toml").write_text(WIND + (DEMAND if kind == "demand" else ""))
        words = (*H2FID, command)
        words += ("--plant", plant, "--segments", 4, "--hydrogen-price", 2.5, "--json")
        on_site = (*words, "--site", site)
        prices = month if (command, kind) == ("dispatch", "demand") else given.prices
        run(now, *on_site, month)  # compiles
        ours = run(now, *on_site, ten if is_ten_years else prices)
        if is_ten_years:
            label, baseline = "one year", run(now, *on_site, one)
        elif kind == "demand":
            if command == "compare":
                run(release, *on_site, day, "--fit", "curve")  # compiles
            patience = float(given.patience or 10) * ours.seconds
            label, baseline = "0.2.0", run(release, *on_site, prices, patience=patience)
        elif command == "compare":
            run(now, *words, day)
            label, baseline = "the grid", run(now, *words, prices)
        else:
            script = (sys.executable, "-c", SAMPLED_DAYS, prices, plant, site)
            old, new = (run(tree, *script).document for tree in (release, now))
            if any(abs(a - b) > 0.01 for a, b in zip(old["profits"], new["profits"], strict=True)):
                sys.exit(f"The release earns {old['profits']}, and this version {new['profits']}.")
            label, baseline = "0.2.0", Measured(old["seconds"], 0.0, old)
        over = "" if baseline.document else "over "
        row(
            *(name, f"{ours.seconds:.1f}", f"{ours.gigabytes:.2f}", gap_of(ours), label),
            *(f"{over}{baseline.seconds:.1f}", f"{over}{baseline.seconds / ours.seconds:.2f}"),
        )

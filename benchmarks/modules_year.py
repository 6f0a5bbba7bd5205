"""A curve plant's year with modules and minimum times, on a site with wind.

"compare" sets the command beside that of one unit without rules, and "highs" its dispatch beside
HiGHS's on the same model. "growth" times dispatch and optimum for other modules and minimum times.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from harness import CORES, H2FID, benchmark, header, measure, row, write_curve_plant

import compare
import fidelity
import milp

OPTIONS = {
    "plant": "a curve plant with [operation]; by default a made-up one with four modules",
    "unit": "the same plant without it",
    "site": "a site file; by default made-up wind and no imports",
    "hydrogen_price": "by default 2.4",
}
GROWTH = [(1, 0, 0), (1, 24, 24), (2, 0, 2), (4, 0, 2), (8, 0, 2), (12, 0, 2), (20, 0, 0)]
GROWTH += [(4, 0, 4), (4, 0, 8), (4, 3, 4), (100, 0, 2)]  # modules, and hours up and down


def seconds(job, *arguments):
    began = time.process_time()
    return job(*arguments), time.process_time() - began


def made_up(given):
    """The files that were not given."""
    unit, plant, site = (given.folder / f"{name}.toml" for name in ("unit", "plant", "site"))
    rules = "[operation]\nmodules = 4\nmin_down_hours = 2\ncost_per_running_hour = 22\n"
    plant.write_text(write_curve_plant(unit).read_text() + rules)
    prices = compare.read_prices(given.prices).series
    gusts = np.convolve(np.random.default_rng(0).normal(size=len(prices)), np.hanning(24), "same")
    wind = prices.to_frame()[[]].assign(capacity_factor=np.clip(0.35 + gusts / 9, 0, 1))
    wind.to_csv(given.folder / "wind.csv")
    site.write_text(
        '[[renewable]]\nprofile = "wind.csv"\ncapacity_mw = 18\n[grid]\nimports = "never"\n'
    )
    return given.unit or unit, given.plant or plant, given.site or site


with benchmark(__doc__, ["compare", "highs", "growth"], **OPTIONS) as given:
    unit, plant, site = made_up(given)
    price, prices = float(given.hydrogen_price or 2.4), compare.read_prices(given.prices)
    case = fidelity.Scenario(
        fidelity.load_plant(plant), prices.series, price, site=compare.load_site(site, prices)
    )
    fit = milp.fit(case.plant, 4)
    milp.dispatch(case, fit)  # compiles the kernels

    if "compare" in given.rows:
        words = (*H2FID, "compare", given.prices, "--site", site, "--hydrogen-price", price)
        one, many = (
            measure(*words, "--plant", x, "--json", cores=CORES[:2], repeats=2)
            for x in (unit, plant)
        )
        header("One unit, s", "Modules, s", "Ratio", "GB", "Gap, %")
        row(
            *(f"{x:.2f}" for x in (one.seconds, many.seconds, many.seconds / one.seconds)),
            *(f"{many.gigabytes:.2f}", f"{many.document['optimum']['gap_percent']:.4f}"),
        )
    if "highs" in given.rows:
        (fast, ours), (highs, theirs) = (
            seconds(milp.dispatch, case, fit, milp.Settings(engine=x)) for x in ("auto", "highs")
        )
        if abs(highs.profit / fast.profit - 1) > 0.01:  # Days with two optima may end differently.
            sys.exit(f"The fast engine claims {fast.profit}, and HiGHS {highs.profit}.")
        header("Fast engine, s", "HiGHS, s", "Ratio")
        row(f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}")
    if "growth" in given.rows:
        header("Modules", "Up, h", "Down, h", "Nodes", "Dispatch, s", "Optimum, s", "Gap, %")
        for modules, up, down in GROWTH:
            rules = replace(
                case.plant.operation, modules=modules, min_up_hours=up, min_down_hours=down
            )
            other = replace(case, plant=replace(case.plant, operation=rules))
            _, planning = seconds(milp.dispatch, other, fit)
            best, searching = seconds(fidelity.optimum, other)
            nodes = len(other.plant_graph.members) if other.plant_graph else "HiGHS"
            gap = f"{100 * best.gap / best.profit:.4f}"
            row(modules, up, down, nodes, f"{planning:.2f}", f"{searching:.2f}", gap)

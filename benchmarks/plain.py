"""The baselines: HiGHS day by day, and one Ipopt solve of a year through an NL file.

Each runs in a process of its own, so that its memory can be measured.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Measured, measure

import compare
import fidelity
import milp
from milp.rolling.windows import windows_of


def highs_year(*case: object, days: int = 12) -> float:
    """Seconds for all windows, from evenly spread ones. Start-up is left out, in HiGHS's favour."""
    return float(measure(sys.executable, __file__, "highs", *case, days).document)


def ipopt_year(*case: object) -> Measured:
    return measure(sys.executable, __file__, "ipopt", *case, 0)


def _highs(plan: milp.Plan, days: int) -> float:
    scenario, schedule = plan.scenario, plan.schedule
    windows, seconds = windows_of(scenario, "1d", None), 0.0
    for at in (np.arange(days) + 0.5) * len(windows) / days:
        first, stop, _ = windows[int(at)]
        day = fidelity.Scenario(
            scenario.plant,
            scenario.prices.iloc[first:stop],
            scenario.hydrogen_price,
            initial_temperature=schedule["temperature_k"].iloc[first],
            initial_state=schedule["state"].iloc[first - 1] if first else "production",
            as_published=scenario.as_published,
        )
        began = time.perf_counter()
        report = milp.solve_milp(milp.build_milp(day, plan.fit))
        seconds += time.perf_counter() - began
        if abs(report.objective - schedule["profit"].iloc[first:stop].sum()) > 0.01:
            sys.exit(f"HiGHS and the fast engine differ on {day.starts[0]}.")
    return seconds * len(windows) / days


def _ipopt(plan: milp.Plan) -> float:
    import casadi

    model = fidelity.build_model(plan.scenario, plan.schedule)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "year.nl"))
        model.write(path)
        nlp = casadi.NlpBuilder()
        nlp.import_nl(path)
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "mumps_pivot_order": 0}
    settings = {"ipopt": options, "print_time": False, "expand": True}  # the fastest that we found
    solver = casadi.nlpsol("year", "ipopt", nlp, settings)
    found = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    if not solver.stats()["success"]:
        sys.exit(f"Ipopt ended with {solver.stats()['return_status']}.")
    return -float(found["f"])


if __name__ == "__main__":
    solver, path, plant, heat, price, segments, as_published, days = sys.argv[1:]
    scenario = fidelity.Scenario(
        fidelity.preset(plant, heat),
        compare.read_prices(path).series,
        float(price),
        as_published=as_published == "True",
    )
    plan = milp.dispatch(scenario, milp.fit(scenario.plant, segments))
    print(json.dumps(_highs(plan, int(days)) if solver == "highs" else _ipopt(plan)))

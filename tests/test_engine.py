"""The fast engine against HiGHS and the Pyomo model of record."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import random_window, scenario

import milp
from fidelity.plant import STATES
from milp.engine import rules_of, solve_window
from milp.highs import InfeasibleError
from milp.modes import modes_of
from milp.plan import plan_of

WINDOWS = int(os.environ.get("H2FID_RANDOM_WINDOWS", "120"))
MOST_STEPS = int(os.environ.get("H2FID_RANDOM_STEPS", "8"))


def write_into(model, plan, mode):
    """Set every variable of the Pyomo model to a plan's value."""
    schedule = plan.schedule
    for t, row in enumerate(schedule.itertuples()):
        for name in STATES:
            model.component(name)[t].value = int(row.state == name)
        model.cold_start[t].value = int(row.cold_start)
        model.temperature_k[t + 1].value = row.end_temperature_k
        if hasattr(model, "heater_on"):
            model.heater_on[t].value = int(row.state == "production" and row.heating_w > 0)
        for m in model.modes:
            active = int(m == mode[t])
            model.in_mode[t, m].value = active
            model.temperature_in[t, m].value = active * row.temperature_k
            model.current_in[t, m].set_value(active * row.current_density_a_m2 / 1e3, True)
            model.heating_in[t, m].set_value(active * row.heating_w / 1e6, True)
            model.cooling_in[t, m].set_value(active * row.cooling_w / 1e6, True)
            if m in model.segments:
                model.start_in[t, m].value = active * int(row.cold_start)


@pytest.mark.parametrize("seed", range(WINDOWS))
def test_engine_equals_highs_and_is_feasible_in_the_pyomo_model(seed):
    case, fit, thermal_step = random_window(seed, MOST_STEPS)
    modes = modes_of(case, fit, thermal_step)
    start = (case.first_temperature, case.state_before)
    decisions = solve_window(modes, rules_of(case), case.rates, *start)
    model = milp.build_milp(case, fit, thermal_step=thermal_step)
    if decisions is None:
        with pytest.raises(InfeasibleError):
            milp.solve_milp(model)
        return

    plan = plan_of(case, fit, thermal_step, modes, decisions, "fast")
    write_into(model, plan, decisions.mode)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-6
    assert pyo.value(model.profit) == pytest.approx(plan.profit, abs=1e-6)

    report = milp.solve_milp(model)
    assert report.optimal
    assert plan.profit == pytest.approx(report.objective, abs=0.01)


@pytest.mark.parametrize("step", ["2h", "6h"])
def test_a_single_feasible_temperature_survives_many_steps(step):
    """With a long Euler step, off is feasible at ambient and nowhere else."""
    case = scenario("pem", [500] * 40, step, initial_state="off")
    modes = modes_of(case, milp.fit(case.plant, 4), "euler")
    decisions = solve_window(modes, rules_of(case), case.rates, 293.0, STATES.index("off"))
    assert set(modes.state[decisions.mode]) == {STATES.index("off")}
    assert decisions.temperature == pytest.approx(293.0, abs=1e-6)


@pytest.mark.parametrize("factor", [0.0, 1e-7, -1e-7])
def test_a_step_that_forgets_its_temperature(factor):
    case = scenario("pem", initial_temperature=340.0)
    plant, fitted = case.plant, milp.fit(case.plant, 1).planes[0]
    a = (
        (factor - 1) * plant.heat_capacity_j_k / 3600 + 1 / plant.thermal_resistance_k_w
    ) / plant.cells
    ranges = (plant.temperature_range, plant.current_density_range)
    fit = milp.Fit([milp.Plane(a, fitted.b, fitted.c + 333 * (fitted.a - a), *ranges)])
    assert np.abs(modes_of(case, fit, "euler").end_temperature[0, 1] - factor) < 1e-12
    fast, highs = (milp.dispatch(case, fit, milp.Settings(engine=e)) for e in ("auto", "highs"))
    assert (fast.engine, highs.engine) == ("fast", "highs")
    assert fast.profit == pytest.approx(highs.profit, abs=0.01)

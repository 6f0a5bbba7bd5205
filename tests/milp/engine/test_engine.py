"""The fast engine against HiGHS and the Pyomo model of record."""

import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import limited_window, scenario, stopping_window

import milp
from fidelity.nonlinear.highs import InfeasibleError
from fidelity.plants.states import STATES
from milp.engine.planes_engine import Engine, Problem
from milp.engine.planes_options import prices_of
from milp.model.coefficients import modes_of
from milp.model.planes_plan import plan_of

WINDOWS = int(os.environ.get("H2FID_RANDOM_WINDOWS", "120"))
MOST_STEPS = int(os.environ.get("H2FID_RANDOM_STEPS", "8"))


def solved(case, modes):
    engine, anywhere = Engine(case, modes), np.ones(len(case.graph.state), bool)
    problem = Problem(prices_of(case), case.first_temperature, case.node_before, anywhere)
    path = engine.best_path(problem)
    return path and engine.decisions(path)


def write_into(model, plan, mode):
    """Set every variable of the Pyomo model to a plan's value."""
    schedule = plan.schedule
    graph, first = plan.scenario.graph, plan.scenario.node_before
    arcs = graph.arc_to[np.append(first, graph.nodes_along(plan.state, first)[:-1]), plan.state]
    model.on_arc.set_values({(t, arc): int(arc == arcs[t]) for t, arc in model.on_arc})
    on_site = {
        "hot_start": plan.commitment.hot_starts,
        "import_mw": plan.exchange.imported / 1e6,
        "export_mw": plan.exchange.exported / 1e6,
        "curtailed_mw": plan.exchange.curtailed / 1e6,
        "backup_heat_mw": plan.backup_heat / 1e6,
        "heat_sold_mw": plan.heat_sold / 1e6,
        "sells_heat": plan.heat_sold > 0,
    }
    for name, values in on_site.items():
        for t, variable in getattr(model, name, {}).items():
            variable.set_value(float(values[t]), True)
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(WINDOWS))
@pytest.mark.parametrize("made", [stopping_window, limited_window])
def test_engine_equals_highs_and_is_feasible_in_the_pyomo_model(made, seed):
    case, fit, thermal_step = made(seed, MOST_STEPS)
    modes = modes_of(case, fit, thermal_step)
    decisions = solved(case, modes)
    model = milp.build_milp(case, fit, thermal_step=thermal_step)
    if decisions is None:
        with pytest.raises(InfeasibleError):
            milp.solve_milp(model)
        return

    plan = plan_of(case, fit, thermal_step, modes, decisions)
    write_into(model, plan, decisions.mode)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-6
    for x in model.component_data_objects(pyo.Var):
        assert (x.lb or 0) - 1e-6 <= x.value <= (np.inf if x.ub is None else x.ub) + 1e-6, x.name
    assert pyo.value(model.profit) == pytest.approx(plan.profit, abs=1e-6)

    report = milp.solve_milp(model)
    assert report.optimal
    assert plan.profit == pytest.approx(report.objective, abs=0.01)


def test_the_random_windows_reach_starts_and_limits():
    reached = Counter()
    for case, fit, thermal_step in map(stopping_window, range(120)):
        modes, plant = modes_of(case, fit, thermal_step), case.plant
        if (decisions := solved(case, modes)) is None:
            continue
        plan = plan_of(case, fit, thermal_step, modes, decisions)
        unlimited = replace(case, plant=replace(plant, min_standby_temperature_k=200))
        free = solved(unlimited, modes_of(unlimited, fit, thermal_step))
        on_edge = np.abs(modes.mean_band[decisions.mode].T - plan.priced_temperature) < 1e-6
        reached["start heat"] += bool(plan.cold_starts and case.start_heat_w)
        reached["standby limit"] += not np.array_equal(free.mode, decisions.mode)
        reached["edge of a band of the mean"] += bool(on_edge.any())
    assert min(reached.values()) >= 5, reached


@pytest.mark.parametrize("step", ["2h", "6h"])
def test_a_single_feasible_temperature_survives_many_steps(step):
    """With a long Euler step, off is feasible at ambient and nowhere else."""
    case = scenario("pem", [500] * 40, step, initial_state="off")
    modes = modes_of(case, milp.fit(case.plant, 4), "euler")
    decisions = solved(case, modes)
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

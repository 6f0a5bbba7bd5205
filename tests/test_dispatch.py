"""The MILP against brute force, and its rolling windows."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import EVENTFUL, prices, scenario
from independent import start_heat, step_profit
from scipy.integrate import solve_ivp
from scipy.optimize import linprog

import fidelity
import milp
from milp.windows import windows_of

ENGINES = ["auto", "highs"]


def brute_force(case, fit):
    """Every sequence of states and segments, each a linear programme in (j, heating, cooling)."""
    plant, options = case.plant, [(x, None, 1) for x in case.plant.states if x != "production"]
    options += product(["production"], fit.planes, (1, -1) if plant.max_direct_heating_w else [-1])
    best = -np.inf
    for sequence in product(options, repeat=case.steps):
        states = [case.initial_state, *(option[0] for option in sequence)]
        if all({*pair} != {"standby", "off"} for pair in pairwise(states)):
            best = max(best, _best_of_sequence(case, sequence))
    return best


def _best_of_sequence(case, sequence):
    plant, seconds = case.plant, case.step_seconds

    def follow(x):
        """Profit, and what must not be negative."""
        temperature, previous, profit, slack = case.first_temperature, case.initial_state, 0, []
        for (state, plane, _), price, (j, heating, cooling) in zip(
            sequence, case.prices, x.reshape(-1, 3) * [1e3, 1e6, 1e6], strict=True
        ):
            loss = (temperature - plant.ambient_temperature_k) / plant.thermal_resistance_k_w
            power = current = 0.0
            if plane:
                power = plant.cells * (plane.a * temperature + plane.b * j + plane.c)
                useful = np.dot(plane.useful_current, [temperature, j, 1])
                current = plant.cells * plant.cell_area_m2 * useful
                slack += [
                    temperature - plane.temperature_k[0],
                    plane.temperature_k[1] - temperature,
                ]
            if state == "standby":
                slack.append((heating - loss) / 1e6)
            starting = previous == "off" and state == "production"
            heat = power - plant.thermoneutral_voltage_v * current - loss + heating - cooling
            temperature += (heat * seconds - starting * start_heat(plant)) / plant.heat_capacity_j_k
            slack += [temperature - plant.min_temperature_k, plant.max_temperature_k - temperature]
            flows = (
                power * seconds,
                current * seconds * 2.016e-3 / (2 * 96485.3),
                heating,
                cooling,
            )
            profit += step_profit(case, price, state, *flows, starting)
            previous = state
        return np.array([profit, *slack])

    bounds = []
    for state, plane, direction in sequence:
        heats = state == "standby" or (
            plane and plant.max_direct_heating_w and (direction > 0 or case.as_published)
        )
        cools = plane and (direction < 0 or case.as_published)
        currents = np.array(plane.current_density_a_m2 if plane else (0, 0)) / 1e3
        bounds += [tuple(currents), (0, 10 * bool(heats)), (0, 10 * bool(cools))]
    origin = follow(np.zeros(len(bounds)))
    slopes = np.array([follow(unit) - origin for unit in np.eye(len(bounds))]).T
    solved = linprog(-slopes[0], -slopes[1:], origin[1:], bounds=bounds)
    return origin[0] - solved.fun if solved.status == 0 else -np.inf


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("pem", [30, 260, -40], {}),
        ("pem", [300, 70, 20], {"initial_state": "off", "as_published": True}),
        ("pem", [150, 10, 45], {"initial_temperature": 333.5, "heat": "low", "step": "15min"}),
        ("soe", [-300, 90], {"initial_temperature": 1250.0}),
        ("soe", [-300, 200], {"as_published": True}),
        ("soe-si", [40, 110], {"heat": "high"}),
        ("alkaline", [10, 300, 25], {"initial_state": "off"}),
    ],
)
def test_both_engines_equal_brute_force(name, values, options):
    case = scenario(name, values, **options)
    fit = milp.fit(case.plant, 4)
    expected = brute_force(case, fit)
    for engine in ENGINES:
        claimed = milp.dispatch(case, fit, milp.Settings(engine=engine)).profit
        assert claimed == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_the_exact_step_solves_the_heat_balance_on_its_plane(name):
    case = scenario(name)
    plant, fit = case.plant, milp.fit(case.plant, "3x1")
    schedule = milp.dispatch(case, fit, milp.Settings(thermal_step="exact")).schedule
    assert (schedule["segment"] >= 0).sum() > 5
    for row in schedule[schedule["segment"] >= 0].itertuples():

        def rates(_, y, row=row):
            plane, j = fit.planes[row.segment], row.current_density_a_m2
            power = plant.cells * plane.power(y[0], j)
            hydrogen = plant.hydrogen_flow(plane.useful_current_density(y[0], j))
            duty = row.heating_w - row.cooling_w - row.cold_start * start_heat(plant) / 3600
            heat = plant.net_heat(y[0], power, hydrogen) + duty
            return heat / plant.heat_capacity_j_k, power / 3600, hydrogen

        end = solve_ivp(rates, (0, 3600), [row.temperature_k, 0, 0], rtol=1e-10).y[:, -1]
        assert end == pytest.approx([row.end_temperature_k, row.stack_power_w, row.hydrogen_kg])


@pytest.mark.parametrize(
    ("start", "step", "lengths"),
    [
        ("2024-03-30", "1h", [24, 23, 24]),
        ("2024-10-26", "1h", [24, 25, 24]),
        ("2024-10-26", "15min", [96, 100, 96]),
        ("2024-05-13 18:00", "1h", [6, 24, 3]),
    ],
)
def test_windows_are_local_days(start, step, lengths):
    case = fidelity.Scenario(fidelity.preset("pem"), prices([40] * sum(lengths), step, start))
    windows = windows_of(case, "1d", "2h")
    assert [stop - first for first, stop, _ in windows] == lengths
    ahead = pd.Timedelta("2h") // pd.Timedelta(step)
    assert [horizon - stop for _, stop, horizon in windows] == [ahead, ahead, 0]


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_a_full_look_ahead_earns_what_one_window_earns(name):
    case = scenario(name, EVENTFUL * 3)
    fit = milp.fit(case.plant)
    myopic, seeing, whole = (
        milp.dispatch(case, fit, milp.Settings(window=window, lookahead=ahead)).profit
        for window, ahead in (("5h", None), ("5h", "3d"), ("all", None))
    )
    assert seeing == pytest.approx(whole, abs=1e-3)
    assert myopic < whole - 1


@pytest.mark.parametrize("engine", ENGINES)
def test_state_temperature_and_start_cost_carry_over(engine):
    case = scenario("pem", [10, 10, 400, 400, 400, 400, 10, 10])
    plan = milp.dispatch(case, milp.fit(case.plant), milp.Settings(window="3h", engine=engine))
    schedule = plan.schedule
    assert list(schedule["state"]) == ["production"] * 2 + ["off"] * 4 + ["production"] * 2
    assert list(schedule["cold_start"]) == [False] * 6 + [True, False]
    assert list(schedule["temperature_k"][1:]) == list(schedule["end_temperature_k"][:-1])


def test_the_loopholes_are_open_only_as_published():
    def plans(name, values, **options):
        cases = (scenario(name, values, as_published=x, **options) for x in (False, True))
        return [milp.dispatch(case, milp.fit(case.plant)) for case in cases]

    closed, opened = (plan.schedule for plan in plans("soe", [-100] * 4))
    assert not (closed["heating_w"] * closed["cooling_w"]).any()
    assert (opened["heating_w"] * opened["cooling_w"]).all()
    closed, opened = plans("pem", [60, 10, 10], initial_state="off")
    payment = 600 * (5.9034 * 60 / 3600 - 29.1e-3 * 3.0)
    assert closed.schedule["cold_start"].iloc[0]
    assert opened.profit - closed.profit == pytest.approx(payment)


def test_added_constraints_are_solved_by_highs():
    def cap(model):
        model.cap = pyo.Constraint(model.steps, rule=lambda m, t: m.total_power_mw[t] <= 8)

    case = scenario("pem")
    plan = milp.dispatch(case, milp.fit(case.plant), milp.Settings(constrain=cap))
    assert plan.engine == "highs"
    assert plan.schedule["total_power_w"].max() == pytest.approx(8e6)


def test_an_infeasible_added_constraint_names_its_window():
    def demand(model):
        model.demand = pyo.Constraint(expr=sum(model.hydrogen_kg.values()) >= 1e6)

    case = scenario("pem")
    with pytest.raises(fidelity.SolverError, match=r"2024-05-13 00:00 to .* added constraints"):
        milp.dispatch(case, milp.fit(case.plant), milp.Settings(constrain=demand))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_plant_that_cannot_hold_its_temperature(engine):
    case = scenario(replace(fidelity.preset("soe-si"), max_heating_w=1e5), [30] * 4)
    with pytest.raises(fidelity.SolverError, match=r"2024-05-13.*cannot hold.*max_heating_w"):
        milp.dispatch(case, milp.fit(case.plant), milp.Settings(engine=engine))


def test_an_euler_step_that_overshoots_points_to_the_exact_one():
    changes = {"max_current_density_a_m2": 2000.0, "states": ("production", "off")}
    plant = replace(fidelity.preset("pem"), heat_capacity_j_k=4e6, **changes)
    case, fit = scenario(plant, initial_temperature=373.0), milp.fit(plant, 4)
    with pytest.raises(fidelity.SolverError, match=r"Euler step of 60 min.*--thermal-step exact"):
        milp.dispatch(case, fit)
    assert milp.dispatch(case, fit, milp.Settings(thermal_step="exact")).production_hours > 0


def test_planes_for_the_whole_stack_are_refused():
    case = scenario("pem")
    (plane,) = milp.fit(case.plant, 1).planes
    stack = replace(plane, **{x: getattr(plane, x) * case.plant.cells for x in "abc"})
    with pytest.raises(fidelity.InputError, match="in W for one cell"):
        milp.dispatch(case, milp.Fit([stack]))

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
from scipy.linalg import expm
from scipy.optimize import linprog

import compare
import fidelity
import milp
from milp.fits.plane_fitting import fine_fit
from milp.rolling.windows import windows_of

ENGINES = ["auto", "highs"]


def brute_force(case, fit, thermal_step):
    """Every sequence of states and segments, each a linear programme in (j, heating, cooling)."""
    plant, options = case.plant, [(x, None, 1) for x in case.plant.states if x != "production"]
    options += product(["production"], fit.planes, (1, -1) if plant.duty_limits[0, 0] else [-1])
    best = -np.inf
    for sequence in product(options, repeat=case.steps):
        states = [case.initial_state, *(option[0] for option in sequence)]
        if all({*pair} != {"standby", "off"} for pair in pairwise(states)):
            best = max(best, _best_of_sequence(case, sequence, thermal_step))
    return best


def _best_of_sequence(case, sequence, thermal_step):
    plant, seconds = case.plant, case.step_seconds

    def loss(temperature):
        return (temperature - plant.ambient_temperature_k) / plant.thermal_resistance_k_w

    def follow(x):
        """Profit, and what must not be negative."""
        temperature, previous, profit, slack = case.first_temperature, case.initial_state, 0, []
        for (state, plane, _), price, (j, heating, cooling) in zip(
            sequence, case.prices, x.reshape(-1, 3) * [1e3, 1e6, 1e6], strict=True
        ):
            starting = previous == "off" and state == "production"
            duty = heating - cooling - starting * start_heat(plant) / seconds

            def balance(temperature, plane=plane, j=j, duty=duty):
                """Stack power, useful current and dT/dt."""
                power = current = 0.0
                if plane:
                    power = plant.cells * (plane.a * temperature + plane.b * j + plane.c)
                    useful = np.dot(plane.useful_current, [temperature, j, 1])
                    current = plant.cells * plant.cell_area_m2 * useful
                heat = power - plant.thermoneutral_voltage_v * current - loss(temperature) + duty
                return power, current, heat / plant.heat_capacity_j_k

            read_at, rise = temperature, balance(temperature)[2] * seconds
            if thermal_step == "exact":  # the rise, its integral, and 1
                feedback = balance(temperature + 1)[2] * seconds - rise
                rise, mean_rise, _ = expm([[feedback, 0, rise], [1, 0, 0], [0, 0, 0]])[:, 2]
                read_at += mean_rise
            power, current, _ = balance(read_at)
            if plane:
                slack += [read_at - plane.temperature_k[0], plane.temperature_k[1] - read_at]
            if state == "standby":
                slack.append((heating - loss(temperature)) / 1e6)
                slack.append(temperature - (323 if plant.cold_start.fixed_cost else 0))
            temperature += rise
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
            plane and plant.duty_limits[0, 0] and (direction > 0 or case.as_published)
        )
        cools = plane and (direction < 0 or case.as_published)
        currents = np.array(plane.current_density_a_m2 if plane else (0, 0)) / 1e3
        bounds += [tuple(currents), (0, 10 * bool(heats)), (0, 10 * bool(cools))]
    origin = follow(np.zeros(len(bounds)))
    slopes = np.array([follow(unit) - origin for unit in np.eye(len(bounds))]).T
    solved = linprog(-slopes[0], -slopes[1:], origin[1:], bounds=bounds)
    return origin[0] - solved.fun if solved.status == 0 else -np.inf


@pytest.mark.slow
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
        ("alkaline", [300, 10], {"initial_temperature": 322.0}),
        ("pem", [400, 44], {"initial_state": "off"}),
        ("pem", [10, -30], {"initial_state": "off"}),
    ],
)
@pytest.mark.parametrize("thermal_step", ["euler", "exact"])
def test_both_engines_equal_brute_force(name, values, options, thermal_step):
    case = scenario(name, values, **options)
    fit = milp.fit(case.plant, 4)
    expected = brute_force(case, fit, thermal_step)
    for engine in ENGINES:
        settings = milp.Settings(engine=engine, thermal_step=thermal_step)
        assert milp.dispatch(case, fit, settings).profit == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_the_exact_step_solves_the_heat_balance_on_its_plane(name):
    case = scenario(name)
    plant, fit = case.plant, milp.fit(case.plant, "3x4")
    schedule = milp.dispatch(case, fit, milp.Settings(thermal_step="exact")).schedule
    assert (schedule["segment"] >= 0).sum() > 5
    for row in schedule[schedule["segment"] >= 0].itertuples():

        def rates(_, y, row=row):
            plane, j = fit.planes[row.segment], row.current_density_a_m2
            power = plant.cells * plane.power(y[0], j)
            hydrogen = plant.hydrogen_flow(plane.useful_current_density(y[0], j))
            duty = row.heating_w - row.cooling_w - row.cold_start * start_heat(plant) / 3600
            heat = plant.net_heat(y[0], power, hydrogen) + duty
            return heat / plant.heat_capacity_j_k, power / 3600, hydrogen, y[0] / 3600

        *end, mean = solve_ivp(rates, (0, 3600), [row.temperature_k, 0, 0, 0], rtol=1e-10).y[:, -1]
        cold, hot = fit.planes[row.segment].temperature_k
        assert cold - 1e-4 <= mean <= hot + 1e-4
        assert end == pytest.approx([row.end_temperature_k, row.stack_power_w, row.hydrogen_kg])


@pytest.mark.slow
def test_the_exact_step_converges():
    """Segments chosen by the step's first temperature lost 17% here, however many there were."""
    case = fidelity.Scenario(fidelity.preset("pem"), compare.synthetic_week().series, 2.5)
    settings = milp.Settings(window="all", thermal_step="exact")
    plan, best = milp.dispatch(case, milp.fit(case.plant, 144), settings), fidelity.optimum(case)
    realised = fidelity.score(case, plan.schedule).profit
    assert realised > 0.99 * best.profit
    assert plan.profit == pytest.approx(realised, rel=0.02)
    # What the split of regret calls dynamics must not be what more bands of j would remove.
    finest = milp.dispatch(case, fine_fit(case.plant, "exact"), settings)
    assert best.profit - fidelity.score(case, finest.schedule).profit < (best.profit - realised) / 2


def test_a_narrow_range_of_temperature_has_a_fine_fit_too():
    plant = replace(fidelity.preset("pem"), min_temperature_k=350.0, max_temperature_k=353.0)
    assert fine_fit(plant, "exact").segments >= 36


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("limit", "state"), [(293.0, "standby"), (None, "off")])
def test_a_cold_stack_waits_in_standby_only_if_the_plant_allows_it(engine, limit, state):
    plant = replace(fidelity.preset("pem"), min_standby_temperature_k=limit)
    plant = replace(plant, cold_start=replace(plant.cold_start, fixed_cost=50.0))
    case, settings = (
        scenario(plant, [400] * 4 + [10] * 2),
        milp.Settings(window="2h", engine=engine),
    )
    plan = milp.dispatch(case, milp.fit(plant), settings)
    assert list(plan.schedule["state"]) == [state] * 4 + ["production"] * 2
    assert (plan.cold_starts, plan.cold_restarts) == ((0, 1) if limit else (1, 0))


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


@pytest.mark.parametrize("lookahead", [None, "1h"])
def test_a_window_knows_the_step_before_it(lookahead):
    seen = []
    case = scenario("pem", [10, 20, 55, 48, 300, 10])
    settings = milp.Settings(window="2h", lookahead=lookahead, constrain=seen.append)
    schedule = milp.dispatch(case, milp.fit(case.plant), settings).schedule
    assert seen[0].previous == {}
    for model, row in zip(seen[1:], schedule.iloc[[1, 3]].itertuples(), strict=True):
        assert model.previous["stack_power_mw"] == pytest.approx(row.stack_power_w / 1e6)
        assert model.previous[row.state] == pytest.approx(1)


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

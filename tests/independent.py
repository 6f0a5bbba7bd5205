"""The plant written a second time, for SciPy: it shares only the cell and the data with h2fid."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import linprog

from fidelity.support.quantities import NUMPY

F = 96485.3


def cell(plant, temperature, current_density):
    """Voltage and Faradaic efficiency."""
    efficiency = getattr(plant.cell, "faradaic_efficiency", lambda *_: 1.0)
    point = (temperature, current_density, NUMPY)
    return plant.cell.voltage(*point), efficiency(*point)


def stack(plant, temperature, current_density):
    """Power in W, hydrogen in kg/s and released heat in W."""
    if current_density == 0:
        return 0.0, 0.0, 0.0
    voltage, efficiency = cell(plant, temperature, current_density)
    current = plant.cells * current_density * plant.cell_area_m2
    heat = (voltage - efficiency * plant.thermoneutral_voltage_v) * current
    return voltage * current, efficiency * current * 2.016e-3 / (2 * F), heat


def start_heat(plant):
    lowest = stack(plant, plant.min_temperature_k, plant.min_current_density_a_m2)
    return plant.cold_start.duration_s * lowest[2] * plant.cold_start.withdraws_heat


def step_profit(case, price, state, energy, hydrogen, heating, cooling, starting):
    """From a step's stack energy in J and hydrogen in kg."""
    plant, heat, seconds = case.plant, case.plant.heat, case.step_seconds
    water, grid_price = hydrogen * 18.016 / 2.016, price + plant.grid_tariff_per_mwh
    cost = grid_price * (
        energy + plant.compressor_j_kg * hydrogen + cooling * seconds / 400
    )  # fmt: skip
    for source, joules in (
        (heat.water, heat.water_duty_j_kg * water),
        (heat.steam, heat.steam_duty_j_kg * water),
        (heat.standby if state == "standby" else heat.direct, heating * seconds),
    ):
        external = 0.45 * price + heat.external_price_per_mwh
        cost += joules * (external if source == "external" else grid_price / 0.95)
    profit = hydrogen * case.hydrogen_price - cost / 3.6e9
    if starting:
        start = plant.cold_start
        money = start.duration_s * (
            start.lost_hydrogen_kg_s * case.hydrogen_price
            - start.saved_power_w * grid_price / 3.6e9
        )
        money = money if case.as_published else max(money, 0)
        profit -= money if start.fixed_cost is None else start.fixed_cost
    return profit


def integrate(case, schedule):
    """Profit, the temperature at each step's start and end, and the heat lost to ambient in J."""
    plant, seconds = case.plant, case.step_seconds
    temperatures, previous, profit, lost = [case.first_temperature], case.initial_state, 0.0, 0.0
    for row, price in zip(schedule.itertuples(), case.prices, strict=True):
        starting = previous == "off" and row.state == "production"
        duty = row.heating_w - row.cooling_w - starting * start_heat(plant) / seconds

        def rates(_, y, row=row, duty=duty):
            power, hydrogen, heat = stack(plant, y[0], row.current_density_a_m2)
            loss = (y[0] - plant.ambient_temperature_k) / plant.thermal_resistance_k_w
            return (heat - loss + duty) / plant.heat_capacity_j_k, power, hydrogen, loss

        solution = solve_ivp(rates, (0, seconds), [temperatures[-1], 0, 0, 0], "DOP853", rtol=1e-11)
        assert solution.success
        end, energy, hydrogen, loss = solution.y[:, -1]
        flows = (energy, hydrogen, row.heating_w, row.cooling_w)
        profit += step_profit(case, price, row.state, *flows, starting)
        if row.state == "production":
            rules = plant.operation
            profit -= rules.cost_per_running_hour * seconds / 3600 + rules.cost_per_kg * hydrogen
            profit -= rules.hot_start_cost * (previous == "standby")
        temperatures.append(end)
        previous, lost = row.state, lost + loss
    return profit, np.array(temperatures), lost


def assert_real(operation, within_limits=True):
    """The schedule keeps the plant's rules, and SciPy finds its profit and temperatures."""
    case, schedule = operation.scenario, operation.schedule
    plant = case.plant
    profit, temperatures, _ = integrate(case, schedule)
    assert operation.profit == pytest.approx(profit, rel=1e-4, abs=0.01)
    bill = (schedule["total_power_w"] * case.prices).abs().sum() * case.step_seconds / 3.6e9
    turnover = operation.hydrogen_kg * case.hydrogen_price + bill
    assert operation.profit == pytest.approx(profit, abs=1e-5 * turnover + 1e-6)
    assert schedule["temperature_k"].to_numpy() == pytest.approx(temperatures[:-1], abs=0.01)
    assert schedule["end_temperature_k"].to_numpy() == pytest.approx(temperatures[1:], abs=0.01)
    if not within_limits:
        return
    assert temperatures.min() >= plant.min_temperature_k - 0.02
    assert temperatures.max() <= plant.max_temperature_k + 0.02

    states = [case.initial_state, *schedule["state"]]
    assert set(states) <= set(plant.states)
    assert all({*pair} != {"standby", "off"} for pair in itertools.pairwise(states))
    running = (schedule["state"] == "production").to_numpy()
    current, heating, cooling = (
        schedule[name].to_numpy() for name in ("current_density_a_m2", "heating_w", "cooling_w")
    )
    assert current[running].min(initial=np.inf) >= plant.min_current_density_a_m2 - 1e-6
    assert current.max() <= plant.max_current_density_a_m2 + 1e-6
    assert not current[~running].any()
    assert not cooling[~running].any()
    assert not heating[schedule["state"] == "off"].any()
    assert plant.heat.direct != "none" or not heating[running].any()
    assert 0 <= heating.min() <= heating.max() <= plant.max_heating_w * (1 + 1e-9)
    assert 0 <= cooling.min() <= cooling.max() <= plant.max_cooling_w * (1 + 1e-9)
    assert case.as_published or not (heating * cooling).any()
    assert np.diff(temperatures)[schedule["state"] == "standby"].min(initial=0) > -0.01


def assert_heat_is_conserved(operation):
    """Source and heater give what the external duties take, and only warm cooling is sold."""
    site, heat, steps = operation.scenario.site, operation.scenario.plant.heat, operation.schedule
    water = steps["hydrogen_kg"] * 18.016 / 2.016 / operation.scenario.step_seconds
    duties = (
        (heat.water, heat.water_duty_j_kg * water),
        (heat.steam, heat.steam_duty_j_kg * water),
        (heat.standby, steps["heating_w"] * (steps["state"] == "standby")),
        (heat.direct, steps["heating_w"] * (steps["state"] == "production")),
    )
    taken = sum((duty for source, duty in duties if source == "external"), 0 * water)
    given = steps["external_heat_w"] + steps["backup_heat_w"]
    assert given.to_numpy() == pytest.approx(taken.to_numpy(), abs=1e-3)
    assert steps[["external_heat_w", "backup_heat_w", "heat_sold_w"]].min(axis=None) >= -1e-6

    def most(link):
        size = np.inf if link.capacity_mw is None else link.capacity_mw
        return 1e6 * (size if link.profile_mw is None else link.profile_mw.clip(upper=size))

    if site.heat_source:
        assert (steps["external_heat_w"] <= most(site.heat_source) + 0.1).all()
    assert (site.heat_source and site.heat_source.backup) or not steps["backup_heat_w"].any()
    sold = 0 * water
    if sink := site.heat_sink:
        warm = steps["end_temperature_k"] >= (sink.min_temperature_k or 0) - 1e-3
        sold = np.minimum(steps["cooling_w"], most(sink)) * warm
    assert steps["heat_sold_w"].tolist() == pytest.approx(sold.tolist())


def power_cash(case, step, power_mw, state):
    """The site's best cash flow from power in one step, by an LP; None if it lacks the power."""
    site, price, hours = case.site, case.prices.iloc[step], case.step_seconds / 3600
    wind = 0.0 if site.renewable_mw is None else site.renewable_mw[case.starts[step]]
    may_import = site.imports == "always" or site.imports == state == "standby"
    solution = linprog(  # imported, exported, curtailed
        [price + case.plant.grid_tariff_per_mwh, -price, 0],
        [[0, 1, 1]],
        [wind],
        [[1, -1, -1]],
        [power_mw - wind],
        [
            (0, site.import_limit_mw if may_import else 0),
            (0, site.export_limit_mw),
            (0, None if site.curtailment else 0),
        ],
    )
    return -solution.fun * hours if solution.success else None


def hydrogen_cash(case, made):
    """The most that a site's demand pays for this hydrogen, by an LP over the periods."""
    site, starts = case.site, case.starts
    if site.period.endswith("d"):
        days = (starts.tz_localize(None).normalize() - starts[0].tz_localize(None).normalize()).days
        number, hours = days // int(site.period[:-1]), 24 * int(site.period[:-1])
    else:
        hours = case.step_seconds / 3600 if site.period == "step" else float(site.period[:-1])
        number = np.arange(case.steps) * case.step_seconds // (3600 * hours)
    periods = pd.Series(np.asarray(made)).groupby(np.asarray(number))
    share, n = periods.size().to_numpy() * case.step_seconds / 3600 / hours, periods.ngroups
    one, none = np.eye(n), np.zeros((n, n))
    solution = linprog(  # delivered, short, vented, level
        np.repeat([-case.hydrogen_price, site.shortfall_price_per_kg or 0, 0, 0], n),
        np.hstack([-one, -one, none, none]),
        -site.min_kg * share,
        np.hstack([one, none, one, one - np.eye(n, k=-1)]),
        periods.sum().to_numpy() + site.initial_kg * one[0],
        [(0, None if site.max_kg is None else site.max_kg * x) for x in share]
        + [(0, None)] * 2 * n
        + [(site.initial_kg * (k == n - 1), site.store_kg) for k in range(n)],
    )
    assert solution.success
    return -solution.fun


def curve_plant_profit(case, schedule):
    """What a curve plant's schedule adds to its site, or earns without one."""
    states, power = schedule["state"].tolist(), schedule["total_power_w"].to_numpy() / 1e6
    starts = list(itertools.pairwise([case.initial_state, *states])).count(("off", "production"))
    profit = -starts * case.plant.cold_start.fixed_cost
    if case.site is None:
        bill = (case.prices + case.plant.grid_tariff_per_mwh) @ power * case.step_seconds / 3600
        return profit + case.hydrogen_price * schedule["hydrogen_kg"].sum() - bill
    for step, state in enumerate(states):
        profit += power_cash(case, step, power[step], state) - power_cash(case, step, 0, "off")
    return profit + hydrogen_cash(case, schedule["hydrogen_kg"])

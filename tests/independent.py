"""The plant written a second time, for SciPy: it shares only the cell and the data with h2fid."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fidelity.quantities import NUMPY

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

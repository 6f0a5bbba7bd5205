"""The limits on duties and temperatures, and which of them a plant can keep."""

from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.simulation.gains import HEATING, HYDROGEN, draw_of
from fidelity.simulation.physics_tables import (
    NET_HEAT,
    Stack,
    advance,
    curve_at,
    read_curve,
    stack_of,
)
from fidelity.support.compiled import in_place, kernel
from fidelity.support.quantities import Booleans, Floats, Integers


class Duties(NamedTuple):
    """Limits in W, and whether heating and cooling may run at once."""

    limits: Floats  # the plant's `duty_limits`
    together: bool
    most_heat: Floats  # by step, on the external duty
    heat: Floats  # that duty, by state and per unit of each flow


class Limits(NamedTuple):
    """Bounds on the temperature at the end of each step."""

    low: Floats
    high: Floats

    def part(self, first: int, stop: int) -> "Limits":
        return Limits(self.low[first:stop], self.high[first:stop])


def duties_of(scenario: Scenario) -> Duties:
    plant = scenario.stack
    heat = np.array([draw_of(plant, state, "external_heat") for state in range(len(STATES))])
    most_heat = scenario.step_prices.most_heat
    return Duties(plant.duty_limits.astype(float), bool(scenario.as_published), most_heat, heat)


def holding_temperature(plant: Plant) -> float:
    """The highest temperature that standby heating can hold."""
    heating = float(plant.duty_limits[STANDBY, 0])
    return plant.ambient_temperature_k + heating * plant.thermal_resistance_k_w


def plant_limits(scenario: Scenario, state: Integers, selling: Booleans) -> Limits:
    """The plant's range, narrowed before a step in standby and in one that is `selling` heat."""
    plant, before_standby = scenario.stack, np.append(state[1:] == STANDBY, False)
    low, high = plant.temperature_range
    coldest = plant.lowest_standby_temperature
    hottest = np.minimum(holding_temperature(plant), np.roll(held_by_site(scenario), -1))
    highest = np.where(before_standby, np.clip(hottest, coldest, high), high)
    to_sell = np.minimum(scenario.step_prices.sink_temperature * selling, highest)
    return Limits(np.maximum(np.where(before_standby, coldest, low), to_sell), highest)


def no_limits(steps: int) -> Limits:
    return Limits(np.full(steps, -np.inf), np.full(steps, np.inf))


def attainable_limits(
    scenario: Scenario,
    controls: Controls,
    limits: Limits,
    temperature: float,
    *,
    any_current: bool = False,
    room_k: float = 0.0,
) -> Limits:
    """`limits`, each moved no further than it must be to leave `room_k` within reach.

    A limit that can be kept is never broken to soften a later violation.
    """
    currents = controls.current_density[:, None]
    if any_current:
        others = np.linspace(*scenario.stack.current_density_range, 4)[[0, 3, 1, 2]]
        currents = np.hstack([np.outer(controls.state == PRODUCTION, others), currents])
    coldest, hottest = _reach(
        stack_of(scenario.stack, scenario.step_seconds),
        duties_of(scenario),
        controls.state,
        np.ascontiguousarray(currents),
        start_heat_of(scenario, controls),
        float(temperature),
        limits,
        float(room_k),
    )
    low, high = np.minimum(limits.low, hottest - room_k), np.maximum(limits.high, coldest + room_k)
    return Limits(low, high)


def safe_limits(scenario: Scenario, controls: Controls, limits: Limits) -> Limits:
    """The end temperatures from which all later attainable limits can still be kept."""
    limits = attainable_limits(scenario, controls, limits, scenario.first_temperature)
    stack = stack_of(scenario.stack, scenario.step_seconds)
    return _safe_limits(
        stack, duties_of(scenario), controls, start_heat_of(scenario, controls), limits
    )


def held_by_site(scenario: Scenario) -> Floats:
    """The highest temperature that the site's power and heat can hold in standby, in each step."""
    plant, prices = scenario.stack, scenario.step_prices
    power = prices.supply.most(waiting=1.0)
    if per_watt := draw_of(plant, STANDBY, "grid_power")[HEATING]:
        heating = power / per_watt
    else:
        efficiency = prices.heater_efficiency
        heating = prices.heat_available + (efficiency * power if efficiency else 0.0)
    return np.asarray(plant.ambient_temperature_k + heating * plant.thermal_resistance_k_w)


def start_heat_of(scenario: Scenario, controls: Controls) -> Floats:
    return np.where(controls.cold_starts(scenario.state_before), scenario.start_heat_w, 0.0)


@in_place
def duty_range(
    stack: Stack, duties: Duties, curve: Floats, t: int, state: int, temperature: float
) -> tuple[float, float]:
    """Least and most of heating minus cooling. The least is the greater if standby cannot hold."""
    net_heat, _, hydrogen = read_curve(stack, curve, temperature)
    most = duties.limits[state, 0]
    if duties.heat[state, HEATING] > 0:  # The water comes first.
        left = duties.most_heat[t] - duties.heat[state, HYDROGEN] * hydrogen
        most = min(most, max(left, 0.0) / duties.heat[state, HEATING])
    return max(-net_heat, 0.0) if state == STANDBY else -duties.limits[state, 1], most


@in_place
def _extreme_end(
    stack: Stack,
    duties: Duties,
    curve: Floats,
    t: int,
    state: int,
    start_heat: float,
    temperature: float,
    sign: float,
    enough: float,
) -> float:
    """The hottest (`sign` 1) or coldest (−1) end of a step, or infinity if it is surely `enough`.

    Under a constant duty the temperature never turns back, so that case needs no integration.
    """
    least, most = duty_range(stack, duties, curve, t, state, temperature)
    duty = (most if sign > 0 else min(least, most)) - start_heat
    drift = read_curve(stack, curve, temperature)[NET_HEAT] + duty
    if sign * (temperature - enough) >= 0 and sign * drift >= 0:
        return sign * np.inf
    return advance(stack, curve, temperature, duty)[0]


@kernel
def _reach(
    stack: Stack,
    duties: Duties,
    state: Integers,
    currents: Floats,
    start_heat: Floats,
    temperature: float,
    limits: Limits,
    room_k: float,
) -> tuple[Floats, Floats]:
    """The coldest and hottest ends of each step, for a plant that keeps what limits it can.

    Once an end is `room_k` beyond its limit, no other current is tried for it.
    """
    coldest, hottest = np.full(len(state), np.inf), np.full(len(state), -np.inf)
    low = high = temperature
    for t in range(len(state)):
        for k in range(currents.shape[1] if state[t] == PRODUCTION else 1):
            colder = coldest[t] > limits.low[t] - room_k
            hotter = hottest[t] < limits.high[t] + room_k
            if not (colder or hotter):
                break
            curve, heat = curve_at(stack, currents[t, k]), start_heat[t]
            if colder:
                enough = min(limits.low[t], limits.high[t] - room_k)
                cold = _extreme_end(stack, duties, curve, t, state[t], heat, low, -1.0, enough)
                coldest[t] = min(coldest[t], cold)
            if hotter:
                enough = max(limits.high[t], limits.low[t] + room_k)
                hot = _extreme_end(stack, duties, curve, t, state[t], heat, high, 1.0, enough)
                hottest[t] = max(hottest[t], hot)
        low = min(max(coldest[t], limits.low[t]), hottest[t])
        high = max(min(hottest[t], limits.high[t]), coldest[t])
    return coldest, hottest


@kernel
def _safe_limits(
    stack: Stack, duties: Duties, controls: Controls, start_heat: Floats, limits: Limits
) -> Limits:
    low, high = limits.low.copy(), limits.high.copy()
    for t in range(len(low) - 1, 0, -1):
        curve, state = curve_at(stack, controls.current_density[t]), controls.state[t]
        for sign, edge, other in ((1.0, low, high), (-1.0, high, low)):
            outer, inner = edge[t - 1], other[t - 1]
            trial = outer
            for _ in range(36):  # bisection, unless the limit itself will do
                end = _extreme_end(
                    stack, duties, curve, t, state, start_heat[t], trial, sign, edge[t]
                )
                if sign * (end - edge[t]) >= -1e-9:
                    inner = trial
                else:
                    outer = trial
                if inner == outer:
                    break
                trial = (inner + outer) / 2
            edge[t - 1] = inner
    return Limits(low, high)

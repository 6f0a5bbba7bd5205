"""Following controls through time: what temperatures they give, and which they could reach."""

from typing import NamedTuple

import numpy as np

from fidelity.compiled import kernel
from fidelity.errors import InputError
from fidelity.operation import TEMPERATURE_TOLERANCE_K, Controls, Operation
from fidelity.plant import OFF, PRODUCTION, STANDBY, Plant
from fidelity.quantities import Floats, Integers
from fidelity.scenario import Scenario
from fidelity.stack import NET_HEAT, Stack, advance, curve_at, duty_to_reach, read_curve, stack_of


class Duties(NamedTuple):
    """Limits in W, and whether heating and cooling may run at once."""

    direct_heating: float
    standby_heating: float
    cooling: float
    together: bool


class Limits(NamedTuple):
    """Bounds on the temperature at the end of each step."""

    low: Floats
    high: Floats

    def part(self, first: int, stop: int) -> "Limits":
        return Limits(self.low[first:stop], self.high[first:stop])


def duties_of(scenario: Scenario) -> Duties:
    plant = scenario.plant
    limits = (plant.max_direct_heating_w, plant.max_heating_w, plant.max_cooling_w)
    return Duties(float(limits[0]), float(limits[1]), float(limits[2]), bool(scenario.as_published))


def holding_temperature(plant: Plant) -> float:
    """The highest temperature that standby heating can hold."""
    return plant.ambient_temperature_k + plant.max_heating_w * plant.thermal_resistance_k_w


def plant_limits(scenario: Scenario, state: Integers) -> Limits:
    low, high = (np.full(len(state), limit) for limit in scenario.plant.temperature_range)
    before_standby = np.append(state[1:] == STANDBY, False)
    high[before_standby] = np.clip(holding_temperature(scenario.plant), low[0], high[0])
    return Limits(low, high)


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
        others = np.linspace(*scenario.plant.current_density_range, 4)
        currents = np.hstack([currents, np.outer(controls.state == PRODUCTION, others)])
    coldest, hottest = _reach(
        stack_of(scenario.plant, scenario.step_seconds),
        duties_of(scenario),
        controls.state,
        np.ascontiguousarray(currents),
        _start_heat(scenario, controls),
        float(temperature),
        limits,
    )
    low, high = np.minimum(limits.low, hottest - room_k), np.maximum(limits.high, coldest + room_k)
    return Limits(low, high)


def simulate(
    scenario: Scenario, controls: Controls, limits: Limits | None = None, *, look_ahead: bool = True
) -> Operation:
    """Integrate the controls. Given attainable `limits`, correct duties that would break them.

    Without `look_ahead` a step is corrected for its own limits only.
    """
    stack, duties = stack_of(scenario.plant, scenario.step_seconds), duties_of(scenario)
    controls, start_heat = controls.part(0, scenario.steps), _start_heat(scenario, controls)
    corridor = limits or no_limits(scenario.steps)
    if limits and look_ahead:
        corridor = _corridor(stack, duties, controls, start_heat, limits)
    temperature, power, hydrogen = _follow(
        stack, duties, controls, start_heat, scenario.first_temperature, corridor, bool(limits)
    )
    return Operation(scenario, controls, temperature, power, hydrogen)


def simulate_within_limits(scenario: Scenario, controls: Controls) -> Operation:
    limits = plant_limits(scenario, controls.state)
    limits = attainable_limits(scenario, controls, limits, scenario.first_temperature)
    return simulate(scenario, controls, limits)


def require_standby_holds(operation: Operation) -> None:
    scenario, plant = operation.scenario, operation.scenario.plant
    temperature = operation._temperature[:-1]
    too_hot = temperature > holding_temperature(plant) + TEMPERATURE_TOLERANCE_K
    if (failing := too_hot & (operation._controls.state == STANDBY)).any():
        at = int(failing.argmax())
        raise InputError(
            f"{plant.name} cannot hold its temperature in standby from "
            f"{scenario.describe(at, at + 1)}: at {temperature[at]:.1f} K it loses "
            f"{plant.heat_loss(temperature[at]):.0f} W, and max_heating_w is "
            f"{plant.max_heating_w:.0f}. Raise max_heating_w or thermal_resistance_k_w."
        )


def _start_heat(scenario: Scenario, controls: Controls) -> Floats:
    return np.where(controls.cold_starts(scenario.state_before), scenario.start_heat_w, 0.0)


@kernel
def duty_range(stack: Stack, duties: Duties, state: int, temperature: float) -> tuple[float, float]:
    """Least and most of heating minus cooling. The least is the greater if standby cannot hold."""
    if state == OFF:
        return 0.0, 0.0
    if state == STANDBY:
        loss = -read_curve(stack, stack.idle_curve, temperature)[NET_HEAT]
        return max(loss, 0.0), duties.standby_heating
    return -duties.cooling, duties.direct_heating


@kernel
def _extreme_end(
    stack: Stack,
    duties: Duties,
    curve: Floats,
    state: int,
    start_heat: float,
    temperature: float,
    sign: float,
) -> float:
    """The hottest (`sign` 1) or coldest (−1) end of a step."""
    least, most = duty_range(stack, duties, state, temperature)
    duty = most if sign > 0 else min(least, most)
    return advance(stack, curve, temperature, duty - start_heat)[0]


@kernel
def _reach(
    stack: Stack,
    duties: Duties,
    state: Integers,
    currents: Floats,
    start_heat: Floats,
    temperature: float,
    limits: Limits,
) -> tuple[Floats, Floats]:
    """The coldest and hottest ends of each step, for a plant that keeps what limits it can."""
    coldest, hottest = np.full(len(state), np.inf), np.full(len(state), -np.inf)
    low = high = temperature
    for t in range(len(state)):
        for current_density in currents[t]:
            curve = curve_at(stack, current_density)
            cold = _extreme_end(stack, duties, curve, state[t], start_heat[t], low, -1.0)
            hot = _extreme_end(stack, duties, curve, state[t], start_heat[t], high, 1.0)
            coldest[t], hottest[t] = min(coldest[t], cold), max(hottest[t], hot)
        low = min(max(coldest[t], limits.low[t]), hottest[t])
        high = max(min(hottest[t], limits.high[t]), coldest[t])
    return coldest, hottest


@kernel
def _corridor(
    stack: Stack, duties: Duties, controls: Controls, start_heat: Floats, limits: Limits
) -> Limits:
    """The end temperatures from which all later limits can still be kept."""
    low, high = limits.low.copy(), limits.high.copy()
    for t in range(len(low) - 1, 0, -1):
        curve, state = curve_at(stack, controls.current_density[t]), controls.state[t]
        for sign, edge, other in ((1.0, low, high), (-1.0, high, low)):
            outer, inner = edge[t - 1], other[t - 1]
            trial = outer
            for _ in range(36):  # bisection, unless the limit itself will do
                end = _extreme_end(stack, duties, curve, state, start_heat[t], trial, sign)
                if sign * (end - edge[t]) >= -1e-9:
                    inner = trial
                else:
                    outer = trial
                if inner == outer:
                    break
                trial = (inner + outer) / 2
            edge[t - 1] = inner
    return Limits(low, high)


@kernel
def _follow(
    stack: Stack,
    duties: Duties,
    controls: Controls,
    start_heat: Floats,
    first_temperature: float,
    corridor: Limits,
    correct: bool,
) -> tuple[Floats, Floats, Floats]:
    steps = len(start_heat)
    temperature, power, hydrogen = np.empty(steps + 1), np.empty(steps), np.empty(steps)
    temperature[0] = first_temperature
    for t in range(steps):
        curve, now = curve_at(stack, controls.current_density[t]), temperature[t]
        duty = controls.heating[t] - controls.cooling[t]
        if correct:
            least, most = duty_range(stack, duties, controls.state[t], now)
            wanted = min(max(duty, least), most)
            end = advance(stack, curve, now, wanted - start_heat[t])[0]
            target = min(max(end, corridor.low[t]), corridor.high[t])
            if target != end:
                guess, slope = wanted - start_heat[t], stack.kelvin_per_watt
                needed = duty_to_reach(stack, curve, now, target, guess, slope)[0] + start_heat[t]
                wanted = min(max(needed, least), most)
            overlap = min(controls.heating[t], controls.cooling[t]) if duties.together else 0.0
            heating, cooling = max(wanted, 0.0), max(-wanted, 0.0)
            overlap = max(min(overlap, most - heating, duties.cooling - cooling), 0.0)
            controls.heating[t], controls.cooling[t] = heating + overlap, cooling + overlap
            duty = wanted
        temperature[t + 1], power[t], hydrogen[t] = advance(stack, curve, now, duty - start_heat[t])
    return temperature, power, hydrogen

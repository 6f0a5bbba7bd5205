"""Following controls through time, and correcting those that were found on an approximation."""

from typing import Any

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import TEMPERATURE_TOLERANCE_K, Controls, StackOperation
from fidelity.plants.states import STANDBY, STATES
from fidelity.simulation.limits import (
    Duties,
    Limits,
    corridor_of,
    duties_of,
    duty_range,
    held_by_site,
    holding_temperature,
    no_limits,
    plant_limits,
    start_heat_of,
)
from fidelity.simulation.merit import (
    COOLING,
    CURRENT,
    HEATING,
    HOLDS_NOTHING,
    HOLDS_POWER,
    LIMIT,
    TERMS,
    Merit,
    misses,
    weighed,
)
from fidelity.simulation.physics_tables import (
    Stack,
    advance,
    curve_at,
    duty_to_reach,
    stack_of,
)
from fidelity.support.compiled import helper, kernel
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Booleans, Floats, Integers

# Shares of the rated power: a target that an approximation meets, and how closely the plant does.
_MET, _ROUGH, _EXACT = 1e-5, 2e-5, 1e-9
_MOST_TRIMS, _ON_LIMIT_K = 20, 1e-6


def simulate(scenario: Scenario, controls: Controls) -> StackOperation:
    """Integrate the controls as they are."""
    return _followed(scenario, controls.part(0, scenario.steps), no_limits(0), np.zeros(0, TERMS))


def follow(
    scenario: Scenario,
    state: Integers,
    flows: Floats,
    terms: Merit,
    ends: Floats,
    *,
    exactly: bool = True,
) -> StackOperation:
    """Integrate controls that were found on an approximation, and correct them for its error.

    `flows` and the temperatures `ends` are the approximation's. Duties are trimmed to keep the
    limits of temperature; currents to keep the site's, and to draw a held power wherever `flows`
    do. Unless `exactly`, a step is corrected for its own limits only, and to fewer digits.
    """
    rated, terms = scenario.stack.rated_power_w, terms.copy()
    terms["holds"][np.abs(misses(terms, flows)) > _MET * rated] = HOLDS_NOTHING
    # An interior-point method leaves next to their bounds the values that belong on them.
    current_density = np.clip(flows[:, CURRENT], *terms["currents"].T)
    for limit in terms["currents"].T:
        on_limit = np.abs(current_density - limit) < 1e-6 * limit
        current_density = np.where(on_limit, limit, current_density)
    heating, cooling = (np.where(x < 1e-7 * rated, 0.0, x) for x in flows[:, HEATING:].T)
    # A duty that only keeps a limit is found anew, since it may be too large as well as too small.
    limits = plant_limits(scenario, state)
    cooling[(heating == 0) & (ends > limits.high - _ON_LIMIT_K)] = 0.0
    heating[(cooling == 0) & (ends < limits.low + _ON_LIMIT_K)] = 0.0
    controls = Controls(state.copy(), current_density, heating, cooling)
    if exactly:
        limits = corridor_of(scenario, controls, limits)
    return _followed(scenario, controls, limits, terms, (_EXACT if exactly else _ROUGH) * rated)


def unpowered(operation: StackOperation) -> Booleans:
    """The steps that need more electricity than the site has."""
    scenario, state = operation.scenario, operation.state
    beyond = operation.electric_power - scenario.supply.most(operation.waiting)
    too_hot = operation.temperature[:-1] > held_by_site(scenario) + TEMPERATURE_TOLERANCE_K
    lacking: Booleans = beyond > _EXACT * scenario.stack.rated_power_w
    lacking |= too_hot & (state == STANDBY)
    return lacking


def require_feasible_states(operation: StackOperation) -> None:
    """Refuse an operation with a step that the site cannot power, or the heater cannot hold."""
    scenario, plant = operation.scenario, operation.scenario.stack
    temperature = operation.temperature[:-1]
    if (failing := unpowered(operation)).any():
        at = int(failing.argmax())
        state = operation.state[at]
        raise InputError(
            f"{plant.name} has no feasible state from {scenario.describe(at, at + 1)}: at "
            f"{temperature[at]:.1f} K, {STATES[state]} needs more than the "
            f"{scenario.supply.most(operation.waiting)[at] / MEGA:.4g} MW that the site has. "
            'Allow enough imports under [grid], such as imports = "standby".'
        )
    too_hot = temperature > holding_temperature(plant) + TEMPERATURE_TOLERANCE_K
    if (failing := too_hot & (operation.controls.state == STANDBY)).any():
        at = int(failing.argmax())
        raise InputError(
            f"{plant.name} cannot hold its temperature in standby from "
            f"{scenario.describe(at, at + 1)}: at {temperature[at]:.1f} K it loses "
            f"{plant.heat_loss(temperature[at]):.0f} W, and max_heating_w is "
            f"{plant.max_heating_w:.0f}. Raise max_heating_w or thermal_resistance_k_w."
        )


def _followed(
    scenario: Scenario, controls: Controls, corridor: Limits, terms: Merit, tolerance_w: float = 0.0
) -> StackOperation:
    temperature = np.full(scenario.steps + 1, scenario.first_temperature)
    flows, start_heat = np.empty((2, scenario.steps)), start_heat_of(scenario, controls)
    plant = (stack_of(scenario.stack, scenario.step_seconds), duties_of(scenario))
    _follow(*plant, controls, start_heat, corridor, terms, tolerance_w, temperature, flows)
    return StackOperation(scenario, flows[0], controls, temperature, flows[1])


@helper
def _drawn(
    weights: Any, current: float, hydrogen: float, power: float, duty: float, overlap: float
) -> float:
    both: float = weights[HEATING] + weights[COOLING]
    return weighed(weights, current, hydrogen, power, duty) + both * overlap


@kernel
def _follow(
    stack: Stack,
    duties: Duties,
    controls: Controls,
    start_heat: Floats,
    corridor: Limits,
    merit: Merit,
    tolerance_w: float,
    temperature: Floats,
    flows: Floats,
) -> None:
    """Write the temperatures, hydrogen and stack power. Given a `merit`, correct the controls."""
    for t in range(len(start_heat)):
        now, current = temperature[t], controls.current_density[t]
        heating, cooling = controls.heating[t], controls.cooling[t]
        if len(merit) == 0:
            ending = advance(
                stack, curve_at(stack, current), now, heating - cooling - start_heat[t]
            )
            temperature[t + 1], flows[1, t], flows[0, t] = ending
            continue
        terms, (least, most) = merit[t], duty_range(stack, duties, controls.state[t], now)
        holds = terms.holds == HOLDS_POWER
        lowest, highest = terms.currents[0], terms.currents[1] if holds else current
        wanted, overlap = heating - cooling, min(heating, cooling) * duties.together
        last_current, last_excess = current, np.inf
        for _ in range(_MOST_TRIMS):
            curve, duty = curve_at(stack, current), min(max(wanted, least), most)
            end, power, hydrogen = advance(stack, curve, now, duty - start_heat[t])
            target = min(max(end, corridor.low[t]), corridor.high[t])
            if target != end:
                guess, slope = duty - start_heat[t], stack.kelvin_per_watt
                needed = duty_to_reach(stack, curve, now, target, guess, slope)[0] + start_heat[t]
                duty = min(max(needed, least), most)
                end, power, hydrogen = advance(stack, curve, now, duty - start_heat[t])
            heating, cooling = max(duty, 0.0), max(-duty, 0.0)
            overlap = max(min(overlap, most - heating, duties.cooling - cooling), 0.0)
            controls.current_density[t], temperature[t + 1] = current, end
            controls.heating[t], controls.cooling[t] = heating + overlap, cooling + overlap
            flows[0, t], flows[1, t] = hydrogen, power

            # Power is trimmed by the overlap, then by the current, and last by the heating.
            step = (current, hydrogen, power, duty, overlap)
            over = _drawn(terms.electric, *step) - terms.edges[LIMIT] + tolerance_w
            miss = _drawn(terms.gauge, *step) - terms.target if holds else -np.inf
            excess, weights = (over, terms.electric) if over > miss else (miss, terms.gauge)
            if abs(excess) <= tolerance_w or excess == last_excess:
                break
            slope = 1.1 * power / current if current else 1.0
            if current != last_current and (excess - last_excess) / (current - last_current) > 0:
                slope = (excess - last_excess) / (current - last_current)
            last_current, last_excess = current, excess
            trimmed = min(max(current - excess / slope, lowest), highest)
            if overlap > 0 and excess > 0 and weights[HEATING] > 0:
                overlap -= excess / (weights[HEATING] + weights[COOLING])
            elif trimmed != current:
                current = trimmed
            elif weights[HEATING] > 0 and duty >= 0 and (holds or excess > 0):
                wanted = max(duty - excess / weights[HEATING], 0.0)
                if over > tolerance_w:
                    most = max(duty - over / max(terms.electric[HEATING], 1e-9), 0.0)
            else:
                break

"""Following controls through time, and correcting those that were found on an approximation."""

from dataclasses import replace
from typing import Any

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import TEMPERATURE_TOLERANCE_K, Controls, StackOperation
from fidelity.plants.states import STANDBY, STATES
from fidelity.simulation.gains import BACKUP, COOLING, CURRENT, HEATING, HYDROGEN, SOLD, draw_of
from fidelity.simulation.holding import chooses_backup
from fidelity.simulation.limits import (
    Duties,
    Limits,
    duties_of,
    duty_range,
    held_by_site,
    holding_temperature,
    no_limits,
    plant_limits,
    safe_limits,
    start_heat_of,
)
from fidelity.simulation.merit import (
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
from fidelity.support.compiled import in_place, kernel
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Booleans, Floats, Integers

# Shares of the rated power: a target that an approximation meets, and how closely the plant does.
_MET, _ROUGH, _EXACT = 1e-5, 2e-5, 1e-9
_MOST_TRIMS, _ON_LIMIT_K = 20, 1e-6


def simulate(scenario: Scenario, controls: Controls) -> StackOperation:
    """Integrate the controls as they are, but for heating that the source does not have."""
    controls = controls.part(0, scenario.steps)
    return _followed(scenario, controls, no_limits(0), np.zeros(0, TERMS), np.zeros(0))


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
    chooses = chooses_backup(terms)
    wanted = (terms["heat"][:, :BACKUP] * flows[:, :BACKUP]).sum(axis=1)
    spare = flows[:, BACKUP] - np.maximum(wanted - terms["heat_limit"], 0.0)
    spare *= chooses & (spare > _MET * rated)
    terms["holds"][np.abs(misses(terms, flows)) > _MET * rated] = HOLDS_NOTHING
    # An interior-point method leaves next to their bounds the values that belong on them.
    current_density = np.clip(flows[:, CURRENT], *terms["currents"].T)
    for limit in terms["currents"].T:
        on_limit = np.abs(current_density - limit) < 1e-6 * limit
        current_density = np.where(on_limit, limit, current_density)
    heating, cooling = (np.where(x < 1e-7 * rated, 0.0, x) for x in flows[:, HEATING:BACKUP].T)
    # A duty that only keeps a limit is found anew, since it may be too large as well as too small.
    limits = plant_limits(scenario, state, flows[:, SOLD] > _MET * rated)
    cooling[(heating == 0) & (ends > limits.high - _ON_LIMIT_K)] = 0.0
    heating[(cooling == 0) & (ends < limits.low + _ON_LIMIT_K)] = 0.0
    controls = Controls(state.copy(), current_density, heating, cooling)
    if exactly:
        limits = safe_limits(scenario, controls, limits)
    tolerance_w = (_EXACT if exactly else _ROUGH) * rated
    found = _followed(scenario, controls, limits, terms, spare, tolerance_w)
    if not chooses.any():
        return found
    duty = found.external_duty
    chosen = np.minimum(np.maximum(duty - terms["heat_limit"], 0.0) + spare, duty)
    return replace(found, chosen_backup=np.where(chooses, chosen, found.backup_heat))


def unpowered(operation: StackOperation) -> Booleans:
    """The steps that need more electricity or heat than the site has."""
    scenario, state = operation.scenario, operation.state
    beyond = operation.electric_power - scenario.supply.most(operation.waiting)
    beyond = np.maximum(beyond, operation.external_duty - scenario.step_prices.most_heat)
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
        raise InputError(
            f"{plant.name} has no feasible state from {scenario.describe(at, at + 1)}: at "
            f"{temperature[at]:.1f} K, {STATES[operation.state[at]]} needs {_need(operation, at)}"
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


def _need(operation: StackOperation, at: int) -> str:
    """What a step that is `unpowered` lacks, and the remedy."""
    plant, prices = operation.scenario.stack, operation.scenario.step_prices
    heat = operation.external_duty[at]
    if operation.state[at] == STANDBY:
        holding = plant.heat_loss(operation.temperature[at])
        heat = holding * draw_of(plant, STANDBY, "external_heat")[HEATING]
    if heat > prices.most_heat[at]:
        return (
            f"{heat / MEGA:.4g} MW of heat, and the source has {prices.most_heat[at] / MEGA:.4g}. "
            "Set backup = true under [heat_source], or raise its capacity_mw or profile."
        )
    return (
        f"more than the {prices.supply.most(operation.waiting)[at] / MEGA:.4g} MW that the site "
        'has. Allow enough imports under [grid], such as imports = "standby".'
    )


def _followed(
    scenario: Scenario,
    controls: Controls,
    limits: Limits,
    terms: Merit,
    spare: Floats,
    tolerance_w: float = 0.0,
) -> StackOperation:
    temperature = np.full(scenario.steps + 1, scenario.first_temperature)
    flows, start_heat = np.empty((2, scenario.steps)), start_heat_of(scenario, controls)
    plant = (stack_of(scenario.stack, scenario.step_seconds), duties_of(scenario))
    _follow(*plant, controls, start_heat, limits, terms, spare, tolerance_w, temperature, flows)
    return StackOperation(scenario, flows[0], controls, temperature, flows[1])


@in_place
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
    limits: Limits,
    merit: Merit,
    spare: Floats,
    tolerance_w: float,
    temperature: Floats,
    flows: Floats,
) -> None:
    """Write the temperatures, hydrogen and stack power. Given a `merit`, correct the controls.

    `spare` is the backup heat beyond what the source lacks.
    """
    for t in range(len(start_heat)):
        now, current, state = temperature[t], controls.current_density[t], controls.state[t]
        heating, cooling = controls.heating[t], controls.cooling[t]
        if len(merit) == 0:
            curve = curve_at(stack, current)
            if duties.most_heat[t] < np.inf:
                heating = min(heating, duty_range(stack, duties, curve, t, state, now)[1])
            ending = advance(stack, curve, now, heating - cooling - start_heat[t])
            temperature[t + 1], flows[1, t], flows[0, t] = ending
            controls.heating[t] = heating
            continue
        terms = merit[t]
        holds, most_heating = terms.holds == HOLDS_POWER, np.inf
        lowest, highest = terms.currents[0], terms.currents[1] if holds else current
        wanted, overlap = heating - cooling, min(heating, cooling) * duties.together
        last_current, last_excess = current, np.inf
        for _ in range(_MOST_TRIMS):
            curve = curve_at(stack, current)
            least, most = duty_range(stack, duties, curve, t, state, now)
            most = min(most, most_heating)
            duty = min(max(wanted, least), most)
            end, power, hydrogen = advance(stack, curve, now, duty - start_heat[t])
            target = min(max(end, limits.low[t]), limits.high[t])
            if target != end:
                guess, slope = duty - start_heat[t], stack.kelvin_per_watt
                needed = duty_to_reach(stack, curve, now, target, guess, slope)[0] + start_heat[t]
                duty = min(max(needed, least), most)
                end, power, hydrogen = advance(stack, curve, now, duty - start_heat[t])
            heating, cooling = max(duty, 0.0), max(-duty, 0.0)
            overlap = max(min(overlap, most - heating, duties.limits[state, 1] - cooling), 0.0)
            controls.current_density[t], temperature[t + 1] = current, end
            controls.heating[t], controls.cooling[t] = heating + overlap, cooling + overlap
            flows[0, t], flows[1, t] = hydrogen, power

            step = (current, hydrogen, power, duty, overlap)
            heat = _drawn(terms.heat, *step)
            lacking = max(heat - terms.heat_limit, 0.0)
            backup = min(lacking + spare[t], heat)
            over = _drawn(terms.electric, *step) + terms.electric[BACKUP] * backup
            over += tolerance_w - terms.edges[LIMIT]
            miss = _drawn(terms.held, *step) + terms.held[BACKUP] * backup - terms.target
            excess, weights = over, terms.electric
            if holds and miss >= over:
                excess, weights = miss, terms.held
            if heat - duties.most_heat[t] > tolerance_w and heating * terms.heat[HEATING] > 0:
                most_heating = max(heating - lacking / terms.heat[HEATING], 0.0)
                continue
            for_water = terms.heat[HYDROGEN] * hydrogen - duties.most_heat[t] + tolerance_w
            if for_water > excess:
                excess, weights = for_water, terms.heat
            if abs(excess) <= tolerance_w or excess == last_excess:
                break

            # Power is trimmed by the overlap, the current, the backup, and last by the heating.
            slope = 1.1 * power / current if current else 1.0
            if current != last_current and (excess - last_excess) / (current - last_current) > 0:
                slope = (excess - last_excess) / (current - last_current)
            last_current, last_excess = current, excess
            trimmed = min(max(current - excess / slope, lowest), highest)
            can_move = backup > lacking if excess > 0 else holds and terms.fills and backup < heat
            per_watt = weights[HEATING] + weights[BACKUP] * terms.heat[HEATING] * (lacking > 0)
            if overlap > 0 and excess > 0 and weights[HEATING] > 0:
                overlap -= excess / (weights[HEATING] + weights[COOLING])
            elif trimmed != current:
                current = trimmed
            elif can_move and weights[BACKUP] > 0:
                spare[t] = max(backup - lacking - excess / weights[BACKUP], 0.0)
            elif per_watt > 0 and duty >= 0 and (holds or excess > 0):
                wanted = max(duty - excess / per_watt, 0.0)
                if over > tolerance_w:
                    most_heating = wanted
            else:
                break

"""The fast engine: the MILP solved exactly by dynamic programming (docs/methods.md).

Only the temperature and the previous state link one step to the next, so the best profit from a
step on is a piecewise-linear function of temperature for each previous state.
"""

from typing import NamedTuple

import numpy as np

from fidelity.compiled import kernel
from fidelity.economics import Rates
from fidelity.plant import OFF, PRODUCTION, STANDBY
from fidelity.quantities import Booleans, Floats
from fidelity.scenario import Scenario
from fidelity.thermal import holding_temperature
from milp.modes import CONSTANT, CURRENT, DUTY, TEMPERATURE, Modes
from milp.piecewise import (
    LEFT,
    RESOLUTION,
    RIGHT,
    SLOPE,
    VALUE,
    best_push,
    line,
    pull_back,
    tidy,
    upper,
    value_at,
)
from milp.plan import Decisions

_EVERYWHERE = (-1e9, 1e9)
_REACH = 4 * RESOLUTION  # The forward pass is more lenient than the backward, so it never strands.


class Rules(NamedTuple):
    """What the engine needs of a plant besides its modes."""

    transitions: Booleans
    temperature_range: tuple[float, float]
    ambient: float
    holding_temperature: float
    thermal_resistance: float
    start_heat: float
    heat_and_cool: bool


class _Gains(NamedTuple):
    """A mode's profit in one step, per unit of each variable."""

    constant: float
    temperature: float
    current: float
    heating: float
    cooling: float
    cold_start: float


def rules_of(scenario: Scenario) -> Rules:
    plant = scenario.plant
    return Rules(
        plant.transitions,
        plant.temperature_range,
        float(plant.ambient_temperature_k),
        float(holding_temperature(plant)),
        float(plant.thermal_resistance_k_w),
        scenario.start_heat_w,
        bool(scenario.as_published),
    )


def solve_window(
    modes: Modes, rules: Rules, rates: Rates, temperature: float, state_before: int
) -> Decisions | None:
    """The optimal decisions, or None if the window is infeasible."""
    mode, controls, temperatures = _solve(modes, rules, rates, float(temperature), state_before)
    current_density, heating, cooling = controls
    return (
        Decisions(mode, current_density, heating, cooling, temperatures) if mode[-1] >= 0 else None
    )


@kernel
def _gains(modes: Modes, rules: Rules, rates: Rates, mode: int, t: int) -> _Gains:
    power, hydrogen = modes.stack_power, modes.hydrogen
    per_watt, per_kg_s = rates.stack_power[t], rates.hydrogen[t]
    duty = per_watt * power[mode, DUTY] + per_kg_s * hydrogen[mode, DUTY]
    heating = rates.standby_heating[t] if modes.state[mode] == STANDBY else rates.direct_heating[t]
    return _Gains(
        per_watt * power[mode, CONSTANT] + per_kg_s * hydrogen[mode, CONSTANT],
        per_watt * power[mode, TEMPERATURE] + per_kg_s * hydrogen[mode, TEMPERATURE],
        per_watt * power[mode, CURRENT] + per_kg_s * hydrogen[mode, CURRENT],
        heating + duty,
        rates.cooling[t] - duty,
        rates.cold_start[t] - duty * rules.start_heat,
    )


@kernel
def _with_control(f: Floats, span: float, kelvin: float, gain: float) -> Floats:
    """The best use of a control from 0 to `span` that moves T and the profit so much per unit."""
    push = span * kelvin
    if span == 0:
        return f
    if abs(push) < RESOLUTION / 10:
        return pull_back(f, 1.0, 0.0, _EVERYWHERE, max(span * gain, 0.0), 0.0)
    return best_push(f, min(push, 0.0), max(push, 0.0), 0.0, gain / kelvin, _EVERYWHERE)


@kernel
def _standby(future: Floats, modes: Modes, rules: Rules, mode: int, gain: float) -> Floats:
    """Heating from the loss up to its limit: T rises by anything from zero up."""
    shift, factor, _, kelvin = modes.end_temperature[mode]
    low, high = rules.temperature_range
    most = modes.most_heating[mode]
    domain = (
        max(low, rules.ambient) - RESOLUTION,
        min(high, rules.holding_temperature) + RESOLUTION,
    )
    rising = best_push(future, 0.0, shift + kelvin * most, factor - 1, gain / kelvin, domain)
    per_kelvin = gain / rules.thermal_resistance
    result = pull_back(rising, 1.0, 0.0, domain, -per_kelvin * rules.ambient, per_kelvin)
    if low < rules.ambient:  # Below ambient there is no loss to make up for.
        heated, below = _with_control(future, most, kelvin, gain), (low - RESOLUTION, rules.ambient)
        result = upper(result, pull_back(heated, factor, shift, below, 0.0, 0.0))
    return result


@kernel
def _step_back(
    future: list[Floats], modes: Modes, rules: Rules, rates: Rates, t: int
) -> list[Floats]:
    """From the best profit after step t to that before it, each by previous state."""
    nothing = np.empty((0, 4))
    best, started = [nothing, nothing, nothing], nothing
    with_duties, shared = nothing, (np.nan, np.nan, np.nan)
    for mode, state in enumerate(modes.state):
        gains, after = _gains(modes, rules, rates, mode, t), future[state]
        if state == STANDBY:
            best[state] = _standby(after, modes, rules, mode, gains.heating)
            continue
        shift, factor, per_current, kelvin = modes.end_temperature[mode]
        if state == OFF or shared != (kelvin, gains.heating, gains.cooling):  # Euler: all alike
            shared = (kelvin, gains.heating, gains.cooling)
            heated = _with_control(after, modes.most_heating[mode], kelvin, gains.heating)
            base = heated if rules.heat_and_cool else after
            with_duties = _with_control(base, modes.most_cooling[mode], -kelvin, gains.cooling)
            if modes.most_heating[mode] > 0 and not rules.heat_and_cool:
                with_duties = upper(with_duties, heated)
        low, high = modes.current_band[mode]
        free = _with_control(with_duties, high - low, per_current, gains.current)
        shift, constant = shift + per_current * low, gains.constant + gains.current * low
        cold, hot = modes.temperature_band[mode]
        band = (cold - RESOLUTION, hot + RESOLUTION)
        plain = pull_back(free, factor, shift, band, constant, gains.temperature)
        best[state] = upper(best[state], plain)
        if state == PRODUCTION and rules.transitions[OFF, OFF]:
            shift, constant = shift - kelvin * rules.start_heat, constant + gains.cold_start
            started = upper(
                started, pull_back(free, factor, shift, band, constant, gains.temperature)
            )

    running = upper(best[PRODUCTION], best[STANDBY])
    before = [tidy(upper(running, best[OFF])), tidy(running), tidy(upper(started, best[OFF]))]
    if len(before[PRODUCTION]):  # Only differences matter, and small numbers keep their digits.
        level = before[PRODUCTION][:, VALUE].max()
        for f in before:
            f[:, VALUE] -= level
    return before


@kernel
def _best_controls(
    future: Floats, end: float, levers: Floats, tolerance: float, chosen: Floats
) -> tuple[float, float]:
    """The best value and end temperature, with the controls written to `chosen`.

    A row of `levers` holds a control's bounds, and its kelvin and gain per unit. One equation
    couples the controls, so some optimum has at most one of them off its bounds.
    """
    best, best_end = -np.inf, 0.0
    for free in range(3):
        low, high, kelvin, gain = levers[free, 0], levers[free, 1], levers[free, 2], levers[free, 3]
        one, other = (free + 1) % 3, (free + 2) % 3
        if free and low == high:
            continue
        for corner in range(4):
            u, v = levers[one, corner % 2], levers[other, corner // 2]
            if (corner % 2 and u == levers[one, 0]) or (corner // 2 and v == levers[other, 0]):
                continue
            base = end + u * levers[one, 2] + v * levers[other, 2]
            earned = u * levers[one, 3] + v * levers[other, 3]
            for i in range(len(future)):
                left, right = future[i, LEFT], future[i, RIGHT]
                if abs(kelvin * (high - low)) < RESOLUTION / 10:
                    x = high if gain > 0 else low
                else:
                    towards = right if future[i, SLOPE] + gain / kelvin >= 0 else left
                    x = min(max((towards - base) / kelvin, low), high)
                reached = base + kelvin * x
                if left - tolerance <= reached <= right + tolerance:
                    reached = min(max(reached, left), right)
                    value = earned + gain * x + value_at(future, i, reached)
                    if value > best + 1e-9:
                        best, best_end = value, reached
                        chosen[free], chosen[one], chosen[other] = x, u, v
    return best, best_end


@kernel
def _solve(
    modes: Modes, rules: Rules, rates: Rates, temperature: float, previous: int
) -> tuple[np.ndarray, Floats, Floats]:
    steps = len(rates.hydrogen)
    low, high = rules.temperature_range
    within_range = line(low - RESOLUTION, high + RESOLUTION, 0.0, 0.0)
    futures = [[within_range, within_range, within_range]]  # the last step's first
    for t in range(steps - 1, 0, -1):
        futures.append(_step_back(futures[-1], modes, rules, rates, t))

    chosen_mode, controls = np.full(steps, -1), np.zeros((3, steps))
    temperatures = np.full(steps + 1, temperature)
    levers, trial = np.empty((3, 4)), np.empty(3)
    for t in range(steps):
        best, now = -np.inf, temperatures[t]
        for mode, state in enumerate(modes.state):
            cold, hot = modes.temperature_band[mode]
            least = 0.0
            if state == STANDBY:
                hot = min(hot, rules.holding_temperature)
                least = max((now - rules.ambient) / rules.thermal_resistance, 0.0)
            if not (rules.transitions[previous, state] and cold - _REACH <= now <= hot + _REACH):
                continue
            gains = _gains(modes, rules, rates, mode, t)
            shift, factor, per_current, kelvin = modes.end_temperature[mode]
            end, earned = shift + factor * now, gains.constant + gains.temperature * now
            if previous == OFF and state == PRODUCTION:
                end, earned = end - kelvin * rules.start_heat, earned + gains.cold_start
            heating, cooling = modes.most_heating[mode], modes.most_cooling[mode]
            exclusive = heating > 0 and cooling > 0 and not rules.heat_and_cool
            for choice in range(2 if exclusive else 1):
                levers[0, 0], levers[0, 1] = modes.current_band[mode]
                levers[1, 0], levers[1, 1] = min(least, heating), 0.0 if choice else heating
                levers[2, 0], levers[2, 1] = 0.0, 0.0 if exclusive and not choice else cooling
                levers[0, 2], levers[1, 2], levers[2, 2] = per_current, kelvin, -kelvin
                levers[0, 3], levers[1, 3], levers[2, 3] = gains[2:5]
                future, tolerance = futures[steps - 1 - t][state], _REACH * (1 + abs(factor))
                value, reached = _best_controls(future, end, levers, tolerance, trial)
                if earned + value > best + 1e-9:
                    best, chosen_mode[t], temperatures[t + 1] = earned + value, mode, reached
                    controls[0, t], controls[1, t], controls[2, t] = trial[0], trial[1], trial[2]
        if chosen_mode[t] < 0:
            break
        previous = modes.state[chosen_mode[t]]
    return chosen_mode, controls, temperatures

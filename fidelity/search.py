"""A global search by dynamic programming on a temperature grid (docs/methods.md).

It chooses whatever is not fixed: the duties, the current densities, the states.
"""

from typing import NamedTuple

import numpy as np

from fidelity.compiled import kernel
from fidelity.economics import Rates
from fidelity.moves import IDLE_ROW, Grid, Moves, moves_of
from fidelity.operation import Controls, Operation
from fidelity.plant import OFF, PRODUCTION, STANDBY
from fidelity.quantities import Booleans, Floats, Integers
from fidelity.scenario import Scenario
from fidelity.stack import Stack, stack_of
from fidelity.thermal import (
    Duties,
    duties_of,
    duty_range,
    plant_limits,
    simulate,
    simulate_within_limits,
)

FINE, COARSE = Grid(41, 33), Grid(21, 17)
_FREE = -1
_NEGLIGIBLE_K = 1e-3


class _Task(NamedTuple):
    moves: Moves
    duties: Duties
    rates: Rates
    transitions: Booleans  # [previous, next]
    state: Integers  # of each step, or _FREE
    row: Floats  # of each step in `moves`, between two rows if need be, or _FREE
    start_heat: float
    penalty: float  # for a step that cannot end within the limits
    penalty_per_kelvin: float


class _Terms(NamedTuple):
    """What holds for every move of one step, state and starting temperature."""

    least: float
    most: float
    start_heat: float
    hydrogen_rate: float
    power_rate: float
    heating_rate: float
    cooling_rate: float
    overlap_limit: float  # cooling that it pays to run against the heater


def searched(
    scenario: Scenario,
    grid: Grid,
    state: Integers | None = None,
    current_density: Floats | None = None,
) -> Operation:
    """The best controls on the grid, integrated into a real operation."""
    return simulate_within_limits(scenario, _controls(scenario, grid, state, current_density))


def roughly_scored(plan: Operation) -> Operation:
    """A plan's states and currents with near-best duties, at a small share of a score's cost."""
    scenario, (state, current_density, *_) = plan.scenario, plan._controls
    controls = _controls(scenario, COARSE, state, current_density)
    return simulate(scenario, controls, plant_limits(scenario, state), look_ahead=False)


def _controls(
    scenario: Scenario, grid: Grid, state: Integers | None, current_density: Floats | None
) -> Controls:
    plant, rates = scenario.plant, scenario.rates
    moves = moves_of(plant, scenario.step_seconds, grid)
    free = np.full(scenario.steps, _FREE)
    row = free.astype(float)
    if current_density is not None:
        row = np.interp(current_density, moves.current_density, np.arange(len(moves.duty)))
    turnover = 1e-6 + float(
        np.abs(rates.hydrogen).max() * moves.hydrogen.max()
        + np.abs(rates.stack_power).max() * moves.power.max()
    )
    # Ipopt can mend a small violation, unless the states themselves cause it.
    penalty = 10 * turnover if state is None else 0.0
    task = _Task(
        moves,
        duties_of(scenario),
        rates,
        plant.transitions,
        free if state is None else state,
        row,
        scenario.start_heat_w,
        penalty,
        turnover / 10 + penalty,
    )
    stack = stack_of(plant, scenario.step_seconds)
    found = _search(stack, task, scenario.first_temperature, scenario.state_before)
    return found if current_density is None else found._replace(current_density=current_density)


@kernel
def _split(terms: _Terms, duty: float) -> tuple[float, float]:
    """Heating and cooling for a net duty."""
    heating = max(duty, min(terms.most, terms.overlap_limit + duty), 0.0)
    if terms.overlap_limit == 0:
        heating = max(duty, 0.0)
    return heating, heating - duty


@kernel
def _best_on_line(
    terms: _Terms, duty: Floats, power: Floats, hydrogen: Floats, future: Floats
) -> tuple[float, float, float]:
    """Value, end position and net duty of the best move from one temperature at one current.

    Between grid points all is linear, so the best lies on one or where a duty starts or stops.
    """
    best, end, chosen = -np.inf, 0.0, 0.0
    last = len(duty) - 1
    for level in (terms.least, 0.0, terms.most):
        wanted = level - terms.start_heat
        if terms.least <= level <= terms.most and duty[0] <= wanted <= duty[last]:
            m, above = 0, last
            while above - m > 1:
                middle = (m + above) // 2
                m, above = (middle, above) if duty[middle] <= wanted else (m, middle)
            share = (wanted - duty[m]) / (duty[m + 1] - duty[m])
            heating, cooling = _split(terms, level)
            value = terms.heating_rate * heating + terms.cooling_rate * cooling
            for at, weight in ((m, 1 - share), (m + 1, share)):
                output = terms.hydrogen_rate * hydrogen[at] + terms.power_rate * power[at]
                value += weight * (output + future[at])
            if value > best:
                best, end, chosen = value, m + share, level
    for m in range(last + 1):
        net = duty[m] + terms.start_heat
        if net > terms.most:
            break
        if net >= terms.least:
            heating, cooling = _split(terms, net)
            value = terms.heating_rate * heating + terms.cooling_rate * cooling + future[m]
            value += terms.hydrogen_rate * hydrogen[m] + terms.power_rate * power[m]
            if value > best:
                best, end, chosen = value, float(m), net
    return best, end, chosen


@kernel
def _blend(table: Floats, row: float, position: float, line: Floats) -> None:
    """Write the moves from between two rows and two starting temperatures into `line`."""
    k, i = min(int(row), len(table) - 2), min(int(position), table.shape[1] - 2)
    across, along = row - k, position - i
    for m in range(len(line)):
        lower = table[k, i, m] + along * (table[k, i + 1, m] - table[k, i, m])
        upper = table[k + 1, i, m] + along * (table[k + 1, i + 1, m] - table[k + 1, i, m])
        line[m] = lower + across * (upper - lower)


@kernel
def _best_moves(
    stack: Stack,
    task: _Task,
    t: int,
    state: int,
    starting: bool,
    positions: Floats,
    future: Floats,
    values: Floats,
) -> tuple[float, float, float, float]:
    """Write the best value from each position. For the last, return row, end and the duties."""
    moves, rates, duties = task.moves, task.rates, task.duties
    heating_rate = rates.standby_heating[t] if state == STANDBY else rates.direct_heating[t]
    burns = duties.together and state == PRODUCTION and heating_rate + rates.cooling[t] > 0
    first_row, rows = float(IDLE_ROW), 1
    if state == PRODUCTION:
        first_row, rows = (1.0, len(moves.duty) - 1) if task.row[t] == _FREE else (task.row[t], 1)
    all_duty, all_power, all_hydrogen = moves.duty, moves.power, moves.hydrogen
    duty, power, hydrogen = np.empty(len(future)), np.empty(len(future)), np.empty(len(future))
    spacing = moves.temperature[1] - moves.temperature[0]
    answer = (0.0, 0.0, 0.0, 0.0)
    for at, position in enumerate(positions):
        least, most = duty_range(stack, duties, state, moves.temperature[0] + position * spacing)
        terms = _Terms(
            min(least, most),
            most,
            task.start_heat if starting else 0.0,
            rates.hydrogen[t],
            rates.stack_power[t],
            heating_rate,
            rates.cooling[t],
            duties.cooling if burns else 0.0,
        )
        values[at] = -np.inf
        for offset in range(rows):
            row = first_row + offset
            k, i = int(row), int(position)
            if k == row and i == position:
                value, end, net = _best_on_line(
                    terms, all_duty[k, i], all_power[k, i], all_hydrogen[k, i], future
                )
            else:
                value, end, net = -np.inf, 0.0, 0.0
            if value == -np.inf:
                _blend(all_duty, row, position, duty)
                _blend(all_power, row, position, power)
                _blend(all_hydrogen, row, position, hydrogen)
                value, end, net = _best_on_line(terms, duty, power, hydrogen, future)
            shortfall = max(least - most, 0.0)
            if value == -np.inf:  # No duty keeps the limits: end on the nearer one.
                m = 0 if duty[0] + terms.start_heat > most else len(duty) - 1
                end, net = float(m), most if m == 0 else terms.least
                shortfall += abs(duty[m] + terms.start_heat - net)
                heating, cooling = _split(terms, net)
                value = future[m] + heating_rate * heating + terms.cooling_rate * cooling
                value += terms.hydrogen_rate * hydrogen[m] + terms.power_rate * power[m]
            if shortfall * stack.kelvin_per_watt > _NEGLIGIBLE_K:
                value -= task.penalty + task.penalty_per_kelvin * shortfall * stack.kelvin_per_watt
            if starting:
                value += rates.cold_start[t]
            if value > values[at]:
                values[at] = value
                heating, cooling = _split(terms, net)
                answer = (row, end, heating, cooling)
    return answer


@kernel
def _search(stack: Stack, task: _Task, temperature: float, state_before: int) -> Controls:
    steps, grid = len(task.state), task.moves.temperature
    nodes, values = np.arange(len(grid)).astype(np.float64), np.empty(len(grid))
    future = np.full((steps + 1, 3, len(grid)), -np.inf)  # by step, previous state, temperature
    future[steps] = 0.0
    for t in range(steps - 1, 0, -1):
        for state in range(3):
            if task.state[t] != _FREE and task.state[t] != state:
                continue
            known = False
            for previous in range(3):
                fixed = task.state[t - 1]
                possible = task.transitions[PRODUCTION, previous] and fixed in (_FREE, previous)
                if possible and task.transitions[previous, state]:
                    starting = previous == OFF and state == PRODUCTION
                    if starting or not known:
                        after = future[t + 1, state]
                        _best_moves(stack, task, t, state, starting, nodes, after, values)
                        known = True
                    for i in range(len(grid)):
                        future[t, previous, i] = max(future[t, previous, i], values[i])

    found = Controls(np.zeros(steps, np.int64), np.zeros(steps), np.zeros(steps), np.zeros(steps))
    position, previous = np.array([(temperature - grid[0]) / (grid[1] - grid[0])]), state_before
    for t in range(steps):
        best, best_end = -np.inf, 0.0
        for state in range(3):
            if task.state[t] in (_FREE, state) and task.transitions[previous, state]:
                starting = previous == OFF and state == PRODUCTION
                row, end, heating, cooling = _best_moves(
                    stack, task, t, state, starting, position, future[t + 1, state], values
                )
                if values[0] > best:
                    best, best_end, found.state[t] = values[0], end, state
                    found.current_density[t] = task.moves.current_density[int(row)]
                    found.heating[t], found.cooling[t] = heating, cooling
        position[0], previous = best_end, found.state[t]
    return found

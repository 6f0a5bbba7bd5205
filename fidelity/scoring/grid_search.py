"""A global search by dynamic programming on a temperature grid (docs/methods.md).

It chooses whatever is not kept: the duties, the current densities, the states.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.scoring.best_moves import (
    COLD_START,
    DUTY,
    END,
    VALUE,
    Rules,
    best_moves,
    penalty_for,
    sheets_of,
)
from fidelity.simulation.merit import (
    CURRENT,
    CURRENT_DENSITY,
    HYDROGEN,
    LIMIT,
    NOTHING_KEPT,
    POWER,
    TOTAL_POWER,
    Kept,
    Merit,
    in_states,
    merit_of,
    with_request,
)
from fidelity.simulation.moves import IDLE_ROW, Grid, Moves, moves_of, standby_range
from fidelity.simulation.trajectory import follow, unpowered
from fidelity.support.compiled import kernel
from fidelity.support.quantities import Booleans, Floats, Integers

FINE, COARSE = Grid(41, 33), Grid(21, 17)
_MARGINS = (1e-4, 1e-2)
"""Shares of the rated power that the lowest load keeps below a site's limit, tried in turn."""

# In turnovers of a step. Ipopt can mend a small violation, unless the states themselves cause it.
_PER_KELVIN, _VIOLATION, _CHANGE_OF_STATE, _OVERDRAW = 0.1, 10.0, 1e3, 1e5
_NEARLY_LOWEST = 1.002


class Task(NamedTuple):
    rules: Rules
    grid: Floats
    sheets: tuple[Floats, Floats, Floats, Floats]
    merit: Merit
    state_cost: Floats  # by step and state; infinite for a state that is not to be chosen
    transitions: Booleans  # [previous, next]


class Path(NamedTuple):
    """A state and a move for each step, on the tables."""

    state: Integers
    moves: Floats


def searched(
    scenario: Scenario,
    grid: Grid,
    kept: Kept = NOTHING_KEPT,
    merit: Merit | None = None,
    path_of: Callable[[Scenario, Task], Path] | None = None,
    *,
    exactly: bool = True,
) -> StackOperation:
    """The best controls on the grid, integrated into a real operation.

    By default all hydrogen counts at its price, and the path is `best_path`.
    """
    merit = merit_of(scenario, kept) if merit is None else merit
    for margin in _MARGINS:
        task = task_of(scenario, grid, kept, merit, margin)
        path = path_of(scenario, task) if path_of else best_path(scenario, task)[0]
        found = _integrated(scenario, merit, path, exactly)
        if not unpowered(found).any():
            break
    return found


def roughly_scored(plan: Operation, hold: str | None = None) -> StackOperation:
    """A score without Ipopt, at a small share of its cost. `hold` is "current" or "power"."""
    scenario = plan.scenario
    kept = Kept(plan.state, TOTAL_POWER, plan.total_power)
    if isinstance(plan, StackOperation) and (
        hold == "current" or not (hold or scenario.buys_power_ahead)
    ):
        kept = Kept(plan.state, CURRENT_DENSITY, plan.controls.current_density)
    return with_request(searched(scenario, COARSE, kept, exactly=False), kept)


def task_of(
    scenario: Scenario, grid: Grid, kept: Kept, merit: Merit, margin: float = _MARGINS[0]
) -> Task:
    plant = scenario.stack
    moves = moves_of(plant, scenario.step_seconds, grid)
    most = np.array([x.max() for x in (moves.current_density, moves.hydrogen, moves.power)])
    production = merit[:, PRODUCTION]
    rates = np.abs(production["rates"][:, : POWER + 1]).max(axis=0)
    rates[POWER] += production["surcharges"][:, :LIMIT].max()
    rates += np.abs(production["below"]).max() * production["gauge"][0, : POWER + 1]
    turnover = 1e-6 + float(rates @ most)
    penalty = _VIOLATION * turnover if kept.state is None else 0.0
    rules = Rules(
        (*plant.temperature_range, *map(float, standby_range(plant))),  # type: ignore[arg-type]
        bool(scenario.as_published),
        penalty,
        _PER_KELVIN * turnover + penalty,
        _OVERDRAW * turnover,
        _NEARLY_LOWEST * plant.min_current_density_a_m2,
        margin * plant.rated_power_w,
    )
    state_cost = np.where(plant.transitions[PRODUCTION], 0.0, np.inf) + np.zeros(merit.shape)
    if kept.state is not None:
        others = kept.state[:, None] != np.arange(len(STATES))
        may_rest = _may_rest(scenario, moves, kept.state, merit, rules.margin_w)
        state_cost += others * _CHANGE_OF_STATE * turnover
        state_cost[others & ~np.outer(may_rest, np.arange(len(STATES)) != PRODUCTION)] = np.inf
    sheets = sheets_of(scenario, moves)
    return Task(rules, moves.temperature, sheets, merit, state_cost, plant.transitions)


def best_path(scenario: Scenario, task: Task) -> tuple[Path, Floats]:
    """With the best merit from each step on, by previous state and grid temperature."""
    path = Path(np.zeros(scenario.steps, np.int64), np.zeros((scenario.steps, VALUE + 1)))
    future = np.full((scenario.steps + 1, len(STATES), len(task.grid)), -np.inf)
    future[-1] = 0.0
    _search(task, scenario.first_temperature, scenario.state_before, future, *path)
    return path, future


def _integrated(scenario: Scenario, merit: Merit, path: Path, exactly: bool) -> StackOperation:
    terms, plant = in_states(merit, path.state), scenario.stack
    current_density, hydrogen, power, duty = (
        path.moves[:, field] for field in (CURRENT, HYDROGEN, POWER, DUTY)
    )
    heating, cooling = np.maximum(duty, 0.0), np.maximum(-duty, 0.0)
    if scenario.as_published:
        room = np.minimum(plant.max_direct_heating_w - heating, plant.max_cooling_w - cooling)
        overlap = np.maximum(room, 0.0) * (terms["burns"] & ~terms["bends"])
        heating, cooling = heating + overlap, cooling + overlap
    flows = np.column_stack([current_density, hydrogen, power, heating, cooling])
    return follow(scenario, path.state, flows, terms, path.moves[:, END], exactly=exactly)


def _may_rest(
    scenario: Scenario, moves: Moves, state: Integers, merit: Merit, margin_w: float
) -> Booleans:
    """The steps that the site may be unable to power and, if there are any, the idle ones."""
    plant, lowest = scenario.stack, IDLE_ROW + 1
    needs = np.zeros((len(STATES), 5))
    needs[PRODUCTION, 1:3] = moves.hydrogen[lowest].max(), moves.power[lowest].max()
    needs[PRODUCTION, 4] = plant.max_cooling_w
    needs[[PRODUCTION, STANDBY], 3] = plant.heat_loss(plant.max_temperature_k)
    needed = (merit["electric"][0] * needs).sum(axis=1)
    needed[PRODUCTION] += margin_w
    at_risk: Booleans = needed[state] > in_states(merit, state)["edges"][:, LIMIT]
    at_risk |= (state != PRODUCTION) & at_risk.any()
    return at_risk


@kernel
def moves_in(
    task: Task,
    t: int,
    state: int,
    starting: bool,
    temperatures: Floats,
    future: Floats,
    best: Floats,
) -> None:
    """`best_moves` in one step and state, with what it costs to be in that state."""
    rules, terms, cost = task.rules, task.merit[t, state], task.state_cost[t, state]
    sheets = task.sheets[COLD_START if starting else state]
    best_moves(rules, task.grid, sheets, terms, temperatures, future[t + 1, state], best)
    for at in range(len(temperatures)):
        extra = terms.cold_start * starting - cost
        if state == STANDBY:
            outside = max(rules.corners[2] - temperatures[at], temperatures[at] - rules.corners[3])
            penalty = penalty_for(rules, outside)
            extra -= penalty + cost * (penalty > 0)
        for slot in range(best.shape[1]):
            best[at, slot, VALUE] += extra


@kernel
def _search(
    task: Task, temperature: float, previous: int, future: Floats, states: Integers, moves: Floats
) -> None:
    grid, cost, steps = task.grid, task.state_cost, len(states)
    best = np.empty((len(grid), 1, VALUE + 1))
    for t in range(steps - 1, 0, -1):
        for state in range(3):
            known = False
            for before in range(3):
                if (
                    task.transitions[before, state]
                    and cost[t, state] + cost[t - 1, before] < np.inf
                ):
                    starting = before == OFF and state == PRODUCTION
                    if starting or not known:
                        moves_in(task, t, state, starting, grid, future, best)
                        known = True
                    for i in range(len(grid)):
                        future[t, before, i] = max(future[t, before, i], best[i, 0, VALUE])

    now = np.full(1, temperature)
    for t in range(steps):
        moves[t, VALUE] = -np.inf
        for state in range(3):
            if task.transitions[previous, state] and cost[t, state] < np.inf:
                moves_in(task, t, state, previous == OFF and state == PRODUCTION, now, future, best)
                if best[0, 0, VALUE] > moves[t, VALUE]:
                    states[t] = state
                    for field in range(VALUE + 1):
                        moves[t, field] = best[0, 0, field]
        now[0], previous = moves[t, END], states[t]

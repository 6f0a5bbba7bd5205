"""A global search by dynamic programming on a temperature grid (docs/methods.md).

It chooses whatever is not held: the duties, the current densities, the states.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.market.state_graph import StateGraph
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.scoring.best_moves import (
    COLD_START,
    DUTY,
    END,
    VALUE,
    Rules,
    Work,
    best_moves,
    penalty_for,
    sheets_of,
    work_for,
)
from fidelity.simulation.gains import (
    BACKUP,
    COOLING,
    FLOWS,
    HEATING,
    HYDROGEN,
    POWER,
    SOLD,
    Extra,
    priced_amounts,
)
from fidelity.simulation.holding import NOTHING_HELD, Held, held_merit, with_request
from fidelity.simulation.merit import LIMIT, Merit, in_states, merit_of
from fidelity.simulation.moves import IDLE_ROW, Grid, Moves, moves_of, standby_range
from fidelity.simulation.trajectory import follow, unpowered
from fidelity.support.compiled import in_place, inlined, kernel_in_place
from fidelity.support.quantities import Booleans, Floats, Integers

FINE, _MIDDLING, COARSE = Grid(41, 33), Grid(31, 33), Grid(21, 17)
_MARGINS = (1e-4, 1e-2)
"""Shares of the rated power that the lowest load keeps below a site's limit, tried in turn."""

# In turnovers of a step. Ipopt can mend a small violation, unless the states themselves cause it.
_PER_KELVIN, _VIOLATION, _CHANGE_OF_STATE, _OVERDRAW = 0.1, 10.0, 1e3, 1e5
_NEARLY_LOWEST, _ROUNDING_K = 1.002, 1e-9


class Task(NamedTuple):
    rules: Rules
    grid: Floats
    sheets: tuple[Floats, Floats, Floats, Floats]
    merit: Merit
    state_cost: Floats  # by step and state; infinite for a state that is not to be chosen
    graph: StateGraph
    arcs: Integers  # in the order of their targets, cold starts last
    work: Work


class Path(NamedTuple):
    """A state and a move for each step, on the tables."""

    state: Integers
    moves: Floats


def searched(
    scenario: Scenario,
    grid: Grid,
    held: Held = NOTHING_HELD,
    merit: Merit | None = None,
    path_of: Callable[[Scenario, Task], Path] | None = None,
    *,
    exactly: bool = True,
) -> StackOperation:
    """The best controls on the grid, integrated into a real operation.

    By default all hydrogen counts at its price, and the path is `best_path`.
    """
    merit = held_merit(scenario, held) if merit is None else merit
    for margin in _MARGINS:
        task = task_of(scenario, grid, held, merit, margin)
        path = path_of(scenario, task) if path_of else best_path(scenario, task)[0]
        terms = in_states(merit, path.state)
        flows = _flows(scenario, terms, path)
        found = follow(scenario, path.state, flows, terms, path.moves[:, END], exactly=exactly)
        if not unpowered(found).any():
            break
    return found


def roughly_scored(scenario: Scenario, held: Held) -> StackOperation:
    """A score without Ipopt, at a small share of its cost."""
    # A heater that shares a site's power with the stack leaves most to be chosen.
    is_delicate = scenario.buys_power_ahead and scenario.stack.heats_in_production
    found = searched(scenario, _MIDDLING if is_delicate else COARSE, held, exactly=is_delicate)
    return with_request(found, held)


def priced_path(
    scenario: Scenario, extra: Extra, grid: Grid = COARSE, hydrogen_values: Floats | None = None
) -> tuple[float, dict[str, Floats], Integers]:
    """The best profit on the grid at extra prices, the amounts that it has, and its states.

    `hydrogen_values` are by step. Nothing is integrated, so this is quick, but it is no bound.
    """
    merit = merit_of(scenario, hydrogen_values, extra)
    path = best_path(scenario, task_of(scenario, grid, NOTHING_HELD, merit))[0]
    flows = _flows(scenario, in_states(merit, path.state), path)
    amounts = priced_amounts(scenario, path.state, flows, path.moves[:, END], extra)
    return float(path.moves[0, VALUE]), amounts, path.state


def task_of(
    scenario: Scenario, grid: Grid, held: Held, merit: Merit, margin: float = _MARGINS[0]
) -> Task:
    plant, graph, to_sell = scenario.stack, scenario.graph, scenario.step_prices.sink_temperature
    if to_sell:
        grid = grid._replace(added=(*grid.added, to_sell))
    moves = moves_of(plant, scenario.step_seconds, grid)
    turnover = _turnover(scenario, moves, merit[:, PRODUCTION])
    penalty = _VIOLATION * turnover if held.state is None else 0.0
    rules = Rules(
        tuple(map(float, (*plant.temperature_range, *standby_range(plant), to_sell - _ROUNDING_K))),
        bool(scenario.as_published),
        penalty,
        _PER_KELVIN * turnover + penalty,
        _OVERDRAW * turnover,
        _NEARLY_LOWEST * plant.min_current_density_a_m2,
        margin * plant.rated_power_w,
    )
    state_cost, is_idle = np.zeros(merit.shape), np.arange(len(STATES)) != PRODUCTION
    if held.state is not None:
        others = held.state[:, None] != np.arange(len(STATES))
        if held.any_idle_state:
            others &= ~np.outer(held.state != PRODUCTION, is_idle)
        may_rest = _may_rest(scenario, moves, held.state, merit, rules.margin_w)
        state_cost += others * _CHANGE_OF_STATE * turnover
        state_cost[others & ~np.outer(may_rest, is_idle)] = np.inf
    sheets, arcs = sheets_of(scenario, moves), np.lexsort((graph.cold_starts, graph.target))
    return Task(
        rules,
        moves.temperature,
        sheets,
        merit,
        state_cost,
        graph,
        arcs,
        work_for(sheets[PRODUCTION]),
    )


def best_path(scenario: Scenario, task: Task) -> tuple[Path, Floats]:
    """With the best merit from each step on, by grid temperature and node, if that is reached."""
    path = Path(np.zeros(scenario.steps, np.int64), np.zeros((scenario.steps, VALUE + 1)))
    future = np.zeros((scenario.steps + 1, len(task.graph.state), len(task.grid)))
    usable = np.zeros(future.shape[:2], np.bool_)
    best, now = (
        np.empty((len(task.grid), 1, VALUE + 1)),
        np.full(1, scenario.first_temperature, float),
    )
    _search(task, now, scenario.node_before, future, usable, best, *path)
    return path, future


def _turnover(scenario: Scenario, moves: Moves, terms: Merit) -> float:
    """The most money that a step in production can move, with a start."""
    most = np.array([x.max() for x in (moves.current_density, moves.hydrogen, moves.power)])
    rates = np.abs(terms["rates"][:, : POWER + 1]).max(axis=0)
    rates[POWER] += terms["surcharges"][:, :LIMIT].max() + terms["rates"][:, SOLD].max()
    rates += np.abs(terms["below"]).max() * terms["held"][0, : POWER + 1]
    fixed = sum(np.abs(terms[name]).max() for name in ("in_state", "cold_start", "hot_start"))
    warming = np.abs(terms["per_kelvin"]).max() * np.ptp(moves.temperature)
    return 1e-6 + float(rates @ most + fixed + warming + scenario.graph.cost.max())


def _flows(scenario: Scenario, terms: Merit, path: Path) -> Floats:
    flows, duty = path.moves[:, :FLOWS].copy(), path.moves[:, DUTY]
    duties = flows[:, HEATING:BACKUP]
    duties[:] = np.maximum(np.column_stack([duty, -duty]), 0.0)
    if scenario.as_published:
        room = (scenario.stack.duty_limits[PRODUCTION] - duties).min(axis=1)
        duties += (np.maximum(room, 0.0) * (terms["burns"] & ~terms["bends"]))[:, None]
    return flows


def _may_rest(
    scenario: Scenario, moves: Moves, state: Integers, merit: Merit, margin_w: float
) -> Booleans:
    """The steps that the site may be unable to serve, and those that would then have to follow."""
    plant, lowest, terms = scenario.stack, IDLE_ROW + 1, in_states(merit, state)
    needs = np.zeros((len(STATES), FLOWS))
    needs[PRODUCTION, [HYDROGEN, POWER]] = moves.hydrogen[lowest].max(), moves.power[lowest].max()
    needs[:, COOLING] = plant.duty_limits[:, 1]
    needs[:, HEATING] = plant.heat_loss(plant.max_temperature_k)
    heat, power = ((terms[name] * needs[state]).sum(axis=1) for name in ("heat", "electric"))
    power += terms["electric"][:, BACKUP] * heat + margin_w * (state == PRODUCTION)
    at_risk: Booleans = power > terms["edges"][:, LIMIT]
    at_risk |= heat > scenario.step_prices.most_heat
    at_risk |= ((state != PRODUCTION) | scenario.graph.pending.any()) & at_risk.any()
    return at_risk


@inlined
def arc_gain(task: Task, t: int, arc: int) -> float:
    graph, terms = task.graph, task.merit[t, PRODUCTION]
    starts = terms.cold_start * graph.cold_share[arc] + terms.hot_start * graph.hot_starts[arc]
    return float(starts - graph.cost[arc])


@in_place
def moves_on(
    task: Task, t: int, arc: int, temperatures: Floats, future: Floats, best: Floats
) -> None:
    """`best_moves` in one step along an arc, with all but `arc_gain`."""
    rules, node = task.rules, task.graph.target[arc]
    state = task.graph.state[node]
    terms, cost = task.merit[t, state], task.state_cost[t, state]
    sheets = task.sheets[COLD_START if task.graph.cold_starts[arc] else state]
    best_moves(rules, task.grid, sheets, terms, temperatures, future[t + 1, node], task.work, best)
    for at in range(len(temperatures)):
        extra = terms.in_state - cost
        if state == STANDBY:
            outside = max(rules.corners[2] - temperatures[at], temperatures[at] - rules.corners[3])
            penalty = penalty_for(rules, outside)
            extra -= penalty + cost * (penalty > 0)
        for slot in range(best.shape[1]):
            best[at, slot, VALUE] += extra


@kernel_in_place
def _search(
    task: Task,
    now: Floats,  # the temperature
    node: int,
    future: Floats,
    usable: Booleans,  # by step and node: reached, and then not a dead end
    best: Floats,
    states: Integers,
    moves: Floats,
) -> None:
    grid, graph, steps = task.grid, task.graph, len(states)
    usable[0, node] = True
    for t in range(steps):
        for arc in task.arcs:
            allowed = task.state_cost[t, graph.state[graph.target[arc]]] < np.inf
            usable[t + 1, graph.target[arc]] |= usable[t, graph.source[arc]] and allowed

    for t in range(steps - 1, 0, -1):
        known = -1  # Arcs to one node share their moves, unless one is a cold start.
        for source in range(len(graph.state)):
            for i in range(len(grid) if usable[t, source] else 0):  # The rest takes no memory.
                future[t, source, i] = -np.inf
        for arc in task.arcs:
            source, kind = graph.source[arc], 2 * graph.target[arc] + graph.cold_starts[arc]
            if usable[t, source] and usable[t + 1, graph.target[arc]]:
                if kind != known:
                    moves_on(task, t, arc, grid, future, best)
                known, gain = kind, arc_gain(task, t, arc)
                for i in range(len(grid)):
                    future[t, source, i] = max(future[t, source, i], best[i, 0, VALUE] + gain)
        for source in range(len(graph.state)):
            usable[t, source] &= future[t, source, 0] > -np.inf

    for t in range(steps):
        moves[t, VALUE], source = -np.inf, node
        for arc in range(graph.first_arc[source], graph.first_arc[source + 1]):
            if usable[t + 1, graph.target[arc]]:
                moves_on(task, t, arc, now, future, best)
                best[0, 0, VALUE] += arc_gain(task, t, arc)
                if best[0, 0, VALUE] > moves[t, VALUE]:
                    node = graph.target[arc]
                    for field in range(VALUE + 1):
                        moves[t, field] = best[0, 0, field]
        now[0], states[t] = moves[t, END], graph.state[node]

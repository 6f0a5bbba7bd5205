"""A MILP in which each step is a mix of operating points of the true plant.

It chooses states that suit the constraints, and prices them. For a curve plant the points lie above
the curve, so it is a relaxation too.
"""

import gc
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from fidelity.constraints.components import OF_A_STACK, operation_with
from fidelity.constraints.long_programs import program_of, solve_in_windows
from fidelity.constraints.rows import Rows
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.nonlinear.expressions import parts_of
from fidelity.nonlinear.scaling import size_of, turnover
from fidelity.nonlinear.shared_blocks import COUNTS, add_accounts, add_profit, add_states
from fidelity.optimal.curve_optimum import chords_above
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.simulation.moves import IDLE_ROW, Grid, moves_of, standby_range
from fidelity.simulation.physics_tables import advance, curve_at, stack_of
from fidelity.support.errors import SolverError
from fidelity.support.programs import Program
from fidelity.support.quantities import KILO, MEGA, Floats, Integers

_CHORDS, _GRID = 32, Grid(4, 8)
_NEARLY_CONCAVE = 2e-5  # of the most hydrogen
_GAP, _GAP_OF_A_STACK = 2e-4, 5e-4  # of the profit
_USER = ""  # for a name
_MISS, _MOVE = 1e3, 10.0  # turnovers, for a row missed by its scale and a move by the rated power


class Points(NamedTuple):
    """Those of one module. A step mixes the points of one group."""

    flows: tuple[str, ...]
    groups: list[tuple[int, Floats]]  # a state, and a row of flows for each point


class Mixed(NamedTuple):
    operation: Operation
    bound: float
    duals: Floats  # by row of the user's
    hydrogen_values: Floats | None  # by period of a demand


def mixed(rows: Rows, near: Floats | None = None) -> Mixed:
    """Nonlinear rows are left out. Staying `near` a total power in W goes before profit."""
    scenario = rows.scenario
    points = _of_a_stack(scenario) if scenario.has_stack else _of_a_curve(scenario)
    program, columns, constraints, constant = _compiled(rows, points, near)
    program, step = _with_weights(program, columns["step"].to_numpy(), constraints, points)
    of_user = (constraints["name"] == _USER).to_numpy()
    gap = _GAP_OF_A_STACK if scenario.has_stack else _GAP
    gc.collect()  # Pyomo's model, before HiGHS needs the memory
    stores = bool(scenario.site and scenario.site.store_kg)
    solution = solve_in_windows(
        program, step, of_user, gap, bounded=not scenario.has_stack, whole=stores
    )
    if solution is None:
        raise SolverError(f"No states of {scenario.plant.name} were found that suit its limits.")

    def named(table: pd.DataFrame, values: Floats, name: str, size: int) -> Floats:
        found = table[table["name"] == name]
        return np.bincount(found["step"], values[found.index], size).astype(float)

    values = {x: named(columns, solution.x, x, scenario.steps) for x in (*COUNTS, *points.flows)}
    if not scenario.has_stack:
        values["total_power_mw"] = values["base_power_mw"]
    by_step = named(constraints, solution.duals, "hydrogen_balance", scenario.steps)
    return Mixed(
        operation_with(scenario, values),
        solution.bound + constant,
        named(constraints, solution.duals, _USER, len(rows)),
        np.abs(by_step[scenario.offtake.periods.last]) if scenario.offtake else None,
    )


def _compiled(
    rows: Rows, points: Points, near: Floats | None
) -> tuple[Program, pd.DataFrame, pd.DataFrame, float]:
    """With the name and step of each column and constraint, and the constant part of the profit.

    A constraint of the user's has its row for a step.
    """
    model = _without_weights(rows.scenario, points)
    imposed = rows.impose(model, soft=True)
    for row in rows.nonlinear:
        imposed.constraints[row].deactivate()
    penalty = _MISS * sum(imposed.misses.values())
    if near is not None:
        model.moved = pyo.Var(model.steps, (1, -1), bounds=(0, None))
        model.is_near = pyo.Constraint(
            model.steps,
            rule=lambda m, t: (
                m.total_power_mw[t] + m.moved[t, 1] - m.moved[t, -1] == near[t] / MEGA
            ),
        )
        penalty += _MOVE / size_of(rows.scenario, "total_power_mw") * sum(model.moved.values())
    profit = sum(model.step_profit.values()) - turnover(rows.scenario) * penalty
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    program, variables, _ = program_of(constraints, profit)
    users = {id(x): (_USER, rows.last[row]) for (row, _), x in imposed.misses.items()}
    users |= {id(x): (_USER, rows.step[at]) for at, x in imposed.own.items()}
    users |= {id(x): (_USER, row) for row, x in imposed.constraints.items()}

    def place(entry: Any) -> tuple[str, int]:
        index = entry.index()
        step = index[0] if isinstance(index, tuple) else index
        return users.get(id(entry), (entry.parent_component().local_name, step))

    def table(entries: list[Any]) -> pd.DataFrame:
        return pd.DataFrame([place(entry) for entry in entries], columns=["name", "step"])

    return program, table(variables), table(constraints), parts_of(profit).constant


def _with_weights(
    program: Program, step: Integers, constraints: pd.DataFrame, points: Points
) -> tuple[Program, Integers]:
    """A column for each point in each step: too many for Pyomo. With every column's step."""
    flows, steps = np.vstack([group for _, group in points.groups]).T, np.arange(step.max() + 1)
    sizes = [len(group) for _, group in points.groups]
    sums = np.vstack([flows, np.repeat(np.eye(len(sizes)), sizes, axis=1)])
    weights = sparse.kron(sparse.eye_array(len(steps)), -sums, "coo")
    places = (np.flatnonzero(constraints["name"] == "mix")[weights.row], weights.col)
    added = sparse.coo_array((weights.data, places), (len(constraints), weights.shape[1]))
    none = np.zeros(weights.shape[1])
    wider = program._replace(
        profit=np.append(program.profit, none),
        matrix=sparse.hstack([program.matrix, added], format="csr"),
        lower=np.append(program.lower, none),
        upper=np.append(program.upper, none + np.inf),
        integer=np.append(program.integer, none > 0),
    )
    return wider, np.append(step, np.repeat(steps, flows.shape[1]))


def _without_weights(scenario: Scenario, points: Points) -> Any:
    """`mix` lacks the points' weights: they make up each flow, and each group's modules."""
    model = pyo.ConcreteModel()
    model.scenario = scenario
    add_states(model, scenario)
    for name in points.flows:
        model.add_component(name, pyo.Var(model.steps))
    groups = range(len(points.groups))
    model.in_group = pyo.Var(model.steps, groups, domain=pyo.NonNegativeIntegers)
    model.sums = pyo.RangeSet(0, len(points.flows) + len(groups) - 1)
    model.mix = pyo.Constraint(model.steps, model.sums)
    model.state_is_its_groups = pyo.Constraint(model.steps, STATES)
    for t in model.steps:
        flows = [model.component(name)[t] for name in points.flows]
        for k, total in enumerate([*flows, *(model.in_group[t, g] for g in groups)]):
            model.mix[t, k] = total == 0
        for state, name in enumerate(STATES):
            members = sum(model.in_group[t, g] for g in groups if points.groups[g][0] == state)
            model.state_is_its_groups[t, name] = model.component(name)[t] == members
    if not scenario.has_stack:
        model.external_duty_mw = pyo.Param(model.steps, default=0.0)
        add_profit(model, scenario)
        return model
    model.end_temperature_k.setlb(scenario.stack.min_temperature_k)
    model.continuity = pyo.Constraint(
        model.steps,
        rule=lambda m, t: (
            m.start_temperature_k[t]
            == (m.end_temperature_k[t - 1] if t else scenario.first_temperature)
        ),
    )
    add_accounts(model, scenario)
    return model


def _of_a_curve(scenario: Scenario) -> Points:
    """Each concave stretch is a group. Its ends come twice, above the curve and below it."""
    (power, _, above, waste, overstated), idle = chords_above(scenario, _CHORDS)
    upper, lower = (
        np.column_stack([power / MEGA, x * scenario.step_seconds, waste / MEGA])
        for x in (above, above - overstated)
    )
    groups = [(STANDBY, np.array([[idle.electricity / MEGA, 0, 0]])), (OFF, np.zeros((1, 3)))]
    for a, b in pairwise(_stretches(power, above / above[-1], 0, _CHORDS)):
        dips = above[a : b + 1] < np.interp(power[a : b + 1], power[[a, b]], above[[a, b]])
        floor = a + np.union1d([0, b - a], np.flatnonzero(dips))
        groups.append((PRODUCTION, np.vstack([upper[a : b + 1], lower[floor]])))
    groups = [(state, flows / scenario.plant.operation.modules) for state, flows in groups]
    return Points(("base_power_mw", "hydrogen_kg", "waste_heat_mw"), groups)


def _stretches(x: Floats, y: Floats, first: int, last: int) -> list[int]:
    """The ends of nearly concave stretches: cut where a point lies deepest under a chord."""
    triples = combinations(range(first, last + 1), 3)
    depths = ((np.interp(x[k], x[[i, j]], y[[i, j]]) - y[k], k) for i, k, j in triples)
    depth, cut = max(depths, default=(0.0, first))
    if depth <= _NEARLY_CONCAVE:
        return [first, last]
    return _stretches(x, y, first, cut)[:-1] + _stretches(x, y, cut, last)


def _of_a_stack(scenario: Scenario) -> Points:
    """From each temperature and current: no duty, and those toward the ends of the range."""
    plant, seconds = scenario.stack, scenario.step_seconds
    stack, moves = stack_of(plant, seconds), moves_of(plant, seconds, _GRID)
    (low, high), (coldest, hottest) = plant.temperature_range, standby_range(plant)
    most_heating, most_cooling = plant.duty_limits[PRODUCTION]
    found: dict[int, list[list[float]]] = {state: [] for state in range(len(STATES))}

    def add(state: int, current_density: float, start: float, duty: float) -> None:
        end, power, hydrogen = advance(stack, curve_at(stack, current_density), start, duty)
        heating = [max(duty, 0.0) / MEGA * (state == each) for each in (PRODUCTION, STANDBY)]
        flows = [power / MEGA, current_density / KILO, *heating, max(-duty, 0.0) / MEGA]
        if state == OFF or low - 1e-3 < end < high + 1e-3:
            end = min(end if state == OFF else max(end, low), high)
            found[state].append([*flows, start, end, hydrogen * seconds])

    for (i, start), k in product(enumerate(moves.temperature), range(len(moves.duty))):
        duties = [0.0, *moves.duty[k, i, [0, -1]]]
        if k != IDLE_ROW:
            for duty in np.clip(duties, -most_cooling, most_heating):
                add(PRODUCTION, moves.current_density[k], start, duty)
            continue
        add(OFF, 0.0, start, 0.0)
        if coldest <= start <= hottest:
            for duty in np.clip(duties, plant.heat_loss(start), plant.duty_limits[STANDBY, 0]):
                add(STANDBY, 0.0, start, duty)
    groups = [(state, np.unique(np.round(x, 7), axis=0)) for state, x in found.items() if x]
    return Points((*OF_A_STACK, "hydrogen_kg"), groups)

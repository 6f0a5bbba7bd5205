"""A MILP in which each step is a mix of operating points of the true plant.

It chooses states that suit the constraints, and prices them. For a curve plant the points lie above
the curve, so it is a relaxation too.
"""

import gc
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from fidelity.constraints.components import kind_of, operation_with
from fidelity.constraints.kind import Points
from fidelity.constraints.long_programs import program_of, solve_in_windows
from fidelity.constraints.rows import Rows
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.nonlinear.expressions import parts_of
from fidelity.nonlinear.scaling import size_of, turnover
from fidelity.nonlinear.shared_blocks import COUNTS, add_states
from fidelity.plants.states import STATES
from fidelity.support.errors import SolverError
from fidelity.support.programs import Program
from fidelity.support.quantities import MEGA, Floats, Integers

_USER = ""  # for a name
_MISS, _MOVE = 1e3, 10.0  # turnovers, for a row missed by its scale and a move by the rated power


class Mixed(NamedTuple):
    operation: Operation
    bound: float
    duals: Floats  # by row of the user's
    hydrogen_values: Floats | None  # by period of a demand


def mixed(rows: Rows, near: Floats | None = None) -> Mixed:
    """Nonlinear rows are left out. Staying `near` a total power in W goes before profit."""
    scenario, kind = rows.scenario, kind_of(rows.scenario)
    points = kind.points(scenario)
    program, columns, constraints, constant = _compiled(rows, points, near)
    program, step = _with_weights(program, columns["step"].to_numpy(), constraints, points)
    of_user = (constraints["name"] == _USER).to_numpy()
    gc.collect()  # Pyomo's model, before HiGHS needs the memory
    stores = scenario.surroundings.store_kg > 0
    solution = solve_in_windows(
        program, step, of_user, kind.gap, bounded=kind.points_bound, whole=stores
    )
    if solution is None:
        raise SolverError(f"No states of {scenario.plant.name} were found that suit its limits.")

    def named(table: pd.DataFrame, values: Floats, name: str, size: int) -> Floats:
        found = table[table["name"] == name]
        return np.bincount(found["step"], values[found.index], size).astype(float)

    values = {x: named(columns, solution.x, x, scenario.steps) for x in (*COUNTS, *points.flows)}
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
    kind_of(scenario).complete(model, scenario)
    return model

"""Chords in Pyomo: the curve MILP of record, and its linear relaxation.

Each segment has a binary, since the curve need not be concave and prices go negative, and a share
of the way along it that only the active segment may use.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import all_modules_in
from fidelity.nonlinear.shared_blocks import (
    add_by_step,
    add_fixed_states,
    add_profit,
    add_states,
    read_backup,
    read_commitment,
    values_of,
)
from fidelity.piecewise.chord_dispatch import Loads
from fidelity.piecewise.chords import Chords
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import MEGA, Floats, Quantity

_Running = Callable[[list[float], int], Quantity]
"""From a flow of one module at each breakpoint, that of the producing modules in a step."""


def add_chords(block: Any, scenario: Scenario, chords: Chords, *, mixed: bool = False) -> None:
    """With `mixed`, or without states, a load is any mix of the breakpoints, and has no binary."""
    block.coefficients, modules = chords, scenario.plant.operation.modules
    if scenario.has_states:
        add_states(block, scenario)
    else:
        always = np.full(scenario.steps, PRODUCTION)
        add_fixed_states(block, scenario, all_modules_in(always, PRODUCTION, modules))
    add_loads = _add_mix if mixed or not scenario.has_states else _add_segments
    running = add_loads(block, len(chords.points.hydrogen), modules)

    def add(name: str, points: Floats, in_standby: float, unit: float) -> None:
        each, idle = (points / unit / modules).tolist(), float(in_standby / unit / modules)
        add_by_step(block, name, lambda b, t: running(each, t) + idle * b.standby[t])

    flows, idle, per_step = *chords, 1 / scenario.step_seconds
    add("base_power_mw", flows.electricity, idle.electricity, MEGA)
    add("external_duty_mw", flows.external_heat, idle.external_heat, MEGA)
    add("hydrogen_kg", flows.hydrogen, 0.0, per_step)
    if scenario.surroundings.heat_sink:
        add("waste_heat_mw", flows.waste_heat, 0.0, MEGA)
    if flows.overstated.any():
        add("overstated_cost", flows.overstated * scenario.step_prices.cost_per_kg, 0.0, per_step)
    add_profit(block, scenario)


def _add_segments(block: Any, points: int, modules: int) -> _Running:
    """The producing modules share one segment. That is as good as sharing the load equally."""
    block.segments = segments = pyo.RangeSet(0, points - 2)
    block.in_segment = on = pyo.Var(block.steps, segments, domain=pyo.Binary, initialize=0)
    block.along = along = pyo.Var(block.steps, segments, bounds=(0, modules), initialize=0.0)
    if modules > 1:
        block.on_segment = on = pyo.Var(block.steps, segments, bounds=(0, modules), initialize=0)
        block.on_active_segment = pyo.Constraint(
            block.steps, segments, rule=lambda b, t, k: on[t, k] <= modules * b.in_segment[t, k]
        )
        block.one_active_segment = pyo.Constraint(
            block.steps, rule=lambda b, t: sum(b.in_segment[t, k] for k in segments) <= 1
        )
    block.one_segment = pyo.Constraint(
        block.steps, rule=lambda b, t: sum(on[t, k] for k in segments) == b.production[t]
    )
    block.along_active_segment = pyo.Constraint(
        block.steps, segments, rule=lambda _, t, k: along[t, k] <= on[t, k]
    )
    return lambda flow, t: sum(
        flow[k] * on[t, k] + (flow[k + 1] - flow[k]) * along[t, k] for k in range(points - 1)
    )


def _add_mix(block: Any, points: int, modules: int) -> _Running:
    block.breakpoints = pyo.RangeSet(0, points - 1)
    block.weight = weight = pyo.Var(block.steps, block.breakpoints, bounds=(0, modules))
    block.weights_add_up = pyo.Constraint(
        block.steps, rule=lambda b, t: sum(weight[t, k] for k in range(points)) == b.production[t]
    )
    return lambda flow, t: sum(x * weight[t, k] for k, x in enumerate(flow) if x)


def read_loads(block: Any) -> Loads:
    scenario, modules = block.scenario, read_commitment(block)
    chords, size = block.coefficients, scenario.plant.operation.modules
    hydrogen = np.maximum(values_of(block.hydrogen_kg), 0.0) / scenario.step_seconds
    flows = chords.flows(modules.producing / size, modules.standby / size, hydrogen)
    nodes = np.full((scenario.steps, 1), PRODUCTION)
    if scenario.has_states:  # The flows are put on their chords, from within HiGHS's tolerance.
        on_arc = values_of(block.on_arc).round().astype(np.int64)
        targets = np.tile(scenario.graph.target.astype(np.int16), scenario.steps)
        nodes = targets.repeat(on_arc).reshape(scenario.steps, size)
    else:  # An LP may leave them.
        names = {"electricity": "base_power_mw", "external_heat": "external_duty_mw"}
        names |= {"waste_heat": "waste_heat_mw"} if hasattr(block, "waste_heat_mw") else {}
        flows = flows._replace(
            **{k: MEGA * values_of(block.component(x)) for k, x in names.items()}
        )
    backup = read_backup(block)
    solved = np.column_stack([*flows, 0 * hydrogen if backup is None else backup])
    return Loads(np.column_stack(modules), flows.hydrogen, nodes, solved)

"""The MILP of record, in Pyomo, in K, MW and kA/m².

It is in convex-hull form: each mode (a segment or an idle state) has its own copy of the
temperature, the current and the duties, switched by its binary. There are no big-M rows.
"""

from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from fidelity.blocks import add_accounts, add_heat_or_cool, add_states, read_states, values_of
from fidelity.errors import InputError
from fidelity.plant import PRODUCTION, STANDBY, STATES
from fidelity.quantities import KILO, MEGA, Floats, Quantity
from fidelity.scenario import Scenario
from milp.modes import Modes, modes_of
from milp.plan import Decisions, Plan, plan_of
from milp.planes import Fit

Block: TypeAlias = Any


def build_block(scenario: Scenario, fit: Fit, *, thermal_step: str = "euler") -> Block:
    """The plant as a block for a larger model. It has no objective.

    Indexed by `steps` (0, 1, ...) it has the expressions `total_power_mw`, `grid_power_mw`,
    `stack_power_mw`, `external_heat_mw`, `direct_heating_mw`, `standby_heating_mw`, `cooling_mw`,
    `hydrogen_kg`, `current_density_ka_m2`, `start_cost` and `step_profit`, and the variables
    `production`, `standby`, `off`, `cold_start` and `temperature_k` (which has one more, the end).
    """
    return _fill(pyo.Block(concrete=True), scenario, fit, thermal_step)


def build_milp(scenario: Scenario, fit: Fit, *, thermal_step: str = "euler") -> Block:
    """The whole scenario as one window: `build_block`'s components and the objective `profit`."""
    model = _fill(
        pyo.ConcreteModel(f"{scenario.plant.name} on planes"), scenario, fit, thermal_step
    )
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()), sense=pyo.maximize)
    return model


def read_plan(block: Block) -> Plan:
    """The schedule and accounts held by a solved `build_milp` or `build_block`."""
    if not hasattr(block, "coefficients"):
        raise InputError("read_plan takes what build_milp or build_block returned.")
    scenario, modes = block.scenario, block.coefficients
    return plan_of(scenario, block.fit, block.thermal_step, modes, read_decisions(block), "pyomo")


def read_decisions(block: Block) -> Decisions:
    read_states(block)  # refuses an unsolved model
    return Decisions(
        values_of(block.in_mode).reshape(len(block.steps), -1).argmax(axis=1),
        values_of(block.current_density_ka_m2) * KILO,
        (values_of(block.direct_heating_mw) + values_of(block.standby_heating_mw)) * MEGA,
        values_of(block.cooling_mw) * MEGA,
        values_of(block.temperature_k),
    )


def _fill(block: Block, scenario: Scenario, fit: Fit, thermal_step: str) -> Block:
    modes = modes_of(scenario, fit, thermal_step)
    block.scenario, block.fit, block.thermal_step = scenario, fit, thermal_step
    block.coefficients = modes
    add_states(block, scenario)
    _add_modes(block, modes)
    _add_copies(block, modes)
    _add_temperature(block, scenario, modes)
    _add_flows(block, scenario, modes)
    add_heat_or_cool(block, scenario)
    prices, costs = scenario.price_values.tolist(), (-scenario.rates.cold_start).tolist()
    add_accounts(block, scenario, prices, scenario.hydrogen_price, costs)
    return block


def _add_modes(block: Block, modes: Modes) -> None:
    """A state is the sum of its modes; a cold start belongs to the mode that is active."""
    block.modes = pyo.RangeSet(0, len(modes.state) - 1)
    block.segments = pyo.Set(initialize=np.flatnonzero(modes.state == PRODUCTION).tolist())
    block.in_mode = pyo.Var(block.steps, block.modes, domain=pyo.Binary)
    block.start_in = pyo.Var(block.steps, block.segments, bounds=(0, 1))

    def state_is_its_modes(b: Block, t: int, state: int) -> Quantity:
        active = sum(b.in_mode[t, m] for m in b.modes if modes.state[m] == state)
        return b.component(STATES[state])[t] == active

    block.state_is_its_modes = pyo.Constraint(
        block.steps, np.unique(modes.state).tolist(), rule=state_is_its_modes
    )
    block.start_is_its_copies = pyo.Constraint(
        block.steps, rule=lambda b, t: b.cold_start[t] == sum(b.start_in[t, m] for m in b.segments)
    )
    block.start_in_active_mode = pyo.Constraint(
        block.steps, block.segments, rule=lambda b, t, m: b.start_in[t, m] <= b.in_mode[t, m]
    )


def _add_copies(block: Block, modes: Modes) -> None:
    """low · binary ≤ copy ≤ high · binary, for each mode's temperature, current and duties."""
    zero = np.zeros(len(modes.state))
    for name, (low, high) in {
        "temperature": modes.temperature_band.T,
        "current": modes.current_band.T / KILO,
        "heating": np.array([zero, modes.most_heating / MEGA]),
        "cooling": np.array([zero, modes.most_cooling / MEGA]),
    }.items():
        copy = pyo.Var(block.steps, block.modes, initialize=0.0)
        above, below = (pyo.Constraint(block.steps, block.modes) for _ in range(2))
        for suffix, component in (("in", copy), ("above_low", above), ("below_high", below)):
            block.add_component(f"{name}_{suffix}", component)
        for t, m in copy:
            copy[t, m].bounds = (0.0, float(high[m]))
            if low[m] > 0:
                above[t, m] = copy[t, m] >= float(low[m]) * block.in_mode[t, m]
            if high[m] > 0:
                below[t, m] = copy[t, m] <= float(high[m]) * block.in_mode[t, m]
            else:
                copy[t, m].fix(0.0)


def _linear(block: Block, coefficients: Floats, t: int) -> Quantity:
    """The sum over the modes of something linear in (1, T, j, net duty)."""
    total = 0.0
    for m, (constant, per_kelvin, per_current, per_watt) in enumerate(coefficients.tolist()):
        terms = [
            (constant, block.in_mode),
            (per_kelvin, block.temperature_in),
            (per_current * KILO, block.current_in),
            (per_watt * MEGA, block.heating_in),
            (-per_watt * MEGA, block.cooling_in),
        ]
        if m in block.segments:
            terms.append((-per_watt * block.scenario.start_heat_w, block.start_in))
        total += sum(factor * copy[t, m] for factor, copy in terms if factor)
    return total


def _add_temperature(block: Block, scenario: Scenario, modes: Modes) -> None:
    """T[t] is the sum of its copies; T[t+1] follows the active mode; standby heating ≥ loss."""
    plant = scenario.plant
    block.temperature_k = pyo.Var(range(scenario.steps + 1), bounds=plant.temperature_range)
    block.temperature_k[0].fix(scenario.first_temperature)
    block.temperature_is_its_copies = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.temperature_k[t] == sum(b.temperature_in[t, m] for m in b.modes),
    )
    block.heat_balance = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.temperature_k[t + 1] == _linear(b, modes.end_temperature, t),
    )

    def standby_holds(b: Block, t: int, m: int) -> Quantity:
        # Outside standby the copy of T is zero, and the loss at ambient is too.
        temperature = b.temperature_in[t, m] + plant.ambient_temperature_k * (1 - b.in_mode[t, m])
        return b.heating_in[t, m] >= plant.heat_loss(temperature) / MEGA

    standby = np.flatnonzero(modes.state == STANDBY).tolist()
    block.standby_holds = pyo.Constraint(block.steps, standby, rule=standby_holds)


def _add_flows(block: Block, scenario: Scenario, modes: Modes) -> None:
    def total(copies: Any, state: int) -> Any:
        chosen = np.flatnonzero(modes.state == state).tolist()
        return pyo.Expression(block.steps, rule=lambda _, t: sum(copies[t, m] for m in chosen))

    def linear(coefficients: Floats) -> Any:
        return pyo.Expression(block.steps, rule=lambda b, t: _linear(b, coefficients, t))

    block.current_density_ka_m2 = total(block.current_in, PRODUCTION)
    block.direct_heating_mw = total(block.heating_in, PRODUCTION)
    block.standby_heating_mw = total(block.heating_in, STANDBY)
    block.cooling_mw = total(block.cooling_in, PRODUCTION)
    block.stack_power_mw = linear(modes.stack_power / MEGA)
    block.hydrogen_kg = linear(modes.hydrogen * scenario.step_seconds)

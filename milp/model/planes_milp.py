"""The MILP of record, in Pyomo, in K, MW and kA/m².

It is in convex-hull form: each mode (a segment or an idle state) has its own copy of the
temperature, the current and the duties, switched by its binary. There are no big-M rows.
"""

from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.nonlinear.shared_blocks import (
    add_accounts,
    add_by_step,
    add_heat_or_cool,
    add_states,
    read_backup,
    read_states,
    values_of,
)
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.support.quantities import KILO, MEGA, Floats, Quantity
from milp.fits.planes import Fit
from milp.model.coefficients import Modes, modes_of
from milp.model.planes_plan import Decisions, PlanesPlan, plan_of

Block: TypeAlias = Any


def read_planes_plan(block: Block) -> PlanesPlan:
    decisions = read_decisions(block)
    return plan_of(block.scenario, block.fit, block.thermal_step, block.coefficients, decisions)


def read_decisions(block: Block) -> Decisions:
    read_states(block)  # refuses an unsolved model
    return Decisions(
        values_of(block.in_mode).reshape(len(block.steps), -1).argmax(axis=1),
        values_of(block.current_density_ka_m2) * KILO,
        (values_of(block.direct_heating_mw) + values_of(block.standby_heating_mw)) * MEGA,
        values_of(block.cooling_mw) * MEGA,
        values_of(block.temperature_k),
        read_backup(block),
    )


def add_planes(block: Block, scenario: Scenario, fit: Fit, thermal_step: str) -> None:
    modes = modes_of(scenario, fit, thermal_step)
    block.coefficients = modes
    add_states(block, scenario)
    _add_modes(block, modes)
    _add_copies(block, modes)
    _add_temperature(block, scenario, modes)
    _add_mean_bands(block, modes)
    _add_flows(block, scenario, modes)
    add_heat_or_cool(block, scenario)
    if scenario.site:
        _add_site_cuts(block, scenario, modes)
    add_accounts(block, scenario)
    if scenario.buys_power_ahead and scenario.step_prices.heater_efficiency:
        block.plane_feeds_no_heater = pyo.Constraint(
            block.steps, rule=lambda b, t: b.base_power_mw[t] >= 0
        )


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


def _in_mode(block: Block, coefficients: Floats, t: int, m: int) -> Quantity:
    """Something linear in (1, T, j, net duty), on one mode's copies."""
    constant, per_kelvin, per_current, per_watt = coefficients[m].tolist()
    terms = [
        (constant, block.in_mode),
        (per_kelvin, block.temperature_in),
        (per_current * KILO, block.current_in),
        (per_watt * MEGA, block.heating_in),
        (-per_watt * MEGA, block.cooling_in),
    ]
    if m in block.segments:
        terms.append((-per_watt * block.scenario.start_heat_w, block.start_in))
    return sum(factor * copy[t, m] for factor, copy in terms if factor)


def _linear(block: Block, coefficients: Floats, t: int) -> Quantity:
    return sum(_in_mode(block, coefficients, t, m) for m in range(len(coefficients)))


def _add_mean_bands(block: Block, modes: Modes) -> None:
    """cold · binary ≤ mean T ≤ hot · binary: the exact step picks its segment by the mean."""
    for side, (name, sign) in enumerate((("mean_above_low", 1), ("mean_below_high", -1))):
        rows, edges = pyo.Constraint(block.steps, block.modes), modes.mean_band[:, side]
        block.add_component(name, rows)
        for t, m in product(block.steps, np.flatnonzero(np.isfinite(edges)).tolist()):
            mean = _in_mode(block, modes.priced_temperature, t, m)
            rows[t, m] = sign * (mean - float(edges[m]) * block.in_mode[t, m]) >= 0


def _add_temperature(block: Block, scenario: Scenario, modes: Modes) -> None:
    """T[t] is the sum of its copies; T[t+1] follows the active mode; standby heating ≥ loss."""
    plant = scenario.stack
    block.temperature_k = pyo.Var(range(scenario.steps + 1), bounds=plant.temperature_range)
    block.temperature_k[0].fix(scenario.first_temperature)
    add_by_step(block, "start_temperature_k", lambda b, t: b.temperature_k[t])
    add_by_step(block, "end_temperature_k", lambda b, t: b.temperature_k[t + 1])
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


def _add_site_cuts(block: Block, scenario: Scenario, modes: Modes) -> None:
    """Each segment by itself keeps the limits on power and on the next T.

    This changes no optimum. It keeps the relaxation from mixing segments that each break a limit.
    """
    (low, high), most = scenario.stack.temperature_range, (scenario.supply.most() / MEGA).tolist()
    block.site_cuts = cuts = pyo.ConstraintList()
    for t, m in product(block.steps, block.segments):
        active, end = block.in_mode[t, m], _in_mode(block, modes.end_temperature, t, m)
        cuts.add(end >= low * active)
        cuts.add(end <= high * active)
        if most[t] < np.inf:
            made, power = (
                _in_mode(block, x / MEGA, t, m) for x in (modes.hydrogen, modes.stack_power)
            )
            flows = Flows(made, power, block.heating_in[t, m], 0.0, block.cooling_in[t, m])
            cuts.add(Draw(scenario.stack, flows).grid_power <= most[t] * active)

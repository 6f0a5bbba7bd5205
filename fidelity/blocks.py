"""What the linear and nonlinear Pyomo models share: states, their rules, and the accounts."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.economics import Demand, Flows
from fidelity.errors import InputError
from fidelity.plant import OFF, STANDBY, STATES
from fidelity.quantities import MEGA, Floats, Integers, Quantity
from fidelity.scenario import Scenario


def add_states(block: Any, scenario: Scenario) -> None:
    """One state per step; standby and off never adjoin; cold start = off before and production."""
    block.steps = pyo.RangeSet(0, scenario.steps - 1)
    for name in STATES:
        block.add_component(name, pyo.Var(block.steps, domain=pyo.Binary, initialize=0))
        if name not in scenario.plant.states:
            block.component(name).fix(0)
    block.cold_start = pyo.Var(block.steps, bounds=(0, 1), initialize=0)

    def before(state: int, t: int) -> Quantity:
        return block.component(STATES[state])[t - 1] if t else int(scenario.state_before == state)

    rules = {
        "one_state": lambda b, t: b.production[t] + b.standby[t] + b.off[t] == 1,
        "no_standby_after_off": lambda b, t: b.standby[t] + before(OFF, t) <= 1,
        "no_off_after_standby": lambda b, t: b.off[t] + before(STANDBY, t) <= 1,
        "start_if_needed": lambda b, t: b.cold_start[t] >= before(OFF, t) - b.off[t],
        "start_only_from_off": lambda b, t: b.cold_start[t] <= before(OFF, t),
        "start_only_to_produce": lambda b, t: b.cold_start[t] <= b.production[t],
    }
    for label, rule in rules.items():
        block.add_component(label, pyo.Constraint(block.steps, rule=rule))


def add_heat_or_cool(block: Any, scenario: Scenario) -> None:
    """Never heat and cool in one step, unless the scenario is as published."""
    plant = scenario.plant
    if scenario.as_published or plant.max_direct_heating_w == 0:
        return
    block.heater_on = pyo.Var(block.steps, domain=pyo.Binary, initialize=0)
    block.heat_if_on = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.direct_heating_mw[t] <= plant.max_heating_w / MEGA * b.heater_on[t],
    )
    block.cool_if_not = pyo.Constraint(
        block.steps,
        rule=lambda b, t: (
            b.cooling_mw[t] <= plant.max_cooling_w / MEGA * (b.production[t] - b.heater_on[t])
        ),
    )


def add_accounts(
    block: Any, scenario: Scenario, prices: Any, hydrogen_price: Quantity, start_costs: Any
) -> None:
    """Power and profit per step, from the block's flows. The prices may be Pyomo parameters."""
    powers = (
        block.stack_power_mw,
        block.direct_heating_mw,
        block.standby_heating_mw,
        block.cooling_mw,
    )

    def demand(t: int) -> Demand:
        hydrogen = block.hydrogen_kg[t] / scenario.step_seconds
        return Demand(scenario.plant, Flows(hydrogen, *(MEGA * power[t] for power in powers)))

    def step_profit(b: Any, t: int) -> Quantity:
        rate = demand(t).profit_rate(prices[t], hydrogen_price)
        return scenario.step_seconds * rate - b.start_cost[t]

    for name, rule in {
        "grid_power_mw": lambda _, t: demand(t).grid_power / MEGA,
        "external_heat_mw": lambda _, t: demand(t).external_heat / MEGA,
        "total_power_mw": lambda _, t: demand(t).total_power / MEGA,
        "start_cost": lambda b, t: start_costs[t] * b.cold_start[t],
        "step_profit": step_profit,
    }.items():
        block.add_component(name, pyo.Expression(block.steps, rule=rule))


def values_of(component: Any) -> Floats:
    return np.array([pyo.value(entry) for entry in component.values()], dtype=float)


def read_states(block: Any) -> Integers:
    values = np.array([[x.value or 0 for x in block.component(name).values()] for name in STATES])
    if (unsettled := np.abs(values.max(axis=0) - 1) > 1e-4).any():
        raise InputError(
            f"Step {int(unsettled.argmax())} of the model has no definite state. "
            "Solve the model, with its binaries, and load the solution before reading it."
        )
    states: Integers = values.argmax(axis=0)
    return states

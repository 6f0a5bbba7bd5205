"""What the linear and nonlinear Pyomo models share: states, their rules, and the accounts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.nonlinear.site_block import add_site
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import OFF, STANDBY, STATES
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, MEGA, Floats, Integers, Quantity


def add_states(block: Any, scenario: Scenario) -> None:
    """One state per step; standby and off never adjoin; cold start = off before and production."""
    block.previous = {}  # Dispatch puts here the values of the step before a window.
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
    plant = scenario.stack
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

    def flows(t: int) -> Flows:
        hydrogen = block.hydrogen_kg[t] / scenario.step_seconds
        return Flows(hydrogen, *(MEGA * power[t] for power in powers))

    def draw(t: int) -> Draw:
        return Draw(scenario.stack, flows(t))

    def standby_draw(_: Any, t: int) -> Quantity:
        return Draw(scenario.stack, Flows(standby_heating=block.standby_heating_mw[t])).grid_power

    for name, rule in {
        "grid_power_mw": lambda _, t: draw(t).grid_power / MEGA,
        "external_heat_mw": lambda _, t: draw(t).external_heat / MEGA,
        "standby_grid_power_mw": standby_draw,
    }.items():
        block.add_component(name, pyo.Expression(block.steps, rule=rule))
    add_profit(block, scenario, (prices, hydrogen_price, start_costs))


def add_profit(block: Any, scenario: Scenario, given: tuple[Any, Any, Any] | None = None) -> None:
    """Each step's profit, from `grid_power_mw`, `external_heat_mw` and `hydrogen_kg`.

    `given` replaces the scenario's prices, hydrogen price and start costs. A site keeps its own.
    """
    plant, mwh_per_mw = scenario.plant, scenario.step_seconds * MEGA / J_PER_MWH
    own = (scenario.price_values.tolist(), scenario.hydrogen_price, scenario.start_costs.tolist())
    prices, hydrogen_price, start_costs = given or own

    def add(name: str, rule: Callable[[Any, int], Quantity]) -> None:
        block.add_component(name, pyo.Expression(block.steps, rule=rule))

    def step_profit(b: Any, t: int) -> Quantity:
        heat_cost = mwh_per_mw * plant.heat_price(prices[t]) * b.external_heat_mw[t]
        return b.hydrogen_revenue[t] - b.power_cost[t] - heat_cost - b.start_cost[t]

    if scenario.site:
        add_site(block, scenario, scenario.site)
    else:
        add(
            "power_cost", lambda b, t: mwh_per_mw * plant.grid_price(prices[t]) * b.grid_power_mw[t]
        )
    if not scenario.offtake:
        add("hydrogen_revenue", lambda b, t: hydrogen_price * b.hydrogen_kg[t])
    forgone = plant.electricity_per_heat
    add("total_power_mw", lambda b, t: b.grid_power_mw[t] + forgone * b.external_heat_mw[t])
    add("start_cost", lambda b, t: start_costs[t] * b.cold_start[t])
    add("step_profit", step_profit)


def values_of(component: Any) -> Floats:
    return np.array([pyo.value(entry) for entry in component.values()], dtype=float)


def values_in_step(block: Any, step: int) -> dict[str, float]:
    """The solved value of every variable and expression that has one for each step."""
    return {
        component.local_name: value
        for component in block.component_objects((pyo.Var, pyo.Expression), descend_into=False)
        if component.is_indexed() and component.dim() == 1 and step in component
        if (value := pyo.value(component[step], exception=False)) is not None
    }


def read_states(block: Any) -> Integers:
    values = np.array([[x.value or 0 for x in block.component(name).values()] for name in STATES])
    if (unsettled := np.abs(values.max(axis=0) - 1) > 1e-4).any():
        raise InputError(
            f"Step {int(unsettled.argmax())} of the model has no definite state. "
            "Solve the model, with its binaries, and load the solution before reading it."
        )
    states: Integers = values.argmax(axis=0)
    return states

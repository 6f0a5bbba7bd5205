"""What the linear and nonlinear Pyomo models share: states, their rules, and the accounts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment
from fidelity.nonlinear.site_block import (
    add_heat,
    add_hydrogen_revenue,
    add_power_cost,
    add_sink_temperature,
)
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import PRODUCTION, STATES
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Booleans, Floats, Integers, Quantity

COUNTS = ("production", "standby", "cold_start", "hot_start")  # the fields of a `Commitment`


def add_steps(block: Any, scenario: Scenario) -> None:
    """What a constraint needs to tell the steps apart."""
    block.previous = {}  # The values of the step before a window, by name.
    block.steps = pyo.RangeSet(0, scenario.steps - 1)
    true, starts = scenario.true_times, scenario.starts
    block.time = dict(enumerate(starts if true is None else true.loc[starts]))
    block.step_hours = scenario.step_seconds / 3600


def add_states(block: Any, scenario: Scenario) -> None:
    """Modules flow along the arcs of the state graph; states and starts are sums over arcs.

    One module's binary states fix its arcs. Several need whole numbers on the arcs.
    """
    add_steps(block, scenario)
    graph, modules = scenario.graph, scenario.plant.operation.modules
    whole = pyo.Binary if modules == 1 else pyo.NonNegativeIntegers
    counted = {"bounds": (0, modules), "initialize": 0}
    block.arcs = pyo.RangeSet(0, len(graph.source) - 1)
    block.on_arc = pyo.Var(
        block.steps, block.arcs, domain=pyo.Reals if modules == 1 else whole, **counted
    )

    def on(arcs: Booleans) -> Callable[[int], Quantity]:
        chosen = np.flatnonzero(arcs).tolist()
        return lambda t: sum(block.on_arc[t, arc] for arc in chosen)

    sums: dict[str, Callable[[int], Quantity]] = {
        name: on(graph.state[graph.target] == state) for state, name in enumerate(STATES)
    }
    sums |= {"cold_start": on(graph.cold_starts > 0), "hot_start": on(graph.hot_starts > 0)}
    for name in sums:
        domain = whole if name in STATES else pyo.Reals
        block.add_component(name, pyo.Var(block.steps, domain=domain, **counted))
    block.sum_of_arcs = pyo.Constraint(
        block.steps, list(sums), rule=lambda b, t, name: b.component(name)[t] == sums[name](t)
    )
    nodes = {x: (on(graph.source == x), on(graph.target == x)) for x in set(graph.source.tolist())}

    def leave_as_arrived(_: Any, t: int, node: int) -> Quantity:
        leaving, arriving = nodes[node]
        return leaving(t) == (arriving(t - 1) if t else scenario.nodes_before.count(node))

    block.leave_as_arrived = pyo.Constraint(block.steps, sorted(nodes), rule=leave_as_arrived)


def add_fixed_states(block: Any, scenario: Scenario, modules: Commitment) -> None:
    """The components of `add_states` for a model that has no states to choose."""
    add_steps(block, scenario)
    off = scenario.plant.operation.modules - modules.producing - modules.standby
    for name, counts in zip((*COUNTS, "off"), (*modules, off), strict=True):
        block.add_component(name, pyo.Var(block.steps, initialize=dict(enumerate(counts.tolist()))))
        block.component(name).fix()


def end_in(block: Any, scenario: Scenario, viable: Booleans) -> None:
    """Keep the last step to these nodes, so that a later window is not left without a state."""
    for arc in np.flatnonzero(~viable[scenario.graph.target]).tolist():
        block.on_arc[block.steps.last(), arc].fix(0)


def add_heat_or_cool(block: Any, scenario: Scenario) -> None:
    """Never heat and cool in one step, unless the scenario is as published."""
    if not scenario.heats_or_cools:
        return
    heating, cooling = (scenario.stack.duty_limits[PRODUCTION] / MEGA).tolist()
    block.heater_on = on = pyo.Var(block.steps, domain=pyo.Binary, initialize=0)
    block.heat_if_on = pyo.Constraint(
        block.steps, rule=lambda b, t: b.direct_heating_mw[t] <= heating * on[t]
    )
    block.cool_if_not = pyo.Constraint(
        block.steps, rule=lambda b, t: b.cooling_mw[t] <= cooling * (b.production[t] - on[t])
    )


def add_accounts(block: Any, scenario: Scenario) -> None:
    """Power and profit per step, from the flows of a stack."""
    powers = (
        block.stack_power_mw,
        block.direct_heating_mw,
        block.standby_heating_mw,
        block.cooling_mw,
    )

    def draw(t: int) -> Draw:
        hydrogen = block.hydrogen_kg[t] / scenario.step_seconds
        return Draw(scenario.stack, Flows(hydrogen, *(MEGA * power[t] for power in powers)))

    add_by_step(block, "base_power_mw", lambda _, t: draw(t).grid_power / MEGA)
    add_by_step(block, "external_duty_mw", lambda _, t: draw(t).external_heat / MEGA)
    add_by_step(block, "waste_heat_mw", lambda b, t: b.cooling_mw[t])
    add_profit(block, scenario)
    if scenario.may_be_too_cold_to_sell:
        add_sink_temperature(block, scenario)


def add_profit(block: Any, scenario: Scenario) -> None:
    """Each step's profit, from `base_power_mw`, `external_duty_mw` and `hydrogen_kg`.

    A site with a heat sink needs `waste_heat_mw` too.
    """
    plant, prices, site = scenario.plant, scenario.step_prices, scenario.surroundings
    mwh_per_mw, rules = prices.mwh_per_w * MEGA, plant.operation
    heat_price, start_cost = (mwh_per_mw * prices.heat_price).tolist(), prices.cold_start.tolist()

    def add(name: str, rule: Callable[[Any, int], Quantity]) -> None:
        add_by_step(block, name, rule)

    def backup(t: int) -> Quantity:
        return block.backup_heat_mw[t] if site.has_heat else 0.0

    def running_cost(b: Any, t: int) -> Quantity:
        return rules.running_cost(b.hot_start[t], b.step_hours * b.production[t], b.hydrogen_kg[t])

    def step_profit(b: Any, t: int) -> Quantity:
        heat = -heat_price[t] * b.external_heat_mw[t]
        if site.heat_sink:
            heat += mwh_per_mw * prices.sink_price * b.heat_sold_mw[t]
        return b.hydrogen_revenue[t] + heat - b.power_cost[t] - b.start_cost[t] - b.running_cost[t]

    if site.has_heat:
        add_heat(block, scenario)
    add("grid_power_mw", lambda b, t: b.base_power_mw[t] + prices.heater_power(backup(t)))
    add("external_heat_mw", lambda b, t: b.external_duty_mw[t] - backup(t))
    add_power_cost(block, scenario)
    add_hydrogen_revenue(block, scenario)
    forgone = plant.electricity_per_heat
    add("total_power_mw", lambda b, t: b.grid_power_mw[t] + forgone * b.external_heat_mw[t])
    add("start_cost", lambda b, t: start_cost[t] / rules.modules * b.cold_start[t])
    add("running_cost", running_cost)
    add("step_profit", step_profit)


def add_by_step(block: Any, name: str, rule: Callable[[Any, int], Quantity]) -> None:
    block.add_component(name, pyo.Expression(block.steps, rule=rule))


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


def read_commitment(block: Any) -> Commitment:
    values = np.array([[x.value or 0 for x in block.component(n).values()] for n in STATES])
    modules = block.scenario.plant.operation.modules
    unsettled = (np.abs(values - values.round()) > 1e-4).any(axis=0)
    if (unsettled := unsettled | (values.round().sum(axis=0) != modules)).any():
        raise InputError(
            f"Step {int(unsettled.argmax())} of the model has no definite state. "
            "Solve the model, with its binaries, and load the solution before reading it."
        )
    return Commitment(*(values_of(block.component(x)).round().astype(np.int64) for x in COUNTS))


def read_states(block: Any) -> Integers:
    return read_commitment(block).state


def read_backup(block: Any) -> Floats | None:
    """For `Operation.chosen_backup`."""
    heater = block.component("backup_heat_mw")
    return None if heater is None else np.maximum(values_of(heater), 0.0) * MEGA

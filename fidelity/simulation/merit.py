"""What the search, Ipopt and the bound maximise in each step and state.

It is linear in the flows, less a surcharge on the electricity beyond each edge of the site's merit
order, less the cost of missing what a score holds. So it is concave and piecewise linear.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.support.compiled import inlined
from fidelity.support.quantities import J_PER_MWH, Booleans, Floats, Integers, Quantity

CURRENT_DENSITY, STACK_POWER, TOTAL_POWER = "current_density_a_m2", "stack_power_w", "total_power_w"

CURRENT, HYDROGEN, POWER, HEATING, COOLING = range(5)  # the flows, in SI units
LIMIT = 2  # the last edge
HOLDS_NOTHING, HOLDS_CURRENT, HOLDS_POWER = range(3)

TERMS = np.dtype(
    [
        ("rates", float, 5),  # money per unit of each flow
        ("hydrogen_value", float),  # The rates are made of these three: per kg/s, and per W.
        ("power_price", float),
        ("heat_price", float),
        ("cold_start", float),
        ("electric", float, 5),  # W per unit of each flow
        ("edges", float, 3),  # W; infinite where nothing changes
        ("surcharges", float, 3),
        ("holds", np.int64),
        ("gauge", float, 5),  # what is held, per unit of each flow
        ("target", float),
        ("above", float),  # money per unit by which the target is missed
        ("below", float),
        ("currents", float, 2),  # the lowest and highest current density
        ("bends", bool),  # whether there is an edge, or a miss has a cost
        ("burns", bool),  # whether heating and cooling at once could pay
    ],
    align=True,
)
Merit: TypeAlias = NDArray[Any]
"""Records of `TERMS`: by step and state, or by step once the states are chosen."""

# In units of what a watt is worth as hydrogen. Its best use in a step is worth under 2.
_MISS, _NUDGE = 5.0, 0.01
_OVERDRAW = 30.0  # times that worth and the highest price
_TOP_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Kept:
    """What is kept of a schedule: nothing, its states, or those and the values of one column."""

    state: Integers | None = None
    column: str | None = None
    values: Floats | None = None
    miss_cost: float = _MISS


NOTHING_KEPT = Kept()


def merit_of(
    scenario: Scenario, kept: Kept = NOTHING_KEPT, hydrogen_values: Floats | float | None = None
) -> Merit:
    """`hydrogen_values` are per kg in each step; by default all hydrogen earns its price."""
    plant, seconds = scenario.stack, scenario.step_seconds
    some_price = scenario.hydrogen_price or 1.0  # A held power makes the most, even for nothing.
    if hydrogen_values is None:
        holds_power = kept.column in (STACK_POWER, TOTAL_POWER)
        hydrogen_values = some_price if holds_power else scenario.hydrogen_price
    worth = some_price * seconds * plant.most_hydrogen_kg_s / plant.rated_power_w
    merit = np.zeros((scenario.steps, len(STATES)), TERMS)
    merit["edges"], merit["currents"][:, PRODUCTION] = np.inf, plant.current_density_range
    for state in (PRODUCTION, STANDBY):
        _price_power(merit[:, state], scenario, state, worth)
    production = merit[:, PRODUCTION]
    production["hydrogen_value"] = seconds * hydrogen_values
    production["rates"][:, HYDROGEN] += production["hydrogen_value"]
    production["cold_start"] = -scenario.start_costs
    both = production["rates"][:, HEATING] + production["rates"][:, COOLING]
    production["burns"] = (both >= 0) & (plant.max_direct_heating_w > 0)
    if kept.state is not None and kept.values is not None:
        merit["target"] = kept.values[:, None]
        if kept.column == CURRENT_DENSITY:
            _hold_current(production, scenario, kept.state == PRODUCTION, worth)
        else:
            _hold_production_power(production, scenario, kept, worth)
        if kept.column == TOTAL_POWER:
            _hold_standby_power(merit[:, STANDBY], plant, kept.state == STANDBY, worth)
    merit["bends"] = np.isfinite(merit["edges"]).any(axis=-1) | (merit["holds"] == HOLDS_POWER)
    return merit


def in_states(merit: Merit, state: Integers) -> Merit:
    chosen: Merit = merit[np.arange(len(state)), state]
    return chosen


def flows_of(operation: StackOperation) -> Floats:
    """A row for each step."""
    _, current_density, heating, cooling = operation.controls
    flows = (current_density, operation.hydrogen_flow, operation.stack_power, heating, cooling)
    return np.column_stack(flows)


def misses(terms: Merit, flows: Floats) -> Floats:
    """By how much each step passes its target."""
    miss: Floats = (terms["gauge"] * flows).sum(axis=1) - terms["target"]
    return miss


def cost_of_misses(terms: Merit, operation: StackOperation) -> float:
    miss = misses(terms, flows_of(operation))
    return float(np.where(miss > 0, terms["above"] * miss, -terms["below"] * miss).sum())


def with_request(operation: StackOperation, kept: Kept) -> StackOperation:
    """The operation with the total power that was asked of it, if it may have drawn another."""
    scenario, values = operation.scenario, kept.values
    if values is None or (kept.column == CURRENT_DENSITY and not scenario.site):
        return operation
    if kept.column == TOTAL_POWER:
        return replace(operation, asked_power=values)
    plant, lacking = scenario.stack, values - operation.stack_power
    if kept.column == CURRENT_DENSITY:
        ends = np.clip(operation.temperature, *plant.temperature_range)
        lowest, middle = plant.min_current_density_a_m2, (ends[:-1] + ends[1:]) / 2
        asked, drawn = (
            steady_power(plant, TOTAL_POWER, middle, np.maximum(current, lowest)) * (current > 0)
            for current in (values, operation.controls.current_density)
        )
        lacking = asked - drawn
    stopped = (kept.state == PRODUCTION) & (operation.state != PRODUCTION)
    return replace(operation, asked_power=operation.total_power * ~stopped + lacking)


def per_flow(plant: Plant, state: int, quantity: str) -> Floats:
    """A quantity of `Draw`, per unit of each flow."""
    heating = "standby_heating" if state == STANDBY else "direct_heating"
    names = ("hydrogen", "stack_power", heating, "cooling")
    return np.array([0.0, *(getattr(Draw(plant, Flows(**{x: 1.0})), quantity) for x in names)])


def steady_power(plant: Plant, column: str, temperature: Quantity, current: Quantity) -> Quantity:
    """Stack or total power in W at a temperature and current density, with no duties."""
    stack_power, hydrogen = plant.output(temperature, current)
    if column == STACK_POWER:
        return stack_power
    return Draw(plant, Flows(hydrogen, stack_power)).total_power


@inlined
def weighed(weights: Floats, current: float, hydrogen: float, power: float, duty: float) -> float:
    """The sum over the flows, for a net duty that is only heating or only cooling."""
    total: float = (
        weights[CURRENT] * current + weights[HYDROGEN] * hydrogen + weights[POWER] * power
    )
    return total + float(weights[HEATING] * max(duty, 0.0) - weights[COOLING] * min(duty, 0.0))


def _price_power(terms: Merit, scenario: Scenario, state: int, worth: float) -> None:
    plant, per_watt = scenario.stack, scenario.step_seconds / J_PER_MWH
    price = per_watt * scenario.supply.import_price
    if scenario.site:
        size, prices, _ = scenario.supply.merit_order(state == STANDBY)
        edges, prices = np.cumsum(size, axis=1), per_watt * prices
        price = prices[np.arange(len(size)), (edges > 0).argmax(axis=1)]
        rises, inner = np.diff(prices), edges[:, :LIMIT]
        inner[(inner == 0) | (inner >= edges[:, LIMIT:]) | (rises == 0)] = np.inf
        terms["edges"], terms["surcharges"][:, :LIMIT] = edges, rises
        penalty = scenario.offtake.shortfall_price if scenario.offtake else 0.0
        dearest = worth * (1 + penalty / (scenario.hydrogen_price or 1.0)) + np.abs(prices).max()
        terms["surcharges"][:, LIMIT] = _OVERDRAW * dearest
    terms["electric"] = electric = per_flow(plant, state, "grid_power")
    heat_price = per_watt * plant.heat_price(scenario.price_values)
    heat = per_flow(plant, state, "external_heat")
    terms["power_price"], terms["heat_price"] = price, heat_price
    terms["rates"] = -np.outer(price, electric) - np.outer(heat_price, heat)


def _marginal_cost(terms: Merit, flow: int, electric: Floats) -> Floats:
    """Money per unit more of a flow, for a plant that draws this much electricity."""
    beyond = electric[:, None] > terms["edges"][:, :LIMIT]
    surcharge = (beyond * terms["surcharges"][:, :LIMIT]).sum(axis=1)
    cost: Floats = surcharge * terms["electric"][:, flow] - terms["rates"][:, flow]
    return cost


def _hold_current(terms: Merit, scenario: Scenario, held: Booleans, worth: float) -> None:
    """The current gives way only to the site's limit."""
    plant, limited = scenario.stack, held & np.isfinite(terms["edges"][:, LIMIT])
    terms["holds"][held], terms["gauge"][:, CURRENT] = HOLDS_CURRENT, 1.0
    terms["currents"][held] = terms["target"][held, None]
    terms["currents"][limited, 0] = plant.min_current_density_a_m2
    price = np.maximum(_marginal_cost(terms, POWER, terms["edges"][:, LIMIT]), 0.0)
    watts = plant.rated_power_w / plant.max_current_density_a_m2
    terms["below"] = limited * _MISS * watts * (worth + price)


def _hold_production_power(terms: Merit, scenario: Scenario, kept: Kept, worth: float) -> None:
    """A miss costs the same either way, and the price of power cancels.

    Beyond what a warm stack draws at its highest current, falling short is free instead, unless
    the price is negative: otherwise the plant would chill its stack, only to draw more.
    """
    plant, target, held = scenario.stack, terms["target"], kept.state == PRODUCTION
    is_total = kept.column == TOTAL_POWER
    terms["holds"][held] = HOLDS_POWER
    terms["gauge"] = per_flow(plant, PRODUCTION, "total_power") if is_total else np.eye(5)[POWER]
    top = _most_without_waste(plant) if is_total else plant.rated_power_w
    price, miss = _marginal_cost(terms, POWER, np.minimum(target, top)), kept.miss_cost * worth
    beyond = target > top * (1 + _TOP_ROUNDING)
    terms["above"] = held * (miss - price)
    terms["below"] = held * (price + np.where(beyond & (price >= 0), -_NUDGE * worth, miss))
    terms["burns"] = beyond & (price < 0) & (plant.max_direct_heating_w > 0)


def _most_without_waste(plant: Plant) -> float:
    """The total power that holds the highest temperature at the highest current."""
    hottest = plant.max_temperature_k
    power, hydrogen = plant.output(hottest, plant.max_current_density_a_m2)
    net = plant.net_heat(hottest, power, hydrogen)
    flows = Flows(hydrogen, power, direct_heating=max(-net, 0.0), cooling=max(net, 0.0))
    return float(Draw(plant, flows).total_power)


def _hold_standby_power(terms: Merit, plant: Plant, held: Booleans, worth: float) -> None:
    """What standby can draw depends on the temperature, which is not spoilt to meet the target."""
    terms["gauge"] = gauge = per_flow(plant, STANDBY, "total_power")
    if gauge[HEATING] > 0:
        price = _marginal_cost(terms, HEATING, terms["target"]) / gauge[HEATING]
        terms["holds"][held] = HOLDS_POWER
        terms["above"] = held * np.maximum(worth - price, 0.0)
        terms["below"] = held * (price + _NUDGE * worth)

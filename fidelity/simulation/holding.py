"""What a score holds of a schedule, as a cost on missing it."""

from dataclasses import dataclass, replace

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.simulation.gains import BACKUP, CURRENT, FLOWS, HEATING, POWER, SOLD
from fidelity.simulation.merit import HOLDS_CURRENT, HOLDS_POWER, LIMIT, Merit, merit_of, worth_of
from fidelity.support.quantities import Booleans, Floats, Integers

# In units of `worth_of`. The best use of a watt in a step is worth under 2.
_MISS, _NUDGE = 5.0, 0.01
_TOP_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Held:
    """Of a schedule: nothing, its states, or those and the values of one column."""

    state: Integers | None = None
    column: str | None = None
    values: Floats | None = None
    miss_cost: float = _MISS
    any_idle_state: bool = False  # whether a step without production is free


NOTHING_HELD = Held()


def held_merit(
    scenario: Scenario, held: Held, hydrogen_values: Floats | float | None = None
) -> Merit:
    """`hydrogen_values` are per kg in each step; by default all hydrogen earns its price."""
    if hydrogen_values is None and held.column in (STACK_POWER, TOTAL_POWER):
        prices = scenario.step_prices  # A held power makes the most, even for nothing.
        pays = prices.hydrogen > prices.cost_per_kg
        hydrogen_values = np.where(pays, prices.hydrogen, prices.cost_per_kg + _NUDGE)
    merit = merit_of(scenario, hydrogen_values)
    if held.state is None or held.values is None:
        return merit
    merit["target"], producing = held.values[:, None], held.state == PRODUCTION
    if held.column == CURRENT_DENSITY:
        _hold_current(merit[:, PRODUCTION], scenario, producing)
    else:
        _hold_production_power(merit[:, PRODUCTION], scenario, held, producing)
    if held.column == TOTAL_POWER and not held.any_idle_state:
        _hold_standby_power(merit[:, STANDBY], scenario, held.state == STANDBY)
    merit["bends"] |= merit["holds"] == HOLDS_POWER
    chooses = chooses_backup(merit)
    merit["cheap"][chooses] = -np.inf  # The heater would take its power from the stack.
    merit["fills"] = chooses & (
        merit["rates"][..., BACKUP] + merit["below"] * merit["held"][..., BACKUP] > 0
    )
    return merit


def chooses_backup(terms: Merit) -> Booleans:
    """Where the heat's source counts towards what is held, so that it need not be the cheapest."""
    chooses: Booleans = (terms["holds"] == HOLDS_POWER) & (terms["held"][..., BACKUP] > 0)
    return chooses


def with_request(operation: StackOperation, held: Held) -> StackOperation:
    """The operation with the total power that was asked of it, if it may have drawn another."""
    scenario, values = operation.scenario, held.values
    if values is None or (held.column == CURRENT_DENSITY and not scenario.site):
        return operation
    if held.column == TOTAL_POWER:
        return replace(operation, asked_power=values)
    plant, lacking = scenario.stack, values - operation.stack_power
    if held.column == CURRENT_DENSITY:
        ends = np.clip(operation.temperature, *plant.temperature_range)
        lowest, middle = plant.min_current_density_a_m2, (ends[:-1] + ends[1:]) / 2
        asked, drawn = (
            plant.steady_power(TOTAL_POWER, middle, np.maximum(current, lowest)) * (current > 0)
            for current in (values, operation.controls.current_density)
        )
        lacking = asked - drawn
    stopped = (held.state == PRODUCTION) & (operation.state != PRODUCTION)
    return replace(operation, asked_power=operation.total_power * ~stopped + lacking)


def _marginal_cost(terms: Merit, flow: int, electric: Floats) -> Floats:
    """Money per unit more of a flow, for a plant that draws this much electricity."""
    beyond = electric[:, None] > terms["edges"][:, :LIMIT]
    surcharge = (beyond * terms["surcharges"][:, :LIMIT]).sum(axis=1)
    cost: Floats = surcharge * terms["electric"][:, flow] - terms["rates"][:, flow]
    return cost


def _total_power(terms: Merit, plant: Plant) -> Floats:
    """Per unit of each flow. Heat that is only lacking counts like the source's."""
    weights: Floats = terms["electric"] + plant.electricity_per_heat * terms["heat"]
    weights[:, BACKUP] *= terms["electric"][:, BACKUP] > 0
    return weights


def _hold_current(terms: Merit, scenario: Scenario, held: Booleans) -> None:
    """The current gives way only to the site's power, and to the heat that its water needs."""
    plant, limits = scenario.stack, (terms["edges"][:, LIMIT], scenario.step_prices.most_heat)
    limited = held & np.isfinite(limits).any(axis=0)
    terms["holds"][held], terms["held"][:, CURRENT] = HOLDS_CURRENT, 1.0
    terms["currents"][held] = terms["target"][held, None]
    terms["currents"][limited, 0] = plant.min_current_density_a_m2
    price = np.maximum(_marginal_cost(terms, POWER, terms["edges"][:, LIMIT]), 0.0)
    watts = plant.rated_power_w / plant.max_current_density_a_m2
    terms["below"] = limited * _MISS * watts * (worth_of(scenario) + price)


def _hold_production_power(
    terms: Merit, scenario: Scenario, held: Held, producing: Booleans
) -> None:
    """A miss costs the same either way, and the price of power cancels.

    Beyond what a warm stack draws at its highest current, falling short is free instead, unless
    the price is negative: otherwise the plant would chill its stack, only to draw more.
    """
    plant, target, worth = scenario.stack, terms["target"], worth_of(scenario)
    is_total = held.column == TOTAL_POWER
    terms["holds"][producing] = HOLDS_POWER
    terms["held"] = _total_power(terms, plant) if is_total else np.eye(FLOWS)[POWER]
    top = _most_without_waste(scenario) if is_total else plant.rated_power_w
    price, miss = _marginal_cost(terms, POWER, np.minimum(target, top)), held.miss_cost * worth
    beyond = target > top * (1 + _TOP_ROUNDING)
    terms["above"] = producing * (miss - price)
    terms["below"] = producing * (price + np.where(beyond & (price >= 0), -_NUDGE * worth, miss))
    pays = (beyond & (price < 0)) | (terms["rates"][:, SOLD] > 0)
    terms["burns"] = pays & plant.duty_limits[PRODUCTION].all()


def _most_without_waste(scenario: Scenario) -> Floats:
    """The total power that holds the highest temperature at the highest current."""
    plant, prices = scenario.stack, scenario.step_prices
    hottest = plant.max_temperature_k
    power, hydrogen = plant.output(hottest, plant.max_current_density_a_m2)
    net = plant.net_heat(hottest, power, hydrogen)
    draw = Draw(plant, Flows(hydrogen, power, max(-net, 0.0), cooling=max(net, 0.0)))
    base, duty = (np.full(scenario.steps, x) for x in (draw.grid_power, draw.external_heat))
    backup = prices.cheapest_backup(base, duty)
    most: Floats = base + prices.heater_power(backup) + plant.electricity_per_heat * (duty - backup)
    return most


def _hold_standby_power(terms: Merit, scenario: Scenario, held: Booleans) -> None:
    """What standby can draw depends on the temperature, which is not spoilt to meet the target."""
    terms["held"] = weights = _total_power(terms, scenario.stack)
    if (per_watt := weights[0, HEATING]) > 0:
        price = _marginal_cost(terms, HEATING, terms["target"]) / per_watt
        worth = worth_of(scenario)
        terms["holds"][held] = HOLDS_POWER
        terms["above"] = held * np.maximum(worth - price, 0.0)
        terms["below"] = held * (price + _NUDGE * worth)

"""What the search and Ipopt maximise in each step and state.

It is linear in the flows, less a surcharge on the electricity beyond each edge of the site's merit
order, less the cost of missing what a score holds. So it is concave and piecewise linear.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.simulation.gains import (
    BACKUP,
    COOLING,
    CURRENT,
    FLOWS,
    HEATING,
    HYDROGEN,
    POWER,
    SOLD,
    Extra,
    Gains,
    draw_of,
    gains_of,
)
from fidelity.support.compiled import inlined
from fidelity.support.quantities import Floats, Integers

LIMIT = 2  # the last edge
HOLDS_NOTHING, HOLDS_CURRENT, HOLDS_POWER = range(3)

TERMS = np.dtype(
    [
        ("rates", float, FLOWS),  # money per unit of each flow
        ("in_state", float),  # These four are those of `Gains`.
        ("cold_start", float),
        ("hot_start", float),
        ("per_kelvin", float),
        ("electric", float, FLOWS),  # W per unit of each flow
        ("edges", float, 3),  # W; infinite where nothing changes
        ("surcharges", float, 3),
        ("heat", float, FLOWS),  # W from the source per unit of each flow
        ("heat_limit", float),  # Without a heater, the backup is the heat that is lacking.
        ("cheap", float),  # W of electricity up to which the heater is cheaper than the source
        ("sink_room", float),
        ("holds", np.int64),
        ("held", float, FLOWS),  # what is held, per unit of each flow
        ("target", float),
        ("above", float),  # money per unit by which the target is missed
        ("below", float),
        ("currents", float, 2),  # the lowest and highest current density
        ("fills", bool),  # whether the heater makes up for a power that falls short
        ("bends", bool),  # whether the merit is more than its rates
        ("burns", bool),  # whether heating and cooling at once could pay
    ],
    align=True,
)
Merit: TypeAlias = NDArray[Any]
"""Records of `TERMS`: by step and state, or by step once the states are chosen."""

_OVERDRAW = 30.0  # times a watt's worth and the highest price


def merit_of(
    scenario: Scenario, hydrogen_values: Floats | float | None = None, extra: Extra | None = None
) -> Merit:
    """With nothing held. The arguments are those of `gains_of`."""
    plant, gains = scenario.stack, gains_of(scenario, hydrogen_values, extra)
    merit = np.zeros((scenario.steps, len(STATES)), TERMS)
    merit["edges"], merit["heat_limit"], merit["cheap"] = np.inf, np.inf, -np.inf
    merit["rates"], merit["in_state"] = gains.per_flow, gains.in_state
    for name in ("cold_start", "hot_start", "per_kelvin"):
        merit[name] = getattr(gains, name)[:, None]
    for state in (PRODUCTION, STANDBY):
        _price_energy(merit[:, state], scenario, gains, state)
    production, rates = merit[:, PRODUCTION], merit["rates"][:, PRODUCTION].T
    production["currents"] = plant.current_density_range
    production["sink_room"] = gains.energy.sink_room
    by_heater = np.maximum(rates[BACKUP], 0.0) * production["heat"][:, HEATING]
    both = rates[HEATING] + by_heater + rates[COOLING] + rates[SOLD]
    production["burns"] = (both >= 0) & plant.duty_limits[PRODUCTION].all()
    limits_heat = np.isfinite(merit["heat_limit"]) | (merit["sink_room"] > 0)
    merit["bends"] = np.isfinite(merit["edges"]).any(axis=-1) | limits_heat
    return merit


def worth_of(scenario: Scenario) -> float:
    """What a watt can earn in a step, as hydrogen and heat: the scale of every penalty."""
    plant, prices = scenario.stack, scenario.step_prices
    per_kg = prices.hydrogen.max() or 1.0
    hydrogen = per_kg * prices.seconds * plant.most_hydrogen_kg_s / plant.rated_power_w
    return float(hydrogen + prices.mwh_per_w * prices.sink_price)


def in_states(merit: Merit, state: Integers) -> Merit:
    chosen: Merit = merit[np.arange(len(state)), state]
    return chosen


def flows_of(operation: StackOperation) -> Floats:
    """A row for each step."""
    _, current_density, heating, cooling = operation.controls
    flows = (current_density, operation.hydrogen_flow, operation.stack_power, heating, cooling)
    return np.column_stack([*flows, operation.backup_heat, operation.heat_sold])


def misses(terms: Merit, flows: Floats) -> Floats:
    """By how much each step passes its target."""
    miss: Floats = (terms["held"] * flows).sum(axis=1) - terms["target"]
    return miss


def cost_of_misses(terms: Merit, operation: StackOperation) -> float:
    miss = misses(terms, flows_of(operation))
    return float(np.where(miss > 0, terms["above"] * miss, -terms["below"] * miss).sum())


@inlined
def weighed(weights: Any, current: float, hydrogen: float, power: float, duty: float) -> float:
    """The sum over the stack's own flows, for a net duty that is only heating or only cooling."""
    total: float = (
        weights[CURRENT] * current + weights[HYDROGEN] * hydrogen + weights[POWER] * power
    )
    return total + float(weights[HEATING] * max(duty, 0.0) - weights[COOLING] * min(duty, 0.0))


def _price_energy(terms: Merit, scenario: Scenario, gains: Gains, state: int) -> None:
    prices, waiting = gains.energy, float(state == STANDBY)
    size, by_source, _ = prices.supply.merit_order(waiting)
    edges, by_source = np.cumsum(size, axis=1), prices.mwh_per_w * by_source
    price = by_source[np.arange(len(size)), (edges > 0).argmax(axis=1)]
    rises, inner = np.diff(by_source), edges[:, :LIMIT]
    inner[(inner == 0) | (inner >= edges[:, LIMIT:]) | (rises == 0)] = np.inf
    penalty = scenario.sales.shortfall_price
    worth = worth_of(scenario) * (1 + penalty / (prices.hydrogen.max() or 1.0))
    overdraw = _OVERDRAW * (worth + np.abs(by_source).max())
    terms["edges"], terms["surcharges"] = edges, np.column_stack([rises, overdraw + 0 * price])

    electric, heat = (draw_of(scenario.stack, state, x) for x in ("grid_power", "external_heat"))
    rates = np.outer(gains.per_base, electric) + np.outer(gains.per_duty, heat)
    if heat.any() and np.isfinite(prices.heat_available).any():
        terms["heat_limit"], heat[BACKUP] = prices.heat_available, -1.0
        if prices.heater_efficiency:
            terms["cheap"], electric[BACKUP] = prices.cheap_power(waiting), prices.heater_power(1.0)
        else:  # Heat that is lacking may let several times as much power be used.
            rates[:, BACKUP] = -_OVERDRAW * overdraw
    rates -= np.outer(price, electric) + np.outer(prices.mwh_per_w * prices.heat_price, heat)
    terms["electric"], terms["heat"] = electric, heat
    terms["rates"] += rates

"""The price of a cold start, and of a stack plant's flows where power has one price."""

from typing import NamedTuple

import numpy as np

from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import J_PER_MWH, Floats, Quantity


def profit_rate(
    plant: Plant, flows: Flows, price_per_mwh: Quantity, hydrogen_price: Quantity
) -> Quantity:
    """Money per second of a stack plant without a site, cold starts aside."""
    draw = Draw(plant, flows)
    bill = plant.grid_price(price_per_mwh) * draw.grid_power
    bill += plant.heat_price(price_per_mwh) * draw.external_heat
    return hydrogen_price * flows.hydrogen - bill / J_PER_MWH


def start_cost(
    plant: Electrolyser, prices: Floats, hydrogen_price: float, as_published: bool
) -> Floats:
    """Money per cold start at each price. As published, a start can be paid."""
    if (fixed := plant.fixed_start_cost) is not None:
        return np.full(len(prices), float(fixed))
    start = plant.cold_start
    lost = start.lost_hydrogen_kg_s * hydrogen_price
    saved = start.saved_power_w * plant.grid_price(prices) / J_PER_MWH
    cost: Floats = start.duration_s * (lost - saved)
    return cost if as_published else np.maximum(cost, 0.0)


class Rates(NamedTuple):
    """Profit of each step per unit of each flow, and per cold start: for compiled kernels."""

    hydrogen: Floats
    stack_power: Floats
    direct_heating: Floats
    standby_heating: Floats
    cooling: Floats
    cold_start: Floats

    def part(self, first: int, stop: int) -> "Rates":
        return Rates(*(rate[first:stop] for rate in self))


def step_rates(
    plant: Plant, prices: Floats, hydrogen_price: float, seconds: float, as_published: bool
) -> Rates:
    """Profit is linear in the flows, so pricing one unit of each gives its rate."""
    rates = {
        name: seconds * profit_rate(plant, Flows(**{name: 1.0}), prices, hydrogen_price)
        for name in Flows._fields
    }
    return Rates(**rates, cold_start=-start_cost(plant, prices, hydrogen_price, as_published))

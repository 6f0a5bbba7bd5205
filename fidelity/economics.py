"""The one place where a step is priced: for the MILP, the reference and every report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fidelity.plant import Plant, Source
from fidelity.quantities import HYDROGEN_KG_MOL, J_PER_MWH, WATER_KG_MOL, Floats, Quantity


class Flows(NamedTuple):
    """Means over a step: hydrogen in kg/s, the rest in W."""

    hydrogen: Quantity = 0.0
    stack_power: Quantity = 0.0
    direct_heating: Quantity = 0.0
    standby_heating: Quantity = 0.0
    cooling: Quantity = 0.0


@dataclass(frozen=True)
class Demand:
    """What a plant draws to sustain some flows, in W."""

    plant: Plant
    flows: Flows

    @property
    def grid_power(self) -> Quantity:
        plant, flows = self.plant, self.flows
        return (
            flows.stack_power
            + self._heat_from("electric") / plant.heat.heater_efficiency
            + plant.compressor_j_kg * flows.hydrogen
            + flows.cooling / plant.cooling_per_electricity
        )

    @property
    def external_heat(self) -> Quantity:
        return self._heat_from("external")

    @property
    def total_power(self) -> Quantity:
        """Grid power, plus the electricity that a turbine forgoes for the external heat."""
        return self.grid_power + self.plant.heat.turbine_efficiency * self.external_heat

    def profit_rate(self, price_per_mwh: Quantity, hydrogen_price: float) -> Quantity:
        """Money per second, cold starts aside."""
        heat = self.plant.heat
        grid_price = price_per_mwh + self.plant.grid_tariff_per_mwh
        heat_price = price_per_mwh * heat.turbine_efficiency + heat.external_price_per_mwh
        cost = (grid_price * self.grid_power + heat_price * self.external_heat) / J_PER_MWH
        return hydrogen_price * self.flows.hydrogen - cost

    def _heat_from(self, source: Source) -> Quantity:
        heat, flows = self.plant.heat, self.flows
        water_flow = WATER_KG_MOL / HYDROGEN_KG_MOL * flows.hydrogen
        duties = (
            (heat.water, heat.water_duty_j_kg * water_flow),
            (heat.steam, heat.steam_duty_j_kg * water_flow),
            (heat.standby, flows.standby_heating),
            (heat.direct, flows.direct_heating),
        )
        return sum(duty for supplier, duty in duties if supplier == source)


def start_cost(plant: Plant, prices: Floats, hydrogen_price: float, as_published: bool) -> Floats:
    """Money per cold start at each price. As published, a start can be paid."""
    start = plant.cold_start
    if start.fixed_cost is not None:
        return np.full(len(prices), float(start.fixed_cost))
    lost = start.lost_hydrogen_kg_s * hydrogen_price
    saved = start.saved_power_w * (prices + plant.grid_tariff_per_mwh) / J_PER_MWH
    cost = start.duration_s * (lost - saved)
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
        name: seconds * Demand(plant, Flows(**{name: 1.0})).profit_rate(prices, hydrogen_price)
        for name in Flows._fields
    }
    return Rates(**rates, cold_start=-start_cost(plant, prices, hydrogen_price, as_published))

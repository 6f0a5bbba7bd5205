"""The electricity and external heat that a stack plant draws to sustain its flows."""

from dataclasses import dataclass
from typing import NamedTuple

from fidelity.plants.parts import Source
from fidelity.plants.stack.data import StackData
from fidelity.support.quantities import HYDROGEN_KG_MOL, WATER_KG_MOL, Quantity


class Flows(NamedTuple):
    """Means over a step: hydrogen in kg/s, the rest in W."""

    hydrogen: Quantity = 0.0
    stack_power: Quantity = 0.0
    direct_heating: Quantity = 0.0
    standby_heating: Quantity = 0.0
    cooling: Quantity = 0.0


@dataclass(frozen=True)
class Draw:
    """What a plant draws to sustain some flows, in W."""

    plant: StackData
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

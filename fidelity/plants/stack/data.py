"""The numbers that make a stack and its auxiliaries of a cell."""

from dataclasses import dataclass

import numpy as np

from fidelity.plants.cells.cell import Cell
from fidelity.plants.parts import ColdStart, HeatSupply, Investment, OperatingRules
from fidelity.plants.states import PRODUCTION, STATES, State
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import Floats

WARM_STANDBY_K = 323.0
"""Keeps a stack from dodging a fixed start cost by waiting in standby at ambient."""


@dataclass(frozen=True, kw_only=True, repr=False)
class StackData(Parameters):
    """In SI units. The fields are the keys of a plant file."""

    name: str = parameter("name in reports")
    note: str = parameter("a line printed beside every result", "")
    cells: int = parameter("number of cells", at_least=1, at_most=1e12)
    cell_area_m2: float = parameter("active area of a cell, m²", 0.21, above=0)
    thermoneutral_voltage_v: float = parameter("thermoneutral voltage, V", above=0, at_most=3)
    heat_capacity_j_k: float = parameter("heat capacity of the stack, J/K", above=0)
    thermal_resistance_k_w: float = parameter("thermal resistance to ambient, K/W", above=0)
    ambient_temperature_k: float = parameter("ambient temperature, K", 293.0)
    min_temperature_k: float = parameter("lowest stack temperature, K")
    max_temperature_k: float = parameter("highest stack temperature, K", at_most=2000)
    min_standby_temperature_k: float | None = parameter(
        "no standby below it, K; 323 with a fixed start cost, else the lowest", None
    )
    min_current_density_a_m2: float = parameter("lowest in production, A/m²", above=0)
    max_current_density_a_m2: float = parameter("highest in production, A/m²", above=0)
    states: tuple[State, ...] = parameter("of production, standby and off", STATES)
    max_heating_w: float = parameter("most direct or standby heating, W", 10e6, at_least=0)
    max_cooling_w: float = parameter("most cooling, W", 10e6, at_least=0)
    cooling_per_electricity: float = parameter("heat removed per unit of power", 400.0, above=0)
    compressor_j_kg: float = parameter("compressor work, J per kg of hydrogen", 2.92e6, at_least=0)
    grid_tariff_per_mwh: float = parameter("added to the price of grid power, per MWh", 0.0)
    cell: Cell = parameter("the electrochemistry")
    heat: HeatSupply = parameter("heat duties and their sources")
    cold_start: ColdStart = parameter("going from off to production", ColdStart())
    operation: OperatingRules = parameter("minimum times and running costs", OperatingRules())
    investment: Investment = parameter("for the required profit and break-even")

    @property
    def temperature_range(self) -> tuple[float, float]:
        return float(self.min_temperature_k), float(self.max_temperature_k)

    @property
    def current_density_range(self) -> tuple[float, float]:
        return float(self.min_current_density_a_m2), float(self.max_current_density_a_m2)

    @property
    def duty_limits(self) -> Floats:
        """The most heating and cooling in W, with a row for each of `STATES`."""
        direct = 0.0 if self.heat.direct == "none" else self.max_heating_w
        return np.array([(direct, self.max_cooling_w), (self.max_heating_w, 0.0), (0.0, 0.0)])

    @property
    def heats_in_production(self) -> bool:
        return bool(self.duty_limits[PRODUCTION, 0] > 0)

    @property
    def lowest_standby_temperature(self) -> float:
        """Within the range, so that a default survives a file that narrows the range."""
        low, high = self.temperature_range
        default = WARM_STANDBY_K if self.cold_start.fixed_cost else low
        return min(max(float(self.min_standby_temperature_k or default), low), high)

    def grid(self, points: int) -> tuple[Floats, Floats]:
        """Temperatures (down rows) and current densities (across) that span the range evenly."""
        temperature = np.linspace(*self.temperature_range, points)
        current_density = np.linspace(*self.current_density_range, points)
        rows, columns = np.meshgrid(temperature, current_density, indexing="ij")
        return rows, columns

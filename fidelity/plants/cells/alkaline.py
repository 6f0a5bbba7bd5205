"""The alkaline cell."""

from dataclasses import dataclass

from fidelity.plants.cells.cell import FourTermCell
from fidelity.support.parameters import parameter
from fidelity.support.quantities import NUMPY, ZERO_CELSIUS_K, Maths, Quantity


@dataclass(frozen=True, kw_only=True)
class AlkalineCell(FourTermCell):
    """The empirical alkaline cell used by Baumhof et al.; it has no concentration term."""

    pressure_bar: float = parameter("operating pressure, bar", 30.0, above=0)
    tafel_slope_v: float = parameter("activation loss per decade of current, V", 0.33824, above=0)

    def faradaic_efficiency(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        celsius = temperature - ZERO_CELSIUS_K
        squared = current_density**2
        return squared / (478645.74 - 2953.15 * celsius + squared) * (1.0396 - 0.00104 * celsius)

    def reversible_voltage(
        self, temperature: Quantity, current_density: Quantity = 0.0, maths: Maths = NUMPY
    ) -> Quantity:
        slope = -1.5421e-3 + 9.523e-5 * maths.log(temperature) + 9.84e-8 * temperature
        return 1.5184 + slope * temperature

    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        return 0 * current_density

    def _kinetic_loss(
        self, temperature: Quantity, current_density: Quantity, maths: Maths
    ) -> Quantity:
        celsius = temperature - ZERO_CELSIUS_K
        sluggishness = -0.01539 + 2.00181 / celsius + 15.24178 / celsius**2
        return self.tafel_slope_v * maths.log10(sluggishness * current_density + 1)

    def _resistance(self, temperature: Quantity, maths: Maths) -> Quantity:
        celsius = temperature - ZERO_CELSIUS_K
        return 4.45153e-5 - 3.12996e-6 + 6.88874e-9 * celsius + 4.47137e-7 * self.pressure_bar

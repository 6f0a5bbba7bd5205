"""The proton-exchange-membrane cell."""

from dataclasses import dataclass

from fidelity.plants.cells.cell import FourTermCell, thermal_voltage
from fidelity.support.parameters import parameter
from fidelity.support.quantities import NUMPY, Maths, Quantity


@dataclass(frozen=True, kw_only=True)
class PemCell(FourTermCell):
    """The PEM cell of Derez, Hoogsteyn and Delarue; docs/model.md has the equations."""

    hydrogen_pressure_bar: float = parameter("hydrogen partial pressure, bar", 1.0, above=0)
    oxygen_pressure_bar: float = parameter("oxygen partial pressure, bar", 1.0, above=0)
    water_activity: float = parameter("activity of the water", 1.0, above=0)
    transfer_coefficient: float = parameter("charge transfer coefficient", 0.5, above=0)
    exchange_current_density_a_m2: float = parameter(
        "factor of exp(0.086 T) in the anode's exchange current density, A/m²", 1.08e-17, above=0
    )
    cathode_exchange_ratio: float = parameter(
        "exchange current density of the cathode over the anode's", 1e4, above=0
    )
    electrode_thickness_m: float = parameter("electrode thickness, m", 8e-5, at_least=0)
    electrode_conductivity_s_m: float = parameter("electrode conductivity, S/m", 5.525e6, above=0)
    membrane_thickness_m: float = parameter("membrane thickness, m", 2.54e-4, at_least=0)
    limiting_current_density_a_m2: float = parameter(
        "limiting current density, A/m²", 21000.0, above=0
    )

    def reversible_voltage(
        self, temperature: Quantity, current_density: Quantity = 0.0, maths: Maths = NUMPY
    ) -> Quantity:
        quotient = self.hydrogen_pressure_bar * self.oxygen_pressure_bar**0.5 / self.water_activity
        nernst = thermal_voltage(temperature) / 2 * maths.log(quotient)
        return 1.229 - 0.9e-3 * (temperature - 298) + nernst

    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        headroom = 1 - current_density / self.limiting_current_density_a_m2
        return -2 * thermal_voltage(temperature) * maths.log(headroom)

    def _kinetic_loss(
        self, temperature: Quantity, current_density: Quantity, maths: Maths
    ) -> Quantity:
        # ln(j / j0) with the exponential cancelled by hand, which keeps derivatives well scaled.
        anode = (
            maths.log(current_density)
            - maths.log(self.exchange_current_density_a_m2)
            - 0.086 * temperature
        )
        cathode = anode - maths.log(self.cathode_exchange_ratio)
        return thermal_voltage(temperature) / (2 * self.transfer_coefficient) * (anode + cathode)

    def _resistance(self, temperature: Quantity, maths: Maths) -> Quantity:
        water_content = 0.08533 * temperature - 6.77632
        arrhenius = maths.exp(1268 * (1 / 303 - 1 / temperature))
        membrane_conductivity = 100 * (0.005139 * water_content - 0.00326) * arrhenius
        electrode = self.electrode_thickness_m / self.electrode_conductivity_s_m
        return electrode + self.membrane_thickness_m / membrane_conductivity

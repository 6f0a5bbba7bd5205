"""Cell voltage and Faradaic efficiency, from temperature (K) and current density (A/m²)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from fidelity.parameters import Parameters, parameter
from fidelity.quantities import FARADAY, GAS_CONSTANT, NUMPY, ZERO_CELSIUS_K, Maths, Quantity

PA_PER_BAR = 1e5


class Cell(Protocol):
    """What a plant needs of a cell.

    Use arithmetic and the functions of `maths` only, with no `if` on the arguments: they may be
    arrays or Pyomo expressions. A cell may also have `faradaic_efficiency` (1 if absent) and
    `reversible_voltage`, with the same arguments.
    """

    def voltage(
        self, temperature: Quantity, current_density: Quantity, maths: Maths, /
    ) -> Quantity:
        """Cell voltage in V, twice differentiable over the plant's range."""


def _thermal_voltage(temperature: Quantity) -> Quantity:
    return GAS_CONSTANT / FARADAY * temperature


@dataclass(frozen=True, kw_only=True)
class FourTermCell(Parameters, ABC):
    """U = U_rev + U_act + U_ohm + U_conc, each in V.

    Calibration can add a constant to U_act, a resistance to U_ohm, and a slope in T to each.
    """

    offset_v: float = parameter("added to the activation term, V", 0.0)
    offset_v_k: float = parameter("its change with temperature, V/K", 0.0)
    extra_resistance_ohm_m2: float = parameter("added to the area-specific resistance, Ω m²", 0.0)
    extra_resistance_ohm_m2_k: float = parameter("its change with temperature, Ω m²/K", 0.0)
    reference_temperature_k: float = parameter(
        "where those two changes are zero, K", 298.0, above=0
    )

    def voltage(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        return sum(self.terms(temperature, current_density, maths).values())

    def terms(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> dict[str, Quantity]:
        """The four terms by name."""
        point = (temperature, current_density, maths)
        return {
            "reversible": self.reversible_voltage(*point),
            "activation": self.activation_overpotential(*point),
            "ohmic": self.ohmic_overpotential(*point),
            "concentration": self.concentration_overpotential(*point),
        }

    def activation_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        offset = self.offset_v + self.offset_v_k * (temperature - self.reference_temperature_k)
        return self._kinetic_loss(temperature, current_density, maths) + offset

    def ohmic_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        warming = temperature - self.reference_temperature_k
        extra = self.extra_resistance_ohm_m2 + self.extra_resistance_ohm_m2_k * warming
        return current_density * (self._resistance(temperature, maths) + extra)

    @abstractmethod
    def reversible_voltage(
        self, temperature: Quantity, current_density: Quantity = 0.0, maths: Maths = NUMPY
    ) -> Quantity: ...

    @abstractmethod
    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity: ...

    @abstractmethod
    def _kinetic_loss(
        self, temperature: Quantity, current_density: Quantity, maths: Maths
    ) -> Quantity: ...

    @abstractmethod
    def _resistance(self, temperature: Quantity, maths: Maths) -> Quantity:
        """Area-specific resistance in Ω m²."""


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
        nernst = _thermal_voltage(temperature) / 2 * maths.log(quotient)
        return 1.229 - 0.9e-3 * (temperature - 298) + nernst

    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        headroom = 1 - current_density / self.limiting_current_density_a_m2
        return -2 * _thermal_voltage(temperature) * maths.log(headroom)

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
        return _thermal_voltage(temperature) / (2 * self.transfer_coefficient) * (anode + cathode)

    def _resistance(self, temperature: Quantity, maths: Maths) -> Quantity:
        water_content = 0.08533 * temperature - 6.77632
        arrhenius = maths.exp(1268 * (1 / 303 - 1 / temperature))
        membrane_conductivity = 100 * (0.005139 * water_content - 0.00326) * arrhenius
        electrode = self.electrode_thickness_m / self.electrode_conductivity_s_m
        return electrode + self.membrane_thickness_m / membrane_conductivity


@dataclass(frozen=True, kw_only=True)
class SolidOxideCell(FourTermCell):
    """The solid-oxide cell of Derez, Hoogsteyn and Delarue, by default in consistent units."""

    hydrogen_pressure_bar: float = parameter("hydrogen partial pressure, bar", 0.5, above=0)
    steam_pressure_bar: float = parameter("steam partial pressure, bar", 0.5, above=0)
    oxygen_pressure_bar: float = parameter("oxygen partial pressure, bar", 1.0, above=0)
    cathode_prefactor_a_m2: float = parameter("cathode exchange prefactor, A/m²", 1.344e10, above=0)
    anode_prefactor_a_m2: float = parameter("anode exchange prefactor, A/m²", 2.051e9, above=0)
    cathode_activation_j_mol: float = parameter("cathode activation energy, J/mol", 1e5, above=0)
    anode_activation_j_mol: float = parameter("anode activation energy, J/mol", 1.2e5, above=0)
    cathode_thickness_m: float = parameter("cathode thickness, m", 5e-4, at_least=0)
    electrolyte_thickness_m: float = parameter("electrolyte thickness, m", 5e-5, at_least=0)
    anode_thickness_m: float = parameter("anode thickness, m", 5e-5, at_least=0)
    cathode_conductivity_s_m: float = parameter("cathode conductivity, S/m", 8e4, above=0)
    anode_conductivity_s_m: float = parameter("anode conductivity, S/m", 8.4e3, above=0)
    porosity: float = parameter("electrode porosity", 0.4, above=0, at_most=0.99)
    tortuosity: float = parameter("electrode tortuosity", 5.0, above=0)
    pore_radius_m: float = parameter("pore radius, m", 5e-7, above=0)
    viscosity_scale: float = parameter(
        "Pa s per unit of the viscosity polynomial: 1e-7, but 1 as published", 1e-7, above=0
    )
    diffusion_pressure_bar: float = parameter(
        "pressure in the binary diffusivity, bar: 1, but 1e-5 as published", 1.0, above=0
    )

    def reversible_voltage(
        self, temperature: Quantity, current_density: Quantity = 0.0, maths: Maths = NUMPY
    ) -> Quantity:
        quotient = (
            self.hydrogen_pressure_bar * self.oxygen_pressure_bar**0.5 / self.steam_pressure_bar
        )
        nernst = _thermal_voltage(temperature) / 2 * maths.log(quotient)
        return 1.253 - 2.4516e-4 * temperature + nernst

    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        thermal = _thermal_voltage(temperature)
        gas_flow = current_density * thermal / 2  # Pa m/s
        drop = gas_flow * self.cathode_thickness_m / self._steam_diffusivity(temperature, maths)
        hydrogen = 1 + drop / (self.hydrogen_pressure_bar * PA_PER_BAR)
        steam = 1 - drop / (self.steam_pressure_bar * PA_PER_BAR)

        permeability = (self.porosity**3 * (2 * self.pore_radius_m) ** 2) / (
            72 * self.tortuosity * (1 - self.porosity) ** 2
        )
        oxygen_pa = self.oxygen_pressure_bar * PA_PER_BAR
        drag = self.anode_thickness_m / permeability / oxygen_pa**2
        oxygen = maths.sqrt(1 + gas_flow * self._oxygen_viscosity(temperature) * drag)
        return thermal * (maths.log(hydrogen / steam) / 2 + maths.log(oxygen) / 4)

    def _kinetic_loss(
        self, temperature: Quantity, current_density: Quantity, maths: Maths
    ) -> Quantity:
        electrodes = (
            (self.cathode_prefactor_a_m2, self.cathode_activation_j_mol),
            (self.anode_prefactor_a_m2, self.anode_activation_j_mol),
        )
        exchange = (
            prefactor * maths.exp(-energy / GAS_CONSTANT / temperature)
            for prefactor, energy in electrodes
        )
        return _thermal_voltage(temperature) * sum(
            maths.asinh(current_density / (2 * density)) for density in exchange
        )

    def _resistance(self, temperature: Quantity, maths: Maths) -> Quantity:
        return (
            self.cathode_thickness_m / self.cathode_conductivity_s_m
            + self.anode_thickness_m / self.anode_conductivity_s_m
            + self.electrolyte_thickness_m / (33.4e3 * maths.exp(-10.3e3 / temperature))
        )

    def _steam_diffusivity(self, temperature: Quantity, maths: Maths) -> Quantity:
        """Effective diffusivity in m²/s, from Knudsen and Chapman-Enskog terms in cm²/s."""
        steam_g_mol, hydrogen_g_mol = 18.01528, 2.016
        knudsen = 9.7e5 * self.pore_radius_m * maths.sqrt(temperature / steam_g_mol)
        reduced = temperature / (59.7 * 809.1) ** 0.5
        collision_integral = (
            1.06036 / reduced**0.1561
            + 0.193 * maths.exp(-0.47635 * reduced)
            + 1.03587 * maths.exp(-1.52996 * reduced)
            + 1.76474 * maths.exp(-3.89411 * reduced)
        )
        binary = (0.00188 * (1 / hydrogen_g_mol + 1 / steam_g_mol) ** 0.5 * temperature**1.5) / (
            self.diffusion_pressure_bar * 2.734**2 * collision_integral
        )
        return 1e-4 * self.porosity / self.tortuosity / (1 / knudsen + 1 / binary)

    def _oxygen_viscosity(self, temperature: Quantity) -> Quantity:
        polynomial: Quantity = -34.754
        for coefficient in (221.64, -598.36, 905.98, -892.79, 889.75, -1.6918):
            polynomial = polynomial * (temperature / 1000) + coefficient
        return self.viscosity_scale * polynomial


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

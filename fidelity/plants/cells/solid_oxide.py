"""The solid-oxide cell."""

from dataclasses import dataclass

from fidelity.plants.cells.cell import FourTermCell, thermal_voltage
from fidelity.support.parameters import parameter
from fidelity.support.quantities import GAS_CONSTANT, NUMPY, Maths, Quantity

PA_PER_BAR = 1e5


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
        nernst = thermal_voltage(temperature) / 2 * maths.log(quotient)
        return 1.253 - 2.4516e-4 * temperature + nernst

    def concentration_overpotential(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        thermal = thermal_voltage(temperature)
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
        return thermal_voltage(temperature) * sum(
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

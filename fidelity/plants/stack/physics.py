"""The stack's power, hydrogen and heat, for NumPy and Pyomo alike."""

from fidelity.plants.stack.data import StackData
from fidelity.support.quantities import FARADAY, HYDROGEN_KG_MOL, NUMPY, Maths, Quantity


class StackPhysics(StackData):
    """The equations of docs/model.md on a stack's data."""

    @property
    def rated_power_w(self) -> float:
        """Stack power at the highest temperature and current density."""
        rated = self.cell_power(self.max_temperature_k, self.max_current_density_a_m2)
        return float(self.cells * rated)

    @property
    def start_heat_j(self) -> float:
        """Heat that a cold start withdraws: what the stack releases at its lowest point."""
        if not self.cold_start.withdraws_heat:
            return 0.0
        lowest = self.output(self.min_temperature_k, self.min_current_density_a_m2)
        return float(self.cold_start.duration_s * self.released_heat(*lowest))

    def cell_power(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        """Electric power of one cell in W."""
        voltage = self.cell.voltage(temperature, current_density, maths)
        return voltage * current_density * self.cell_area_m2

    def useful_current_density(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        """η·j in A/m²: the part of the current that makes hydrogen."""
        efficiency = getattr(self.cell, "faradaic_efficiency", None)
        if efficiency is None:
            return current_density
        return efficiency(temperature, current_density, maths) * current_density

    def hydrogen_flow(self, useful_current_density: Quantity) -> Quantity:
        """Faraday's law, in kg/s."""
        kg_per_coulomb = HYDROGEN_KG_MOL / (2 * FARADAY)
        return self.cells * self.cell_area_m2 * kg_per_coulomb * useful_current_density

    def output(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> tuple[Quantity, Quantity]:
        """Stack power in W and hydrogen flow in kg/s."""
        point = (temperature, current_density, maths)
        hydrogen = self.hydrogen_flow(self.useful_current_density(*point))
        return self.cells * self.cell_power(*point), hydrogen

    def released_heat(self, stack_power: Quantity, hydrogen_flow: Quantity) -> Quantity:
        """n (U − η U_tn) I in W: the power that does not leave with the hydrogen."""
        enthalpy_j_kg = self.thermoneutral_voltage_v * 2 * FARADAY / HYDROGEN_KG_MOL
        return stack_power - enthalpy_j_kg * hydrogen_flow

    def heat_loss(self, temperature: Quantity) -> Quantity:
        """Loss to ambient in W."""
        return (temperature - self.ambient_temperature_k) / self.thermal_resistance_k_w

    def net_heat(
        self, temperature: Quantity, stack_power: Quantity, hydrogen_flow: Quantity
    ) -> Quantity:
        """C dT/dt in W, before heating, cooling and cold starts."""
        return self.released_heat(stack_power, hydrogen_flow) - self.heat_loss(temperature)

"""Cell voltage and Faradaic efficiency, from temperature (K) and current density (A/m²)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import (
    FARADAY,
    GAS_CONSTANT,
    NUMPY,
    Maths,
    Quantity,
)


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


def thermal_voltage(temperature: Quantity) -> Quantity:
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

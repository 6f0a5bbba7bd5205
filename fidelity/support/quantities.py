"""Constants, and the types that let one equation serve NumPy and Pyomo alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

GAS_CONSTANT = 8.314  # J/(mol K)
FARADAY = 96485.3  # C/mol
HYDROGEN_KG_MOL = 2.016e-3
WATER_KG_MOL = 18.016e-3
LOWER_HEATING_VALUE_J_KG = 120e6
HIGHER_HEATING_VALUE_J_KG = 141.8e6
ZERO_CELSIUS_K = 273.15
J_PER_MWH = 3.6e9
MEGA = 1e6
KILO = 1e3

Quantity: TypeAlias = Any
"""A number, a NumPy array or a Pyomo expression."""

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Maths:
    """The functions that a cell may use besides arithmetic."""

    exp: Callable[[Quantity], Quantity]
    log: Callable[[Quantity], Quantity]
    sqrt: Callable[[Quantity], Quantity]

    def asinh(self, x: Quantity) -> Quantity:
        # Spelled out because several solvers' NL readers lack it.
        return self.log(x + self.sqrt(x**2 + 1))

    def log10(self, x: Quantity) -> Quantity:
        return self.log(x) / float(np.log(10))


NUMPY = Maths(np.exp, np.log, np.sqrt)

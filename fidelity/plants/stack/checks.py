"""Refusing a stack that no plant has, most often for a wrong unit."""

import numpy as np

from fidelity.plants.stack.physics import StackPhysics
from fidelity.support.errors import InputError
from fidelity.support.quantities import NUMPY, ZERO_CELSIUS_K

_COLDEST_PLAUSIBLE_K = 200.0
_LEAST_PLAUSIBLE_FULL_LOAD_A_M2 = 50.0
_PLAUSIBLE_VOLTAGE_V = (0.5, 5.0)
_KELVIN_HINT = f"Temperatures are in kelvin: add {ZERO_CELSIUS_K} to degrees Celsius."


def check_stack(plant: StackPhysics) -> None:
    _check_ranges(plant)
    _check_cell(plant)
    _check_operation(plant)


def check_kelvin(name: str, temperature: float | None) -> None:
    if temperature is not None and temperature < _COLDEST_PLAUSIBLE_K:
        raise InputError(f"{name} is {temperature:g}. {_KELVIN_HINT}")


def _check_operation(plant: StackPhysics) -> None:
    if plant.operation.modules > 1:
        raise InputError(
            "[operation] modules is for curve plants, and this one has a stack. Make a curve plant "
            "of its steady curve, and give that the modules: remove the key, run "
            "`h2fid fit --plant FILE --fit curve --segments 30 --out steady`, then "
            "`h2fid calibrate steady/curve.csv --out curve`."
        )
    if plant.operation.recoverable_heat_percent is not None:
        raise InputError(
            "[operation] recoverable_heat_percent is for curve plants. A stack sells its cooling, "
            "so remove the key."
        )


def _check_ranges(plant: StackPhysics) -> None:
    for name in (
        "ambient_temperature_k",
        "min_temperature_k",
        "max_temperature_k",
        "min_standby_temperature_k",
    ):
        check_kelvin(name, getattr(plant, name))
    for name, hint in (("temperature_k", _KELVIN_HINT), ("current_density_a_m2", "Use A/m².")):
        low, high = getattr(plant, f"min_{name}"), getattr(plant, f"max_{name}")
        if low >= high:
            raise InputError(f"min_{name} ({low:g}) must be below max_{name} ({high:g}). {hint}")
    if plant.max_current_density_a_m2 < _LEAST_PLAUSIBLE_FULL_LOAD_A_M2:
        raise InputError(
            f"max_current_density_a_m2 is {plant.max_current_density_a_m2:g}. "
            "Use A/m²: 1 A/cm² is 10000 A/m²."
        )
    if plant.ambient_temperature_k >= plant.max_temperature_k:
        raise InputError(
            f"ambient_temperature_k ({plant.ambient_temperature_k:g}) must be below "
            f"max_temperature_k ({plant.max_temperature_k:g})."
        )


def _check_cell(plant: StackPhysics) -> None:
    limiting = getattr(plant.cell, "limiting_current_density_a_m2", np.inf)
    if limiting <= plant.max_current_density_a_m2:
        raise InputError(
            f"limiting_current_density_a_m2 ({limiting:g}) must be above "
            f"max_current_density_a_m2 ({plant.max_current_density_a_m2:g}): the voltage is "
            "infinite at the limiting current. Raise the one or lower the other."
        )
    temperature, current_density = plant.grid(9)
    try:
        with np.errstate(all="ignore"):
            voltage = plant.cell.voltage(temperature, current_density, NUMPY) + 0 * temperature
            useful = plant.useful_current_density(temperature, current_density)
            reversible = getattr(plant.cell, "reversible_voltage", lambda *_: 0.0)
            overpotential = voltage - reversible(temperature, current_density, NUMPY)
    except ArithmeticError as error:
        raise InputError(
            "The cell's voltage overflows. Check the sizes and units of its parameters."
        ) from error
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"The cell cannot be evaluated on arrays ({error}). It needs a method "
            "voltage(temperature, current_density, maths) that uses only arithmetic and the "
            "functions of maths."
        ) from error
    for what, values, (low, high) in (
        ("voltage in V", voltage, _PLAUSIBLE_VOLTAGE_V),
        ("Faradaic efficiency", useful / current_density, (1e-3, 1 + 1e-12)),
    ):
        wrong = ~((values >= low) & (values <= high))
        if wrong.any():
            raise InputError(
                f"The cell's {what} is {values[wrong][0]:.4g} at {temperature[wrong][0]:g} K "
                f"and {current_density[wrong][0]:g} A/m², outside {low:g} to {high:g}. Narrow "
                f"the plant's ranges or check the cell's parameters. {_KELVIN_HINT}"
            )
    if (wrong := overpotential < 0).any():
        raise InputError(
            f"The cell's voltage is {-overpotential[wrong][0]:.3g} V below the reversible "
            f"voltage at {temperature[wrong][0]:g} K and {current_density[wrong][0]:g} A/m², "
            "where no cell splits water. Check the cell's parameters, or narrow the ranges."
        )

"""The MILP's coefficients, for the Pyomo model and the fast engine alike."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Floats, Integers
from milp.fits.planes import Fit, Plane

THERMAL_STEPS = ("euler", "exact")
CONSTANT, TEMPERATURE, CURRENT, DUTY = range(4)
_BASIS = np.eye(4)
_LARGEST_EXPONENT = 20.0
_ANY = (-math.inf, math.inf)

Band = tuple[float, float]


class Modes(NamedTuple):
    """A row for each segment and each idle state.

    Within a mode, the last four fields are linear in (1, T, j, net duty), in SI units.
    """

    state: Integers
    segment: Integers  # position in the fit; −1 when idle
    temperature_band: Floats  # at the step's start
    mean_band: Floats  # of the step's mean temperature; infinite where nothing limits it
    current_band: Floats
    most_heating: Floats
    most_cooling: Floats
    end_temperature: Floats
    priced_temperature: Floats  # where the plane is read: the step's start, or its mean
    stack_power: Floats
    hydrogen: Floats


def modes_of(scenario: Scenario, fit: Fit, thermal_step: str) -> Modes:
    require_choice("thermal step", thermal_step, THERMAL_STEPS)
    plant = scenario.stack
    fit.require_cover(plant)
    fit.require_scale(plant)
    rows, duties = [], plant.duty_limits
    for segment, plane in enumerate(fit.planes):
        temperatures = _overlap(plane.temperature_k, plant.temperature_range)
        currents = _overlap(plane.current_density_a_m2, plant.current_density_range)
        if temperatures and currents:
            share, *linear = _step(scenario, plane, thermal_step)
            bands = (*_temperature_bands(temperatures, plant.temperature_range, share), currents)
            rows.append((PRODUCTION, segment, *bands, *duties[PRODUCTION], *linear))
    idle = Plane(0.0, 0.0, 0.0, plant.temperature_range, (0.0, 0.0), (0.0, 0.0, 0.0))
    _, *linear = _step(scenario, idle, thermal_step)
    lowest = {STANDBY: plant.lowest_standby_temperature, OFF: plant.min_temperature_k}
    for state, coldest in lowest.items():
        if STATES[state] in plant.states:
            bands = ((coldest, plant.max_temperature_k), _ANY, idle.current_density_a_m2)
            rows.append((state, -1, *bands, *duties[state], *linear))
    states, segments, *numbers = zip(*rows, strict=True)
    return Modes(
        np.array(states, np.int64),
        np.array(segments, np.int64),
        *(np.array(column, float) for column in numbers),
    )


def _overlap(one: Band, other: Band) -> Band | None:
    low, high = max(one[0], other[0]), min(one[1], other[1])
    return (low, high) if low <= high else None


def _temperature_bands(band: Band, limits: Band, share: float) -> tuple[Band, Band]:
    """A plane holds where it is read: at the start, or `share` of the way to the end.

    Chosen by the start, an exact step would be priced far outside its band.
    """
    if not share:
        return band, _ANY
    (cold, hot), (low, high) = band, limits
    starts = ((cold - share * high) / (1 - share), (hot - share * low) / (1 - share))
    means = (cold if cold > low else -math.inf, hot if hot < high else math.inf)
    return (max(starts[0], low), min(starts[1], high)), means


def _step(
    scenario: Scenario, plane: Plane, thermal_step: str
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """On one plane the heat balance is a linear ODE, so even its exact step is linear."""
    plant = scenario.stack

    def output(temperature: float, current_density: float) -> tuple[float, float]:
        useful = plane.useful_current_density(temperature, current_density)
        return plant.cells * plane.power(temperature, current_density), plant.hydrogen_flow(useful)

    net_heat = _coefficients(lambda t, j: plant.net_heat(t, *output(t, j))) + _BASIS[DUTY]
    rise = scenario.step_seconds / plant.heat_capacity_j_k * net_heat
    to_end, to_mean = _exact_factors(rise[TEMPERATURE]) if thermal_step == "exact" else (1.0, 0.0)
    priced = _BASIS[TEMPERATURE] + to_mean * rise
    at_priced = np.array([_BASIS[CONSTANT], priced, _BASIS[CURRENT], _BASIS[DUTY]])
    return (
        to_mean / to_end,
        _BASIS[TEMPERATURE] + to_end * rise,
        priced,
        _coefficients(lambda t, j: output(t, j)[0]) @ at_priced,
        _coefficients(lambda t, j: output(t, j)[1]) @ at_priced,
    )


def _coefficients(linear: Callable[[float, float], float]) -> Floats:
    span, origin = 1024.0, linear(0.0, 0.0)
    return np.array(
        [origin, (linear(span, 0) - origin) / span, (linear(0, span) - origin) / span, 0]
    )


def _exact_factors(x: float) -> tuple[float, float]:
    """(eˣ − 1) / x and (eˣ − 1 − x) / x²."""
    if x > _LARGEST_EXPONENT:
        raise InputError(
            "On these planes the stack heats itself without limit within one step. "
            "Check the sign and unit of a (W/K per cell), or use a shorter --step."
        )
    if abs(x) < 1e-4:
        return 1 + x / 2 + x**2 / 6, 1 / 2 + x / 6 + x**2 / 24
    return math.expm1(x) / x, (math.expm1(x) - x) / x**2

"""Every step between two grid temperatures, integrated once: the search and the bound read it."""

from typing import NamedTuple

import numpy as np

from fidelity.compiled import kernel
from fidelity.plant import Plant
from fidelity.progress import track
from fidelity.quantities import Floats
from fidelity.stack import (
    NET_HEAT,
    Stack,
    advance,
    curve_at,
    duty_to_reach,
    read_curve,
    remembered,
    stack_of,
)

IDLE_ROW = 0
_NEAR_K = 1e-4  # A chord to the last move closes such a miss to about 1e-6 K.


class Grid(NamedTuple):
    temperatures: int
    current_densities: int


class Moves(NamedTuple):
    """Tables indexed by current density (row 0 is idle), start and end temperature."""

    current_density: Floats
    temperature: Floats
    duty: Floats  # the net heat in W that makes the move, whether or not the plant can supply it
    power: Floats
    hydrogen: Floats


def moves_of(plant: Plant, step_seconds: float, grid: Grid) -> Moves:
    return remembered(_tabulate, plant, step_seconds, *grid)


def _tabulate(plant: Plant, step_seconds: float, temperatures: int, currents: int) -> Moves:
    temperature = np.linspace(*plant.temperature_range, temperatures)
    current_density = np.append(0.0, _current_grid(plant, currents))
    stack = stack_of(plant, step_seconds)
    tables = np.empty((3, len(current_density), temperatures, temperatures))
    for k in track(range(len(current_density)), "Tabulating the physics", len(current_density)):
        tables[:, k] = _integrate(stack, current_density[k], temperature)
    return Moves(current_density, temperature, tables[0], tables[1], tables[2])


def _current_grid(plant: Plant, points: int) -> Floats:
    """Closer where the output bends more, so that every chord errs about equally."""
    temperature, current_density = plant.grid(257)
    power, hydrogen = plant.output(temperature, current_density)
    bend = sum(np.abs(np.diff(x, 2)).max(axis=0) / x.max() for x in (power, hydrogen))
    density = np.pad(np.sqrt(bend + np.mean(bend) / 4 + 1e-12), 1, mode="edge")
    along = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
    grid: Floats = np.interp(np.linspace(0, along[-1], points), along, current_density[0])
    return grid


@kernel
def _integrate(stack: Stack, current_density: float, temperature: Floats) -> Floats:
    """Duty, power and hydrogen, by start and end temperature."""
    points = len(temperature)
    tables = np.empty((3, points, points))
    curve, slope = curve_at(stack, current_density), stack.kelvin_per_watt
    for i in range(points):
        line = tables[:, i]
        for m in range(points):
            if m < 4:
                guess = -read_curve(stack, curve, temperature[m])[NET_HEAT]
            else:  # A cubic through the last four duties is mostly close enough at once.
                duty = line[0]
                guess = 4 * (duty[m - 1] + duty[m - 3]) - 6 * duty[m - 2] - duty[m - 4]
                end, power, hydrogen = advance(stack, curve, temperature[i], guess)
                if abs(temperature[m] - end) < _NEAR_K:
                    share = (temperature[m] - end) / (end - temperature[m - 1])
                    for row, value in enumerate((guess, power, hydrogen)):
                        line[row, m] = value + share * (value - line[row, m - 1])
                    continue
            line[0, m], line[1, m], line[2, m], slope = duty_to_reach(
                stack, curve, temperature[i], temperature[m], guess, slope
            )
    return tables

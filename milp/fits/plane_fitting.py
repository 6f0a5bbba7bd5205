"""Fits that need no prices: the paper's, and two baselines."""

import math
import re
from itertools import product

import numpy as np

from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats
from milp.fits.linearisation import MAX_SEGMENTS
from milp.fits.planes import ALL_CURRENT_IS_USEFUL, Fit, Plane, fitting_grid

_FINE_ERROR_PERCENT = 0.1


def fit(plant: Plant, segments: int | str = 4, method: str = "edges") -> Fit:
    """A grid of planes: by "edges" through each band's first and last j, else through all."""
    temperature, current_density = fitting_grid(plant)
    across, down = bands_of(segments)
    points = len(temperature)
    if max(across, down) > points // 2:
        raise InputError(
            f"{across}x{down} has too many bands for the {points} points on each axis of the "
            f"fit. Use at most {points // 2} bands of each."
        )
    planes = []
    for columns, rows in product(*(np.array_split(np.arange(points), n) for n in (across, down))):
        used = np.ix_(rows, columns[[0, -1]] if method == "edges" else columns)
        planes.append(
            plane_through(
                plant,
                temperature[used].ravel(),
                current_density[used].ravel(),
                _band(temperature[:, 0], rows),
                _band(current_density[0], columns),
            )
        )
    return Fit(tuple(planes), method)


def fine_fit(plant: Plant, thermal_step: str) -> Fit:
    """The paper's planes, so many that more would change little: 36 to 144, as the cell needs."""
    for side in range(6, 13):
        planes = fit(plant, side**2)
        if planes.surface_error(plant).mean_percent < _FINE_ERROR_PERCENT:
            break
    if thermal_step != "exact":
        return planes
    # With the exact step little is lost but to the bands of j, and that must not pass for dynamics.
    return fit(plant, f"{min(3 * side, len(fitting_grid(plant)[0]) // 2)}x4")


def parse_segments(segments: int | str) -> tuple[int, tuple[int, int] | None]:
    """The count, and the bands of j and T if they are spelled out."""
    match = re.fullmatch(r"(\d{1,9})(?:\s*[x×]\s*(\d{1,9}))?", str(segments).strip().lower())
    numbers = [int(number) for number in match.groups() if number] if match else [0]
    if not 1 <= math.prod(numbers) <= MAX_SEGMENTS:
        raise InputError(
            f"Cannot use {segments!r} as segments. Give a count from 1 to {MAX_SEGMENTS}, such "
            "as 4, or bands of current density by bands of temperature, such as 3x2."
        )
    return math.prod(numbers), (numbers[0], numbers[1]) if len(numbers) == 2 else None


def bands_of(segments: int | str) -> tuple[int, int]:
    count, bands = parse_segments(segments)
    side = math.isqrt(count)
    if bands is None and side**2 != count:
        raise InputError(
            f"{count} segments do not make a square. Use {side**2} or {(side + 1) ** 2}, or give "
            f"bands of current density by bands of temperature, such as {count}x1."
        )
    return bands or (side, side)


def plane_through(
    plant: Plant,
    temperature: Floats,
    current_density: Floats,
    temperature_band: tuple[float, float],
    current_band: tuple[float, float],
    weights: Floats | None = None,
) -> Plane:
    """The least-squares plane through the cell's power, and its useful current, at some points."""
    scale = np.ones(len(temperature)) if weights is None else np.sqrt(weights)
    design = np.column_stack([temperature, current_density, np.ones(len(temperature))])
    useful = plant.useful_current_density(temperature, current_density)
    targets = np.column_stack([plant.cell_power(temperature, current_density), useful])
    solution = np.linalg.lstsq(design * scale[:, None], targets * scale[:, None])[0]
    (a, b, c), (useful_a, useful_b, useful_c) = solution.T.tolist()
    lossless = np.array_equal(useful, current_density)
    useful_current = ALL_CURRENT_IS_USEFUL if lossless else (useful_a, useful_b, useful_c)
    return Plane(a, b, c, temperature_band, current_band, useful_current)


def _band(axis: Floats, run: np.ndarray) -> tuple[float, float]:
    """From a run's first point to the next run's first, so that the bands cover the range."""
    return float(axis[run[0]]), float(axis[min(run[-1] + 1, len(axis) - 1)])


def constant_plane(plant: Plant) -> Fit:
    """The efficiency at rated power, over the whole range."""
    rated = (plant.max_temperature_k, plant.max_current_density_a_m2)
    slope = float(plant.cell_power(*rated) / rated[1])
    useful = (0.0, float(plant.useful_current_density(*rated) / rated[1]), 0.0)
    plane = Plane(0.0, slope, 0.0, plant.temperature_range, plant.current_density_range, useful)
    return Fit((plane,), "constant")

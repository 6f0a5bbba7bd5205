"""Every step between two grid temperatures, integrated once: the search and the bound read it.

A move is smooth in its current density and its two temperatures. So a few moves at Chebyshev nodes
give all the others, by interpolation. Where a check shows otherwise, every move is integrated.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from fidelity.plants.stack_plant import Plant
from fidelity.simulation.limits import holding_temperature
from fidelity.simulation.physics_tables import (
    NET_HEAT,
    Stack,
    curve_at,
    duty_to_reach,
    read_curve,
    remembered,
    stack_of,
)
from fidelity.support.cache import Arrays, cached
from fidelity.support.compiled import kernel
from fidelity.support.progress import track
from fidelity.support.quantities import Floats

IDLE_ROW = 0
JUMP_K = 0.002
_TOLERANCE = 1e-7  # of a table's largest value: far below the bound's allowance for its own chords
_SAMPLE = 300  # moves, that an interpolated table is checked on


class Grid(NamedTuple):
    temperatures: int
    current_densities: int
    added: tuple[float, ...] = ()  # temperatures besides the even ones


_NODES = (Grid(17, 33), Grid(29, 65))  # tried in turn


class Moves(NamedTuple):
    """Tables indexed by current density (row 0 is idle), start and end temperature."""

    current_density: Floats
    temperature: Floats
    duty: Floats  # the net heat in W that makes the move, whether or not the plant can supply it
    power: Floats
    hydrogen: Floats


def moves_of(plant: Plant, step_seconds: float, grid: Grid) -> Moves:
    coldest, hottest = standby_range(plant)  # Profit jumps there, so both sides get a point.
    ends = (coldest, coldest - JUMP_K, hottest, hottest + JUMP_K) if coldest <= hottest else ()
    return remembered(_moves, plant, step_seconds, *grid[:2], *grid.added, *ends)


def standby_range(plant: Plant) -> tuple[float, float]:
    """The temperatures at which a step in standby can start. It may be empty."""
    hottest = min(holding_temperature(plant), plant.max_temperature_k)
    return plant.lowest_standby_temperature, hottest


def _moves(plant: Plant, step_seconds: float, points: int, currents: int, *added: float) -> Moves:
    temperature = _temperature_grid(plant, points, np.array(added))
    current_density = np.append(0.0, _current_grid(plant, currents))
    tabulate = partial(_tabulate, plant, step_seconds, current_density, temperature)
    tables = cached(
        ["moves", *stack_of(plant, step_seconds), current_density, temperature], tabulate
    )
    return Moves(current_density, temperature, **tables)


def _temperature_grid(plant: Plant, points: int, added: Floats) -> Floats:
    grid = np.linspace(*plant.temperature_range, points)
    spacing, added = grid[1] - grid[0], added[(grid[0] < added) & (added < grid[-1])]
    crowded = (np.abs(grid[1:-1, None] - added) < spacing / 4).any(axis=1)
    return np.union1d(np.delete(grid, 1 + np.flatnonzero(crowded)), added)


def _current_grid(plant: Plant, points: int) -> Floats:
    """Closer where the output bends more, so that every chord errs about equally."""
    temperature, current_density = plant.grid(257)
    power, hydrogen = plant.output(temperature, current_density)
    bend = sum(np.abs(np.diff(x, 2)).max(axis=0) / x.max() for x in (power, hydrogen))
    density = np.pad(np.sqrt(bend + np.mean(bend) / 4 + 1e-12), 1, mode="edge")
    along = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
    grid: Floats = np.interp(np.linspace(0, along[-1], points), along, current_density[0])
    return grid


def _tabulate(plant: Plant, step_seconds: float, currents: Floats, temperature: Floats) -> Arrays:
    stack = stack_of(plant, step_seconds)
    for nodes in _NODES:
        known = remembered(_at_nodes, plant, step_seconds, *nodes[:2])
        tables = _interpolated(known, currents[1:], temperature)
        if _is_accurate(stack, currents[1:], temperature, tables):
            break
    else:
        tables = _integrated(stack, currents[1:], temperature, guess=tables[0])
    idle = _integrated(stack, currents[:1], temperature)
    return dict(zip(Moves._fields[2:], np.concatenate([idle, tables], axis=1), strict=True))


def _at_nodes(plant: Plant, step_seconds: float, temperatures: int, currents: int) -> Floats:
    current_density = np.interp(chebpts2(currents), (-1, 1), plant.current_density_range)
    temperature = np.interp(chebpts2(temperatures), (-1, 1), plant.temperature_range)
    return _integrated(stack_of(plant, step_seconds), current_density, temperature)


def _interpolated(known: Floats, currents: Floats, temperature: Floats) -> Floats:
    def weights(wanted: Floats, nodes: int) -> Floats:
        at = np.interp(wanted, wanted[[0, -1]], (-1, 1))
        return chebvander(at, nodes - 1) @ np.linalg.inv(chebvander(chebpts2(nodes), nodes - 1))

    across, along = weights(currents, known.shape[1]), weights(temperature, known.shape[2])
    # Without BLAS, whose rounding depends on the number of threads.
    by_start = np.einsum("is,qkse->qkie", along, np.einsum("kc,qcse->qkse", across, known))
    tables: Floats = np.einsum("qkie,em->qkim", by_start, along.T.copy())
    return tables


def _is_accurate(stack: Stack, currents: Floats, temperature: Floats, tables: Floats) -> bool:
    """Check every move that keeps its temperature, which is free, and a sample of the rest."""
    tolerance = _TOLERANCE * np.abs(tables).max(axis=(1, 2, 3))[:, None]
    rng, pairs = np.random.default_rng(0), -(-_SAMPLE // len(currents))
    for k, current_density in enumerate(currents):
        start, end = np.hstack(
            [np.tile(np.arange(len(temperature)), (2, 1)), rng.choice(len(temperature), (2, pairs))]
        )
        claimed = tables[:, k, start, end]
        exact = _integrate(
            stack, current_density, temperature[start], temperature[end], claimed[0].copy()
        )
        if not (np.abs(claimed - exact) <= tolerance).all():
            return False
    return True


def _integrated(
    stack: Stack, currents: Floats, temperature: Floats, guess: Floats | None = None
) -> Floats:
    """Duty, power and hydrogen, by current density, start and end temperature."""
    points = len(temperature)
    start, end = np.repeat(temperature, points), np.tile(temperature, points)
    tables = np.empty((3, len(currents), points**2))
    for k in track(range(len(currents)), "Tabulating the physics", len(currents)):
        duty = np.full(points**2, np.nan) if guess is None else guess[k].ravel()
        tables[:, k] = _integrate(stack, currents[k], start, end, duty)
    return tables.reshape(3, len(currents), points, points)


@kernel
def _integrate(
    stack: Stack, current_density: float, start: Floats, end: Floats, guess: Floats
) -> Floats:
    """Duty, power and hydrogen of some moves. `guess` is near the duty, or NaN."""
    moves = np.empty((3, len(start)))
    curve, slope = curve_at(stack, current_density), stack.kelvin_per_watt
    for i in range(len(start)):
        duty = -read_curve(stack, curve, end[i])[NET_HEAT] if np.isnan(guess[i]) else guess[i]
        moves[0, i], moves[1, i], moves[2, i], slope = duty_to_reach(
            stack, curve, start[i], end[i], duty, slope
        )
    return moves

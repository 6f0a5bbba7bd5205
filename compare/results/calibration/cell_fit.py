"""Least squares on a cell's parameters, and the choice of those that the data settle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.plants.cells.cell import FourTermCell
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import Floats, Quantity

OFFSET, OFFSET_SLOPE = "offset_v", "offset_v_k"
RESISTANCE, RESISTANCE_SLOPE = "extra_resistance_ohm_m2", "extra_resistance_ohm_m2_k"
LIMITING_CURRENT = "limiting_current_density_a_m2"
THICKNESSES = ("membrane_thickness_m", "electrolyte_thickness_m")
KINETICS = ("transfer_coefficient", "tafel_slope_v", "anode_prefactor_a_m2")

_TYPICAL_CHANGE = {OFFSET: 0.1, OFFSET_SLOPE: 1e-3, RESISTANCE: 1e-5, RESISTANCE_SLOPE: 1e-7}
_WIDEST_FACTOR = 50.0  # on the base value of any other parameter
_LEAST_SPAN = 0.1  # of the plant's range, for the data to show a slope
_EVIDENCE = 9.0  # fall in χ² that earns a further parameter: three standard errors
_FINEST_NOISE_V = 1e-4
_MOST_UNCERTAINTY = 0.02  # of the voltage anywhere in the range, for a further parameter
_LEAST_RESISTANCE = 0.05  # of the base cell's
_LEAST_OVERPOTENTIAL_V = 5e-3
_BARRIER_WEIGHT = 100.0
_MOST_POINTS_TO_CHOOSE_BY = 1000


class Points(NamedTuple):
    temperature: Floats
    current_density: Floats
    voltage: Floats

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Points":
        names = ("temperature_k", "current_density_a_m2", "measured_v")
        return cls(*(table[name].to_numpy(float) for name in names))


@dataclass(frozen=True)
class CellFit:
    """`uncertainty` is the voltage's largest relative standard error in the plant's range."""

    cell: FourTermCell
    standard_errors: dict[str, float]
    rms_error_v: float
    uncertainty: float
    constrained: bool


def candidates(cell: FourTermCell) -> list[str]:
    """The parameters of this cell that calibration may change."""
    own = (*THICKNESSES, *KINETICS, LIMITING_CURRENT)
    return [*_TYPICAL_CHANGE, *(name for name in own if getattr(cell, name, 0) > 0)]


def spans_temperature(plant: Plant, points: Points) -> bool:
    return spans(points.temperature, plant.temperature_range)


def spans_current(plant: Plant, points: Points) -> bool:
    return spans(points.current_density, plant.current_density_range)


def spans(values: Floats, limits: tuple[float, float]) -> bool:
    return bool(np.ptp(values) >= _LEAST_SPAN * (limits[1] - limits[0]))


def best_fit(plant: Plant, cell: FourTermCell, points: Points) -> CellFit | None:
    """The physical fit with the best penalised likelihood, if there is any."""
    cell = centred(cell, round(float(points.temperature.mean()), 2))
    count = min(len(points.voltage), _MOST_POINTS_TO_CHOOSE_BY)
    chosen = np.random.default_rng(0).permutation(len(points.voltage))[:count]
    sample = Points(*(values[np.sort(chosen)] for values in points))

    def demerit(fit: CellFit) -> float:
        names = fit.standard_errors
        # Where nothing tells the two apart, an added resistance wins over a thickness.
        size = len(names) + 0.1 * sum(name in THICKNESSES for name in names)
        penalty = _EVIDENCE * size * count / (count - len(names))
        return float(2 * count * np.log(max(fit.rms_error_v, _FINEST_NOISE_V)) + penalty)

    fits = [
        fit for names in _sets(plant, cell, sample) if (fit := _fit(plant, cell, sample, names))
    ]
    settled = (
        fit for fit in fits if len(fit.standard_errors) <= 2 or fit.uncertainty < _MOST_UNCERTAINTY
    )
    on_all = (
        _fit(plant, cell, points, tuple(fit.standard_errors))
        for fit in sorted(settled, key=demerit)
    )
    return next(filter(None, on_all), None)


def centred(cell: FourTermCell, temperature: float) -> FourTermCell:
    """The same cell with its slopes pivoting at the data, so that they leave the means alone."""
    shift = temperature - cell.reference_temperature_k
    return replace(
        cell,
        reference_temperature_k=temperature,
        offset_v=cell.offset_v + shift * cell.offset_v_k,
        extra_resistance_ohm_m2=cell.extra_resistance_ohm_m2
        + shift * cell.extra_resistance_ohm_m2_k,
    )


def _sets(plant: Plant, cell: FourTermCell, points: Points) -> Iterator[tuple[str, ...]]:
    """The sets of parameters that the spread of the data could tell apart."""
    warm, loaded = spans_temperature(plant, points), spans_current(plant, points)
    optional = candidates(cell)[1:]
    for size in range(min(len(optional), max(len(points.voltage) // 2 - 1, 1)) + 1):
        for names in combinations(optional, size):
            resistances = sum(name in (RESISTANCE, *THICKNESSES) for name in names)
            of_temperature = OFFSET_SLOPE in names or RESISTANCE_SLOPE in names or resistances > 1
            possible = resistances > 0 if loaded else set(names) <= {OFFSET_SLOPE}
            orphan_slope = RESISTANCE_SLOPE in names and RESISTANCE not in names
            if possible and not orphan_slope and (warm or not of_temperature):
                yield (OFFSET, *names)


def _fit(plant: Plant, base: FourTermCell, data: Points, names: tuple[str, ...]) -> CellFit | None:
    """Least squares on `names`; None if the result is unphysical or the data confound them."""
    from scipy.optimize import least_squares

    start = np.array([getattr(base, name) for name in names], dtype=float)
    scale = np.array([_TYPICAL_CHANGE.get(name, getattr(base, name)) for name in names])
    free = np.array([name in _TYPICAL_CHANGE for name in names])
    low = np.where(free, -np.inf, 1 / _WIDEST_FACTOR - 1)
    high = np.where(free, np.inf, _WIDEST_FACTOR - 1)
    if LIMITING_CURRENT in names:
        at = names.index(LIMITING_CURRENT)
        reached = max(plant.max_current_density_a_m2, data.current_density.max())
        low[at] = min(1.002 * reached / start[at] - 1, 0)

    rows, columns = plant.grid(9)
    grid = rows.ravel(), columns.ravel()
    least_ohmic = _LEAST_RESISTANCE * base.ohmic_overpotential(*grid)
    count = len(data.voltage)
    temperature, current_density = (np.append(*pair) for pair in zip(data[:2], grid, strict=True))

    def cell_at(x: Floats) -> FourTermCell:
        return replace(base, **dict(zip(names, (start + scale * x).tolist(), strict=True)))

    def residuals(x: Floats) -> Floats:
        terms = cell_at(x).terms(temperature, current_density)
        voltage: Quantity = sum(terms.values())
        overpotential = (voltage - terms["reversible"])[count:]
        room = (terms["ohmic"][count:] - least_ohmic, overpotential - _LEAST_OVERPOTENTIAL_V)
        barrier = _BARRIER_WEIGHT * np.minimum(np.concatenate(room), 0)
        return np.append(voltage[:count] - data.voltage, barrier)

    with np.errstate(all="ignore"):
        result = least_squares(residuals, np.zeros(len(names)), bounds=(low, high), max_nfev=100)
    cell, misfit, jacobian = cell_at(result.x), result.fun[:count], np.array(result.jac)[:count]
    lengths = np.linalg.norm(jacobian, axis=0)
    if not (is_physical(plant, cell) and lengths.all()) or np.linalg.cond(jacobian / lengths) > 1e5:
        return None
    variance = max(float(misfit @ misfit) / (count - len(names)), _FINEST_NOISE_V**2)
    # Columns of a root of the covariance: each is one independent standard error in x.
    spread = np.sqrt(variance) * np.linalg.inv(np.linalg.qr(jacobian, mode="r"))
    voltage, nudge = cell.voltage(*grid), 1e-6
    nudged = [cell_at(result.x + nudge * unit).voltage(*grid) for unit in np.eye(len(names))]
    sensitivity = (np.array(nudged) / voltage - 1).T / nudge
    return CellFit(
        cell,
        dict(zip(names, (scale * np.linalg.norm(spread, axis=1)).tolist(), strict=True)),
        rms_error_v=float(np.sqrt(np.mean(misfit**2))),
        uncertainty=float(np.linalg.norm(sensitivity @ spread, axis=1).max()),
        constrained=bool(result.fun[count:].any()),
    )


def is_physical(plant: Plant, cell: FourTermCell) -> bool:
    """Above the reversible voltage, rising with current, and with a positive resistance."""
    with np.errstate(all="ignore"):
        terms = cell.terms(*plant.grid(41))
    voltage: Quantity = sum(terms.values())
    rising = np.diff(voltage, axis=1) > 0
    return bool((voltage > terms["reversible"]).all() and rising.all() and terms["ohmic"].min() > 0)

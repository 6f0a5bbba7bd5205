"""From measured points to a fitted plant, with a warning for all that they leave open."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.measurements.polarisation import PLAUSIBLE_VOLTAGE_V, PolarisationReader
from compare.reading.tables import Table
from compare.reading.tables.text import counted
from compare.results.calibration import cell_fit as cellfit
from compare.results.calibration.cell_fit import CellFit, Points
from compare.results.calibration.result import Calibration
from fidelity.plants.cells.cell import FourTermCell
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO

_FEWEST_POINTS = 3
_OPEN_CIRCUIT = 1e-3  # of the plant's highest current density
_IDLE = 0.2  # of its lowest
_SLACK = 0.02  # of a range, by which the plant may pass the data without a warning
_POOR_FIT_V = 0.015
_UNCERTAIN = 0.005


def calibrate_cell(
    curves: Table, base: Plant, rated_power_mw: float | None, **options: Any
) -> Calibration:
    """Fit the cell of `base` to measured points. `options` are those of `PolarisationReader`."""
    if not isinstance(cell := base.cell, FourTermCell):
        raise InputError(
            f"The cell of {base.name} has no parameters that calibration knows. "
            "Start from a preset, or derive the cell from FourTermCell."
        )
    source = curves.source
    table, warnings = _usable(PolarisationReader(curves, base, **options).read(), base, cell)
    if len(table) < _FEWEST_POINTS:
        raise InputError(
            f"{source} has {counted(len(table), 'usable point')}. {' '.join(warnings)} "
            f"Give at least {_FEWEST_POINTS}, spread over the plant's range.".replace("  ", " ")
        )
    points = Points.of(table)
    _require_rising(base, points, source)
    fit = cellfit.best_fit(base, cell, points)
    # A rig that idles passes a trickle of current at any voltage, even above the reversible one.
    idle = points.current_density < _IDLE * base.min_current_density_a_m2
    is_poor = fit is None or fit.rms_error_v > _POOR_FIT_V
    if is_poor and idle.any() and (~idle).sum() >= _FEWEST_POINTS:
        cause = "far below the plant's lowest current, and off its curve"
        warnings.append(_left_out(table["line"][idle], cause))
        points = Points.of(table := table[~idle].reset_index(drop=True))
        fit = cellfit.best_fit(base, cell, points)
    if fit is None:
        raise InputError(
            f"{source}: no physical cell like that of {base.name} fits these points. "
            "Check --plant and the units."
        )
    note = f"The cell is fitted to {len(table)} points, to {KILO * fit.rms_error_v:.1f} mV rms."
    name = f"{base.name.removesuffix('-calibrated')}-calibrated"
    try:
        plant = replace(base, name=name, note=note, cell=fit.cell)
    except InputError as error:
        raise InputError(f"{source}: the fitted plant is impossible. {error}") from None

    fitted = fit.cell.voltage(points.temperature, points.current_density)
    table = table.assign(fitted_v=fitted, residual_v=points.voltage - fitted)
    misfits = list(_misfit_warnings(fit, table))
    warnings += [*_range_warnings(base, points), *(misfits or _uncertainty_warnings(fit))]
    return Calibration(
        plant=plant.sized(rated_power_mw),
        base=base,
        source=source,
        points=table,
        parameters=_parameters(cell, fit),
        uncertainty_percent=100 * fit.uncertainty,
        warnings=tuple(warnings),
        assumptions=(*curves.notes.assumptions, *curves.notes.repairs),
        fits_well=not misfits,
    )


def _usable(table: pd.DataFrame, base: Plant, cell: FourTermCell) -> tuple[pd.DataFrame, list[str]]:
    """The points that the cell's equations can describe, and a warning for each other kind."""
    temperature, current_density, voltage = Points.of(table)
    with np.errstate(all="ignore"):
        terms = cell.terms(temperature, current_density)
    modelled = sum(terms.values())
    low, high = PLAUSIBLE_VOLTAGE_V
    limiting = getattr(cell, cellfit.LIMITING_CURRENT, np.inf)
    faults = {
        "at zero or reverse current": (
            current_density <= _OPEN_CIRCUIT * base.max_current_density_a_m2
        ),
        f"with a voltage outside {low:g} to {high:g} V": (voltage < low) | (voltage > high),
        f"at or beyond the base cell's {cellfit.LIMITING_CURRENT} of {limiting:g} (raise it in a "
        "plant file to use them)": current_density >= limiting,
        "outside the domain of the base cell's equations": ~((modelled > low) & (modelled < high)),
        "below the reversible voltage, where no cell makes hydrogen": voltage < terms["reversible"],
    }
    keep, warnings = np.ones(len(table), dtype=bool), []
    for cause, faulty in faults.items():
        if (lines := table["line"][keep & faulty]).size:
            warnings.append(_left_out(lines, cause))
        keep &= ~faulty
    return table[keep].reset_index(drop=True), warnings


def _left_out(lines: "pd.Series[int]", cause: str) -> str:
    return f"Left out {counted(lines.size, 'point')} {cause}, first on line {lines.min()}."


def _require_rising(base: Plant, points: Points, source: str) -> None:
    if not cellfit.spans_current(base, points):
        return
    axes = points[:2] if cellfit.spans_temperature(base, points) else [points.current_density]
    design = np.column_stack([values - values.mean() for values in axes])
    if np.linalg.lstsq(design, points.voltage - points.voltage.mean())[0][-1] <= 0:
        raise InputError(
            f"{source}: the voltage does not rise with the current, as an electrolyser's does. "
            "Check the columns, and that this is not a fuel cell's curve."
        )


def _parameters(base: FourTermCell, fit: CellFit) -> pd.DataFrame:
    # Offset and resistance are comparable only at the same reference temperature.
    before = cellfit.centred(base, fit.cell.reference_temperature_k)
    rows = {
        name: (
            getattr(before, name),
            getattr(fit.cell, name),
            fit.standard_errors.get(name, np.nan),
        )
        for name in cellfit.candidates(base)
    }
    columns = ["base", "value", "standard_error"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("parameter")


def _range_warnings(base: Plant, points: Points) -> Iterator[str]:
    for key, symbol, values, (low, high) in (
        ("temperature_k", "K", points.temperature, base.temperature_range),
        ("current_density_a_m2", "A/m²", points.current_density, base.current_density_range),
    ):
        if max(values.min() - low, high - values.max()) > _SLACK * (high - low):
            yield (
                f"The plant's range, {low:g} to {high:g} {symbol}, goes beyond the data, "
                f"{values.min():.6g} to {values.max():.6g} {symbol}: the rest is extrapolated. "
                f"Measure further, or narrow min_{key} and max_{key}."
            )
    if not cellfit.spans_temperature(base, points):
        yield (
            "The data have one temperature, or nearly so, and cannot settle how the voltage "
            f"changes with it: {cellfit.OFFSET_SLOPE} and {cellfit.RESISTANCE_SLOPE} are held at "
            "their base values."
        )
    if not cellfit.spans_current(base, points):
        yield (
            "The data have one current density, or nearly so, and cannot settle the resistance "
            "or the kinetics: they are held at their base values."
        )


def _misfit_warnings(fit: CellFit, table: pd.DataFrame) -> Iterator[str]:
    residual = table["residual_v"].to_numpy()
    deviation = np.abs(residual - np.median(residual))
    # Eight median deviations are 5.4 standard ones: noise alone does not get there.
    if (stray := deviation > max(8 * np.median(deviation), _POOR_FIT_V)).any():
        worst = int(deviation.argmax())
        yield (
            f"The fit is far from {counted(int(stray.sum()), 'point')}, most of all from the one "
            f"on line {table['line'].iloc[worst]} ({KILO * residual[worst]:+.0f} mV). "
            "If that is a mistake, delete it and calibrate again."
        )
    if fit.rms_error_v > _POOR_FIT_V:
        yield (
            f"The fit is poor: {KILO * fit.rms_error_v:.0f} mV rms. Check the units, and that the "
            "points are of one cell, of the base plant's kind."
        )
    if fit.constrained:
        yield (
            "A closer fit would have a negative resistance or overpotential somewhere in the "
            "plant's range, so the fit stops short of that. Check --plant, or narrow its ranges."
        )


def _uncertainty_warnings(fit: CellFit) -> Iterator[str]:
    if fit.uncertainty > _UNCERTAIN:
        yield (
            f"The data settle the cell's power only to {fit.uncertainty:.1%} (one standard error) "
            "at the worst point of the plant's range. Add points near its corners."
        )

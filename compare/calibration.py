"""A plant whose cell is fitted to measured polarisation points (docs/plants.md)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from compare import cellfit
from compare.cellfit import CellFit, Points
from compare.curves import PLAUSIBLE_VOLTAGE_V, read_curves
from compare.tables.text import counted
from fidelity.cells import FourTermCell
from fidelity.errors import InputError
from fidelity.plant import Plant
from fidelity.quantities import KILO, MEGA, NUMPY, Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_POINTS = 3
_OPEN_CIRCUIT = 1e-3  # of the plant's highest current density
_SLACK = 0.02  # of a range, by which the plant may pass the data without a warning
_POOR_FIT_V = 0.015
_UNCERTAIN = 0.005
_MARKERS = "osD^vPX<>"
_MOST_CURVES = len(_MARKERS)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted plant, and how well it fits.

    `points` has a row for each point used: `line`, `temperature_k`, `current_density_a_m2`,
    `measured_v`, `fitted_v` and `residual_v` (measured − fitted). `parameters` has `base`, `value`
    and `standard_error`, which is NaN for those held at the base value. `uncertainty_percent` is
    the largest standard error of the cell's power in the plant's range.
    """

    plant: Plant
    source: str
    points: pd.DataFrame
    parameters: pd.DataFrame
    uncertainty_percent: float
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def rms_error_v(self) -> float:
        return float(np.sqrt((self.points["residual_v"] ** 2).mean()))

    @property
    def max_error_v(self) -> float:
        return float(self.points["residual_v"].abs().max())

    def summary(self) -> dict[str, Any]:
        """The figures and notes, ready for JSON."""
        parameters = self.parameters.astype(object).where(self.parameters.notna(), None)
        return {
            "points": len(self.points),
            "rms_error_v": self.rms_error_v,
            "max_error_v": self.max_error_v,
            "uncertainty_percent": self.uncertainty_percent,
            "rated_power_mw": self.plant.rated_power_w / MEGA,
            "parameters": parameters.to_dict("index"),
            "source": self.source,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
        }


def calibrate(curves: str | Path | pd.DataFrame, base: Plant, **options: Any) -> Calibration:
    """Fit the cell of `base` to measured points. `options` are those of `read_curves`."""
    if not isinstance(base, Plant):
        raise InputError("The base must be a Plant, such as fidelity.preset('pem').")
    if not isinstance(cell := base.cell, FourTermCell):
        raise InputError(
            f"The cell of {base.name} has no parameters that calibration knows. "
            "Start from a preset, or derive the cell from FourTermCell."
        )
    read = read_curves(curves, base, **options)
    source = read.source
    table, warnings = _usable(read.points, base, cell)
    if len(table) < _FEWEST_POINTS:
        raise InputError(
            f"{source} has {counted(len(table), 'usable point')}. {' '.join(warnings)} "
            f"Give at least {_FEWEST_POINTS}, spread over the plant's range.".replace("  ", " ")
        )
    points = _points_of(table)
    _require_rising(base, points, source)
    fit = cellfit.best_fit(base, cell, points)
    if fit is None:
        raise InputError(
            f"{source}: no physical cell like that of {base.name} fits these points. "
            "Check --plant and the units."
        )
    note = f"The cell is fitted to {len(table)} points, to {KILO * fit.rms_error_v:.1f} mV rms."
    try:
        plant = replace(base, name=f"{base.name}-calibrated", note=note, cell=fit.cell)
    except InputError as error:
        raise InputError(f"{source}: the fitted plant is impossible. {error}") from None

    fitted = fit.cell.voltage(points.temperature, points.current_density)
    table = table.assign(fitted_v=fitted, residual_v=points.voltage - fitted)
    warnings += [*_range_warnings(base, points), *_fit_warnings(fit, table)]
    parameters = _parameters(cell, fit)
    return Calibration(
        plant, source, table, parameters, 100 * fit.uncertainty, tuple(warnings), read.assumptions
    )


def _points_of(table: pd.DataFrame) -> Points:
    names = ("temperature_k", "current_density_a_m2", "measured_v")
    return Points(*(table[name].to_numpy(float) for name in names))


def _usable(table: pd.DataFrame, base: Plant, cell: FourTermCell) -> tuple[pd.DataFrame, list[str]]:
    """The points that the cell's equations can describe, and a warning for each other kind."""
    temperature, current_density, voltage = _points_of(table)
    with np.errstate(all="ignore"):
        modelled = cell.voltage(temperature, current_density)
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
    }
    keep, warnings = np.ones(len(table), dtype=bool), []
    for cause, faulty in faults.items():
        if (lines := table["line"][keep & faulty]).size:
            warnings.append(
                f"Left out {counted(lines.size, 'point')} {cause}, first on line {lines.min()}."
            )
        keep &= ~faulty
    return table[keep].reset_index(drop=True), warnings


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


def _fit_warnings(fit: CellFit, table: pd.DataFrame) -> Iterator[str]:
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
    if fit.uncertainty > _UNCERTAIN:
        yield (
            f"The data settle the cell's power only to {fit.uncertainty:.1%} (one standard error) "
            "at the worst point of the plant's range. Add points near its corners."
        )


def plot_calibration(ax: Axes, calibration: Calibration) -> None:
    """Draw the points, and the fitted curves at their temperatures, dashed where extrapolated."""
    from matplotlib import colormaps

    plant, data = calibration.plant, _points_of(calibration.points)
    groups = _temperature_groups(data.temperature, plant)
    colours = colormaps["viridis"](np.linspace(0, 0.8, groups.max() + 1))
    for group, colour, marker in zip(np.unique(groups), colours, _MARKERS, strict=False):
        temperature, current_density, voltage = (values[groups == group] for values in data)
        coldest, hottest = f"{temperature.min():.0f}", f"{temperature.max():.0f}"
        label = f"{coldest} K" if coldest == hottest else f"{coldest} to {hottest} K"
        ax.plot(current_density / KILO, voltage, marker, color=colour, markersize=4, label=label)
        measured = (current_density.min(), current_density.max())
        for (low, high), style in ((plant.current_density_range, "--"), (measured, "-")):
            along = np.linspace(low, high, 200)
            curve = plant.cell.voltage(temperature.mean(), along, NUMPY)
            ax.plot(along / KILO, curve, style, color=colour, linewidth=1.1, zorder=1)
    ax.plot([], [], "-", color="0.3", linewidth=1.1, label="fit")
    ax.plot([], [], "--", color="0.3", linewidth=1.1, label="extrapolated")
    ax.set_xlabel("Current density (kA/m²)")
    ax.set_ylabel("Cell voltage (V)")
    ax.set_title(f"{len(data.voltage)} points, {KILO * calibration.rms_error_v:.1f} mV rms error")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, fontsize="small", ncols=2)


def _temperature_groups(temperature: Floats, plant: Plant) -> Integers:
    """A number for each point: by set point if the data have a few, else by even bands."""
    levels = np.unique(temperature)
    edges = levels[1:][np.diff(levels) > _SLACK * np.ptp(plant.temperature_range)]
    is_sweep = not len(edges) and cellfit.spans(temperature, plant.temperature_range)
    if len(edges) >= _MOST_CURVES or is_sweep:
        edges = np.linspace(levels[0], levels[-1], _MOST_CURVES + 1)[1:-1]
    return np.unique(np.digitize(temperature, edges), return_inverse=True)[1]

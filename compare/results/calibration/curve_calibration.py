"""From a datasheet to a curve plant, with a warning for all that it leaves open."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.measurements.datasheet import J_PER_KWH, Datasheet, DatasheetReader
from compare.reading.tables import Table
from compare.reading.tables.text import counted
from compare.reading.units import HEATING_VALUES_J_KG
from compare.results.calibration import smoothing
from compare.results.calibration.result import CurveCalibration
from fidelity.plants.curve_plant import LEAST_KWH_PER_KG, CurvePlant
from fidelity.plants.electrolyser import checked_size_w
from fidelity.plants.parts import ColdStart
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO, MEGA, Floats

_FEWEST_LOADS, _ENOUGH_LOADS, _MOST_SMOOTHED_LOADS = 3, 5, 30
_USUAL_BEST_KWH_PER_KG, _MOST_BEST_KWH_PER_KG = 70.0, 100.0  # at the plant's best load
_LEAST_FAULTY_JUMP, _FAULTY_DEVIATIONS = 0.02, 7.0  # of kWh/kg from one load to the next
_POOR_FIT_PERCENT = 2.0
_STANDBY = re.compile(r"(?i)stand.?by|bereitschaft|veille")


def calibrate_curve(
    table: Table,
    base: CurvePlant | None,
    rated_power_mw: float | None,
    *,
    standby_power_mw: float | None = None,
    start_cost: float | None = None,
    smooth: bool | None = None,
    **options: Any,
) -> CurveCalibration:
    """A curve plant through the table's points, or near them if they are noisy.

    `base` supplies what neither the table nor an option gives. `options` go to its reader.
    """
    if rated_power_mw is None and base is not None:
        rated_power_mw = base.rated_power_mw
    size_w = None if rated_power_mw is None else checked_size_w(rated_power_mw)
    sheet = DatasheetReader(table, size_w, **options).read()
    points, source = sheet.points, sheet.table.source
    _require_possible(sheet)
    loads, consumption, smooth = _table(sheet, smooth)

    if standby_power_mw is None and sheet.standby_power_w is not None:
        standby_power_mw = _tidy(sheet.standby_power_w / MEGA)
    data: dict[str, Any] = {
        "name": PurePath(source).stem.removeprefix("the DataFrame") or "datasheet",
        "note": "",
        "rated_power_mw": _tidy(sheet.rated_power_w / MEGA),
        "load_percent": tuple(map(_tidy, loads)),
        "kwh_per_kg": tuple(map(_tidy, consumption)),
    }
    try:
        if standby_power_mw is not None:
            data["standby_power_mw"] = standby_power_mw
        if start_cost is not None:
            data["cold_start"] = ColdStart(fixed_cost=start_cost)
        plant = replace(base.sized(rated_power_mw), **data) if base else CurvePlant(**data)
    except InputError as error:
        raise InputError(f"{source} gives an impossible plant. {error}") from None

    power = points["load_percent"].to_numpy() / 100 * plant.rated_power_w
    fitted = power / plant.load_curve.hydrogen_at(power) / J_PER_KWH
    error_percent = (100 * (points["measured_kwh_per_kg"] / fitted - 1)).round(6) + 0.0
    points = points.assign(fitted_kwh_per_kg=fitted, residual_percent=error_percent)
    notes = table.notes
    said = [x for x in (*notes.assumptions, *notes.repairs) if x not in notes.cautions]
    said += plant.assumptions
    result = CurveCalibration(
        plant=plant,
        source=source,
        points=points,
        smoothed=smooth,
        warnings=(),
        assumptions=tuple(said),
    )
    if smooth:  # The plant file goes its way without the summary.
        note = f"Smoothed from {len(points)} points, to {result.rms_error_percent:.2f}% rms."
        result = replace(result, plant=replace(plant, note=note))
    return replace(result, warnings=(*notes.cautions, *_warnings(result, sheet)))


def _require_possible(sheet: Datasheet) -> None:
    table, consumption = sheet.table, sheet.points["measured_kwh_per_kg"].to_numpy()
    if len(beyond := np.flatnonzero(consumption < LEAST_KWH_PER_KG)):
        row = beyond[table.lines[beyond].argmin()]
        others = f" (and {len(beyond) - 1} more)" if len(beyond) > 1 else ""
        raise InputError(
            f"{table.place(row)}{others}: {consumption[row]:.4g} kWh/kg beats thermodynamics, as a "
            f"kg of hydrogen holds {LEAST_KWH_PER_KG:.1f} kWh (lower heating value). Correct that "
            f"point, or check {sheet.remedy}."
        )
    if consumption.min() > _MOST_BEST_KWH_PER_KG:
        raise InputError(
            f"{table.place(consumption.argmin())}: even the best point needs "
            f"{consumption.min():.4g} kWh/kg, where plants need 40 to 65. Check {sheet.remedy}."
        )
    if (count := sheet.points["load_percent"].nunique()) < _FEWEST_LOADS:
        raise InputError(
            f"{table.source} has hydrogen at {counted(count, 'load')}, which shows no curve. Give "
            f"at least {_FEWEST_LOADS}, and better {_ENOUGH_LOADS}, from the lowest to full load."
        )


def _table(sheet: Datasheet, smooth: bool | None) -> tuple[Floats, Floats, bool]:
    """The plant's loads and kWh/kg, and whether they are smoothed. None lets the data decide."""
    load, measured = (sheet.points[x].to_numpy() for x in ("load_percent", "measured_kwh_per_kg"))
    means = pd.Series(measured).groupby(load).mean()
    loads, consumption = means.index.to_numpy(float), np.asarray(means, dtype=np.float64)

    # Noise can make hydrogen fall between two near loads; a jump far beyond it is a mistake.
    falls = np.diff(loads / consumption) <= 0
    noise = max(_LEAST_FAULTY_JUMP, _FAULTY_DEVIATIONS * smoothing.scatter(loads, consumption))
    faulty = falls & ((smooth is False) | (np.diff(np.log(consumption)) > noise))
    if faulty.any() and not smooth:
        raise _falling(sheet, loads, consumption, int(faulty.argmax()))
    if smooth is None:
        smooth = bool(falls.any()) or smoothing.is_noisy(load, measured, sheet.resolution)
    if not smooth:
        return loads, consumption, False

    at = loads
    if len(loads) > _MOST_SMOOTHED_LOADS:
        inner = np.geomspace(loads[0], loads[-1], _MOST_SMOOTHED_LOADS)[1:-1].round(1)
        at = np.unique([loads[0], *inner.clip(loads[0], loads[-1]), loads[-1]])
    fitted = smoothing.smoothed(load, measured, at)
    if falls.any() and (np.diff(at / fitted) <= 0).any():
        raise _falling(sheet, loads, consumption, int(np.diff(loads / consumption).argmin()))
    return at, fitted, True


def _falling(sheet: Datasheet, loads: Floats, consumption: Floats, at: int) -> InputError:
    table, pair = sheet.table, slice(at, at + 2)
    before, after = np.searchsorted(sheet.points["load_percent"], loads[pair])
    flows = loads[pair] / 100 * sheet.rated_power_w / KILO / consumption[pair]
    return InputError(
        f"{table.place(after)}: hydrogen does not rise with load. It is {flows[1]:.4g} kg/h at "
        f"{loads[at + 1]:.4g}%, but {flows[0]:.4g} kg/h at {loads[at]:.4g}% on {table.row_noun} "
        f"{table.lines[before]}. Correct or delete one of the two."
    )


def _tidy(value: float) -> float:
    """Without the last bits that a change of unit leaves."""
    return float(f"{value:.10g}")


def _warnings(result: CurveCalibration, sheet: Datasheet) -> Iterator[str]:
    plant, points = result.plant, result.points
    best, from_water = min(plant.kwh_per_kg), HEATING_VALUES_J_KG["higher"] / J_PER_KWH
    if best < from_water:
        yield (
            f"The best point needs {best:.1f} kWh/kg. Below {from_water:.1f}, the higher heating "
            "value, a plant must be given steam or heat, which a curve plant gets for nothing."
        )
    if best > _USUAL_BEST_KWH_PER_KG:
        yield f"Even the best point needs {best:.1f} kWh/kg, which is high. Check {sheet.remedy}."
    if len(plant.load_percent) < _ENOUGH_LOADS:
        yield f"With fewer than {_ENOUGH_LOADS} loads, the curve between them is uncertain."
    if plant.load_percent[-1] < 99:
        yield f"The table ends at {plant.load_percent[-1]:.4g}% load, so the plant runs no higher."
    if max(result.rms_error_percent, result.max_error_percent / 2.5) > _POOR_FIT_PERCENT:
        worst = int(points["residual_percent"].abs().argmax())
        yield (
            f"The curve is far from the table, most of all on {sheet.table.row_noun} "
            f"{points['line'][worst]} ({points['residual_percent'][worst]:+.1f}%). Check that "
            "point, and that all are of one plant at one age. --no-smooth keeps them as they are."
        )
    if plant.standby_power_mw is None and _STANDBY.search(" ".join(sheet.table.titles)):
        yield "The file mentions standby outside the table. Give that figure as --standby-power-mw."

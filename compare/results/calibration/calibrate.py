"""Which kind of table this is, and so which kind of plant it gives."""

from pathlib import Path
from typing import Any

import pandas as pd

from compare.reading.measurements.datasheet import is_datasheet, upright
from compare.reading.measurements.polarisation import CURRENT, TEMPERATURE, VOLTAGE, columns_for
from compare.reading.tables import Options, Table, read_table
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.text import vocabulary
from compare.results.calibration.curve_calibration import calibrate_curve
from compare.results.calibration.result import Calibration, CurveCalibration
from compare.results.calibration.stack_calibration import calibrate_cell
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.presets import preset
from fidelity.plants.stack_plant import require_stack
from fidelity.support.errors import InputError, require_choice

_OF_ANY_TABLE = vocabulary("sheet decimal rows encoding")
_OF_A_POLARISATION = vocabulary(
    "temperature area_cm2 cells temperature_column current_column voltage_column"
)
_OF_A_DATASHEET = vocabulary(
    "load_column load_unit efficiency_column heating_value standby_power_mw start_cost smooth "
    "table_power_mw"
)


def calibrate(
    curves: str | Path | pd.DataFrame,
    base: Electrolyser | None = None,
    *,
    rated_power_mw: float | None = None,
    **options: Any,
) -> Calibration | CurveCalibration:
    """Make a curve plant from efficiency against load, or fit a cell to polarisation points.

    The table's columns decide, unless the options name some. The cell is that of `base`, by default
    `pem`. Each keyword is the command-line option of the same name, such as `rated_power_mw`.
    """
    if not isinstance(base, Electrolyser | None):
        raise InputError("The base must be a Plant, such as fidelity.preset('pem').")
    for name in options:
        known = {"unit", *_OF_ANY_TABLE, *_OF_A_POLARISATION, *_OF_A_DATASHEET}
        require_choice("option", name, sorted(known))
    given = {name: value for name, value in options.items() if value is not None}
    reading = {name: given.pop(name) for name in _OF_ANY_TABLE & given.keys()}
    table = read_table(curves, Options.among(reading))
    calibration = _calibrated(table, base, rated_power_mw, given)
    warn_in_python(calibration.warnings)
    return calibration


def _calibrated(
    table: Table, base: Electrolyser | None, rated_power_mw: float | None, given: dict[str, Any]
) -> Calibration | CurveCalibration:
    source = table.source
    if _is_polarisation(table, given, rated_power_mw is not None and base is None):
        _refuse(given, _OF_A_DATASHEET, f"{source} is read as polarisation points")
        fitting = f"{source} holds polarisation points. Fitting them"
        stack = require_stack(base or preset("pem"), fitting, "Leave it out")
        return calibrate_cell(table, stack, rated_power_mw, **given)
    _refuse(given, _OF_A_POLARISATION, f"{source} is read as efficiency against load")
    if not isinstance(base, CurvePlant | None):
        table.notes.assume(f"A curve plant has no stack, so nothing of {base.name} is used.")
        base = None
    return calibrate_curve(table, base, rated_power_mw, **given)


def _is_polarisation(table: Table, options: dict[str, Any], only_a_size: bool) -> bool:
    """Of a table that holds both, a size without a plant to resize asks for the curve."""
    table = upright(table)
    if options.keys() & {"load_column", "efficiency_column"}:
        return False
    if options.keys() & {"current_column", "voltage_column"}:
        return True
    current, voltage, temperature = (
        bool(columns_for(table, role)) for role in (CURRENT, VOLTAGE, TEMPERATURE)
    )
    if is_datasheet(table):
        asked = options.keys() & _OF_A_POLARISATION
        by_default = temperature and not (only_a_size or options.keys() & _OF_A_DATASHEET)
        if is_both := current and voltage and bool(asked or by_default):
            table.notes.assume(
                "Fitted the voltages. For a curve plant instead, give --efficiency-column."
            )
        return is_both
    return current or voltage or bool(options.keys() & _OF_A_POLARISATION)


def _refuse(options: dict[str, Any], foreign: frozenset[str], reason: str) -> None:
    if names := sorted(options.keys() & foreign):
        raise InputError(f"{reason}, so --{names[0].replace('_', '-')} has no use. Leave it out.")

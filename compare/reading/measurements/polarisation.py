"""Measured points of temperature, current density and cell voltage, from a laboratory's table."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from compare.reading.measurements.polarisation_columns import (
    CURRENT,
    KINDS,
    TEMPERATURE,
    VOLTAGE,
    columns_for,
    curves_side_by_side,
    names_a_density,
    only_column,
    temperatures_in,
    without_temperature,
)
from compare.reading.measurements.source import Measurements
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.table import BLANKS
from compare.reading.tables.text import counted, quoted
from compare.reading.units import Unit, only_plausible, stated_unit, unit_in, unit_named, units
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError
from fidelity.support.quantities import NUMPY, Floats

PLAUSIBLE_VOLTAGE_V = (0.5, 5.0)

_MARGIN_OF_A_GUESS_K = (-150.0, 30.0)  # laboratories run cells colder than a plant, hardly hotter
_MARGIN_OF_A_STATEMENT_K = (-250.0, 150.0)
_PEAK_OF_A_GUESS = (0.15, 3.0)  # times the plant's highest current density
_PEAK_OF_A_STATEMENT = (0.02, 20.0)
_MOST_OF_ONE_CELL = 1.5  # times the base cell's voltage in the middle of its ranges
_MOST_STACK_VOLTS = 1000.0  # A larger number is a cell's, in mV.
_M2_PER_CM2 = 1e-4


@dataclass(frozen=True, eq=False)
class Curves:
    """`points` has `line`, `temperature_k`, `current_density_a_m2` and `measured_v`."""

    source: str
    points: pd.DataFrame
    assumptions: tuple[str, ...]


def read_curves(
    measurements: Measurements,
    base: Plant,
    *,
    unit: str | None = None,
    temperature: str | None = None,
    area_cm2: float | None = None,
    cells: int | None = None,
    temperature_column: str | None = None,
    current_column: str | None = None,
    voltage_column: str | None = None,
) -> Curves:
    """Read polarisation points. Each keyword is the command-line option of the same name.

    `unit` lists units that outrank the file's, like "C,mA/cm2". `temperature`, like "80C", is for a
    table without one. `area_cm2` is the test cell's, for a column of currents in A or mA.
    `cells` says that the voltages are those of a stack of so many.
    """
    table, notes = measurements.table, measurements.notes
    if cells is not None and not (cells >= 1 and float(cells).is_integer()):
        raise InputError(f"--cells is {cells}. Give the number of cells in series, 1 or more.")
    if area_cm2 is not None and not 0 < area_cm2 < np.inf:
        raise InputError(f"--area-cm2 is {area_cm2:g}. Give the test cell's area, above 0.")
    reader = _Reader(measurements, base, _unit_option(unit), area_cm2, cells)
    temperatures = columns_for(table, TEMPERATURE, temperature_column)
    currents = columns_for(table, CURRENT, current_column)
    voltages = columns_for(table, VOLTAGE, voltage_column, of_a_stack=(cells or 1) > 1)

    side_by_side = not temperatures and temperature is None
    pairs = curves_side_by_side(currents, voltages) if side_by_side else []
    if not pairs:
        current, voltage = (
            only_column(table, CURRENT, currents),
            only_column(table, VOLTAGE, voltages),
        )
        reader.voltage(voltage)  # A stack's voltage is the first thing to be named.
        pairs = [(reader.temperature(temperatures, temperature), current, voltage)]
    parts = [
        pd.DataFrame(
            {
                "line": table.lines,
                "temperature_k": kelvin,
                "measured_v": reader.voltage(voltage),
                "current_density_a_m2": reader.current_density(current),
            }
        )[["line", "temperature_k", "current_density_a_m2", "measured_v"]]
        for kelvin, current, voltage in pairs
    ]
    points = _electrolysis_side(_complete(pd.concat(parts), table, notes), notes)
    _check_plausible(points, base, table.source)
    volts = _while_running(points["measured_v"].to_numpy())
    if cells is None and volts > _MOST_OF_ONE_CELL * _usual_voltage(base):  # A fit would absorb it.
        raise _stack_voltage(f"{table.source}: the voltage is about {volts:.3g} V", volts, base)
    return Curves(table.source, points, (*notes.assumptions, *notes.repairs))


def _unit_option(option: str | None) -> dict[str, Unit]:
    given = {}
    for text in option.split(",") if option else ():
        unit = unit_named(text)
        role = next((role for role, kinds in KINDS.items() if unit and unit.kind in kinds), None)
        if unit is None or role is None or role in given:
            raise InputError(
                f"--unit {quoted(option)} is not understood. List at most one each of K or C; "
                "A/m2, A/cm2, mA/cm2 or A; V or mV. For example: --unit C,mA/cm2."
            )
        given[role] = unit
    return given


@dataclass(frozen=True)
class _Reader:
    """Turns columns into SI values."""

    measurements: Measurements
    base: Plant
    given: dict[str, Unit]
    area_cm2: float | None
    cells: int | None

    @property
    def table(self) -> Table:
        return self.measurements.table

    @property
    def notes(self) -> Notes:
        return self.measurements.notes

    def values(self, role: str, column: Column) -> tuple[Floats, Unit]:
        source, bare = self.table.source, without_temperature(column)
        mark = self._mark_of_voltages(bare) if role == VOLTAGE else None
        numbers = self.measurements.numbers(column, mark)
        filled = numbers.values[~np.isnan(numbers.values)]
        if not len(filled):
            raise InputError(f"{source}: {quoted(column.name)} is empty. Choose --{role}-column.")
        if unit := self.given.get(role):
            self.notes.assume(f"Read {quoted(column.name)} in {unit.symbol}, as --unit says.")
        else:
            unit = stated_unit(source, bare, numbers.unit, KINDS[role], "--unit")
        if unit is None:
            plausible = self._plausible_units(role, column, filled)
            unit = only_plausible(
                source, column, filled, plausible, self.base.name, "--unit", self.notes
            )
        return unit.si(numbers.values), unit

    def voltage(self, column: Column) -> Floats:
        """Of one cell."""
        volts = self.values(VOLTAGE, column)[0] / (self.cells or 1)
        if self.cells not in (None, 1):
            self.notes.assume(f"Divided {quoted(column.name)} by {self.cells} cells.")
        typical, (low, high) = _while_running(volts), PLAUSIBLE_VOLTAGE_V
        seen = f"{self.table.source}: {quoted(column.name)} is about {typical:.4g} V"
        if self.cells is None and typical > high:
            raise _stack_voltage(seen, typical, self.base)
        if not low <= typical <= high:
            raise InputError(
                f"{seen} a cell, but cells are measured at {low:g} to {high:g} V. "
                f"Check --unit{' and --cells' * (self.cells is not None)}."
            )
        return volts

    def current_density(self, column: Column) -> Floats:
        values, unit = self.values(CURRENT, column)
        place = f"{self.table.source}: {quoted(column.name)} is in {unit.symbol}"
        if unit.kind == "current density":
            if self.area_cm2 is not None:
                raise InputError(f"{place}, which needs no area. Leave out --area-cm2.")
            return values
        if self.area_cm2 is None:
            raise InputError(f"{place}, not per area. Give the test cell's --area-cm2.")
        self.notes.assume(f"Divided {quoted(column.name)} by {self.area_cm2:g} cm².")
        return values / (self.area_cm2 * _M2_PER_CM2)

    def temperature(self, columns: list[Column], option: str | None) -> float | Floats:
        if option is not None:
            if len(given := temperatures_in(str(option))) != 1 or "-" in str(option):
                raise InputError(
                    f"--temperature {quoted(option)} is not understood. Write it like 80C or 353K."
                )
            self.notes.assume(f"All points are at {min(given):g} K, as --temperature says.")
            return given.pop()
        if not columns and len(in_titles := temperatures_in(" ; ".join(self.table.titles))) == 1:
            self.notes.assume(f"All points are at {min(in_titles):g} K, as the title says.")
            return in_titles.pop()
        column = only_column(self.table, TEMPERATURE, columns)
        kelvin, _ = self.values(TEMPERATURE, column)
        if np.isnan(kelvin).mean() > 0.5 and not np.isnan(kelvin[0]):
            self.notes.assume(f"Each value of {quoted(column.name)} holds until the next.")
            return np.array(pd.Series(kelvin).ffill(), dtype=np.float64)
        return kelvin

    def _mark_of_voltages(self, column: Column) -> str | None:
        """The decimal mark of cells like 1.873, which for a cell can only mean 1873 mV."""
        found = [re.fullmatch(r"\d([.,])\d{3}", c) for c in column.cells if c not in BLANKS]
        marks = {match[1] if match else "" for match in found}
        if marks not in ({"."}, {","}):
            return None
        in_millivolts = [self.given.get(VOLTAGE) or unit_in(column.name)] == units("mV")
        return ({".", ","} - marks if in_millivolts else marks).pop()

    def _plausible_units(self, role: str, column: Column, values: Floats) -> list[Unit]:
        if role == VOLTAGE:
            low, high = PLAUSIBLE_VOLTAGE_V
            typical = _while_running(values) / (self.cells or 1)
            of_a_cell = [u for u in units("V", "mV") if low <= u.factor * typical <= high]
            is_stack = self.cells is None and ("stack" in column.words or not of_a_cell)
            return units("V") if is_stack and typical < _MOST_STACK_VOLTS else of_a_cell
        if role == TEMPERATURE:
            low, high = np.add(self.base.temperature_range, _MARGIN_OF_A_GUESS_K)
            ends = np.quantile(values, [0.05, 0.95])
            return [u for u in units("K", "°C") if low <= u.si(ends)[0] <= u.si(ends)[1] <= high]
        peak = np.abs(values).max() / self.base.max_current_density_a_m2
        if self.area_cm2 is not None:
            (low, high), area = _PEAK_OF_A_STATEMENT, self.area_cm2 * _M2_PER_CM2
            return [u for u in units("A", "mA") if low * area <= u.factor * peak <= high * area]
        low, high = _PEAK_OF_A_GUESS
        usual = units("A/m²", "A/cm²", "mA/cm²", "kA/m²")
        plausible = [unit for unit in usual if low <= unit.factor * peak <= high]
        if names_a_density(column):
            return plausible
        # The size of a test cell is unknown, so any current could be in amperes.
        offers = "".join(f", or --unit {unit.symbol.replace('²', '2')}" for unit in plausible)
        raise InputError(
            f"{self.table.source}: {quoted(column.name)} states no unit, and may be a current or "
            f"a current density. Give --unit A with the cell's --area-cm2{offers}."
        )


def _usual_voltage(base: Plant) -> float:
    middle = np.mean([base.temperature_range, base.current_density_range], axis=1)
    return float(base.cell.voltage(middle[0], middle[1], NUMPY))


def _stack_voltage(seen: str, volts: float, base: Plant) -> InputError:
    usual = _usual_voltage(base)
    return InputError(
        f"{seen}, which is a stack's voltage: one cell like that of {base.name} has about "
        f"{usual:.1f} V. Give the number of cells in series, like --cells {round(volts / usual)}, "
        "or check --plant and --unit."
    )


def _while_running(voltages: Floats) -> float:
    """The median, without the rows of a log in which the rig is off."""
    voltages = voltages[~np.isnan(voltages)]
    running = voltages[voltages > np.quantile(voltages, 0.95) / 2]
    return float(np.median(running if len(running) else voltages))


def _complete(points: pd.DataFrame, table: Table, notes: Notes) -> pd.DataFrame:
    lacking = points.isna().any(axis=1).to_numpy()
    if lacking.all():
        raise InputError(
            f"{table.source} has no row with a temperature, a current and a voltage. "
            "Check the columns."
        )
    if lacking.any():
        notes.repair(
            f"Left out {counted(int(lacking.sum()), 'point')} with an empty cell, first on "
            f"{table.row_noun} {points['line'][lacking].min()}."
        )
    return points[~lacking].reset_index(drop=True)


def _electrolysis_side(points: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Fuel-cell laboratories count electrolysis as negative; it is the side of higher voltage."""
    current, voltage = points["current_density_a_m2"], points["measured_v"]
    if (current < 0).any() and not voltage[current > 0].median() > voltage[current < 0].median():
        notes.assume("Electrolysis has negative currents here; reversed their sign.")
        return points.assign(current_density_a_m2=-current)
    return points


def _check_plausible(points: pd.DataFrame, base: Plant, source: str) -> None:
    """Stated units can be wrong too, and a fit would absorb much of the error."""
    checks = (
        (
            "median temperature",
            "K",
            points["temperature_k"].median(),
            np.maximum(np.add(base.temperature_range, _MARGIN_OF_A_STATEMENT_K), 250),
            "Check --plant and --unit",
        ),
        (
            "highest current density",
            "A/m²",
            points["current_density_a_m2"].quantile(0.95),
            np.multiply(base.max_current_density_a_m2, _PEAK_OF_A_STATEMENT),
            "Check --unit and --area-cm2",
        ),
    )
    for what, symbol, value, (low, high), remedy in checks:
        if not low <= value <= high:
            raise InputError(
                f"{source}: the {what} is about {value:.4g} {symbol}, but a cell like that of "
                f"{base.name} is measured at {low:g} to {high:g} {symbol}. {remedy}."
            )

"""Measured points of temperature, current density and cell voltage, from a laboratory's table."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from compare.reading.measurements import polarisation_columns as roles
from compare.reading.measurements.polarisation_columns import CURRENT, TEMPERATURE, UNITS, VOLTAGE
from compare.reading.tables import Column, Table, read_numbers
from compare.reading.tables.text import counted, quoted
from compare.reading.units import (
    Unit,
    only_plausible,
    stated_unit,
    unit_in,
    unit_named,
    unit_offers,
)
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


def read_curves(
    table: Table,
    base: Plant,
    *,
    unit: str | None = None,
    temperature: str | None = None,
    area_cm2: float | None = None,
    cells: int | None = None,
    temperature_column: str | None = None,
    current_column: str | None = None,
    voltage_column: str | None = None,
) -> pd.DataFrame:
    """Each point's `line`, `temperature_k`, `current_density_a_m2` and `measured_v`.

    `unit` lists units that outrank the file's, like "C,mA/cm2". `temperature`, like "80C", is for a
    table without one. `area_cm2` is the test cell's, for a column of currents in A or mA.
    `cells` says that the voltages are those of a stack of so many.
    """
    if cells is not None and not (cells >= 1 and float(cells).is_integer()):
        raise InputError(f"--cells is {cells}. Give the number of cells in series, 1 or more.")
    if area_cm2 is not None and not 0 < area_cm2 < np.inf:
        raise InputError(f"--area-cm2 is {area_cm2:g}. Give the test cell's area, above 0.")
    reader = _Reader(table, base, _unit_option(unit), area_cm2, cells)
    temperatures = roles.columns_for(table, TEMPERATURE, temperature_column)
    currents = roles.columns_for(table, CURRENT, current_column)
    voltages = roles.columns_for(table, VOLTAGE, voltage_column, of_a_stack=(cells or 1) > 1)
    curves: list[tuple[float | Floats, Column, Column]] = []
    if not temperatures and temperature is None:
        curves += roles.curves_side_by_side(currents, voltages)
    if not curves:
        current = roles.only_column(table, CURRENT, currents)
        voltage = roles.only_column(table, VOLTAGE, voltages)
        reader.voltage(voltage)  # A stack's voltage is the first thing to be named.
        curves = [(reader.temperature(temperatures, temperature), current, voltage)]
    parts = []
    for kelvin, current, voltage in curves:
        volts = reader.voltage(voltage)
        part = pd.DataFrame({"line": table.lines, "temperature_k": kelvin})
        parts.append(part.assign(current_density_a_m2=reader.current(current), measured_v=volts))
    points = _electrolysis_points(table, pd.concat(parts))
    _check_plausible(table, points, base)
    typical = _while_running(points["measured_v"].to_numpy())
    if cells is None and typical > _MOST_OF_ONE_CELL * _usual_voltage(base):
        raise _stack_voltage(table, "the voltage", typical, base)
    return points


def _unit_option(option: str | None) -> dict[str, Unit]:
    given = {}
    for text in option.split(",") if option else ():
        unit = unit_named(text)
        role = roles.ROLE_OF_KIND.get(unit.kind) if unit else None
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

    table: Table
    base: Plant
    given: dict[str, Unit]
    area_cm2: float | None
    cells: int | None

    def values(self, role: str, column: Column) -> tuple[Floats, Unit]:
        table, bare, usual = self.table, roles.without_temperature(column), UNITS[role]
        mark = self._mark_of_voltages(bare) if role == VOLTAGE else None
        values = read_numbers(table, column, mark)
        if not len(filled := values[~np.isnan(values)]):
            raise table.error(f"{quoted(column.name)} is empty. Choose another --{role}-column.")
        if unit := self.given.get(role):
            table.notes.assume(f"Read {quoted(column.name)} in {unit.symbol}, as --unit says.")
        elif not (unit := stated_unit(table, bare, values, usual, "--unit")):
            plausible = self._plausible_units(role, column, filled)
            unit = only_plausible(table, bare, filled, plausible, usual, "--unit")
        return unit.si(values), unit

    def voltage(self, column: Column) -> Floats:
        """Of one cell."""
        volts, name = self.values(VOLTAGE, column)[0] / (self.cells or 1), quoted(column.name)
        if self.cells not in (None, 1):
            self.table.notes.assume(f"Divided {name} by {self.cells} cells.")
        typical, (low, high) = _while_running(volts), PLAUSIBLE_VOLTAGE_V
        if self.cells is None and typical > high:
            raise _stack_voltage(self.table, name, typical, self.base)
        if not low <= typical <= high:
            cause = f"{name} is about {typical:.4g} V a cell, but cells have {low:g} to {high:g} V"
            raise self.table.error(f"{cause}. Check --unit and --cells.")
        return volts

    def current(self, column: Column) -> Floats:
        """Per area."""
        (values, unit), area = self.values(CURRENT, column), self.area_cm2
        if (unit.kind == "current density") != (area is None):
            remedy = "Leave out --area-cm2" if area else "Give the test cell's --area-cm2"
            raise self.table.error(f"{quoted(column.name)} is in {unit.symbol}. {remedy}.")
        if area:
            self.table.notes.assume(f"Divided {quoted(column.name)} by {area:g} cm².")
        return values / (area * _M2_PER_CM2) if area else values

    def temperature(self, columns: list[Column], option: str | None) -> float | Floats:
        table = self.table
        stated = roles.temperatures_in(" ; ".join(table.titles) if option is None else str(option))
        if option is not None and (len(stated) != 1 or "-" in str(option)):
            raise InputError(f"--temperature {quoted(option)} is not known. Write it like 80C.")
        if option is not None or (not columns and len(stated) == 1):
            witness = "the title" if option is None else "--temperature"
            table.notes.assume(f"All points are at {min(stated):g} K, as {witness} says.")
            return stated.pop()
        column = roles.only_column(table, TEMPERATURE, columns)
        kelvin, _ = self.values(TEMPERATURE, column)
        if np.isnan(kelvin).mean() > 0.5 and not np.isnan(kelvin[0]):
            table.notes.assume(f"Each value of {quoted(column.name)} holds until the next.")
            return np.array(pd.Series(kelvin).ffill(), dtype=np.float64)
        return kelvin

    def _mark_of_voltages(self, column: Column) -> str | None:
        """The decimal mark of cells like 1.873, which for a cell can only mean 1873 mV."""
        marks = {re.sub(r"^\d([.,])\d{3}$", r"\1", cell) for cell in column.distinct}
        if marks not in ({"."}, {","}):
            return None
        unit = self.given.get(VOLTAGE) or unit_in(column.name, [VOLTAGE])
        return ({".", ","} - marks if unit and unit.symbol == "mV" else marks).pop()

    def _plausible_units(self, role: str, column: Column, values: Floats) -> list[Unit]:
        usual = UNITS[role]
        if role == VOLTAGE:
            (low, high), typical = PLAUSIBLE_VOLTAGE_V, _while_running(values) / (self.cells or 1)
            of_a_cell = [unit for unit in usual if low <= unit.factor * typical <= high]
            is_stack = self.cells is None and ("stack" in column.words or not of_a_cell)
            return usual[:1] if is_stack and typical < _MOST_STACK_VOLTS else of_a_cell
        if role == TEMPERATURE:
            low, high = np.add(self.base.temperature_range, _MARGIN_OF_A_GUESS_K)
            ends = np.quantile(values, [0.05, 0.95])
            return [unit for unit in usual if low <= unit.si(ends)[0] <= unit.si(ends)[1] <= high]
        peak = np.abs(values).max() / self.base.max_current_density_a_m2
        if self.area_cm2 is not None:
            (low, high), peak = _PEAK_OF_A_STATEMENT, peak / (self.area_cm2 * _M2_PER_CM2)
            return [unit for unit in usual[-2:] if low <= unit.factor * peak <= high]
        low, high = _PEAK_OF_A_GUESS
        plausible = [unit for unit in usual[:-2] if low <= unit.factor * peak <= high]
        if roles.names_a_density(column):
            return plausible
        # The size of a test cell is unknown, so any current could be in amperes.
        cause = f"{quoted(column.name)} states no unit, and may be a current or a current density"
        choices = unit_offers("--unit", plausible or usual[:-2])
        raise self.table.error(f"{cause}. Give --unit A with the cell's --area-cm2, or {choices}.")


def _usual_voltage(base: Plant) -> float:
    middle = np.mean([base.temperature_range, base.current_density_range], axis=1)
    return float(base.cell.voltage(middle[0], middle[1], NUMPY))


def _stack_voltage(table: Table, name: str, volts: float, base: Plant) -> InputError:
    usual = _usual_voltage(base)
    return table.error(
        f"{name} is about {volts:.4g} V, which is a stack's voltage: one cell like that of "
        f"{base.name} has about {usual:.1f} V. Give the number of cells in series, like "
        f"--cells {round(volts / usual)}, or check --plant and --unit."
    )


def _while_running(voltages: Floats) -> float:
    """The median, without the rows of a log in which the rig is off."""
    voltages = voltages[~np.isnan(voltages)]
    running = voltages[voltages > np.quantile(voltages, 0.95) / 2]
    return float(np.median(running if len(running) else voltages))


def _electrolysis_points(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    if (lacking := points.isna().any(axis=1).to_numpy()).all():
        raise table.error("no row has a temperature, a current and a voltage. Check the columns.")
    if lacking.any():
        left_out = f"Left out {counted(int(lacking.sum()), 'point')} with an empty cell"
        first = points["line"][lacking].min()
        table.notes.repair(f"{left_out}, first on {table.row_noun} {first}.")
    points = points[~lacking].reset_index(drop=True)
    # Fuel-cell laboratories count electrolysis as negative; it is the side of higher voltage.
    current, voltage = points["current_density_a_m2"], points["measured_v"]
    if (current < 0).any() and not voltage[current > 0].median() > voltage[current < 0].median():
        table.notes.assume("Electrolysis has negative currents here; reversed their sign.")
        return points.assign(current_density_a_m2=-current)
    return points


def _check_plausible(table: Table, points: pd.DataFrame, base: Plant) -> None:
    """Stated units can be wrong too, and a fit would absorb much of the error."""
    kelvin = np.maximum(np.add(base.temperature_range, _MARGIN_OF_A_STATEMENT_K), 250)
    peaks = np.multiply(base.max_current_density_a_m2, _PEAK_OF_A_STATEMENT)
    for what, symbol, value, (low, high) in (
        ("median temperature", "K", points["temperature_k"].median(), kelvin),
        ("highest current density", "A/m²", points["current_density_a_m2"].quantile(0.95), peaks),
    ):
        if not low <= value <= high:
            raise table.error(
                f"the {what} is about {value:.4g} {symbol}, but a cell like that of {base.name} is "
                f"measured at {low:g} to {high:g} {symbol}. Check --plant, --unit and --area-cm2."
            )

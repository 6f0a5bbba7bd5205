"""Measured points of temperature, current density and cell voltage, from a laboratory's table."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from compare.reading.quantities import Headings, Quantity, Rule, kinds_of, says, unit_of
from compare.reading.tables import Column, Table, is_numeric, read_numbers
from compare.reading.tables.text import counted, quoted
from compare.reading.units import Unit, plain_spelling, unit_in, unit_named, units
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

_TEMPERATURE_IN_TEXT = re.compile(
    r"(?<![\d.,])(\d{1,4}(?:[.,]\d{1,2})?) ?((?:° ?|deg ?|o)?[ckf])(?![\w/])"
)
_HEADINGS = Headings(
    rules=(
        Rule("current density", "A/m2"),
        Rule("current", "A"),
        Rule("voltage", "V"),
        Rule("temperature", words="temp* *temperatur* t(cell|stack)? theta θ"),
        Rule("current", words="current* *strom* courant [ij](cell|stack|set|meas|dc|m)? cd"),
        Rule("voltage", words="*volt* *spannung tension potential [uve](cell)? ewe"),
        Rule("temperature", "K"),
    ),
    others="time zeit elapsed std stdev sd sigma error err uncertainty ambient room power hfr asr "
    "ir resistance efficiency overpotential ocv reversible pressure flow (s|min|h)$",
)


def _temperatures_in(text: str) -> set[float]:
    found = _TEMPERATURE_IN_TEXT.findall(plain_spelling(text))
    spelt = ((float(number.replace(",", ".")), unit_named(unit)) for number, unit in found)
    return {number * unit.factor + unit.zero for number, unit in spelt if unit}


def _without_temperature(column: Column) -> Column:
    """A name like "U at T = 60 °C" says when the column holds, not what it holds."""
    if not _temperatures_in(column.name):
        return column
    rest = _TEMPERATURE_IN_TEXT.sub("", plain_spelling(column.name))
    return Column(re.sub(r"\bt(emp\w*)?\b", "", rest), column.cells)


def _meaning(column: Column) -> str | None:
    """A heading that says no more than "cell A, 60 °C" stands over a curve's voltages."""
    bare = _without_temperature(column)
    return _HEADINGS.meaning(bare) or (None if bare is column else "voltage")


_DENSITIES, _CURRENTS = "A/m2 A/cm2 mA/cm2 kA/m2", ("current density", "current")
TEMPERATURE = Quantity("the temperature", "K C", _meaning, ["temperature"], "--temperature-column")
CURRENT = Quantity("the current", f"{_DENSITIES} A mA", _meaning, _CURRENTS, "--current-column")
VOLTAGE = Quantity("the voltage", "V mV", _meaning, ["voltage"], "--voltage-column")
_Curve = tuple[float | Floats, Column, Column]  # temperature, current and voltage


def columns_for(table: Table, quantity: Quantity, name: str | None = None) -> list[Column]:
    """The one that the user names, else all that are named like it."""
    if name is not None:
        return [table.column(name, quantity.column_option)]
    return quantity.likely(list(filter(is_numeric, table.columns)))


def _side_by_side(currents: list[Column], voltages: list[Column]) -> list[_Curve]:
    """If the headings give the temperatures."""
    curves: list[_Curve] = []
    for position, voltage in enumerate(voltages if len(currents) in (1, len(voltages)) else ()):
        current = currents[position % len(currents)]
        names = f"{voltage.name}; {current.name if len(currents) == len(voltages) else ''}"
        if len(kelvin := _temperatures_in(names)) != 1:
            return []
        curves.append((kelvin.pop(), current, voltage))
    return curves


@dataclass(frozen=True)
class PolarisationReader:
    """`unit` lists units that outrank the file's, like "C,mA/cm2". `temperature`, like "80C", is
    for a table without one. `area_cm2` is the test cell's, for a column of currents in A or mA.
    `cells` says that the voltages are those of a stack of so many.
    """

    table: Table
    base: Plant
    unit: str | None = None
    temperature: str | None = None
    area_cm2: float | None = None
    cells: int | None = None
    temperature_column: str | None = None
    current_column: str | None = None
    voltage_column: str | None = None

    def read(self) -> pd.DataFrame:
        """Each point's `line`, `temperature_k`, `current_density_a_m2` and `measured_v`."""
        cells, area, base, parts = self.cells, self.area_cm2, self.base, []
        if cells is not None and not (cells >= 1 and float(cells).is_integer()):
            raise InputError(f"--cells is {cells}. Give the number of cells in series, 1 or more.")
        if area is not None and not 0 < area < np.inf:
            raise InputError(f"--area-cm2 is {area:g}. Give the test cell's area, above 0.")
        given = filter(None, map(self._given, (TEMPERATURE, CURRENT, VOLTAGE)))
        if self.unit and sorted(given) != sorted(self.unit.split(",")):
            raise InputError(
                f"--unit {quoted(self.unit)} is not understood. List at most one each of K or C; "
                "A/m2, A/cm2, mA/cm2 or A; V or mV. For example: --unit C,mA/cm2."
            )
        limits = np.maximum(np.add(base.temperature_range, _MARGIN_OF_A_STATEMENT_K), 250)
        for kelvin, current, voltage in self._curves():
            self._require_within("median temperature", float(np.nanmedian(kelvin)), limits, "K")
            volts, density = self._cell_volts(voltage), self._density(current)
            part = pd.DataFrame({"line": self.table.lines, "temperature_k": kelvin})
            parts.append(part.assign(current_density_a_m2=density, measured_v=volts))
        points = _electrolysis_points(self.table, pd.concat(parts))
        limits = np.multiply(base.max_current_density_a_m2, _PEAK_OF_A_STATEMENT)
        peak = float(points["current_density_a_m2"].quantile(0.95))
        self._require_within("highest current density", peak, limits, "A/m²")
        return points

    def _curves(self) -> list[_Curve]:
        table = self.table
        temperatures = columns_for(table, TEMPERATURE, self.temperature_column)
        currents = columns_for(table, CURRENT, self.current_column)
        voltages = columns_for(table, VOLTAGE, self.voltage_column)
        if not (temperatures or self.temperature) and (curves := _side_by_side(currents, voltages)):
            return curves
        of_stack = (self.cells or 1) > 1
        voltages = [c for c in voltages if says(c.name, "stack") == of_stack] or voltages
        current = CURRENT.choose(table, currents, currents)
        return [(self._kelvin(temperatures), current, VOLTAGE.choose(table, voltages, voltages))]

    def _kelvin(self, columns: list[Column]) -> float | Floats:
        table, option = self.table, self.temperature
        stated = _temperatures_in(" ; ".join(table.titles) if option is None else str(option))
        if option is not None and (len(stated) != 1 or "-" in str(option)):
            raise InputError(f"--temperature {quoted(option)} is not known. Write it like 80C.")
        if option is not None or (not columns and len(stated) == 1):
            witness = "the title" if option is None else "--temperature"
            table.notes.assume(f"All points are at {min(stated):g} K, as {witness} says.")
            return stated.pop()
        if not columns and stated:
            cause = "its remarks name several temperatures. Add a column that gives each point's"
            raise table.error(f"{cause}, or if one holds for all, give --temperature, like 80C.")
        one_for_all = TEMPERATURE._replace(advice=", or --temperature, like 80C")
        column = one_for_all.choose(table, columns, columns)
        values = self._numbers(TEMPERATURE, column)
        limits = np.add(self.base.temperature_range, _MARGIN_OF_A_GUESS_K)
        plausible = _within("K C", np.nanquantile(values, [0.05, 0.95]), limits)
        kelvin = self._unit(TEMPERATURE, column, values, plausible).si(values)
        if np.isnan(kelvin).mean() > 0.5 and not np.isnan(kelvin[0]):
            table.notes.assume(f"Each value of {quoted(column.name)} holds until the next.")
            return np.array(pd.Series(kelvin).ffill(), dtype=np.float64)
        return kelvin

    def _density(self, column: Column) -> Floats:
        values, area, name = self._numbers(CURRENT, column), self.area_cm2, quoted(column.name)
        per_m2 = 1e4 / area if area else 1.0
        peak = np.nanmax(abs(values), keepdims=True) * per_m2 / self.base.max_current_density_a_m2
        plausible = _within("A mA", peak, _PEAK_OF_A_STATEMENT)
        if not area:
            plausible = _within(_DENSITIES, peak, _PEAK_OF_A_GUESS)
        # The size of a test cell is unknown, so any current could be in amperes.
        is_open = not (area or says(column.name, "*dens* *dichte j jcell cd"))
        current = CURRENT._replace(advice=" with the cell's --area-cm2" if is_open else "")
        unit = self._unit(current, column, values, plausible + (units("A") if is_open else []))
        if (unit.kind == "current") != bool(area):
            remedy = "Leave out --area-cm2" if area else "Give the test cell's --area-cm2"
            raise self.table.error(f"{name} is in {unit.symbol}. {remedy}.")
        if area:
            self.table.notes.assume(f"Divided {name} by {area:g} cm².")
        return unit.si(values) * per_m2

    def _cell_volts(self, column: Column) -> Floats:
        base, name, (low, high) = self.base, quoted(column.name), PLAUSIBLE_VOLTAGE_V
        values = self._numbers(VOLTAGE, column, self._mark_of_voltages(column)) / (self.cells or 1)
        # The median, without the rows of a log in which the rig is off.
        typical = np.median(values[values >= min(np.nanquantile(values, [0.95, 1]) / [2, 1])])
        most_volts = _MOST_STACK_VOLTS if says(column.name, "stack") else 1000 * low
        unit = self._unit(VOLTAGE, column, values, units("V" if typical < most_volts else "mV"))
        middle = np.mean([base.temperature_range, base.current_density_range], axis=1)
        typical, usual = typical * unit.factor, base.cell.voltage(middle[0], middle[1], NUMPY)
        if self.cells is None and typical > _MOST_OF_ONE_CELL * usual:
            raise self.table.error(
                f"{name} is about {typical:.4g} V, which is a stack's voltage: one cell like that "
                f"of {base.name} has about {usual:.1f} V. Give the number of cells in series, like "
                f"--cells {round(typical / usual)}, or check --plant and --unit."
            )
        if not low <= typical <= high:
            cause = f"{name} is about {typical:.4g} V a cell, but cells have {low:g} to {high:g} V"
            raise self.table.error(f"{cause}. Check --unit and --cells.")
        if self.cells not in (None, 1):
            self.table.notes.assume(f"Divided {name} by {self.cells} cells.")
        return unit.si(values)

    def _require_within(self, what: str, value: float, limits: Floats, symbol: str) -> None:
        """Stated units can be wrong too, and a fit would absorb much of the error."""
        if not limits[0] <= value <= limits[1]:
            raise self.table.error(
                f"the {what} is about {value:.4g} {symbol}, but a cell like that of "
                f"{self.base.name} is measured at {limits[0]:g} to {limits[1]:g} {symbol}. Check "
                "--plant, --unit and --area-cm2."
            )

    def _numbers(self, quantity: Quantity, column: Column, mark: str | None = None) -> Floats:
        if np.isnan(values := read_numbers(self.table, column, mark)).all():
            remedy = f"Choose another {quantity.column_option}"
            raise self.table.error(f"{quoted(column.name)} is empty. {remedy}.")
        return values

    def _unit(self, of: Quantity, column: Column, values: Floats, plausible: list[Unit]) -> Unit:
        return of.unit(self.table, _without_temperature(column), values, self._given(of), plausible)

    def _given(self, quantity: Quantity) -> str:
        kinds = kinds_of(quantity.symbols)
        return next((x for x in (self.unit or "").split(",") if unit_in(x, kinds)), "")

    def _mark_of_voltages(self, column: Column) -> str | None:
        """The decimal mark of cells like 1.873, which for a cell can only mean 1873 mV."""
        marks = {re.sub(r"^\d([.,])\d{3}$", r"\1", cell) for cell in column.distinct}
        if marks not in ({"."}, {","}):
            return None
        unit = unit_named(self._given(VOLTAGE)) or unit_of(column, "V")
        return ({".", ","} - marks if [unit] == units("mV") else marks).pop()


def _within(symbols: str, values: Floats, limits: Floats | tuple[float, float]) -> list[Unit]:
    """The units in which the values lie within the limits."""
    pairs = ((unit, unit.si(values)) for unit in units(*symbols.split()))
    return [unit for unit, si in pairs if limits[0] <= np.min(si) and np.max(si) <= limits[1]]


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

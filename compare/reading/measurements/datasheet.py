"""A vendor's table of efficiency against load, as kWh/kg against % of rated power."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.measurements import datasheet_columns as roles
from compare.reading.tables import Column, Table, read_numbers
from compare.reading.tables.layout import IDLE_LABEL
from compare.reading.tables.numbers import is_number
from compare.reading.tables.text import counted, quoted
from compare.reading.units import CONSUMPTION, FLOW, YIELD, Unit, given_unit, heating_value_in
from fidelity.plants.electrolyser import checked_size_w
from fidelity.support.quantities import J_PER_MWH, KILO, MEGA, Booleans, Floats

J_PER_KWH = J_PER_MWH / KILO

_NO_FIGURE = re.compile(r"(?i)[+-]?(inf(inity)?|∞)|#div/0!")
_TOTAL = re.compile(r"(?i)(totals?|sum(me)?|somme|gesamt|mean|average|mittel(wert)?|moyenne):?")
_NOT_STANDBY = re.compile(r"(?i)cold.*|off|aus|arr.t")
_MOST_STANDBY_SHARE = 0.05  # A higher load without hydrogen is merely below the minimum.
_MOST_OVERLOAD = 1.3
_SAME_FIGURES = 0.02  # between columns that restate each other, rounded


class Datasheet(NamedTuple):
    """`points` has `line`, `load_percent` and `measured_kwh_per_kg`, by rising load.

    `table` holds their rows, in the same order. `remedy` names the options that a figure in the
    wrong range may be due to, and `resolution` is the last digit given, as a share of the figures.
    """

    table: Table
    points: pd.DataFrame
    rated_power_w: float
    standby_power_w: float | None
    remedy: str
    resolution: float


class _Quantity(NamedTuple):
    """A column's values in SI units, NaN where it has none."""

    column: Column
    unit: Unit
    values: Floats


def read_datasheet(
    table: Table,
    rated_power_w: float | None,
    *,
    load_column: str | None = None,
    load_unit: str | None = None,
    efficiency_column: str | None = None,
    unit: str | None = None,
    heating_value: str | None = None,
    table_power_mw: float | None = None,
) -> Datasheet:
    """Each keyword is the command-line option of the same name."""
    sheet = _Sheet(roles.upright(table), heating_value)
    table, notes = sheet.table, table.notes
    own_w = None if table_power_mw is None else checked_size_w(table_power_mw)
    chosen_load = None if load_column is None else table.column(load_column, "--load-column")
    efficiency = sheet.efficiency(efficiency_column, unit, besides=chosen_load)
    chosen_load = chosen_load or sheet.load_column(efficiency.column)
    load = sheet.load(chosen_load, load_unit, own_w or rated_power_w)
    name = quoted(efficiency.column.name)
    against = f"{quoted(load.column.name)} in {load.unit.symbol}"
    notes.assume(f"Read {name} in {efficiency.unit.symbol} against {against}.")
    if roles.is_of_the_stack(efficiency.column):
        notes.assume(
            f"{name} seems to be the stack's alone. The plant then lacks the rectifier, pumps and "
            "compressor, and its profit comes out too high.",
            caution=True,
        )

    producing = sheet.producing(load, efficiency)
    share, own_w = sheet.shares(load, efficiency, producing, own_w, rated_power_w)
    size = f"The table is of a {own_w / MEGA:.6g} MW plant"
    if rated_power_w is None:
        notes.assume(f"{size}.")
    elif not np.isclose(rated_power_w, own_w):
        notes.assume(f"{size}; scaled it to {rated_power_w / MEGA:.6g} MW.")
    rated_power_w = rated_power_w or own_w
    rows = np.flatnonzero(producing)[np.argsort(share[producing], kind="stable")]
    points = pd.DataFrame({"line": table.lines[rows], "load_percent": 100 * share[rows]})
    points["measured_kwh_per_kg"] = _consumption(efficiency, share * own_w)[rows] / J_PER_KWH
    standby, remedy = sheet.standby_share(share, producing, own_w), f"the unit of {name} (--unit)"
    if efficiency.unit.kind == FLOW and load.unit.kind == "share":
        remedy += ", and that --rated-power-mw is the size of the table's plant"
    resolution = _resolution(efficiency.values[rows] / efficiency.unit.factor)
    standby_w = standby and standby * rated_power_w
    return Datasheet(table.take(rows), points, rated_power_w, standby_w, remedy, resolution)


class _Sheet:
    def __init__(self, table: Table, heating_value: str | None) -> None:
        rows = list(zip(*(column.cells for column in table.columns), strict=True))
        kept = [n for n, cells in enumerate(rows) if not any(map(_TOTAL.fullmatch, cells))]
        if 0 < len(kept) < len(rows):
            first = min(set(range(len(rows))) - set(kept))
            table.notes.repair(f"Left out the total or mean on {table.line(first)}.")
            table, rows = table.take(kept), [rows[n] for n in kept]
        self.table, self.heating_value = table, heating_value
        self.labels = np.array([next(filter(IDLE_LABEL.fullmatch, cells), "") for cells in rows])
        """The idle state that each row names, or nothing."""
        self.figures = list(filter(roles.may_be_read, table.columns))

    def efficiency(self, name: str | None, unit: str | None, besides: Column | None) -> _Quantity:
        """In J/kg, kg/J or kg/s. Several columns will do if they state the same figures."""

        def read(column: Column) -> _Quantity:
            values = self._numbers(column)
            found = given_unit(unit, "--unit", roles.EFFICIENCY_UNITS)
            found = found or roles.efficiency_unit_of(self.table, column, values)
            if found.kind in ("share", "power"):
                found = roles.of_hydrogen(self.table, column, found, self.heating_value)
            return _Quantity(column, found, found.si(values))

        table, option = self.table, "--efficiency-column"
        if name is not None:
            return read(table.column(name, option, self.figures))
        others = [column for column in self.figures if column is not besides]
        likely = roles.candidates(others, roles.EFFICIENCY_ROLES)
        likely = likely[:1] if unit is None and self._restate_each_other(likely) else likely
        possible = [c for c in others if roles.role_of(c) in (None, *roles.EFFICIENCY_ROLES)]
        if besides is None and others and not roles.role_of(others[0]):
            possible = possible[1:]  # What heads the rows is the load.
        advice = ""
        if unit is None and len(found := likely or possible) > 1:
            advice = roles.what_else_to_give(found[0], self._numbers(found[0]))
        return read(table.choose("the efficiency", option, possible, likely, advice))

    def load_column(self, efficiency: Column) -> Column:
        others = [column for column in self.figures if column is not efficiency]
        wanted = [role for role in roles.LOAD_ROLES if role != roles.role_of(efficiency)]
        likely = roles.candidates(others, wanted) or [c for c in others[:1] if not c.named]
        # Where curves stand side by side, each has its load under the same upper heading.
        likely = [c for c in likely if c.words[:1] == efficiency.words[:1]] or likely
        likely = likely[:1] if self._restate_each_other(likely) else likely
        possible = [c for c in others if roles.role_of(c) in (None, *wanted)]
        return self.table.choose("the load", "--load-column", possible, likely)

    def load(self, column: Column, unit: str | None, rated_w: float | None) -> _Quantity:
        """In W, kg/s or as a share."""
        values = self._numbers(column)
        found = given_unit(unit, "--load-unit", roles.LOAD_UNITS)
        found = found or roles.load_unit_of(self.table, column, values, rated_w)
        if unit is None and roles.role_of(column) == roles.HYDROGEN_POWER:
            found = roles.of_hydrogen(self.table, column, found, self.heating_value)
        return _Quantity(column, found, found.si(values))

    def producing(self, load: _Quantity, efficiency: _Quantity) -> Booleans:
        """The rows with both a load and hydrogen."""
        table, working = self.table, self.labels == ""
        for column, _, values in (load, efficiency):
            table.refuse(column, values < 0, "is negative. Give loads and hydrogen as positive.")
        producing: Booleans = (load.values > 0) & (efficiency.values > 0) & working
        if not producing.any():
            raise table.error("no row has a load and hydrogen. Check the columns that hold them.")
        stalled = (efficiency.values == 0) & (load.values > load.values[producing].min())
        for row in np.flatnonzero(stalled):
            cause = "hydrogen falls to nothing, although a lower load makes some"
            raise table.error(f"{cause}. Correct or delete that point.", row)
        # A point with one figure missing may have been the plant's lowest or highest load.
        known = np.nansum([load.values, efficiency.values], axis=0) > 0
        incomplete = known & np.isnan(load.values + efficiency.values) & working
        if len(rows := np.flatnonzero(~producing)):
            left_out = f"Left out {counted(len(rows), 'point')} without a load or without hydrogen"
            left_out += f", first on {table.line(rows[0])}."
            table.notes.repair(left_out, caution=bool(incomplete.any()))
        return producing

    def shares(
        self,
        load: _Quantity,
        efficiency: _Quantity,
        producing: Booleans,
        own_w: float | None,
        given_w: float | None,
    ) -> tuple[Floats, float]:
        """Each row's share of rated power, and the rating of the plant that the table is of."""
        table, values, name = self.table, load.values, quoted(load.column.name)
        of_output = load.unit.kind == FLOW or roles.role_of(load.column) == roles.OUTPUT_SHARE
        if of_output and efficiency.unit.kind == FLOW:
            cause = f"{name} and {quoted(efficiency.column.name)} both give hydrogen"
            raise table.error(f"{cause}, so the power is unknown. Add it, or kWh/kg.")
        values = values * _consumption(efficiency, values) if of_output else values
        if load.unit.kind != "share":
            own_w = own_w or self._rating(values, producing, given_w)
            return values / own_w, own_w
        if of_output:
            table.notes.assume(f"Took {name} as a share of full output, not of rated power.")
            values = values / _at_full_load(values, load.values, producing)
        flows = roles.candidates(self.figures, [FLOW])
        if not (own_w := own_w or given_w) and flows and efficiency.unit.kind != FLOW:
            flow = self.efficiency(flows[0].name, None, None).values
            own_w = _at_full_load(flow * _consumption(efficiency, values), values, producing)
        if own_w is None or not own_w > 0:
            cause = "it gives the load as a share, and so not the plant's size"
            raise table.error(f"{cause}. Give --rated-power-mw: the electric power at 100% load.")
        return values, own_w

    def _rating(self, power: Floats, producing: Booleans, given_w: float | None) -> float:
        """As a column of shares says; else the power asked for, if a row has it; else the top."""
        for column in roles.candidates(self.figures, [roles.SHARE, roles.OUTPUT_SHARE]):
            share = self.load(column, None, None).values
            if (known := producing & (share > 0)).any():
                return _at_full_load(power, share, known)
        highest = float(power[producing].max())
        if not given_w or not 1 / _MOST_OVERLOAD < highest / given_w < _MOST_OVERLOAD:
            return highest
        if np.isclose(power[producing], given_w, rtol=1e-3).any():
            return given_w
        top, given = (f"{x / MEGA:.6g}" for x in (highest, given_w))
        raise self.table.error(
            f"it ends at {top} MW, and the plant has {given}. Say which size the table is of: "
            f"--table-power-mw {given} keeps its powers, and --table-power-mw {top} scales them."
        )

    def standby_share(self, share: Floats, producing: Booleans, rating_w: float) -> float | None:
        """From a row that is called standby, or that draws a little and makes nothing."""
        table, labels = self.table, self.labels
        if not (rows := [n for n, x in enumerate(labels) if x and not _NOT_STANDBY.fullmatch(x)]):
            zeros = [self._numbers(column) == 0 for column in self.figures if roles.role_of(column)]
            idle = ~producing & np.any(zeros, axis=0) & (labels == "")
            rows = np.flatnonzero(idle & (share > 0) & (share < _MOST_STANDBY_SHARE)).tolist()
        if len(rows) != 1:
            return None
        found = float(share[rows[0]])
        for column in table.columns:  # A cell like "50 kW" may stand under any heading.
            cell = Column("", [column.cells[rows[0]]])
            if (unit := roles.unit_of(cell)) and unit.kind == "power":
                found = unit.si(read_numbers(table, cell))[0] / rating_w
        if found > 0:
            table.notes.assume(f"Took {table.line(rows[0])} as standby, at {found:.2%} of rated.")
        return found if found > 0 else None

    def _numbers(self, column: Column) -> Floats:
        """The row of an idle state has a spelling of its own, so it is read apart."""

        def of_rows(rows: Booleans) -> Floats:
            pairs = zip(column.cells, rows, strict=True)
            cells = [x if wanted and not _NO_FIGURE.fullmatch(x) else "" for x, wanted in pairs]
            return read_numbers(self.table, replace(column, cells=cells))

        values = of_rows(self.labels == "")
        for row in np.flatnonzero(self.labels != "").tolist():
            if is_number(column.cells[row]):
                values[row] = of_rows(np.arange(len(values)) == row)[row]
        return values

    def _restate_each_other(self, columns: list[Column]) -> bool:
        """Whether they are the same figures in several units, or on both heating values."""
        found = {column: unit for column in columns if (unit := roles.unit_of(column))}
        if len(columns) < 2 or len(found) < len(columns):
            return False
        for column in columns:
            if heating_value_in(column.name) and found[column].kind in ("share", "power"):
                found[column] = roles.of_hydrogen(self.table, column, found[column], None)
        first, *rest = (unit.si(self._numbers(column)) for column, unit in found.items())
        return not any((np.abs(x - first) > _SAME_FIGURES * x).any() for x in rest)


def _at_full_load(power: Floats, share: Floats, rows: Booleans) -> float:
    """Beyond the last row, power is in proportion to the share."""
    order = np.argsort(share[rows])
    return float(np.interp(1.0, share[rows][order], (power[rows] / share[rows])[order]))


def _consumption(efficiency: _Quantity, power_w: Floats) -> Floats:
    """In J/kg; NaN where no hydrogen is made. Only a flow needs the power."""
    values = np.where(efficiency.values > 0, efficiency.values, np.nan)
    return {CONSUMPTION: values, YIELD: 1 / values, FLOW: power_w / values}[efficiency.unit.kind]


def _resolution(figures: Floats) -> float:
    steps = (10.0**-decimals for decimals in range(7))
    whole = (x for x in steps if np.allclose(figures / x, np.round(figures / x), rtol=0, atol=1e-4))
    return float(next(whole, 0.0) / np.median(figures))

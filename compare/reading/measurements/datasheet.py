"""A vendor's table of efficiency against load, as kWh/kg against % of rated power."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.measurements import datasheet_columns as roles
from compare.reading.measurements.datasheet_units import (
    efficiency_unit,
    heating_value_j_kg,
    load_unit_of,
)
from compare.reading.measurements.hydrogen_units import CONSUMPTION, FLOW, YIELD
from compare.reading.measurements.source import Measurements
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.layout import IDLE_LABEL
from compare.reading.tables.numbers import is_number
from compare.reading.tables.text import counted, listed, quoted
from compare.reading.units import Unit
from fidelity.support.errors import InputError
from fidelity.support.quantities import J_PER_MWH, KILO, MEGA, Booleans, Floats

J_PER_KWH = J_PER_MWH / KILO

_NO_FIGURE = re.compile(r"(?i)[+-]?(inf(inity)?|∞)|#div/0!")
_TOTAL = re.compile(r"(?i)(totals?|sum(me)?|somme|gesamt|mean|average|mittel(wert)?|moyenne):?")
_NOT_STANDBY = re.compile(r"(?i)cold.*|off|aus|arr.t")
_MOST_STANDBY_SHARE = 0.05  # A higher load without hydrogen is merely below the minimum.
_MOST_OVERLOAD = 1.3
_SAME_FIGURES = 0.02  # between columns that restate each other, rounded


@dataclass(frozen=True, eq=False)
class Datasheet:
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
    measurements: Measurements,
    rated_power_w: float | None,
    *,
    load_column: str | None = None,
    load_unit: str | None = None,
    efficiency_column: str | None = None,
    unit: str | None = None,
    heating_value: str | None = None,
) -> Datasheet:
    """Each keyword is the command-line option of the same name."""
    notes = measurements.notes
    table = _without_totals(roles.upright(measurements.table), notes)
    sheet = _Sheet(replace(measurements, table=table))
    chosen_load = None if load_column is None else table.column(load_column, "--load-column")
    efficiency = sheet.efficiency(efficiency_column, unit, heating_value, besides=chosen_load)
    load = sheet.load(
        chosen_load, load_unit, heating_value, rated_power_w, besides=efficiency.column
    )
    notes.assume(
        f"Read {quoted(efficiency.column.name)} in {efficiency.unit.symbol} against "
        f"{quoted(load.column.name)} in {load.unit.symbol}."
    )
    if roles.is_of_the_stack(efficiency.column):
        notes.assume(
            f"{quoted(efficiency.column.name)} seems to be the stack's alone. The plant then "
            "lacks the rectifier, pumps and compressor, and its profit comes out too high.",
            caution=True,
        )

    producing = sheet.producing(load, efficiency)
    share, table_rating_w = sheet.shares(load, efficiency, producing, rated_power_w)
    if rated_power_w is None:
        rated_power_w = table_rating_w
        notes.assume(f"The table gives a rated power of {table_rating_w / MEGA:.6g} MW.")
    elif not np.isclose(rated_power_w, table_rating_w):
        notes.assume(
            f"The table is of a {table_rating_w / MEGA:.6g} MW plant; scaled it to "
            f"{rated_power_w / MEGA:.6g} MW."
        )

    rows = np.flatnonzero(producing)[np.argsort(share[producing], kind="stable")]
    consumption = _consumption(efficiency, share * table_rating_w)[rows]
    points = pd.DataFrame(
        {
            "line": table.lines[rows],
            "load_percent": 100 * share[rows],
            "measured_kwh_per_kg": consumption / J_PER_KWH,
        }
    )
    standby = sheet.standby_share(share, producing, table_rating_w)
    needs_rating = efficiency.unit.kind == FLOW and load.unit.kind == "share"
    return Datasheet(
        table.take(rows),
        points,
        rated_power_w,
        None if standby is None else standby * rated_power_w,
        f"the unit of {quoted(efficiency.column.name)} (--unit)"
        + ", and that --rated-power-mw is the size of the table's plant" * needs_rating,
        _resolution(efficiency.values[rows] / efficiency.unit.factor),
    )


@dataclass(frozen=True)
class _Sheet:
    measurements: Measurements

    @property
    def table(self) -> Table:
        return self.measurements.table

    def efficiency(
        self, name: str | None, unit: str | None, heating_value: str | None, besides: Column | None
    ) -> _Quantity:
        """In J/kg, kg/J or kg/s. Several columns will do if they say the same."""

        def read(column: Column) -> _Quantity:
            values = self._numbers(column)
            found = efficiency_unit(self.measurements, column, values, unit)
            if found.kind in ("share", "power"):
                found = self._of_hydrogen(column, found, heating_value)
            return _Quantity(column, found, found.si(values))

        if name is not None:
            return read(self.table.column(name, "--efficiency-column"))
        others = [column for column in self.table.columns if column is not besides]
        columns = roles.candidates(others, roles.EFFICIENCY_ROLES)
        if len(columns) > 1 and unit is None and heating_value is None:
            first, *rest = map(read, columns)
            if not any(
                (np.abs(x.values - first.values) > _SAME_FIGURES * x.values).any() for x in rest
            ):
                return first
        return read(self._only(columns, others, "efficiency"))

    def load(
        self,
        column: Column | None,
        unit: str | None,
        heating_value: str | None,
        rated_power_w: float | None,
        besides: Column,
    ) -> _Quantity:
        """In W, kg/s or as a share."""
        if column is None:
            others = [column for column in self.table.columns if column is not besides]
            wanted = [x for x in roles.LOAD_ROLES if x != roles.role_of(besides)]
            columns = roles.candidates(others, wanted)
            column = self._only(
                columns[:1] if self._in_proportion(columns) else columns, others, "load"
            )
        values = self._numbers(column)
        found = load_unit_of(self.measurements, column, values, unit, rated_power_w)
        if unit is None and roles.role_of(column) == roles.HYDROGEN_POWER:
            found = self._of_hydrogen(column, found, heating_value)
        return _Quantity(column, found, found.si(values))

    def _of_hydrogen(self, column: Column, unit: Unit, heating_value: str | None) -> Unit:
        """A share or a power that counts the hydrogen's heating value, as a yield or a flow."""
        basis, j_kg = heating_value_j_kg(self.table, column, heating_value)
        kind = YIELD if unit.kind == "share" else FLOW
        return Unit(f"{unit.symbol} on the {basis} heating value", kind, unit.factor / j_kg)

    def producing(self, load: _Quantity, efficiency: _Quantity) -> Booleans:
        """The rows with both a load and hydrogen."""
        table, notes = self.table, self.measurements.notes
        for column, _, values in (load, efficiency):
            if (values < 0).any():
                row = int(np.argmax(values < 0))
                raise InputError(
                    f"{table.place(row)}: {quoted(column.cells[row])} in {quoted(column.name)} is "
                    "negative. Give loads and hydrogen as positive numbers."
                )
        producing: Booleans = (load.values > 0) & (efficiency.values > 0) & (self._labels == "")
        if not producing.any():
            raise InputError(
                f"{table.source} has no row with both a load and hydrogen. "
                "Check --load-column and --efficiency-column."
            )
        stalled = (efficiency.values == 0) & (load.values > load.values[producing].min())
        if stalled.any():
            raise InputError(
                f"{table.place(stalled.argmax())}: hydrogen falls to nothing, although a lower "
                "load makes some. Correct or delete that point."
            )
        # A point with one figure missing may have been the plant's lowest or highest load.
        known = np.nansum([load.values, efficiency.values], axis=0) > 0
        incomplete = known & np.isnan(load.values + efficiency.values) & (self._labels == "")
        if len(lines := table.lines[~producing]):
            notes.repair(
                f"Left out {counted(len(lines), 'point')} without a load or without hydrogen, "
                f"first on {table.row_noun} {lines[0]}.",
                caution=bool(incomplete.any()),
            )
        return producing

    def shares(
        self, load: _Quantity, efficiency: _Quantity, producing: Booleans, given_w: float | None
    ) -> tuple[Floats, float]:
        """Each row's share of rated power, and the rating of the plant that the table is of."""
        values, top = load.values, int(np.nanargmax(np.where(producing, load.values, np.nan)))
        of_output = load.unit.kind == FLOW or roles.role_of(load.column) == roles.OUTPUT_SHARE
        if of_output and efficiency.unit.kind != FLOW:
            values = values * _consumption(efficiency, values)
        elif of_output:
            raise InputError(
                f"{self.table.source}: {quoted(load.column.name)} and "
                f"{quoted(efficiency.column.name)} both give hydrogen, so the power is unknown. "
                "Add a column of power or of kWh/kg."
            )
        if load.unit.kind != "share":
            full = self._full_load(values, producing, given_w)
            return values / full, full

        if of_output:
            self.measurements.notes.assume(
                f"Took {quoted(load.column.name)} as a share of full output, not of rated power."
            )
            values = values / self._full_load(values, producing, None)
        flows = roles.candidates(self.table.columns, [FLOW])
        if given_w is None and flows and efficiency.unit.kind != FLOW:
            flow = self.efficiency(flows[0].name, None, None, None).values
            given_w = float((flow * _consumption(efficiency, values) / values[top])[top])
        if given_w is None or not given_w > 0:
            raise InputError(
                f"{self.table.source} gives the load as a share, and so not the plant's size. "
                "Give --rated-power-mw: the total electric power at 100% load."
            )
        return values, given_w

    def standby_share(self, share: Floats, producing: Booleans, rating_w: float) -> float | None:
        """From a row that is called standby, or that draws a little and makes nothing."""
        rows = [n for n, x in enumerate(self._labels) if x and not _NOT_STANDBY.fullmatch(x)]
        if not rows:
            has_zero = np.any([self._numbers(x) == 0 for x in self._figures], axis=0)
            idle = ~producing & has_zero & (self._labels == "")
            rows = np.flatnonzero(idle & (share > 0) & (share < _MOST_STANDBY_SHARE)).tolist()
        if len(rows) != 1:
            return None
        found = share[rows[0]]
        for column in self.table.columns:  # A cell like "50 kW" may stand under any heading.
            cell = Column("", [column.cells[rows[0]]])
            if (unit := roles.unit_of(cell)) and unit.kind == "power":
                found = unit.si(self.measurements.numbers(cell).values)[0] / rating_w
        if not found > 0:
            return None
        self.measurements.notes.assume(
            f"Took {self.table.row_noun} {self.table.lines[rows[0]]} as standby, at "
            f"{100 * found:.3g}% of rated power."
        )
        return float(found)

    @property
    def _figures(self) -> list[Column]:
        return [column for column in self.table.columns if roles.role_of(column)]

    @property
    def _labels(self) -> "np.typing.NDArray[np.str_]":
        """The idle state that each row names, or nothing."""
        rows = zip(*(column.cells for column in self.table.columns), strict=True)
        return np.array([next(filter(IDLE_LABEL.fullmatch, cells), "") for cells in rows])

    def _numbers(self, column: Column) -> Floats:
        """The row of an idle state has a spelling of its own, so it is read apart."""
        cells = ["" if _NO_FIGURE.fullmatch(cell) else cell for cell in column.cells]
        labels = self._labels
        working = ["" if label else cell for cell, label in zip(cells, labels, strict=True)]
        values = self.measurements.numbers(replace(column, cells=working)).values
        for row in np.flatnonzero(labels != ""):
            if is_number(cells[row]):
                alone = [cell if n == row else "" for n, cell in enumerate(cells)]
                values[row] = self.measurements.numbers(replace(column, cells=alone)).values[row]
        return values

    def _full_load(self, power: Floats, producing: Booleans, given_w: float | None) -> float:
        """The power of the row at 100%, or at the rating given; else the highest."""
        highest = power[producing].max()
        marks = [np.isclose(power, given_w or 0)]
        for column in roles.candidates(self.table.columns, [roles.SHARE, roles.OUTPUT_SHARE]):
            marks.append(np.isin(self._numbers(column), (1, 100)))
        rated = producing & np.any(marks, axis=0) & (_MOST_OVERLOAD * power >= highest)
        return float(power[rated][0] if rated.any() else highest)

    def _in_proportion(self, columns: list[Column]) -> bool:
        """Whether they are one load in several units."""
        found = [roles.unit_of(column) for column in columns]
        if len(columns) < 2 or None in found:
            return False
        first, *rest = (u.si(self._numbers(x)) for x, u in zip(columns, found, strict=True) if u)
        return all(np.allclose(x, first, rtol=_SAME_FIGURES, equal_nan=True) for x in rest)

    def _only(self, columns: list[Column], others: list[Column], what: str) -> Column:
        if len(columns) == 1:
            return columns[0]
        cause = f"{len(columns)} columns may hold" if columns else "no column is named like"
        choices = listed(column.name for column in columns or others)
        remedy = f"Choose --{what}-column from {choices}" if choices else "Add one"
        raise InputError(f"{self.table.source}: {cause} the {what}. {remedy}.")


def _without_totals(table: Table, notes: Notes) -> Table:
    rows = zip(*(column.cells for column in table.columns), strict=True)
    is_total = np.array([any(map(_TOTAL.fullmatch, cells)) for cells in rows])
    if is_total.all() or not is_total.any():
        return table
    notes.repair(f"Left out the total or mean on {table.row_noun} {table.lines[is_total][0]}.")
    return table.take(np.flatnonzero(~is_total))


def _consumption(efficiency: _Quantity, power_w: Floats) -> Floats:
    """In J/kg; NaN where no hydrogen is made. Only a flow needs the power."""
    values = np.where(efficiency.values > 0, efficiency.values, np.nan)
    return {CONSUMPTION: values, YIELD: 1 / values, FLOW: power_w / values}[efficiency.unit.kind]


def _resolution(figures: Floats) -> float:
    steps = (10.0**-decimals for decimals in range(7))
    whole = (x for x in steps if np.allclose(figures / x, np.round(figures / x), rtol=0, atol=1e-4))
    return float(next(whole, 0.0) / np.median(figures))

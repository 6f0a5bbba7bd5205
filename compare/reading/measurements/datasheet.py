"""A vendor's table of efficiency against load, as kWh/kg against % of rated power."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.quantities import LARGEST_FRACTION, Headings, Quantity, Rule, says, unit_of
from compare.reading.tables import Column, Table, read_numbers
from compare.reading.tables.layout import IDLE_LABEL
from compare.reading.tables.numbers import is_number
from compare.reading.tables.text import counted, quoted
from compare.reading.units import FLOW, HEATING_VALUES_J_KG, YIELD, Unit, heating_value_in, units
from fidelity.plants.electrolyser import checked_size_w
from fidelity.support.quantities import J_PER_MWH, KILO, MEGA, Floats, Integers

J_PER_KWH = J_PER_MWH / KILO
_MOST_STANDBY_SHARE = 0.05  # A higher load without hydrogen is merely below the minimum.
_MOST_OVERLOAD = 1.3
_SAME_FIGURES = 0.02  # between columns that restate each other, rounded
_NO_FIGURE = re.compile(r"(?i)[+-]?(inf(inity)?|∞)|#div/0!")
_TOTAL = re.compile(r"(?i)(totals?|sum(me)?|somme|gesamt|mean|average|mittel(wert)?|moyenne):?")

_HEATING_VALUE = "*[lh]hv* [nglh]cv pc[is] h_[uios] heat*_value calori* *heizwert brennwert "
_HEATING_VALUE += "lower higher upper inferieur superieur"
_EFFICIENCY = f"*effi[cz]ien* efficacite *wirkungsgrad* rendement eff eta η {_HEATING_VALUE}"
_CONSUMPTION = "cons[uo]m* *verbrauch* *bedarf spe[cz]ifi* sec energy energie"
_HYDROGEN = "h2* hydrogen* wasserstoff* produ[ck]t* output flow* debit erzeugung"
_LOAD = "(part|teil)?(load|last) *leistung* charge power* puissance input capacit* set_point "
_LOAD += "operating betriebspunkt utili[sz]* turn_down p pel"
_STACK = "*stack* dc cell zelle pile"
_HEADINGS = Headings(
    rules=(
        Rule("consumption", "kWh/kg"),
        Rule("yield", "kg/MWh"),
        Rule("flow", "kg/h"),
        Rule("hydrogen power", "MW", _EFFICIENCY),
        Rule("power", "MW", f"{_LOAD} {_CONSUMPTION}"),
        Rule("hydrogen power", "MW", _HYDROGEN),
        Rule("power", "MW"),
        Rule("something electrical", words="*volt* *spannung current courant strom"),
        Rule("efficiency", "%", _EFFICIENCY),
        Rule("share", "%", "*load"),
        Rule("share of output", "%", _HYDROGEN),
        Rule("share", "%"),
        Rule("unitless efficiency", words=f"{_EFFICIENCY} {_CONSUMPTION}"),
        Rule("unitless load", words=_LOAD),
        # After another word, "H2" is as likely part of a maker's name.
        Rule("unitless efficiency", words=f"^({_HYDROGEN})"),
    ),
    others="*water* *wasser(?!stoff|elektro)* eau oxyg* sauerstoff* o2 co2 nitrogen steam *dampf* "
    "vapeur heat *warme* chaleur cool* kuhl* farad* stromwirk* purity *reinheit purete loss* "
    "*verlust* perte* degrad* rectifier compress* error uncert* aux* bop stdev sd",
    asides=r"(?<=\w).?[\[(].*|\b(in[ck]l|ex[ck]l|with|mit|ohne|avec|sans).*|(water|steam) electro",
)
_meaning = _HEADINGS.meaning
_LOADS = ("power", "share", "share of output", "flow", "hydrogen power", "unitless load")
LOAD = Quantity("the load", "% pu MW kW kg/h", _meaning, _LOADS, "--load-column", "--load-unit")
_UNITS = "kWh/kg kWh/Nm3 kWh/Sm3 kg/h Nm3/h Sm3/h % pu kg/MWh MW"
_FORMS = ("consumption", "yield", "efficiency", "flow", "hydrogen power", "unitless efficiency")
_ADVICE = ". A share, like --unit %, also needs --heating-value lower or --heating-value higher"
_OPTIONS = ("--efficiency-column", "--unit")
EFFICIENCY = Quantity("the efficiency", _UNITS, _meaning, _FORMS, *_OPTIONS, _ADVICE)
# A column without a unit may be in those that its name allows and whose values are usual.
_ALLOWED = {_HEATING_VALUE: "% pu", _EFFICIENCY: "kWh/kg kWh/Nm3 % pu"}
_ALLOWED |= {_CONSUMPTION: "kWh/kg kWh/Nm3", ".*": "kWh/kg kWh/Nm3 % pu kg/h Nm3/h"}
_USUAL = {"kWh/kg": (33, 100), "kWh/Nm3": (3, 9), "%": (20, 100), "pu": (0, LARGEST_FRACTION)}
_USUAL |= {"kg/h": (0, np.inf), "Nm3/h": (0, np.inf)}
_BARE_LOADS = units("%", "pu", "MW", "kW")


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


class _Figures(NamedTuple):
    """A column's values in SI units, NaN where it has none."""

    column: Column
    unit: Unit
    values: Floats

    def consumption(self, power_w: Floats) -> Floats:
        """Of an efficiency, in J/kg; NaN where no hydrogen is made. Only a flow needs the power."""
        values = np.where(self.values > 0, self.values, np.nan)
        return {YIELD: 1 / values, FLOW: power_w / values}.get(self.unit.kind, values)


def _have_numbers(table: Table) -> list[Column]:
    return [column for column in table.columns if any(map(is_number, column.sample))]


def is_datasheet(table: Table) -> bool:
    return bool(EFFICIENCY.likely(_have_numbers(table)))


def upright(table: Table) -> Table:
    """The table with a row for each point, if it has a row for each quantity."""
    figures = _have_numbers(table)
    points = [c for c in table.columns if c in figures or any(map(IDLE_LABEL.fullmatch, c.cells))]
    labels = [column for column in table.columns if column not in points]
    if len(table) >= 100 or not labels or not points or is_datasheet(table):
        return table
    across = [[c.name, *c.cells] if points[-1].named else c.cells for c in (*labels, *points)]
    rows, split = zip(*across, strict=True), len(labels)
    columns = tuple(Column(" ".join(row[:split]).strip(), row[split:]) for row in rows)
    places = np.array([table.columns.index(column) + 1 for column in points])
    turned = replace(table, columns=columns, lines=places, row_noun="column")
    return turned if is_datasheet(turned) else table


@dataclass
class DatasheetReader:
    """Each keyword is the command-line option of the same name."""

    table: Table
    rated_power_w: float | None
    load_column: str | None = None
    load_unit: str | None = None
    efficiency_column: str | None = None
    unit: str | None = None
    heating_value: str | None = None
    table_power_mw: float | None = None

    def __post_init__(self) -> None:
        table = upright(self.table)
        rows = list(zip(*(column.cells for column in table.columns), strict=True))
        is_total = np.array([any(map(_TOTAL.fullmatch, cells)) for cells in rows])
        if is_total.any() and not is_total.all():
            table.notes.repair(f"Left out the total or mean on {table.line(is_total.argmax())}.")
            table, rows = table.take(kept := np.flatnonzero(~is_total)), [rows[n] for n in kept]
        self.table, self.figures = table, _have_numbers(table)
        self.own_w = None if self.table_power_mw is None else checked_size_w(self.table_power_mw)
        self.labels = np.array([next(filter(IDLE_LABEL.fullmatch, cells), "") for cells in rows])
        """The idle state that each row names, or nothing."""

    def read(self) -> Datasheet:
        table, notes, (of_load, of_efficiency) = self.table, self.table.notes, self._columns()
        made, name = self._efficiency(of_efficiency, self.unit), quoted(of_efficiency.name)
        load = self._load(of_load, self.load_unit)
        against = f"{quoted(of_load.name)} in {load.unit.symbol}"
        notes.assume(f"Read {name} in {made.unit.symbol} against {against}.")
        if says(of_efficiency.name, _STACK):
            lacks = "It lacks the rectifier, pumps and compressor, so profit comes out too high"
            notes.assume(f"{name} seems to be the stack's alone. {lacks}.", caution=True)

        share, own_w = self._shares(load, made, rows := self._producing(load, made))
        size_w, rows = self.rated_power_w or own_w, rows[np.argsort(share[rows], kind="stable")]
        scaled = "" if np.isclose(size_w, own_w) else f"; scaled it to {size_w / MEGA:.6g} MW"
        if scaled or self.rated_power_w is None:
            notes.assume(f"The table is of a {own_w / MEGA:.6g} MW plant{scaled}.")
        points = pd.DataFrame({"line": table.lines[rows], "load_percent": 100 * share[rows]})
        points["measured_kwh_per_kg"] = made.consumption(share * own_w)[rows] / J_PER_KWH
        standby_w = self._standby_share(share, made, own_w) * size_w or None
        remedy, figures = f"the unit of {name} (--unit)", made.values[rows] / made.unit.factor
        if made.unit.kind == FLOW and load.unit.kind == "share":
            remedy += ", and that --rated-power-mw is the size of the table's plant"
        digits = (n for n in range(7) if abs(figures - figures.round(n)).max() < 10.0 ** -(n + 4))
        resolution = float(10.0 ** -next(digits, np.inf) / np.median(figures))
        return Datasheet(table.take(rows), points, size_w, standby_w, remedy, resolution)

    def _columns(self) -> tuple[Column, Column]:
        """Those of the load and of the efficiency."""
        table, figures, name = self.table, self.figures, self.load_column
        load = table.column(name, LOAD.column_option) if name else None
        heads_rows = [load] if load else [column for column in figures[:1] if not _meaning(column)]
        others = [column for column in figures if column not in heads_rows]
        if name := self.efficiency_column:
            made = table.column(name, EFFICIENCY.column_option, figures)
        else:
            made = EFFICIENCY.choose(table, others, self._likely(EFFICIENCY, others))
        others = [c for c in figures if c is not made and _meaning(c) != (_meaning(made) or "")]
        likely = self._likely(LOAD, others) or [column for column in others[:1] if not column.named]
        # Where curves stand side by side, each has its load under the same upper heading.
        likely = [column for column in likely if column.words[:1] == made.words[:1]] or likely
        return load or LOAD.choose(table, others, likely), made

    def _likely(self, quantity: Quantity, among: list[Column]) -> list[Column]:
        """A unit counts most, then being the whole plant's. Of equal figures, the first will do."""
        named = [column for column in among if _meaning(column) in quantity.meanings]
        stated = {c: unit for c in named if (unit := unit_of(c, _UNITS))}
        whole = [column for column in stated or named if not says(column.name, _STACK)]
        if len(likely := quantity.likely(whole or [*stated] or named)) < 2 or not stated:
            return likely
        for column in likely:  # They may be in several units, or on both heating values.
            if heating_value_in(column.name) and stated[column].kind in ("share", "power"):
                stated[column] = self._of_hydrogen(column, stated[column], None)
        first, *rest = (stated[column].si(self._numbers(column)) for column in likely)
        differ = any((abs(x - first) > _SAME_FIGURES * x).any() for x in rest)
        return likely if differ else likely[:1]

    def _efficiency(self, column: Column, given: str | None) -> _Figures:
        """In J/kg, kg/J or kg/s."""
        values, name = self._numbers(column), column.name
        typical = pd.Series(values[values > 0]).median()
        allowed = next((x for words, x in _ALLOWED.items() if says(name, words)), "").split()
        usual = [x for x in allowed if _USUAL[x][0] < typical < _USUAL[x][1] and "/" not in name]
        unit = EFFICIENCY.unit(self.table, column, values, given, units(*usual))
        if unit.kind in ("share", "power"):
            unit = self._of_hydrogen(column, unit, self.heating_value)
        return _Figures(column, unit, unit.si(values))

    def _load(self, column: Column, given: str | None) -> _Figures:
        """In W, kg/s or as a share."""
        values, rated_w = self._numbers(column), self.own_w or self.rated_power_w or np.nan
        shares = {x: x.si(values) / (rated_w if x.kind == "power" else 1) for x in _BARE_LOADS}
        # Only a table with the full load shows its unit. At 1 MW, shares and MW are one reading.
        whole = [unit for unit, share in shares.items() if np.isclose(share, 1).any()]
        plausible = [unit for unit in whole if np.nanmax(shares[unit]) <= LARGEST_FRACTION]
        unit = LOAD.unit(self.table, column, values, given, plausible[:1])
        if not given and _meaning(column) == "hydrogen power":
            unit = self._of_hydrogen(column, unit, self.heating_value)
        return _Figures(column, unit, unit.si(values))

    def _of_hydrogen(self, column: Column, unit: Unit, option: str | None) -> Unit:
        """A share or a power that counts the hydrogen's heating value, as a yield or a flow."""
        table, name = self.table, quoted(column.name)
        stated, given = heating_value_in(column.name), heating_value_in(option or "")
        if stated and given and stated != given:
            cause = f"{name} is on the {stated} heating value, not the {given}"
            raise table.error(f"{cause}. Leave the option out, or correct the heading.")
        # A remark's "lower" or "higher" need not be about a heating value.
        vague = r"(?i)\b(lower|higher|upper|h[uios])\b(?! (heat|cal))"
        in_titles = heating_value_in(re.sub(vague, "", " ".join(table.titles)))
        if not (basis := given if option else stated or in_titles):
            cause = f"the heating value of {name} is not known, and the two differ by 18%"
            raise table.ask(cause, "--heating-value", HEATING_VALUES_J_KG)
        kind, factor = YIELD if unit.kind == "share" else FLOW, 1 / HEATING_VALUES_J_KG[basis]
        return Unit(f"{unit.symbol} on the {basis} heating value", kind, unit.factor * factor)

    def _producing(self, load: _Figures, efficiency: _Figures) -> Integers:
        """The rows with both a load and hydrogen."""
        table, working = self.table, self.labels == ""
        for column, _, values in (load, efficiency):
            table.refuse(column, values < 0, "is negative. Give loads and hydrogen as positive.")
        if not (producing := (load.values > 0) & (efficiency.values > 0) & working).any():
            raise table.error("no row has a load and hydrogen. Check the columns that hold them.")
        stalled = (efficiency.values == 0) & (load.values > load.values[producing].min())
        cause = "lets hydrogen fall to nothing, though a lower load makes some. Correct the point."
        table.refuse(efficiency.column, stalled, cause)
        # A point with one figure missing may have been the plant's lowest or highest load.
        known = np.nansum([load.values, efficiency.values], axis=0) > 0
        lacks_one = bool((known & np.isnan(load.values + efficiency.values) & working).any())
        if len(rows := np.flatnonzero(~producing)):
            left_out = f"Left out {counted(len(rows), 'point')} without a load or without hydrogen"
            table.notes.repair(f"{left_out}, first on {table.line(rows[0])}.", caution=lacks_one)
        return np.flatnonzero(producing)

    def _shares(self, load: _Figures, made: _Figures, rows: Integers) -> tuple[Floats, float]:
        """Each row's share of rated power, and the rating of the plant that the table is of."""
        table, values, name = self.table, load.values, quoted(load.column.name)
        of_output = load.unit.kind == FLOW or _meaning(load.column) == "share of output"
        if of_output and made.unit.kind == FLOW:
            cause = f"{name} and {quoted(made.column.name)} both give hydrogen"
            raise table.error(f"{cause}, so the power is unknown. Add it, or kWh/kg.")
        values = values * made.consumption(values) if of_output else values
        if load.unit.kind != "share":
            size_w = self.own_w or self._rating(values, rows)
            return values / size_w, size_w
        if of_output:
            table.notes.assume(f"Took {name} as a share of full output, not of rated power.")
            values = values / _at_full_load(values, load.values, rows)
        flows = self._likely(LOAD._replace(meanings=["flow"]), self.figures)
        if not (own_w := self.own_w or self.rated_power_w) and flows and made.unit.kind != FLOW:
            power = self._efficiency(flows[0], None).values * made.consumption(values)
            own_w = _at_full_load(power, values, rows)
        if own_w is None or not own_w > 0:
            cause = "it gives the load as a share, and so not the plant's size"
            raise table.error(f"{cause}. Give --rated-power-mw: the electric power at 100% load.")
        return values, own_w

    def _rating(self, power: Floats, rows: Integers) -> float:
        """As a column of shares says; else the power asked for, if a row has it; else the top."""
        for column in self._likely(LOAD._replace(meanings=_LOADS[1:3]), self.figures):
            share = self._load(column, None).values
            if len(known := rows[share[rows] > 0]):
                return _at_full_load(power, share, known)
        highest, given_w = float(power[rows].max()), self.rated_power_w
        if not given_w or not 1 / _MOST_OVERLOAD < highest / given_w < _MOST_OVERLOAD:
            return highest
        if np.isclose(power[rows], given_w, rtol=1e-3).any():
            return given_w
        top, given = (f"{x / MEGA:.6g}" for x in (highest, given_w))
        raise self.table.error(
            f"it ends at {top} MW, and the plant has {given}. Say which size the table is of: "
            f"--table-power-mw {given} keeps its powers, and --table-power-mw {top} scales them."
        )

    def _standby_share(self, share: Floats, made: _Figures, rating_w: float) -> float:
        """From a row that is called standby, or that draws a little and makes nothing; else 0."""
        table, labels = self.table, self.labels
        rows = [n for n, x in enumerate(labels) if x and not says(x, "cold* off aus arret")]
        if not rows:
            outputs = [self._numbers(c) for c in self.figures if _meaning(c) in _FORMS]
            idle = ~(made.values > 0) & np.equal([made.values, *outputs], 0).any(0) & (labels == "")
            rows = np.flatnonzero(idle & (share > 0) & (share < _MOST_STANDBY_SHARE)).tolist()
        if len(rows) != 1:
            return 0.0
        found, row = float(share[rows[0]]), table.take(rows)
        for cell in row.columns:  # A cell like "50 kW" may stand under any heading.
            if unit := unit_of(replace(cell, name=""), "kW"):
                found = unit.si(read_numbers(row, cell))[0] / rating_w
        if found > 0:
            table.notes.assume(f"Took {table.line(rows[0])} as standby, at {found:.2%} of rated.")
        return found if found > 0 else 0.0

    def _numbers(self, column: Column) -> Floats:
        """The row of an idle state has a spelling of its own, so it is read apart."""
        cells = ["" if _NO_FIGURE.fullmatch(cell) else cell for cell in column.cells]
        working = ["" if label else cell for cell, label in zip(cells, self.labels, strict=True)]
        values = read_numbers(self.table, replace(column, cells=working))
        for row in (row for row, cell in enumerate(cells) if self.labels[row] and is_number(cell)):
            values[row] = read_numbers(self.table.take([row]), Column(column.name, [cells[row]]))[0]
        return values


def _at_full_load(power: Floats, share: Floats, rows: Integers) -> float:
    """Beyond the last row, power is in proportion to the share."""
    rows = rows[np.argsort(share[rows])]
    return float(np.interp(1.0, share[rows], power[rows] / share[rows]))

"""Reads a profile of wind, sun or heat, as capacity factors in each step of the prices."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.prices.price_file import PriceFile, PriceReader
from compare.reading.prices.units import is_price
from compare.reading.series.grid import Steps, Timed, on_grid, show_moment
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.sites.alignment import align, are_near, standard_offset
from compare.reading.sites.keys import ProfileKeys
from compare.reading.sites.made_up import MADE_UP
from compare.reading.sites.publishers import publisher_of
from compare.reading.tables import Column, Notes, Table, read_table, zones
from compare.reading.tables.numbers import is_number, unit_in_cells
from compare.reading.tables.text import counted, listed, offers, quoted, vocabulary, words
from compare.reading.tables.zones import DAY, HOUR
from compare.reading.times.axis import TimeAxis
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import whole_numbers
from compare.reading.units import (
    Unit,
    given_unit,
    kinds_of,
    stated_unit,
    unit_in,
    unit_offers,
    units,
)
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Floats

_UNITS = units("pu", "%", "MW", "kW", "W", "MWh", "kWh", "kWh/kW")
_WEATHER = re.compile(r"m/s|km/h|/ ?m[2²^]|°|speed|irradia|temperat|direction|humid|cloud")
_NAMES = {
    "heat": vocabulary("heat thermal steam warme abwarme waste demand supply available"),
    "output": vocabulary(
        "wind solar pv photovoltaic photovoltaik sun onshore offshore generation production "
        "output power electricity renewable erzeugung factor availability"
    ),
}
_USE_WORDS = vocabulary("load demand consumption verbrauch heat")
_NOT_BY_STEP = vocabulary("installed cumulative curtailment curtailed reading zahlerstand")
_YEAR_OF_DAYS = {365: 2001, 366: 2000}
_ROWS_PER_DAY = (24, 48, 96, 144, 288)
# An idle plant draws a little, and cold panels in bright sun pass their rating a little.
_LOWEST_FACTOR, _HIGHEST_FACTOR = -0.05, 1.1
_NIGHT_FACTOR = 0.05  # of the peak; midnight sun and solar plants with heat stores stay below it


class Profile(NamedTuple):
    factors: Floats
    capacity_mw: float
    how_read: str
    doubts: list[str]

    @classmethod
    def of(cls, factors: Floats, mw: float, source: str, reading: str, notes: Notes) -> "Profile":
        said = [each for each in (*notes.assumptions, *notes.repairs) if each not in notes.cautions]
        how = f"{source}, {reading}: {mw:g} MW, mean capacity factor {factors.mean():.4f}."
        return cls(factors, mw, " ".join([how, *said]), [f"{source}: {x}" for x in notes.cautions])


def made_up_profile(keys: ProfileKeys, steps: Steps) -> Profile:
    if keys.capacity_mw is None:
        raise InputError("A synthetic profile has no size of its own. Add capacity_mw.")
    name, starts = str(keys.profile), zones.instants_at(steps.starts) + standard_offset(steps)
    hours = np.floor(np.add.outer(starts, np.arange(0, steps.seconds, 900)) / HOUR)
    factors = MADE_UP[name](hours).mean(axis=1)
    return Profile.of(factors, keys.capacity_mw, name, "made-up weather", Notes())


class _ProfileReader(SeriesReader):
    untimed = "Add a column of times."

    def __init__(self, table: Table, steps: Steps, what: str) -> None:
        self.noun, self.steps, self.publisher = what, steps, publisher_of(table)
        table = self.publisher.with_clock(table)
        roles, rows = find_roles(table), len(table)
        self.days = None
        """In a typical year, which is no year in particular."""
        if not roles.has_dates and roles.calendar.keys() == {"month", "day"}:
            month, day = (whole_numbers(table, roles.calendar[part]) for part in ("month", "day"))
            self.days = 366 if ((month == 2) & (day == 29)).any() else 365
            year = Column("year", [str(_YEAR_OF_DAYS[self.days])] * rows)
            table = replace(table, columns=(*table.columns, year))
        elif not roles.has_times and rows != len(steps.starts):
            self.days = next((x for x in _YEAR_OF_DAYS if rows / x in _ROWS_PER_DAY), None)
        super().__init__(self._in_standard_time(table) if self.days else table, Period(), steps)
        self.require_one_series([])

    def _in_standard_time(self, table: Table) -> Table:
        name = table.options.timezone
        zone = zones.parse_timezone(name) if name else self.steps.zone
        if not (name or "/" in str(zone) or not find_roles(table).calendar):
            cause = f"it is in local standard time, which the prices' zone, {zone}, does not tell"
            raise table.error(f"{cause}. Give the site's zone, like --timezone Europe/Berlin.")
        standard = str(zones.standard_time(zone))
        table.notes.assume(f"It names no year; matched it by day and hour, in {standard}.")
        return replace(table, options=replace(table.options, timezone=standard))

    def is_possible(self, column: Column) -> bool:
        if self.publisher.has_only_weather_else:
            return column is self.publisher.output_in(self.table)
        is_weather = _WEATHER.search(f"{column.name} {unit_in_cells(column)}".lower())
        is_use = self.noun != "heat" and column.says(_USE_WORDS) and "factor" not in column.words
        is_other = is_use or column.says(_NOT_BY_STEP)
        return not (is_price(column) or is_weather or (is_other and not self.table.options.column))

    def likely(self, columns: list[Column]) -> list[Column]:
        if usual := self.publisher.output_in(self.table):
            return [usual]
        named = [c for c in columns if c.says(_NAMES[self.noun])]
        with_unit = [c for c in columns if c in named or unit_in(c.name, kinds_of(_UNITS))]
        return named if self.noun == "heat" else with_unit

    def counted_steps(self) -> Steps:
        if not self.days:
            return super().counted_steps()
        self.notes.assume("It has no times; took its rows as a year from 1 January.", caution=True)
        first = pd.Timestamp(_YEAR_OF_DAYS[self.days], 1, 1, tzinfo=self.zone)
        rows = len(self.table)
        return Steps.even(self.table, first, rows, pd.Timedelta(days=self.days) / rows)

    def column(self) -> Column:
        table, name = self.table, self.table.options.column
        if name is None and not any(map(self.is_possible, self.figures)):
            cause = f"no column of {listed(table.names)} holds {self.noun}"
            choices = offers("--column", (column.name for column in self.figures))
            other = f", or give {choices}" if choices else ""
            raise table.error(f"{cause}. Download the power of a plant{other}.")
        return self.choose("--column", name)

    def numbers(self, column: Column, option: str) -> Floats:
        """A cell that is no number becomes a gap, which matters only where there are prices."""
        damaged = {cell for cell in column.distinct if not is_number(cell)}
        if 0 < len(damaged) < len(column.distinct) / 2:
            row = min(map(column.cells.index, damaged))
            first = f"{quoted(column.cells[row])} on {self.table.line(row)}"
            self.notes.repair(f"Took cells that are not numbers as empty, such as {first}.")
            column = replace(column, cells=["" if x in damaged else x for x in column.cells])
        return super().numbers(column, option)

    def unit(self, column: Column, values: Floats) -> Unit:
        """The user's unit, else the file's, else the publisher's, else capacity factors."""
        table, name, remedy = self.table, quoted(column.name), unit_offers("--unit", _UNITS[:-1])
        if unit := given_unit(table.options.unit, "--unit", _UNITS):
            return unit
        if not self.is_possible(column):
            cause = f"{name} seems to hold prices or weather"
            raise table.error(f"{cause}. Choose another --column, or else give {remedy}.")
        if unit := stated_unit(table, column, values, _UNITS, "--unit"):
            if unit.symbol == "pu" and "%" in column.name + unit_in_cells(column):
                cause = f"{name} stays below 1.5%, so it is of a lull or holds fractions"
                raise table.error(f"{cause}. Give {unit_offers('--unit', _UNITS[:2])}.")
            return unit
        if self.publisher.unit and column is self.publisher.output_in(table):
            return units(self.publisher.unit)[0]
        if np.nanquantile(values, 0.99) > _HIGHEST_FACTOR:
            cause = f"{name} names no unit, and reaches {np.nanmax(values):g}"
            raise table.error(f"{cause}, which no capacity factor does. Give {remedy}.")
        self.notes.assume("No unit is stated; took them as capacity factors. --unit overrides it.")
        return _UNITS[0]


def read_profile(
    path: Path, keys: ProfileKeys, steps: Steps, price_file: PriceFile | None, what: str
) -> Profile:
    """`price_file` is given if the profile is one of its columns, on the same rows and times."""
    notes = Notes()
    axis: TimeAxis | None = None
    if price_file:
        prices = PriceReader(price_file)
        price = prices.choose("--column", price_file.options.column)
        axis = prices.axis(price, prices.numbers(price, "--column"))
        options = replace(keys, decimal=keys.decimal or price_file.options.decimal)
        reader = _ProfileReader(replace(prices.table, options=options, notes=notes), steps, what)
    else:
        reader = _ProfileReader(read_table(path, keys, notes), steps, what)
    table, is_typical = reader.table, bool(reader.days) and axis is None
    notes.concerns = partial(are_near, steps, any_year=keys.any_year or is_typical)
    column = reader.column()
    unit = reader.unit(column, values := reader.numbers(column, "--column"))
    axis = axis or reader.axis(column, values)
    series = on_grid(table, axis, unit.si(values), what, totals="energy" in unit.kind)

    reading, own_mw = f"column {quoted(column.name)} in {unit.symbol}", keys.capacity_mw
    if unit.kind in ("power", "energy"):
        stated_mw = keys.profile_capacity_mw or reader.publisher.capacity_mw(table)
        own_mw = stated_mw or _peak_as_size(table, series, keys.capacity_mw)
        series = series._replace(values=series.values / (own_mw * MEGA))
        reading += f" of a {own_mw:g} MW plant" if stated_mw else f", at most {own_mw:g} MW"
    if own_mw is None:
        cause = "it holds capacity factors, and no size"
        raise table.error(f"{cause}. Add capacity_mw, or if the values are power, --unit MW.")
    factors = align(table, series, steps, any_year=keys.any_year, typical=is_typical)
    _check_bounds(table, factors, steps)
    if what != "heat" and _is_solar(series, [column.name, reader.publisher.name, table.source]):
        _note_night_output(factors / np.nanmax(series.values), steps, notes)
    origin = ", ".join(filter(None, (reader.publisher.name, f"times in {axis.starts.tz}")))
    size = own_mw if keys.capacity_mw is None else keys.capacity_mw
    return Profile.of(np.maximum(factors, 0), size, table.source, f"{reading} ({origin})", notes)


def _peak_as_size(table: Table, power_w: Timed, capacity_mw: float | None) -> float:
    """Few plants reach their capacity, so the peak serves only where nothing is scaled by it."""
    peak = float(np.nanmax(power_w.values)) / MEGA
    if peak <= 0:
        raise table.error("it has no power at all. Check --column.")
    if capacity_mw and not np.isclose(capacity_mw, peak, rtol=1e-6):
        alike = f"give profile_capacity_mw = {capacity_mw:g}, or " if capacity_mw > peak else ""
        raise table.error(
            f"it gives up to {peak:g} MW, and does not say how large its plant is. To scale it, "
            "give that size as profile_capacity_mw. To keep the power as it is, "
            f"{alike}leave out capacity_mw."
        )
    return peak


def _check_bounds(table: Table, factors: Floats, steps: Steps) -> None:
    for fault, flags, at, outcome in (
        ("above 1", factors > 1 + 1e-9, int(factors.argmax()), "kept it"),
        ("negative", factors < 0, int(factors.argmin()), "took that as its own use, and as 0"),
    ):
        if flags.any():
            said = f"capacity factor is {fault} in {counted(int(flags.sum()), 'step')}"
            said += f", and reaches {factors[at]:.4g} at {show_moment(steps.starts[at])}"
            if not _LOWEST_FACTOR <= factors[at] <= _HIGHEST_FACTOR:
                raise table.error(f"the {said}. Correct it, --unit or profile_capacity_mw.")
            table.notes.assume(f"The {said}; {outcome}.", caution=bool(factors[at] > 0))


def _is_solar(series: Timed, names: list[str]) -> bool:
    """By the first name that tells, or else by the same dark hours on each day of a week."""
    for said in (" ".join(words(name)) for name in names):
        if re.search(r"\b(?:solar|pv|photovolta|sun\b|wind)", said):
            return "wind" not in said
    wall = zones.wall_at(series.steps.starts)
    highest = pd.Series(series.values).groupby(wall % DAY // HOUR).max()
    return bool((highest <= 0.01 * highest.max()).sum() >= 4 and np.ptp(wall) > 6 * DAY)


def _note_night_output(of_peak: Floats, steps: Steps, notes: Notes) -> None:
    hour = (zones.instants_at(steps.starts) + standard_offset(steps)) % DAY / HOUR
    is_night = (hour + 2) % 24 + steps.seconds / HOUR <= 5  # within 22:00 to 03:00
    if len(lit := steps.starts[is_night & (of_peak > _NIGHT_FACTOR)]):
        notes.assume(
            f"There is solar output at night in {counted(len(lit), 'step')}, first at "
            f"{show_moment(lit[0])}, which suggests a wrong time zone. Check the profile's "
            f"--timezone, and that the prices' zone, {steps.starts.tz}, is the site's.",
            caution=True,
        )

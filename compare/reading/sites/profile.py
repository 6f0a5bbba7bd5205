"""Reads a profile of wind, sun or heat, as capacity factors in each step of the prices."""

import os.path
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.price_file import PriceReader
from compare.reading.prices.units import is_price
from compare.reading.quantities import LARGEST_FRACTION, OTHER, Quantity, says, unit_of
from compare.reading.series.grid import Steps, Timed, on_grid, show_moment
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.sites.alignment import align, are_near, in_standard_time, with_any_year
from compare.reading.sites.made_up import MADE_UP
from compare.reading.sites.publishers import publisher_of
from compare.reading.tables import Column, Notes, Options, Table, read_table
from compare.reading.tables.long_form import with_unit_in_name
from compare.reading.tables.numbers import is_number, unit_in_cells
from compare.reading.tables.text import counted, listed, quoted
from compare.reading.tables.zones import DAY, HOUR, wall_at
from compare.reading.units import Unit, units
from fidelity.support.errors import InputError
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import MEGA, Floats

_UNITS = "pu % MW kW W MWh kWh kWh/kW"
_WEATHER = re.compile(
    r"(?i)m/s|km/h|/ ?m[2²^]|°|[(\[](deg ?)?[ck][)\]]|(?<![a-z])temp(?![a-z])|speed|irradia"
    r"|temperat|direction|humid|cloud|elevation|zenith"
)
_NOT_BY_STEP = "installed cumulative curtailment curtailed reading zahlerstand power_factor"
_HEAT = "heat thermal steam (ab)?warme waste demand supply available"
_OUTPUT = "wind solar pv photovoltai[ck] sun onshore offshore generation production output power "
_OUTPUT += "electricity renewable erzeugung factor availability"
_USE = "(load|demand|consumption|verbrauch|heat)(?!.*factor)"
# An idle plant draws a little, and cold panels in bright sun pass their rating a little.
_LOWEST_FACTOR, _HIGHEST_FACTOR = -0.05, 1.1
_NIGHT_FACTOR = 0.05  # of the peak; midnight sun and solar plants with heat stores stay below it


@dataclass(frozen=True, kw_only=True)
class ProfileKeys(Options, Parameters):
    """Of a [[renewable]], or of heat that varies."""

    profile: str | None = None
    capacity_mw: float | None = parameter("its size", None, at_least=0)
    profile_capacity_mw: float | None = parameter("that of the plant in its file", None, above=0)
    any_year: bool = False

    def __post_init__(self) -> None:
        Options.__post_init__(self)
        Parameters.__post_init__(self)


def read_profile(
    keys: ProfileKeys, folder: Path, steps: Steps, prices: PriceReading | None, what: str
) -> tuple[Floats, float, str, list[str]]:
    """Of "output" or "heat": the factors, the size in MW, how it was read, and any doubts."""
    notes, size, source, reading = Notes(), keys.capacity_mw, str(keys.profile), "made-up weather"
    if source in MADE_UP:
        quarters = np.add.outer(in_standard_time(steps), np.arange(0, steps.seconds, 900))
        factors = MADE_UP[source](np.floor(quarters / HOUR)).mean(axis=1)
    else:
        reader = _ProfileReader(_open(keys, folder, prices), keys, steps, what)
        factors, own_size, reading = reader.read()
        notes, size, source = reader.notes, own_size if size is None else size, reader.table.source
    if size is None:
        remedy = "Add capacity_mw, or if the values are power, --unit MW"
        raise InputError(f"{source} holds capacity factors, and no size. {remedy}.")
    said = [each for each in (*notes.assumptions, *notes.repairs) if each not in notes.cautions]
    how = [f"{source}, {reading}: {size:g} MW, mean capacity factor {factors.mean():.4f}.", *said]
    return factors, size, " ".join(how), [f"{source}: {x}" for x in notes.cautions]


def _open(keys: ProfileKeys, folder: Path, prices: PriceReading | None) -> Table:
    """Another column of the price file has the rows and times of the prices."""
    file = prices.file if prices else None
    if not (keys.profile or (file and keys.column)):
        advice = "For a column of the price file, give that file (to score, as --prices)"
        remedy = advice if keys.column else f"Give the path of a file, or {listed(MADE_UP)}"
        raise InputError(f"It lacks a profile. {remedy}.")
    path = folder / Path(keys.profile or (file.path if file else "")).expanduser()
    if not os.path.exists(path):
        cause = f"profile {quoted(keys.profile)} does not exist in {quoted(folder.absolute())}"
        raise InputError(f"{cause}. Give a path from there, or one of {listed(MADE_UP)}.")
    own = (keys.rows, keys.sheet, keys.timezone, keys.date_order, keys.stamps, keys.time_column)
    if file is None or any(own) or path.resolve() != file.path:
        return with_unit_in_name(read_table(path, keys))
    price = (reader := PriceReader(file)).choose("--column", file.options.column)
    starts, rows, _ = reader.axis(price, reader.numbers(price, "--column"))
    others = replace(reader.table, columns=tuple(reader.roles.others)).take(rows)
    options = replace(keys, decimal=keys.decimal or file.options.decimal, timezone=str(starts.tz))
    times = Column("start", np.datetime_as_string(starts.to_numpy("M8[s]"), "s", "UTC").tolist())
    return replace(others, columns=(times, *others.columns), options=options, notes=Notes())


class _ProfileReader(SeriesReader):
    untimed = "Add a column of times."

    def __init__(self, table: Table, keys: ProfileKeys, steps: Steps, what: str) -> None:
        self.keys, self.steps, self.noun, self.publisher = keys, steps, what, publisher_of(table)
        typical = with_any_year(table := self.publisher.with_clock(table), steps)
        super().__init__(typical or table, Period(), steps)
        self.is_typical = typical is not None
        self.notes.concerns = partial(are_near, steps, any_year=keys.any_year or self.is_typical)
        self.quantity = Quantity(f"the {what}", _UNITS, self._meaning, ("usual", "named"))
        self.require_one_series([])

    def _meaning(self, column: Column) -> str | None:
        name, is_heat = column.name, self.noun == "heat"
        if self.publisher.is_output(column):
            return "usual"
        is_weather = _WEATHER.search(f"{name} {unit_in_cells(column)}")
        if is_weather or self.publisher.has_only_weather_else or is_price(column):
            return "prices or weather"
        if says(name, _NOT_BY_STEP if is_heat else f"{_NOT_BY_STEP} {_USE}"):
            return OTHER
        is_named = says(name, _HEAT) if is_heat else says(name, _OUTPUT) or unit_of(column, _UNITS)
        return "named" if is_named else None

    def read(self) -> tuple[Floats, float | None, str]:
        """The capacity factors, the size of the profile's own plant, and what was read."""
        table, keys, steps = self.table, self.keys, self.steps
        likely, advice = self.quantity.likely(self.figures), ", or download the power of a plant"
        if keys.column:
            column = table.column(keys.column, among=likely or self.figures)
        else:
            column = self.quantity._replace(advice=advice).choose(table, self.figures, likely)
        unit = self._unit(column, values := self._values(column))
        axis = self.axis(column, values)
        series = on_grid(table, axis, unit.si(values), self.noun, totals="energy" in unit.kind)
        reading, own_mw = f"column {quoted(column.name)} in {unit.symbol}", None
        if unit.kind in ("power", "energy"):
            stated_mw = keys.profile_capacity_mw or self.publisher.capacity_mw(table)
            own_mw = stated_mw or _peak_as_size(table, series, keys.capacity_mw)
            series = series._replace(values=series.values / (own_mw * MEGA))
            reading += f" of a {own_mw:g} MW plant" if stated_mw else f", at most {own_mw:g} MW"
        factors = align(table, series, steps, any_year=keys.any_year, typical=self.is_typical)
        _check_bounds(table, factors, steps)
        if self.noun == "output":
            names = [column.name, self.publisher.name, table.source]
            _note_sun_at_night(series, names, factors, steps, table.notes)
        origin = ", ".join(filter(None, (self.publisher.name, f"times in {axis.starts.tz}")))
        return np.maximum(factors, 0), own_mw, f"{reading} ({origin})"

    def _values(self, column: Column) -> Floats:
        """A cell that is no number becomes a gap, which matters only where there are prices."""
        damaged = {cell for cell in column.distinct if not is_number(cell)}
        if 0 < len(damaged) < len(column.distinct) / 2:
            row = min(map(column.cells.index, damaged))
            first = f"{quoted(column.cells[row])} on {self.table.line(row)}"
            self.notes.repair(f"Took cells that are not numbers as empty, such as {first}.")
            column = replace(column, cells=["" if x in damaged else x for x in column.cells])
        return self.numbers(column, "--column")

    def _unit(self, column: Column, values: Floats) -> Unit:
        """Where none is stated it is the publisher's, or else they are capacity factors."""
        table, name, given = self.table, quoted(column.name), self.keys.unit
        stated, publisher = unit_of(column, _UNITS), self.publisher
        if not given and self._meaning(column) == "prices or weather":
            cause = f"{name} seems to hold prices or weather. Choose another --column"
            raise table.error(f"{cause}, or give {self.quantity.offers()}.")
        if not given and [stated] == units("%") and 0 < np.nanmax(values) <= LARGEST_FRACTION:
            cause = f"{name} stays below 1.5%, so it is of a lull or holds fractions"
            raise table.ask(cause, "--unit", ["pu", "%"])
        if not (given or stated) and publisher.unit and publisher.is_output(column):
            return units(publisher.unit)[0]
        if not stated:  # Brackets then hold a label, as in "Wind (DE)".
            column = Column(re.sub(r"[][()]", "", column.name), ())
        plausible = units("pu") if np.nanquantile(values, 0.99) <= _HIGHEST_FACTOR else []
        if plausible and self.keys.profile_capacity_mw not in (None, 1):
            plausible += units("MW")  # Only a power has a use for that key.
        return self.quantity.unit(table, column, values, given, plausible)


def _peak_as_size(table: Table, power_w: Timed, capacity_mw: float | None) -> float:
    """Few plants reach their capacity, so the peak serves only where nothing is scaled by it."""
    if (peak := float(np.nanmax(power_w.values)) / MEGA) <= 0:
        raise table.error("it has no power at all. Check --column.")
    if capacity_mw and not np.isclose(capacity_mw, peak, rtol=1e-6):
        alike = f"give profile_capacity_mw = {capacity_mw:g}, or " if capacity_mw > peak else ""
        raise table.error(
            f"it gives up to {peak:g} MW, and does not say how large its plant is. To scale it, "
            f"give that as profile_capacity_mw. To keep its power, {alike}leave out capacity_mw."
        )
    return peak


def _check_bounds(table: Table, factors: Floats, steps: Steps) -> None:
    for fault, flags in (("above 1", factors > 1 + 1e-9), ("negative", factors < 0)):
        if flags.any():
            worst = factors[at := int((abs(factors) * flags).argmax())]
            said = f"capacity factor is {fault} in {counted(int(flags.sum()), 'step')}"
            said += f", and reaches {worst:.4g} at {show_moment(steps.starts[at])}"
            if not _LOWEST_FACTOR <= worst <= _HIGHEST_FACTOR:
                raise table.error(f"the {said}. Correct it, --unit or profile_capacity_mw.")
            outcome = "kept it" if worst > 0 else "took that as its own use, and as 0"
            table.notes.assume(f"The {said}; {outcome}.", caution=bool(worst > 0))


def _note_sun_at_night(
    series: Timed, names: list[str], factors: Floats, steps: Steps, notes: Notes
) -> None:
    """It is solar by the first name that tells, or else by the same dark hours all week."""
    wall, peak = wall_at(series.steps.starts), np.nanmax(series.values)
    highest = pd.Series(series.values).groupby(wall % DAY // HOUR).max()
    has_nights = (highest <= 0.01 * peak).sum() >= 4 and np.ptp(wall) > 6 * DAY
    telling = (not says(x, "wind*") for x in names if says(x, "solar* pv* photovolta* sun wind*"))
    is_night = (in_standard_time(steps) + 2 * HOUR) % DAY + steps.seconds <= 5 * HOUR  # 22 to 3
    lit = steps.starts[is_night & (factors > _NIGHT_FACTOR * peak)]
    if len(lit) and next(telling, has_nights):
        notes.assume(
            f"There is solar output at night in {counted(len(lit), 'step')}, first at "
            f"{show_moment(lit[0])}, which suggests a wrong time zone. Check the profile's "
            f"--timezone, and that the prices' zone, {steps.starts.tz}, is the site's.",
            caution=True,
        )

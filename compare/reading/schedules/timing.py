"""When a schedule's steps start, and what electricity costs in each."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.series.grid import MINUTE, Steps, resample, whole_step
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import BLANKS, Column, Notes, Table
from compare.reading.tables.text import counted, offers, quoted
from compare.reading.tables.zones import instants_at
from compare.reading.times.placing import Habits
from compare.reading.times.steps import usual_step
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers

_CLOSER = 0.02  # in correlation, by which a load must follow the prices better on another clock


class Placed(NamedTuple):
    """A schedule's steps, the table's row for each, and any prices from elsewhere, on them."""

    table: Table
    steps: Steps
    rows: Integers
    prices: PriceReading | None

    def values(self, column: Column, numbers: Floats, remedy: str = "") -> Floats:
        """A column's number in each step. An empty cell is refused."""
        if len(empty := self.rows[np.isnan(numbers[self.rows])]):
            cause = f"column {quoted(column.name)} has no value ({counted(len(empty), 'step')})"
            raise self.table.error(f"{cause}. {remedy}.", empty[0])
        return numbers[self.rows]


class TimedSchedule(SeriesReader):
    """Places a schedule's rows in time, beside the prices if those come from elsewhere."""

    noun = "load"

    def __init__(
        self,
        table: Table,
        period: Period,
        prices: PriceReading | None,
        prices_around: Callable[[], PriceReading] | None,
    ) -> None:
        super().__init__(table, period, prices.timed.steps if prices else None)
        self.prices, self.prices_around = prices, prices_around

    def habits(self, column: Column) -> Habits:
        return Habits()

    def place(self, column: Column, load: Floats, own_prices: Floats | None) -> Placed:
        """Times without a zone are on the prices' clock, or in UTC as PyPSA's snapshots are."""
        table, local = self.table, str(self.zone)
        if table.options.timezone or local == "UTC" or not self.roles.has_times:
            return self._placed(column)
        readings, refusals = {}, []
        for zone in (local, "UTC"):
            trial = replace(table, options=replace(table.options, timezone=zone), notes=Notes())
            try:
                reader = TimedSchedule(trial, self.period, self.prices, self.prices_around)
                readings[zone] = reader._placed(column)
            except InputError as error:
                refusals.append(error)
        if not readings:
            raise refusals[0]
        paid = {zone: np.asarray(x.prices and x.prices.series) for zone, x in readings.items()}
        if own_prices is not None:
            fit = {z: not differing(own_prices[x.rows], paid[z]).any() for z, x in readings.items()}
            readings = {zone: x for zone, x in readings.items() if fit[zone]} or readings

        usual, *others = reversed(readings) if "snapshot" in str(table.names) else readings
        chosen, remedy = readings[usual], f"--timezone {others[0]}" if others else "--timezone"
        if others and (other := readings[others[0]]).steps.starts[0] == chosen.steps.starts[0]:
            remedy = "" if np.array_equal(other.rows, chosen.rows) else remedy
        if others and remedy:
            avoids = {zone: _avoidance(load[x.rows], paid[zone]) for zone, x in readings.items()}
            if avoids[others[0]] > avoids[usual] + _CLOSER:
                raise table.error(
                    f"the times name no zone. {usual} would be usual, but the load follows the "
                    f"prices better in {others[0]}. Give {offers('--timezone', readings)}."
                )
        for kind in ("assumptions", "repairs", "cautions"):
            getattr(self.notes, kind).extend(getattr(chosen.table.notes, kind))
        if remedy:
            reason = "as is usual for such a file" if others else "as that fits the prices"
            self.notes.assume(f"Took the times as {usual}, {reason}. {remedy} overrides it.")
        return chosen._replace(table=table)

    def _placed(self, column: Column) -> Placed:
        table, prices = self.table, self.prices
        # Rows count as copies of each other only if all their cells agree.
        cells = zip(*(each.cells for each in table.columns), strict=True)
        identity = pd.factorize(pd.Series(list(map("\0".join, cells))))[0].astype(float)
        identity[[cell in BLANKS for cell in column.cells]] = np.nan
        axis = self.axis(column, identity)
        if not self.roles.has_times and re.fullmatch(r"[a-z_]+-p0?\.csv", table.source):
            cause = "PyPSA keeps its times in snapshots.csv, and none that matches is beside it"
            self.notes.assume(f"{cause}. Add it, or check the first row's time.", caution=True)
        seconds = usual_step(instants_at(axis.starts)) if len(axis.rows) > 1 else axis.lengths[0]
        step, asked = whole_step(table, int(seconds)), self.period.step
        if prices is None and asked not in (None, step):
            cause = f"it has steps of {step / MINUTE:g} min, and is scored at its own step"
            raise table.error(f"{cause}. Leave out --step.")
        starts = axis.starts.tz_convert(prices.timed.steps.starts.tz) if prices else axis.starts
        whole = self._prices_for_all(Steps(axis.starts, step))
        chosen = slice(None) if whole else self.period.days_among(table, Steps(starts, step))
        starts, rows = starts[chosen], axis.rows[chosen]
        for at in np.flatnonzero(starts[1:] - starts[:-1] != step)[:1] + 1:
            raise table.error(
                f"{starts[at]:%Y-%m-%d %H:%M} follows {starts[at - 1]:%Y-%m-%d %H:%M}, but the "
                f"steps last {step / MINUTE:g} min. Give a row for every step, avoid the gap with "
                "--start and --end, or check --timezone.",
                rows[at],
            )
        steps = Steps.even(table, starts[0], len(starts), step)
        if prices := whole or prices:
            prices.timed.steps.require_cover(table, steps, f"the prices in {prices.source}")
            values = resample(prices.timed, steps, self.notes, "price")
            series = pd.Series(values, steps.starts, name="price_per_mwh")
            prices = replace(prices, series=series, step=step)
        return Placed(table, steps, rows, prices)

    def _prices_for_all(self, own: Steps) -> PriceReading | None:
        """Dates that are the schedule's own cut nothing off it, whatever the prices' clock."""
        days, (start, end) = own.starts[[0, -1]].date, (self.period.start, self.period.end)
        are_own = (start or end) and start in (None, days[0]) and end in (None, days[1])
        if not (self.prices and are_own):
            return None
        if self.prices.timed.steps.covers(own):
            return self.prices
        with suppress(InputError):
            if self.prices_around and (wider := self.prices_around()).timed.steps.covers(own):
                return wider
        return None


def _avoidance(load: Floats, prices: Floats) -> float:
    """How closely the load avoids high prices: minus their correlation, or 0 if that is chance."""
    load = np.abs(np.nan_to_num(load))
    found = -float(np.corrcoef(load, prices)[0, 1]) if np.ptp(load) and np.ptp(prices) else 0.0
    return found if found > 2 / np.sqrt(len(prices)) else 0.0


def differing(own: Floats, given: Floats) -> Booleans:
    """Where a schedule's own prices differ from the given ones by more than rounding."""
    return ~np.isclose(own, given, rtol=1e-4, atol=0.051)

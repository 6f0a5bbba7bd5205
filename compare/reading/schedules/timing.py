"""When a schedule's steps start, and what electricity costs in each."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.period import Period
from compare.reading.prices.untimed import counted_axis
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.table import BLANKS
from compare.reading.tables.text import counted, quoted, vocabulary
from compare.reading.times.axis import time_axis
from compare.reading.times.grid import even_index
from compare.reading.times.placing import TimeOptions
from compare.reading.times.roles import TIME_WORDS, Roles
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers

_COUNTER_WORDS = TIME_WORDS | vocabulary("step steps timestep snapshots index period row n")
_COUNT = re.compile(r"[A-Za-z_]{0,5}([0-9]{1,11})(?:\.0)?")
_FEWEST_TO_COUNT = 20  # rows; a shorter ramp under another name could be a load
_CLOSER = 0.02  # in correlation, by which a load must follow the prices better on another clock
_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True, eq=False)
class Steps:
    """Evenly spaced starts, the table's row for each, and any prices from elsewhere."""

    starts: pd.DatetimeIndex
    step: pd.Timedelta
    rows: Integers
    prices: PriceReading | None

    def values(self, table: Table, column: Column, numbers: Floats, remedy: str) -> Floats:
        """A column's number in each step. An empty cell is refused."""
        if (empty := np.isnan(numbers[self.rows])).any():
            raise InputError(
                f"{table.place(self.rows[empty.argmax()])}: column {quoted(column.name)} has no "
                f"value ({counted(int(empty.sum()), 'step')} in all). {remedy}."
            )
        return numbers[self.rows]


class _OnClock(NamedTuple):
    """A reading of times that name no zone."""

    zone: str
    steps: Steps
    notes: Notes
    has_own_prices: bool
    """Whether the given prices are then the schedule's own."""
    price_paid: float
    avoidance: float
    """How closely the load avoids high prices: minus their correlation, or 0 if that is chance."""


def counter_columns(table: Table) -> list[Column]:
    """The columns that number the rows, as 1, 2, 3 or as t1, t2, t3."""

    def counts(column: Column, is_first: bool) -> bool:
        is_named = column.named and set(column.words) <= _COUNTER_WORDS
        if not (is_named or is_first) or (numbers := _counts(column)) is None:
            return False
        if is_named or not column.named or not column.cells[0][0].isdecimal():
            return is_named or len(set(numbers)) == len(table)
        return len(table) > _FEWEST_TO_COUNT and numbers[0] <= 1 and all(np.diff(numbers) == 1)

    first = table.columns[0] if len(table.columns) > 1 else None
    return [column for column in table.columns if counts(column, column is first)]


def _counts(column: Column) -> Integers | None:
    found = list(takewhile(bool, map(_COUNT.fullmatch, column.cells)))
    numbers = np.array([int(match[1]) for match in found if match], dtype=np.int64)
    return numbers if len(numbers) == len(column.cells) else None


@dataclass(frozen=True)
class Timing:
    """Places a table's rows in time, beside the prices if those come from elsewhere."""

    table: Table
    roles: Roles
    control: Column
    period: Period
    options: TimeOptions
    prices: PriceReading | None
    prices_around: Callable[[], PriceReading] | None = None

    def steps(self, load: Floats, own_prices: Floats | None, notes: Notes) -> Steps:
        if not self.roles.has_times and self.options.time_column is None:
            return self._counted(notes)
        if self.prices is None or self.options.timezone or self._price_zone == "UTC":
            return self._timed(self.options, notes)
        return self._on_the_likelier_clock(load, own_prices, notes)

    @property
    def _price_zone(self) -> str:
        return str(self._price_starts.tz)

    @property
    def _price_starts(self) -> pd.DatetimeIndex:
        assert self.prices is not None
        return pd.DatetimeIndex(self.prices.series.index)

    def _on_the_likelier_clock(
        self, load: Floats, own_prices: Floats | None, notes: Notes
    ) -> Steps:
        """Times without a zone are on the prices' clock, or in UTC as PyPSA's snapshots are."""
        readings, refusals = [], []
        for zone in (self._price_zone, "UTC"):
            try:
                readings.append(self._on_clock(zone, load, own_prices))
            except InputError as error:
                refusals.append(error)
        if not readings:
            raise refusals[0]
        readings = [each for each in readings if each.has_own_prices] or readings
        local, utc = readings[0], readings[-1]
        chosen, sentence, is_doubtful = local, "", False
        if len(readings) == 1:
            sentence = "as that fits the prices. --timezone overrides it"
        elif not (
            local.steps.starts[0] == utc.steps.starts[0]
            and np.array_equal(local.steps.rows, utc.steps.rows)
        ):
            chosen, sentence, is_doubtful = self._either(local, utc)
        notes.assumptions += chosen.notes.assumptions
        notes.repairs += chosen.notes.repairs
        notes.cautions += chosen.notes.cautions
        if sentence:
            said = f"The times name no zone; took them as {chosen.zone}, {sentence}."
            notes.assume(said, caution=is_doubtful)
        return chosen.steps

    def _on_clock(self, zone: str, load: Floats, own_prices: Floats | None) -> _OnClock:
        steps = self._timed(replace(self.options, timezone=zone), notes := Notes())
        aligned = aligned_prices(steps, self.table.source, Notes())
        agrees = own_prices is not None and not differing(own_prices[steps.rows], aligned).any()
        weights = np.abs(np.nan_to_num(load[steps.rows]))
        if not (np.ptp(weights) and np.ptp(aligned)):
            return _OnClock(zone, steps, notes, agrees, float(aligned.mean()), 0.0)
        avoidance = -float(np.corrcoef(weights, aligned)[0, 1])
        avoidance *= avoidance > 2 / np.sqrt(len(aligned))
        paid = float(np.average(aligned, weights=weights))
        return _OnClock(zone, steps, notes, agrees, paid, avoidance)

    def _either(self, local: _OnClock, utc: _OnClock) -> tuple[_OnClock, str, bool]:
        """The usual clock for such a file, in doubt if the load follows the other's prices."""
        is_pypsa = any("snapshot" in column.words for column in self.roles.columns)
        usual, other = (utc, local) if is_pypsa else (local, utc)
        if other.avoidance > usual.avoidance + _CLOSER:
            return (
                local,
                f"the prices' clock. On it the schedule pays {local.price_paid:.2f} per MWh, and "
                f"in UTC{', which is usual in PyPSA,' * is_pypsa} it would pay "
                f"{utc.price_paid:.2f}. Say which is right: --timezone UTC or --timezone "
                f"{local.zone}",
                True,
            )
        reason = "as is usual in PyPSA" if is_pypsa else "the prices' clock"
        return usual, f"{reason}. If they are in {other.zone}, give --timezone {other.zone}", False

    def _timed(self, options: TimeOptions, notes: Notes) -> Steps:
        # Rows count as copies of each other only if all their cells agree.
        rows = zip(*(column.cells for column in self.table.columns), strict=True)
        identity = pd.factorize(pd.Series(list(map("\0".join, rows))))[0].astype(float)
        identity[[cell in BLANKS for cell in self.control.cells]] = np.nan
        axis = time_axis(self.table, notes, options, values=identity)
        assert axis is not None
        starts = axis.starts.tz_convert(self._price_starts.tz) if self.prices else axis.starts
        prices = self._prices_for_all(axis.starts)
        chosen = slice(None) if prices else self._chosen_days(starts, notes)
        step = self._step_of(axis.starts, axis.lengths, chosen)
        starts, source = starts[chosen], self.table.source
        uneven = np.flatnonzero(starts[1:] - starts[:-1] != step)
        if len(uneven):
            at = uneven[0] + 1
            raise InputError(
                f"{self.table.place(axis.rows[chosen][at])}: {starts[at]:%Y-%m-%d %H:%M} follows "
                f"{starts[at - 1]:%Y-%m-%d %H:%M}, but the steps last {step / _MINUTE:g} min. Give "
                "a row for every step, avoid the gap with --start and --end, or check --timezone."
            )
        even = even_index(starts[0], len(starts), step, source)
        return Steps(even, step, axis.rows[chosen], prices or self.prices)

    def _prices_for_all(self, starts: pd.DatetimeIndex) -> PriceReading | None:
        """Dates that are the schedule's own cut nothing off it, whatever the prices' clock."""
        first, last = self._dates
        own_days = starts[0].date(), starts[-1].date()
        if self.prices is None or not (first or last):
            return None
        if (first or own_days[0], last or own_days[1]) != own_days:
            return None

        def covers(prices: PriceReading) -> bool:
            return bool(
                prices.series.index[0] <= starts[0] <= starts[-1] <= prices.series.index[-1]
            )

        if covers(self.prices):
            return self.prices
        with suppress(InputError):
            if self.prices_around and covers(wider := self.prices_around()):
                return wider
        return None

    def _step_of(self, starts: pd.DatetimeIndex, stated: Integers, chosen: slice) -> pd.Timedelta:
        source, asked = self.table.source, self.period.step
        shown = starts[chosen] if len(starts[chosen]) > 1 else starts
        if len(shown) > 1:
            step = pd.Timedelta(pd.Series(shown[1:] - shown[:-1]).mode()[0])
        elif stated[0] or asked is not None:
            step = pd.Timedelta(seconds=int(stated[0])) or pd.Timedelta(str(asked))
        else:
            raise InputError(f"{source} has one row, which shows no step. Give --step, like 1h.")
        if step % _MINUTE or step > pd.Timedelta(days=1):
            raise InputError(
                f"{source} has steps of {step / _MINUTE:g} min. Use whole minutes, at most a day, "
                "and check --date-order."
            )
        if self.prices is None and asked is not None and asked != step:
            raise InputError(
                f"{source} has steps of {step / _MINUTE:g} min, and a schedule is scored at its "
                "own step. Leave out --step."
            )
        return step

    def _chosen_days(self, starts: pd.DatetimeIndex, notes: Notes) -> slice:
        days = starts.tz_localize(None).normalize()
        first, last = (pd.Timestamp(day) if day else None for day in self._dates)
        chosen = np.flatnonzero((days >= (first or days[0])) & (days <= (last or days[-1])))
        span = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        if not len(chosen):
            raise InputError(
                f"{self.table.source} has no steps on those days. "
                f"Choose --start and --end from {span}."
            )
        if (first and first < days[0]) or (last and last > days[-1]):
            notes.assume(f"The chosen dates are only partly covered: the schedule has {span}.")
        return slice(chosen[0], chosen[-1] + 1)

    @property
    def _dates(self) -> tuple[date | None, date | None]:
        return self.period.start, self.period.end

    def _counted(self, notes: Notes) -> Steps:
        table, period, prices = self.table, self.period, self.prices
        self._require_counted_in_order()
        if prices is None or (period.start and period.step):
            zone = self.options.zone or (self._price_starts.tz if prices else None)
            starts = counted_axis(table, self.control, period, zone, notes).starts
            assert period.step is not None
            step = period.step
        elif len(table) == len(prices.series):
            starts, step = self._price_starts, prices.step
            # For its checks alone: times that were not understood, or rows that are missing.
            counted_axis(table, self.control, Period(starts[0].date(), None, step), None, Notes())
            notes.assume("The schedule has no times; its rows belong to the prices, one for one.")
            if re.fullmatch(r"[a-z_]+-p0?\.csv", table.source):
                notes.assume(
                    f"PyPSA keeps the times of {table.source} in snapshots.csv, and none that "
                    "matches is beside it. Add it, or check that the first row has the first "
                    "price.",
                    caution=True,
                )
        else:
            raise InputError(
                f"{table.source} has no times, and {counted(len(table), 'row')} for "
                f"{counted(len(prices.series), 'price')}. Give its first day and the length of a "
                "row, like --start 2024-01-01 --step 1h."
            )
        chosen = self._chosen_days(starts, notes)
        return Steps(starts[chosen], step, np.arange(len(table))[chosen], prices)

    def _require_counted_in_order(self) -> None:
        """A Julia Dict, say, writes numbered rows in any order."""
        counters = counter_columns(self.table)
        for column in counters if len(counters) == 1 and len(self.table) > 1 else ():
            numbers = _counts(column)
            assert numbers is not None
            rises = np.diff(numbers)
            restarts = (numbers[1:] == numbers.min()) & (numbers[:-1] == numbers.max())
            if (broken := ((rises != rises[0]) | (rises < 0)) & ~restarts).any():
                if column in (*self.roles.hours, *self.roles.periods) and rises.min() >= 0:
                    continue  # Quarter-hours repeat their hour, which `counted_axis` checks.
                row = int(broken.argmax()) + 1
                raise InputError(
                    f"{self.table.place(row)}: {quoted(column.cells[row])} breaks the count in "
                    f"{quoted(column.name)}. Sort the rows, and give one for every step."
                )


def aligned_prices(steps: Steps, source: str, notes: Notes) -> Floats:
    """The time-weighted mean price of each step."""
    prices = steps.prices
    assert prices is not None
    values = np.asarray(prices.series, dtype=np.float64)
    origin = prices.series.index[0]
    begins = np.asarray((steps.starts - origin) / prices.step, dtype=float)
    ends = np.asarray((steps.starts + steps.step - origin) / prices.step, dtype=float)
    if begins[0] < 0 or ends[-1] > len(values):
        moments = (steps.starts[0], steps.starts[-1] + steps.step)
        covered = (origin, origin + len(values) * prices.step)
        spans = [" to ".join(f"{t:%Y-%m-%d %H:%M %Z}" for t in pair) for pair in (moments, covered)]
        raise InputError(
            f"{source} runs from {spans[0]}, but the prices in {prices.source} from {spans[1]}. "
            "Give prices for the whole schedule, narrow --start and --end, or check --timezone."
        )
    first: Integers = np.floor(begins).astype(int)
    within_one = ends <= first + 1
    if within_one.all():
        if steps.step < prices.step:
            notes.assume(f"Each {prices.step / _MINUTE:g}-minute price holds for all its steps.")
        return values[first]
    notes.assume(f"Averaged the {prices.step / _MINUTE:g}-minute prices over each step.")
    running_sum, edges = np.append(0, values.cumsum()), np.arange(len(values) + 1)
    sums = np.interp(ends, edges, running_sum) - np.interp(begins, edges, running_sum)
    means: Floats = np.where(within_one, values[first], sums / (ends - begins))
    return means


def differing(own: Floats, given: Floats) -> Booleans:
    """Where a schedule's own prices differ from the given ones by more than rounding."""
    return ~np.isclose(own, given, rtol=1e-4, atol=0.051)

"""From a table to one series: its rows, its column, its numbers and its times."""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from compare.reading.series.grid import Steps
from compare.reading.series.period import Period
from compare.reading.tables import Column, Table, is_numeric, read_numbers
from compare.reading.tables.long_form import series_labels, series_offers
from compare.reading.tables.table import matching
from compare.reading.tables.text import counted, listed, quoted, vocabulary
from compare.reading.tables.zones import parse_timezone
from compare.reading.times.axis import TimeAxis, time_axis
from compare.reading.times.clock import Habits
from compare.reading.times.roles import TIME_WORDS, find_roles
from compare.reading.times.stamps import whole_numbers
from compare.reading.times.wide import stacked
from compare.reading.times.written import title_date
from fidelity.support.quantities import Floats

_NINES = [10**digits - less for digits in range(3, 8) for less in (1, 0.1, 0.01)]
_FEWEST_ACROSS = 12
_NAMES_OF_TIME = TIME_WORDS | vocabulary("of in year h s min local delivery")


class SeriesReader:
    """A kind of series chooses among the `figures`, and says what is usual of its times.

    `beside` are the steps of the prices, for a series that must fit them.
    """

    noun = "value"
    untimed = "Give its first day and the length of a row, like --start 2024-01-01 --step 1h."

    def __init__(self, table: Table, period: Period, beside: Steps | None = None) -> None:
        self.period, self.beside, self.notes = period, beside, table.notes
        name = table.options.column
        long = table if name and matching(table.columns, name) else stacked(table, self.noun)
        roles, day = find_roles(long), title_date(table)
        is_dated_elsewhere = roles.has_times or (long is table and (beside or period.start))
        if day and roles.has_times_of_day and not is_dated_elsewhere:
            self.notes.assume(f"The date, {day}, is from the title.")
            long = replace(long, columns=(*long.columns, Column("date", [day] * len(long))))
        self.table, self.roles = long, find_roles(long)
        given = table.options.timezone
        self.zone = parse_timezone(given) if given else beside.zone if beside else UTC
        self.figures = list(filter(is_numeric, self.roles.others))
        unnamed = sum(not column.named for column in self.figures)
        if len(long) < _FEWEST_ACROSS < unnamed and not self.roles.has_times:
            raise table.error("its steps seem to lie across. Transpose it, to a row for each step.")

    def habits(self, column: Column) -> Habits:
        return Habits(self.beside.starts.tz, borrowed=True) if self.beside else Habits()

    def require_one_series(self, also: list[Column], zones: list[str] | None = None) -> None:
        """`also` are columns that tell series apart even where no time comes twice."""
        roles = self.roles
        times = [c for c in roles.columns if not (roles.has_times and c in roles.counters)]
        labels = series_labels(self.table, times) or also
        if roles.has_dates and not roles.has_times_of_day and all(map(is_numeric, labels)):
            dates = pd.Series(zip(*(column.cells for column in times), strict=True))
            cause = "repeats a date, and no column gives the time of day. Add a column named Hour; "
            cause += "if a spreadsheet has dropped the times, download the file again."
            self.table.refuse(times[0], dates.duplicated().to_numpy(), cause)
        if labels:
            cause = f"it holds several series, told apart by {listed(c.name for c in labels)}"
            raise self.table.error(f"{cause}. Give {series_offers(labels, zones)}.")

    def numbers(self, column: Column, option: str) -> Floats:
        """Values like -9999 that stand far outside all others mean that there is none."""
        if np.isnan(values := read_numbers(self.table, column)).all():
            cause = f"column {quoted(column.name)} holds no values"
            raise self.table.error(f"{cause}. Choose another {option}, or another period.")
        others = values[~np.isin(abs(values), _NINES) & ~np.isnan(values)]
        is_far = (values < 2 * others.min(initial=0)) | (values > 2 * others.max(initial=0))
        if others.any() and len(rows := np.flatnonzero(is_far)):
            first = f"{quoted(column.cells[rows[0]])} on {self.table.line(rows[0])}"
            self.notes.repair(f"Took {counted(len(rows), 'cell')} like {first} as empty.")
            values[rows] = np.nan
        return values

    def axis(self, column: Column, values: Floats) -> TimeAxis:
        table, step = self.table, self.period.step or (self.beside and self.beside.step)
        if not self.roles.has_times and table.options.time_column is None:
            self._require_countable(column)
            steps = self._counted_steps()
            return TimeAxis(steps.starts, np.arange(len(table)), np.full(len(table), steps.seconds))
        axis = time_axis(table, values, self.habits(column))
        if not axis.lengths[0]:
            if step is None:
                raise table.error("it has one row, which shows no step. Give --step, like 1h.")
            axis.lengths[0] = step.total_seconds()
        return axis

    def _counted_steps(self) -> Steps:
        """Rows without times begin at --start and last one --step, or are the prices' steps."""
        table, zone, (start, _, step) = self.table, self.zone, self.period
        if start and step:
            first = pd.Timestamp(start).tz_localize(zone, True, "shift_forward")
            self.notes.assume(f"The file has no times; counted its rows from {start} in {zone}.")
            return Steps.even(table, first, len(table), step)
        if self.beside and len(table) == len(self.beside.starts):
            self.notes.assume("The file has no times; its rows belong to the prices, one for one.")
            return self.beside
        prices = f" for {counted(len(self.beside.starts), 'price')}" if self.beside else ""
        raise table.error(f"it has no times, and {len(table)} rows{prices}. {self.untimed}")

    def _require_countable(self, values: Column) -> None:
        """Counting rows must not hide times that were not understood, or rows that are missing."""
        table, roles = self.table, self.roles
        for column in (c for c in roles.others if c is not values and _looks_like_times(c)):
            cause = "seems to hold times, but is not understood. Write it like 2024-03-01 14:00."
            if not (is_numeric(column) and _counts_from_zero(read_numbers(table, column))):
                table.refuse_cells(column, column.sample, cause)
        for column in [*roles.hours, *roles.periods] or roles.counters[:1]:
            numbers, counts_rows = whole_numbers(table, column), column in roles.counters
            rises = np.diff(numbers, prepend=numbers[0])
            usual = min(rises[rises > 0], default=0)
            restarts = (numbers == numbers.min()) & (rises < 0)
            may_repeat = len(roles.columns) > 1 or not counts_rows  # as hours in quarter-hours do
            follows = (rises == usual) | restarts | ((rises == 0) & may_repeat)
            follows[0] = counts_rows or numbers[0] <= 1 or self.beside is not None
            table.refuse(column, ~follows, "breaks the count. Give one row a step, in order.")
        # In a single column an empty line may be a missing value, and skipping it shifts the rest.
        spacing = np.diff(table.lines)
        if len(table.columns) == 1 and len(spacing) and (wider := spacing > spacing.min()).any():
            cause = "an empty line comes before this one. Delete it, or write n/a in it."
            raise table.error(cause, wider.argmax() + 1)


def _counts_from_zero(elapsed: Floats) -> bool:
    """As hours of 0, 0.25, 0.5 do, or of 0.25, 0.5, 0.75."""
    rises = np.diff(elapsed, prepend=0)[int(elapsed[0] == 0) :]
    return bool(len(rises) and rises[0] > 0 and np.allclose(rises, rises[0], rtol=0.02))


def _looks_like_times(column: Column) -> bool:
    first = "".join(column.sample[:1])
    if is_numeric(column):
        is_named = column.says(TIME_WORDS) and _NAMES_OF_TIME.issuperset(column.words)
        return is_named and not first.removesuffix(".0").isdigit()
    return len(re.findall(r"\d", first)) >= 4

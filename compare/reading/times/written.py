"""Joins the time columns into one written time for each row."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from compare.reading.tables.notes import Notes
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.table import BLANKS, Column, Table
from compare.reading.tables.text import listed, quoted, words
from compare.reading.tables.zones import DAY, HOUR, zones_in_text, zones_of_labels
from compare.reading.times.periods import Periods, read_periods, whole_numbers
from compare.reading.times.roles import (
    BOOKKEEPING_WORDS,
    Roles,
    find_roles,
    marks_end,
    marks_start,
)
from compare.reading.times.stamps import (
    ABSENT,
    Stamps,
    dates_of,
    read_numeric_stamps,
    read_stamps,
)
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

_DATE_IN_TITLE = re.compile(r"(?<![\d./-])(?:\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4})(?!\d)")
_YES = frozenset({"y", "yes", "true", "1", "x"})
_LOST_TIMES = (
    "repeats a date, and no column gives the time of day. Add a column named Hour; "
    "if a spreadsheet has dropped the times, download the file again."
)


@dataclass(frozen=True, eq=False)
class Written:
    """What the file says of each row's time, in seconds, before a time zone is applied."""

    column: Column
    wall: Integers
    length: Integers
    """The stated length of each step, or ABSENT."""
    second_pass: Integers
    """1 or 0 where the file says which pass through a doubled hour a row is in, else ABSENT."""
    zones: list[tzinfo]
    """What the file calls its clock, likeliest first."""
    offset: Integers | None = None
    local_offset: Integers | None = None
    """From a column of local times beside the one that is read."""
    marks: str | None = None
    """Which end of a step the times mark, start or end, if the file says."""
    periods: Periods | None = None
    daily: bool = False


@dataclass(frozen=True)
class Assembler:
    """Reads the time columns of one table."""

    table: Table
    roles: Roles
    filled: Booleans
    notes: Notes
    date_order: str | None
    stamps_option: str | None

    def assemble(self, chosen: Column | None) -> Written:
        roles = self.roles
        split_in_two = (roles.dates or roles.calendar) and (
            roles.clocks or roles.hours or roles.periods
        )
        choices = [*roles.moments, *roles.dates, *roles.clocks]
        if chosen is not None and chosen not in choices:
            raise InputError(
                f"{self.table.source}: column {quoted(chosen.name)} holds no dates or times. "
                f"Choose --time-column from {listed(column.name for column in choices)}."
            )
        if chosen in roles.moments or (chosen is None and roles.moments):
            moment = chosen or self._main_moment()
            # A moment that stays the same all day, such as midnight in UTC, is only the date.
            times = zip(*(column.cells for column in roles.columns), strict=True)
            if not (split_in_two and len(set(moment.cells)) * 12 < len(set(times))):
                return self._from_moment(moment)
        return self._from_parts(chosen)

    @property
    def _titles(self) -> list[str]:
        """Without those that say when the file was made, which is on the maker's clock."""
        return [title for title in self.table.titles if BOOKKEEPING_WORDS.isdisjoint(words(title))]

    def _read(self, column: Column) -> Stamps:
        if kind := self.roles.numeric.get(column):
            return read_numeric_stamps(self.table, column, kind, self.notes)
        return read_stamps(self.table, column, self.notes, self.date_order)

    def _full_moments(self) -> list[Column]:
        """The moments that change with every step, unlike a time of publication."""
        variety = {column: len(set(column.cells) - BLANKS) for column in self.roles.moments}
        return [column for column, n in variety.items() if n >= 0.6 * max(variety.values())]

    def _is_absolute(self, column: Column) -> bool:
        cell = column.sample()[0]
        return (
            self.roles.numeric.get(column) == "epoch"
            or _marks_utc(column)
            or re.search(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d(?::?\d\d)?)$", cell) is not None
        )

    def _main_moment(self) -> Column:
        moments = self._full_moments()
        starts = [column for column in moments if not marks_end(column)] or moments
        starts = [column for column in starts if self._is_absolute(column)] or starts
        starts = [column for column in starts if marks_start(column)] or starts
        if len(starts) > 1 and not self._is_absolute(starts[0]):
            first, second = (self._read(column).wall for column in starts[:2])
            # Equal times, or each row's second time being the next row's first, leave no doubt.
            agree = (first == second).all() or np.isin(second, first).mean() > 0.6
            if not agree or np.median(second - first) not in (0, usual_step(first)):
                raise InputError(
                    f"{self.table.source} has several columns of times. "
                    f"Choose --time-column from {listed(column.name for column in starts)}."
                )
        return starts[0]

    def _from_moment(self, column: Column) -> Written:
        stamps = self._read(column)
        self._require(column, stamps.date != ABSENT, "has no date")
        # Spreadsheets leave out the time at midnight; then no other row of that day has it.
        is_midnight = ~np.isin(stamps.date, stamps.date[stamps.clock == 0])
        self._require(column, (stamps.clock != ABSENT) | is_midnight, "has no time")
        written = self._written(column, stamps, stamps.wall, [column])
        others = [other for other in self._full_moments() if other is not column]
        if self._is_absolute(column):
            local = [o for o in others if marks_end(o) == marks_end(column)]
            written = self._with_local(written, [o for o in local if not _marks_utc(o)])
        ends = [
            other
            for other in others
            if marks_end(other) and self._is_absolute(other) == self._is_absolute(column)
        ]
        if ends and not marks_end(column):
            end = self._read(ends[0])
            length = np.where(end.date != ABSENT, end.wall - stamps.wall, ABSENT)
            written = replace(written, length=length)
        return written

    def _with_local(self, written: Written, candidates: list[Column]) -> Written:
        instants = written.wall - (0 if written.offset is None else written.offset)
        for column in candidates:
            local = self._read(column)
            offset = local.wall - instants
            plausible = (abs(offset) <= 14 * HOUR) & (offset % 900 == 0)
            if plausible.mean() > 0.9 and offset[plausible].any():
                self.notes.assume(
                    f"Times are from {quoted(written.column.name)}, "
                    f"and local days from {quoted(column.name)}."
                )
                return replace(written, local_offset=np.where(plausible, offset, ABSENT))
        return written

    def _from_parts(self, chosen: Column | None) -> Written:
        roles = self.roles
        clock_column = self._pick(roles.clocks, chosen)
        date_column = self._pick(roles.dates, chosen)
        offset = np.full(len(self.table), ABSENT)
        if date_column is not None:
            dates = self._read(date_column)
            date = self._filled_down(date_column, dates.date)
            offset = dates.offset
        elif roles.calendar:
            parts = [roles.calendar[part] for part in ("year", "month", "day")]
            date_column = parts[-1]
            date = dates_of(*(whole_numbers(self.table, part) for part in parts))
            self._require(date_column, date != ABSENT, "is not a day of that month")
        else:
            assert clock_column is not None
            date_column = clock_column
            date = self._filled_down(clock_column, self._read(clock_column).date)

        if clock_column is not None:
            stamps = self._read(clock_column)
            is_heading = (stamps.clock == ABSENT) & ~self.filled
            self._require(clock_column, (stamps.clock != ABSENT) | is_heading, "has no time")
            ends = [c for c in roles.clocks if marks_end(c) and c is not clock_column]
            if ends and not marks_end(clock_column):
                length = (self._read(ends[0]).clock - stamps.clock - 1) % DAY + 1
                stamps = replace(stamps, length=length)
            wall = np.where(is_heading, ABSENT, date + stamps.clock)
            return self._written(clock_column, stamps, wall, [clock_column, date_column])
        if roles.hours or roles.periods:
            periods = read_periods(self.table, date, self.filled, self.stamps_option, self.notes)
            wall = date + periods.elapsed
            stamps = replace(Stamps.of(wall), length=periods.length)
            written = self._written(periods.column, stamps, wall, [periods.column, date_column])
            return replace(written, periods=periods)
        return self._daily(date_column, replace(Stamps.of(date), offset=offset))

    def _daily(self, column: Column, stamps: Stamps) -> Written:
        self.table.refuse(column, pd.Index(stamps.date).duplicated(), _LOST_TIMES)
        daily = len(self.table) > 1
        if daily:
            self.notes.assume("Each row has a date but no time, so it holds for the whole day.")
        written = self._written(column, stamps, stamps.date, [column])
        return replace(written, marks="start", daily=daily)

    def _pick(self, columns: list[Column], chosen: Column | None) -> Column | None:
        if chosen in columns:
            return chosen
        columns = [column for column in columns if not marks_end(column)] or columns
        columns = [column for column in columns if marks_start(column)] or columns
        columns = [column for column in columns if "delivery" in column.words] or columns
        if len({tuple(column.cells) for column in columns}) > 1:
            raise InputError(
                f"{self.table.source} has several columns of dates or times. "
                f"Choose --time-column from {listed(column.name for column in columns)}."
            )
        return columns[0] if columns else None

    def _filled_down(self, column: Column, date: Integers) -> Integers:
        """Dates that are written once for each day hold for the rows below."""
        if date[0] == ABSENT:
            date = np.concatenate([[self._title_date(column)], date[1:]])
        return date[np.maximum.accumulate(np.where(date != ABSENT, np.arange(len(date)), 0))]

    def _title_date(self, column: Column) -> int:
        dated = [title for title in self._titles if _DATE_IN_TITLE.search(title)]
        found = _DATE_IN_TITLE.findall(dated[0]) if len(dated) == 1 else []
        if not found or not is_stamp(found[0]):
            raise InputError(
                f"{self.table.place(0)}: {quoted(column.cells[0])} in column {quoted(column.name)} "
                "has no date, and no title gives one. Add a column of dates."
            )
        # The column's own dates help to tell the title's day from its month.
        cells = [found[0], *(cell for cell in column.cells if _DATE_IN_TITLE.fullmatch(cell))]
        title = Table(self.table.source, (), np.ones(len(cells), dtype=np.int64))
        self.notes.assume(f"The first date is from the title {quoted(dated[0])}.")
        return int(read_stamps(title, Column("title", cells), self.notes, self.date_order).date[0])

    def _require(self, column: Column, good: Booleans, fault: str) -> None:
        self.table.refuse(column, ~good, f"{fault}. Correct the row or delete it.")

    def _written(
        self, column: Column, stamps: Stamps, wall: Integers, named_by: list[Column]
    ) -> Written:
        has_offset = stamps.offset != ABSENT
        if has_offset.any():
            self._require(column, has_offset | (wall == ABSENT), "has no offset, unlike other rows")
        zones = zones_of_labels(set(stamps.labels))
        if stamps.labels and not zones:
            raise InputError(
                f"{self.table.source}: column {quoted(column.name)} mixes the time zones "
                f"{listed(sorted(stamps.labels))}. Use one zone throughout."
            )
        for labels in self.roles.zone_labels:
            zones = zones or zones_in_text(" ".join(sorted(set(labels.cells))[:10]))
        for name in (c.name for c in named_by if c.named):
            zones = zones or zones_in_text(name)
        for title in self._titles:
            zones = zones or zones_in_text(title, any_case=False)
        return Written(
            column=column,
            wall=wall,
            length=stamps.length,
            second_pass=self._second_pass(stamps),
            zones=zones,
            offset=stamps.offset if has_offset.any() else None,
            marks="start" if marks_start(column) else "end" if marks_end(column) else None,
        )

    def _second_pass(self, stamps: Stamps) -> Integers:
        if (stamps.summer == 1).any():
            return np.where(stamps.summer == ABSENT, ABSENT, 1 - stamps.summer)
        for column in self.roles.repeat_flags:
            flagged = np.array([cell.lower() in _YES for cell in column.cells])
            # A flag that is up for more than the repeated hour marks summer time instead.
            if flagged.any() and len(set(stamps.clock[flagged] // HOUR)) <= 2:
                return flagged.astype(np.int64)
        return np.full(len(self.table), ABSENT)


def refuse_lost_times(table: Table) -> None:
    """Refuse a table with several rows for each date and nothing to tell them apart."""
    roles = find_roles(table)
    if roles.dates and not roles.has_times_of_day:
        dates = pd.Series(zip(*(column.cells for column in roles.dates), strict=True))
        table.refuse(roles.dates[0], dates.duplicated().to_numpy(), _LOST_TIMES)


def _marks_utc(column: Column) -> bool:
    return zones_in_text(column.name) == [UTC]


def usual_step(times: Integers) -> int:
    """The most common distance between neighbouring times; an hour if there is only one time."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def steady_steps(distances: Integers) -> Integers:
    """Where a distance comes three times in a row, which a stray time or a gap does not bring."""
    return np.flatnonzero((distances[:-2] == distances[1:-1]) & (distances[:-2] == distances[2:]))


def latest_of(marked: Integers, count: int) -> Integers:
    """For each of `count` rows, which of the marked rows came last; before any, the first."""
    return np.maximum(np.searchsorted(marked, np.arange(count), side="right") - 1, 0)

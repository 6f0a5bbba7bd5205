"""Joins the time columns into one written time for each row."""

import re
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table
from compare.reading.tables.spellings import is_stamp
from compare.reading.tables.text import listed, offers, quoted, words
from compare.reading.tables.zones import DAY, HOUR, zones_in_text, zones_of_labels
from compare.reading.times.periods import read_periods
from compare.reading.times.roles import BOOKKEEPING_WORDS, find_roles, marks_end, marks_start
from compare.reading.times.stamps import (
    ABSENT,
    Stamps,
    dates_of,
    numeric_kind,
    read_stamps,
    usual_step,
    whole_numbers,
)
from fidelity.support.quantities import Booleans, Integers

_DATE = re.compile(r"(?<![\d./-])(?:\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4})(?!\d)")
_WITH_OFFSET = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d(?::?\d\d)?)$")


class Written(NamedTuple):
    """What the file says of each row's time, before a time zone is applied."""

    column: Column
    stamps: Stamps
    zones: list[tzinfo]
    """What the file calls its clock, likeliest first."""
    kind: str = "clock"
    """Or "number", for numbered periods, or "day", for rows that have only a date."""
    local_offset: Integers | None = None
    """From a column of local times beside the one that is read."""


def written_times(table: Table, filled: Booleans) -> Written:
    roles, name = find_roles(table), table.options.time_column
    choices = [*roles.moments, *roles.dates, *roles.clocks]
    chosen = None if name is None else table.column(name, "--time-column", choices)
    if chosen and chosen not in choices:
        remedy = offers("--time-column", (c.name for c in choices)) or "a column of them"
        raise table.error(f"column {quoted(chosen.name)} holds no dates or times. Give {remedy}.")
    if roles.moments and chosen in (None, *roles.moments):
        # A time of publication changes seldom, and one that is the same all day is only the date.
        most = max(len(column.distinct) for column in roles.moments)
        moments = [column for column in roles.moments if len(column.distinct) >= 0.6 * most]
        in_parts = (roles.dates or roles.calendar) and [*roles.clocks, *roles.hours, *roles.periods]
        if not (in_parts and 12 * most < len(table)):
            return _from_moment(table, chosen or _main(table, moments), moments)
    return _from_parts(table, chosen, filled)


def _is_absolute(column: Column) -> bool:
    is_utc = _is_in_utc(column) or numeric_kind(column.sample) == "epoch"
    return is_utc or _WITH_OFFSET.search(column.sample[0]) is not None


def _main(table: Table, columns: list[Column]) -> Column:
    """Of several columns of one kind, that which tells when a step starts."""
    for prefers in (lambda c: not marks_end(c), _is_absolute, marks_start):
        columns = list(filter(prefers, columns)) or columns
    columns = [column for column in columns if "delivery" in column.words] or columns
    if len(columns) > 1:
        first, second = (read_stamps(table, column).instants for column in columns[:2])
        # Equal times, or each row's second time being the next row's first, leave no doubt.
        apart = np.median(second - first)
        if apart not in (0, usual_step(first) % DAY) or np.isin(second, first).mean() <= 0.6:
            choices = offers("--time-column", (column.name for column in columns))
            raise table.error(f"it has several columns of times. Give {choices}.")
    return columns[0]


def _from_moment(table: Table, column: Column, moments: list[Column]) -> Written:
    stamps, is_absolute = read_stamps(table, column), _is_absolute(column)
    table.refuse(column, stamps.date == ABSENT, "has no date. Correct the row or delete it.")
    # Spreadsheets leave out the time at midnight; then no other row of that day has it.
    lacks_time = (stamps.clock == ABSENT) & np.isin(stamps.date, stamps.date[stamps.clock == 0])
    table.refuse(column, lacks_time, "has no time. Correct the row or delete it.")
    ends = [c for c in moments if marks_end(c) and _is_absolute(c) == is_absolute]
    if ends and not marks_end(column):
        end = read_stamps(table, ends[0])
        length = np.where(end.date != ABSENT, end.wall - stamps.wall, ABSENT)
        stamps = stamps._replace(length=length)
    written = _with_zones(table, stamps, column)
    for other in moments if is_absolute else ():
        if other is not column and marks_end(other) == marks_end(column):
            offset = read_stamps(table, other).wall - stamps.instants
            plausible = (abs(offset) <= 14 * HOUR) & (offset % 900 == 0)
            if plausible.mean() > 0.9 and offset[plausible].any() and not _is_in_utc(other):
                names = quoted(column.name), quoted(other.name)
                table.notes.assume("Times are from {}, and local days from {}.".format(*names))
                return written._replace(local_offset=np.where(plausible, offset, ABSENT))
    return written


def _is_in_utc(column: Column) -> bool:
    return zones_in_text(column.name) == [UTC]


def _from_parts(table: Table, chosen: Column | None, filled: Booleans) -> Written:
    roles = find_roles(table)

    def main(columns: list[Column]) -> Column | None:
        return chosen if chosen in columns else _main(table, columns) if columns else None

    def on_the_clock_of(other: Column | None, columns: list[Column]) -> list[Column]:
        """A date in UTC does not go with a local time of day, nor the other way round."""
        return [c for c in columns if other and _is_in_utc(c) == _is_in_utc(other)] or columns

    dated = main(on_the_clock_of(chosen, roles.dates))
    clock = main(on_the_clock_of(chosen or dated, roles.clocks))
    if dated is None and len(roles.calendar) == 3:
        dated = roles.calendar["day"]
        parts = (whole_numbers(table, roles.calendar[part]) for part in ("year", "month", "day"))
        days = Stamps.of(dates_of(*parts))
        table.refuse(dated, days.date < ABSENT + DAY, "is not a day of that month. Correct it.")
    else:
        dated = dated or clock
        assert dated is not None
        days = read_stamps(table, dated)
        days = days._replace(date=_filled_down(table, dated, days.date))

    if clock is not None:
        stamps = read_stamps(table, clock)
        table.refuse(clock, (stamps.clock == ABSENT) & filled, "has no time. Correct the row.")
        if not marks_end(clock) and (ends := list(filter(marks_end, roles.clocks))):
            length = (read_stamps(table, ends[0]).clock - stamps.clock - 1) % DAY + 1
            stamps = stamps._replace(length=length)
        # A row with only a date heads the rows of its day.
        stamps = stamps._replace(date=np.where(stamps.clock == ABSENT, ABSENT, days.date))
        return _with_zones(table, stamps, clock, dated)
    if numbered := on_the_clock_of(dated, roles.hours or roles.periods):
        column, stamps = read_periods(table, numbered[0], days.date, filled)
        return _with_zones(table, stamps, column, dated)._replace(kind="number")
    refuse_lost_times(table)
    written = _with_zones(table, Stamps.of(days.date)._replace(offset=days.offset), dated)
    if len(table) > 1:
        table.notes.assume("Each row has a date but no time, so it holds for the whole day.")
    return written._replace(kind="day" if len(table) > 1 else "clock")


def refuse_lost_times(table: Table) -> None:
    """Refuse a table with several rows for each date and nothing to tell them apart."""
    roles = find_roles(table)
    if roles.has_dates and not roles.has_times_of_day:
        columns = roles.dates or list(roles.calendar.values())
        dates = pd.Series(zip(*(column.cells for column in columns), strict=True))
        cause = "repeats a date, and no column gives the time of day. Add a column named Hour; "
        cause += "if a spreadsheet has dropped the times, download the file again."
        table.refuse(columns[0], dates.duplicated().to_numpy(), cause)


def _titles(table: Table) -> list[str]:
    """Without those that say when the file was made, which is on the maker's clock."""
    return [title for title in table.titles if BOOKKEEPING_WORDS.isdisjoint(words(title))]


def title_date(table: Table) -> str | None:
    """The first date of the only title that has any."""
    found = [match[0] for title in _titles(table) if (match := _DATE.search(title))]
    return found[0] if len(set(found)) == 1 and is_stamp(found[0]) else None


def _filled_down(table: Table, column: Column, date: Integers) -> Integers:
    """Dates that are written once for each day hold for the rows below."""
    if date[0] == ABSENT:
        if (first := title_date(table)) is None:
            raise table.fault(column, 0, "has no date, nor has a title. Add a column of dates.")
        table.notes.assume(f"The first date, {first}, is from the title.")
        # The column's own dates help to tell the title's day from its month.
        cells = [first, *(cell if _DATE.fullmatch(cell) else "" for cell in column.cells[1:])]
        date = np.append(read_stamps(table, Column("title", cells)).date[0], date[1:])
    return date[np.maximum.accumulate(np.where(date != ABSENT, np.arange(len(date)), 0))]


def _as_zone(label: str) -> str:
    """A column of zones may hold bare offsets, like +02:00 or 2."""
    return re.sub(r"^(?=[-+]\d)", "UTC", re.sub(r"^(?=\d)", "+", label))


def _with_zones(table: Table, stamps: Stamps, *columns: Column) -> Written:
    roles, column = find_roles(table), columns[0]
    if (stamps.offset != ABSENT).any():
        lacking = (stamps.offset == ABSENT) & (stamps.date != ABSENT)
        table.refuse(column, lacking, "has no offset, unlike other rows. Correct the row.")
    zones = zones_of_labels(set(stamps.labels))
    if stamps.labels and not zones:
        mixed = listed(sorted(stamps.labels))
        raise table.error(f"column {quoted(column.name)} mixes the time zones {mixed}. Use one.")
    labels = (" ".join(map(_as_zone, each.distinct[:10])) for each in roles.zone_labels)
    for text in (*labels, *(each.name for each in columns if each.named)):
        zones = zones or zones_in_text(text)
    for title in _titles(table):
        zones = zones or zones_in_text(title, any_case=False)
    if not (stamps.summer == 1).any():
        stamps = stamps._replace(summer=np.full(len(table), ABSENT))
        for flags in roles.repeat_flags:
            repeats = np.array([x.lower() in ("y", "yes", "true", "1", "x") for x in flags.cells])
            # A flag that is up for more than the repeated hour marks summer time instead.
            if 0 < len(set(stamps.clock[repeats] // HOUR)) <= 2:
                stamps = stamps._replace(summer=np.where(repeats, 0, 1))
    return Written(column, stamps, zones)

"""Joins the time columns into one written time for each row."""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, zones_in_text
from compare.reading.times.periods import read_periods
from compare.reading.times.roles import START_WORDS, Roles, marks_end, titles_of
from compare.reading.times.stamps import Stamps, parts_of, read_stamps, whole_numbers
from compare.reading.times.steps import ABSENT, filled_down, usual_step
from fidelity.support.quantities import Booleans, Integers

_DATE = re.compile(r"(?<![\d./-])(?:\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\1\d{4})(?!\d)")


def written_times(table: Table, roles: Roles, filled: Booleans) -> Stamps:
    choices, name = [*roles.moments, *roles.dates, *roles.clocks], table.options.time_column
    chosen = None if name is None else table.column(name, "--time-column", choices)
    if chosen and chosen not in choices:
        cause = f"column {quoted(chosen.name)} holds no dates or times"
        raise table.ask(cause, "--time-column", [c.name for c in choices] or ["another column"])
    # A time of publication changes seldom, and one that is the same all day is only the date.
    most = max((len(column.distinct) for column in roles.moments), default=0)
    moments = [column for column in roles.moments if len(column.distinct) >= 0.6 * most]
    in_parts = (roles.dates or roles.calendar) and [*roles.clocks, *roles.hours, *roles.periods]
    if moments and chosen in (None, *roles.moments) and not (in_parts and 12 * most < len(table)):
        stamps, dated = _from_moments(table, chosen or _main(table, moments), moments), None
    else:
        stamps, dated = _from_parts(table, roles, chosen, filled)

    # A column of zones may hold bare offsets, like +02:00 or 2.
    labels = [re.sub(r"^(?=\d)", "+", " ".join(c.distinct[:10])) for c in roles.zone_labels]
    for text in (*labels, *(c.name for c in (stamps.column, dated) if c and c.named)):
        stamps.zones = stamps.zones or zones_in_text(text)
    for title in titles_of(table):
        stamps.zones = stamps.zones or zones_in_text(title, any_case=False)
    if 1 not in stamps.summer:
        stamps.summer = _summer_by_flag(roles, stamps.clock)
    return stamps


def title_date(table: Table) -> str | None:
    """The first date of the only title that has any."""
    found = {match[0] for title in titles_of(table) if (match := _DATE.search(title))}
    return found.pop() if len(found) == 1 else None


def refuse_lost_times(table: Table, roles: Roles) -> None:
    """Refuse a table with several rows for each date and nothing to tell them apart."""
    if roles.has_dates and not roles.has_times_of_day:
        columns = roles.dates or list(roles.calendar.values())
        dates = pd.Series(zip(*(column.cells for column in columns), strict=True))
        cause = "repeats a date, and no column gives the time of day. Add a column named Hour; "
        cause += "if a spreadsheet has dropped the times, download the file again."
        table.refuse(columns[0], dates.duplicated().to_numpy(), cause)


def _is_in_utc(column: Column) -> bool:
    return zones_in_text(column.name) == [UTC]


def _is_absolute(column: Column) -> bool:
    _, _, zones, *_ = parts_of(column, column.sample)
    return _is_in_utc(column) or re.fullmatch(r" ?(Z|[-+][\d:]+)", zones[0]) is not None


def _main(table: Table, columns: list[Column]) -> Column:
    """Of several columns of one kind, that which tells when a step starts."""
    for prefers in (lambda c: not marks_end(c), _is_absolute, lambda c: c.says(START_WORDS)):
        columns = list(filter(prefers, columns)) or columns
    columns = [column for column in columns if "delivery" in column.words] or columns
    if len(columns) > 1:
        first, second = (read_stamps(table, column).instants for column in columns[:2])
        # Equal times, or each row's second time being the next row's first, leave no doubt.
        apart = np.median(second - first)
        if apart not in (0, usual_step(first) % DAY) or np.isin(second, first).mean() <= 0.6:
            names = (column.name for column in columns)
            raise table.ask("it has several columns of times", "--time-column", names)
    return columns[0]


def _with_ends(table: Table, column: Column, others: list[Column]) -> Stamps:
    """The column's times, with the ends of their steps if another column has those."""
    stamps = read_stamps(table, column)
    ends = [c for c in others if marks_end(c) and _is_absolute(c) == _is_absolute(column)]
    if ends and not marks_end(column):
        stamps.end = read_stamps(table, ends[0]).clock
    return stamps


def _from_moments(table: Table, column: Column, moments: list[Column]) -> Stamps:
    stamps = _with_ends(table, column, moments)
    table.refuse(column, stamps.date == ABSENT, "has no date. Correct the row or delete it.")
    # Spreadsheets leave out the time at midnight; then no other row of that day has it.
    lacks_time = (stamps.clock == ABSENT) & np.isin(stamps.date, stamps.date[stamps.clock == 0])
    table.refuse(column, lacks_time, "has no time. Correct the row or delete it.")
    for other in moments if _is_absolute(column) else ():
        if other is not column and marks_end(other) == marks_end(column) and not _is_in_utc(other):
            offset = read_stamps(table, other).wall - stamps.instants
            plausible = (abs(offset) <= 14 * HOUR) & (offset % 900 == 0)
            if plausible.mean() > 0.9 and offset[plausible].any():
                names = quoted(column.name), quoted(other.name)
                table.notes.assume("Times are from {}, and local days from {}.".format(*names))
                return replace(stamps, local_offset=offset)
    return stamps


def _from_parts(
    table: Table, roles: Roles, chosen: Column | None, filled: Booleans
) -> tuple[Stamps, Column]:
    """The times, and the column of their dates."""

    def on_the_clock_of(other: Column | None, columns: list[Column]) -> list[Column]:
        """A date in UTC does not go with a local time of day, nor the other way round."""
        alike = [c for c in columns if other and _is_in_utc(c) == _is_in_utc(other)]
        return [c for c in columns if c is chosen] or alike or columns

    dates = on_the_clock_of(chosen, roles.dates)
    if not dates and len(roles.calendar) == 3:
        parts = (whole_numbers(table, roles.calendar[part]) for part in ("year", "month", "day"))
        dates = [replace(roles.calendar["day"], cells=list(map("{}-{}-{}".format, *parts)))]
    dated = _main(table, dates or on_the_clock_of(chosen, roles.clocks))
    days = read_stamps(table, dated)
    days.date = _dates_of_all_rows(table, days)
    if roles.clocks:
        clock = _main(table, on_the_clock_of(chosen or dated, roles.clocks))
        stamps = _with_ends(table, clock, roles.clocks)
        table.refuse(clock, (stamps.clock == ABSENT) & filled, "has no time. Correct the row.")
        # A row with only a date heads the rows of its day.
        return replace(stamps, date=np.where(stamps.clock == ABSENT, ABSENT, days.date)), dated
    if numbered := on_the_clock_of(dated, roles.hours or roles.periods):
        return read_periods(table, roles, numbered[0], days.date, filled), dated
    refuse_lost_times(table, roles)
    if len(table) > 1:
        table.notes.assume("Each row has a date but no time, so it holds for the whole day.")
        days.kind = "day"
    return days, dated


def _dates_of_all_rows(table: Table, days: Stamps) -> Integers:
    """Dates that are written once for each day hold for the rows below."""
    if days.date[0] == ABSENT:
        if (first := title_date(table)) is None:
            raise table.fault(days.column, 0, "has no date, nor has a title. Add the dates.")
        table.notes.assume(f"The first date, {first}, is from the title.")
        # The column's own dates help to tell the title's day from its month.
        cells = [first, *(x if _DATE.fullmatch(x) else "" for x in days.column.cells[1:])]
        days.date[0] = read_stamps(table, Column("title", cells)).date[0]
    return filled_down(days.date)


def _summer_by_flag(roles: Roles, clock: Integers) -> Integers:
    for flags in roles.repeat_flags:
        repeats = np.array([x.lower() in ("y", "yes", "true", "1", "x") for x in flags.cells])
        # A flag that is up for more than the repeated hour marks summer time instead.
        if 0 < len(set(clock[repeats] // HOUR)) <= 2:
            return np.where(repeats, 0, 1)
    return np.full(len(clock), ABSENT)

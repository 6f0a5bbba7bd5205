"""Joins the time columns into one written time for each row."""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, zones_in_text
from compare.reading.times.roles import WHOLE_DAYS, Roles, marks_of, stated_marks, titles_of
from compare.reading.times.stamps import Stamps, parts_of, read_stamps, whole_numbers
from compare.reading.times.steps import ABSENT, filled_down, usual_step
from fidelity.support.quantities import Booleans, Integers

_DATE = re.compile(r"(?<![\d./-])(?:\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\1\d{4})(?!\d)")
_DURATIONS = {f"PT{length // 60}M": length for length in WHOLE_DAYS.values()} | {"PT1H": HOUR}


def written_times(table: Table, roles: Roles, filled: Booleans) -> Stamps:
    dated, timed = _date_and_time_columns(table, roles)
    stamps = read_stamps(table, timed or dated)
    date = _all_dates(table, stamps if stamps.column is dated else read_stamps(table, dated))
    if timed:
        # Spreadsheets leave out the time at midnight; then no other row of that day has it.
        is_midnight = (stamps.date != ABSENT) & ~np.isin(date, date[stamps.clock == 0])
        lacking = stamps.clock == ABSENT
        table.refuse(timed, lacking & filled & ~is_midnight, "has no time. Correct the row.")
        stamps.date = np.where(lacking & ~filled, ABSENT, date)  # Such a row only heads its day.
        _add_from_others(table, stamps, roles.moments if timed in roles.moments else roles.clocks)
    elif numbered := _on_the_clock_of(dated, roles.hours or roles.periods):
        stamps = _numbered(table, roles, numbered[0], date, filled)
    elif len(table) > 1:
        table.notes.assume("Each row has a date but no time, so it holds for the whole day.")
        stamps.date, stamps.kind = date, "day"

    # A column of zones may hold bare offsets, like +02:00 or 2.
    labels = [re.sub(r"^(?=\d)", "+", " ".join(c.distinct[:10])) for c in roles.zone_labels]
    for text in (*labels, stamps.column.name, dated.name):
        stamps.zones = stamps.zones or zones_in_text(text)
    for title in titles_of(table):
        stamps.zones = stamps.zones or zones_in_text(title, any_case=False)
    for flags in () if 1 in stamps.summer else roles.repeat_flags:
        repeats = np.array([x.lower() in ("y", "yes", "true", "1", "x") for x in flags.cells])
        # A flag that is up for more than the repeated hour marks summer time instead.
        if 0 < len(set(stamps.clock[repeats] // HOUR)) <= 2:
            stamps.summer = np.where(repeats, 0, 1)
    return stamps


def title_date(table: Table) -> str | None:
    """The first date of the only title that has any."""
    found = {match[0] for title in titles_of(table) if (match := _DATE.search(title))}
    return found.pop() if len(found) == 1 else None


def _date_and_time_columns(table: Table, roles: Roles) -> tuple[Column, Column | None]:
    """They may be one column. There is none of times where rows are numbered periods or days."""
    choices, name = [*roles.moments, *roles.dates, *roles.clocks], table.options.time_column
    chosen = None if name is None else table.column(name, "--time-column", choices)
    if chosen and chosen not in choices:
        cause = f"column {quoted(chosen.name)} holds no dates or times"
        raise table.ask(cause, "--time-column", [c.name for c in choices] or ["another column"])
    # A time of publication changes seldom, and one that is the same all day is only the date.
    most = max((len(column.distinct) for column in roles.moments), default=0)
    in_parts = (roles.dates or roles.calendar) and [*roles.clocks, *roles.hours, *roles.periods]
    if most and chosen in (None, *roles.moments) and not (in_parts and 12 * most < len(table)):
        moment = chosen or _main(table, [c for c in roles.moments if len(c.distinct) >= 0.6 * most])
        return moment, moment
    dates, clocks = ([c for c in x if c is chosen] or x for x in (roles.dates, roles.clocks))
    if not dates and len(roles.calendar) == 3:
        parts = (whole_numbers(table, roles.calendar[part]) for part in ("year", "month", "day"))
        dates = [replace(roles.calendar["day"], cells=list(map("{}-{}-{}".format, *parts)))]
    dated = _main(table, _on_the_clock_of(chosen, dates) or clocks)
    return dated, _main(table, _on_the_clock_of(dated, clocks)) if clocks else None


def _is_in_utc(column: Column) -> bool:
    return zones_in_text(column.name) == [UTC]


def _is_absolute(column: Column) -> bool:
    _, _, zones, *_ = parts_of(column, column.sample)
    return _is_in_utc(column) or re.fullmatch(r" ?(Z|[-+][\d:]+)", zones[0]) is not None


def _on_the_clock_of(other: Column | None, columns: list[Column]) -> list[Column]:
    """A date in UTC does not go with a local time of day, nor the other way round."""
    return [c for c in columns if other and _is_in_utc(c) == _is_in_utc(other)] or columns


def _main(table: Table, found: list[Column]) -> Column:
    """Of several columns of one kind, that which tells when a step starts."""
    for prefers in (lambda c: marks_of(c) != "end", _is_absolute, marks_of):
        found = list(filter(prefers, found)) or found
    if len(found := [column for column in found if "delivery" in column.words] or found) > 1:
        first, second = (read_stamps(table, column).instants for column in found[:2])
        # Equal times, or each row's second time being the next row's first, leave no doubt.
        apart = np.median(second - first)
        if apart not in (0, usual_step(first) % DAY) or np.isin(second, first).mean() <= 0.6:
            raise table.ask("several columns hold times", "--time-column", (c.name for c in found))
    return found[0]


def _add_from_others(table: Table, stamps: Stamps, others: list[Column]) -> None:
    """Other columns of its kind may give the ends of the steps, or local times beside UTC."""
    is_end, is_absolute = marks_of(stamps.column) == "end", _is_absolute(stamps.column)
    for other in (c for c in reversed(others) if c is not stamps.column):
        is_alike = is_end == (marks_of(other) == "end")
        if not (is_alike or is_end) and _is_absolute(other) == is_absolute:
            stamps.end = read_stamps(table, other).clock
        elif is_alike and is_absolute and not _is_in_utc(other):
            offset = read_stamps(table, other).wall - stamps.instants
            if ((abs(offset) <= 14 * HOUR) & (offset % 900 == 0)).mean() > 0.9 and offset.any():
                table.notes.assume(f"Local days are from {quoted(other.name)}.")
                stamps.local_offset = offset


def _all_dates(table: Table, days: Stamps) -> Integers:
    """Dates that are written once for each day hold for the rows below."""
    if days.date[0] == ABSENT:
        if (first := title_date(table)) is None:
            raise table.fault(days.column, 0, "has no date, nor has a title. Add the dates.")
        table.notes.assume(f"The first date, {first}, is from the title.")
        # The column's own dates help to tell the title's day from its month.
        cells = [first, *(x if _DATE.fullmatch(x) else "" for x in days.column.cells[1:])]
        days.date[0] = read_stamps(table, Column("title", cells)).date[0]
    return filled_down(days.date)


def _numbered(
    table: Table, roles: Roles, column: Column, date: Integers, filled: Booleans
) -> Stamps:
    """A row's time of day is the seconds that its number counts from midnight."""
    part = next(iter([*roles.minutes, *roles.periods] if roles.hours else []), None)
    if part in roles.periods and len({*zip(date, column.cells, strict=True)}) > 0.9 * len(table):
        part = None  # Each hour has one row, so this is a tariff's period or a year's quarter.
    if part and part in roles.periods and whole_numbers(table, part).max() > 12:
        column, part = part, None
    numbers, marks = whole_numbers(table, column), stated_marks(table, column)
    if column in roles.hours and numbers.max() < 24:
        # An hour that ends at 0 is the 24th: of its own date if it follows the 23rd there.
        zero = numbers == 0
        closes = (np.roll(numbers, 1) == 23) & (np.diff(date, prepend=ABSENT) == 0)
        if not (marks or zero.any()):
            cause = f"{quoted(column.name)} has no hour 0 or 24, so hour 1 may start or end at 1:00"
            raise table.ask(cause, "--stamps", ["start", "end"])
        if marks == "end" or not (marks or (zero & ~closes).any()):
            numbers, date = np.where(zero, 24, numbers), np.where(zero & ~closes, date - DAY, date)
    first = int(marks == "end" if marks else numbers.min() > 0)
    table.notes.assume(f"Number {first} in column {quoted(column.name)} starts at midnight.")
    table.refuse(column, numbers < first, "cannot mark the end of a period. Give --stamps start.")

    index, length, absent = numbers - first, np.full(len(table), HOUR), np.full(len(table), ABSENT)
    if column not in roles.hours or not (part or index.max() < 25):
        length = _period_lengths(table, column, date, np.where(filled, index + 1, 0))
    clock, end = index * length, (index + 1) * length
    if part and part in roles.minutes:
        clock, end = clock + 60 * whole_numbers(table, part), absent
    elif part and (within := whole_numbers(table, part)).any():
        if within.min() != 1 or 24 * within.max() not in WHOLE_DAYS:
            raise table.fault(part, 0, "does not count the parts of an hour from 1. Correct it.")
        length = length // within.max()
        clock, end = clock + (within - 1) * length, clock + within * length
    table.refuse(column, filled & (clock >= DAY + HOUR), "is beyond the day. Correct it.")
    return Stamps(column, date, clock, end, absent, absent, [], "number")


def _period_lengths(table: Table, column: Column, date: Integers, ordinal: Integers) -> Integers:
    """As stated, or from each day's highest number. Markets move only to shorter periods."""
    for stated in table.columns:
        if _DURATIONS.keys() >= set(stated.cells):
            return np.array([_DURATIONS[cell] for cell in stated.cells])
    if "settlement" in column.name.lower() and ordinal.max() <= 50:
        return np.full(len(table), HOUR // 2)
    highest = pd.Series(ordinal).groupby(date).max()
    if (lengths := highest.map(WHOLE_DAYS)).isna().all():
        cause = f"no day in column {quoted(column.name)} is whole, so a period's length is unknown"
        raise table.error(f"{cause}. Export whole days, or add a column of times.")
    return np.asarray(lengths.cummin().ffill().bfill().reindex(date), dtype=np.int64)

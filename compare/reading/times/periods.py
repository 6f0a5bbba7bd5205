"""Hours and settlement periods that are given by their number within the day."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, instants_of, wall_of
from compare.reading.times.roles import PERIOD_NUMBER, find_roles, marks_end, marks_start
from compare.reading.times.stamps import ABSENT
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

_PERIODS_PER_HOUR = (1, 2, 4, 12)
_DURATIONS = {f"PT{60 // n}M": HOUR // n for n in _PERIODS_PER_HOUR} | {"PT1H": HOUR}


@dataclass(frozen=True, eq=False)
class Periods:
    """Each row's midnight, the seconds that its number puts after it, and its length."""

    column: Column
    date: Integers
    elapsed: Integers
    length: Integers


def whole_numbers(table: Table, column: Column) -> Integers:
    number = {}
    for cell in set(column.cells):
        match = PERIOD_NUMBER.fullmatch(cell) or re.fullmatch(r"([0-9]{4})(?:[.,]0+)?", cell)
        number[cell] = int(match[1]) if match else ABSENT
    numbers = np.array([number[cell] for cell in column.cells], dtype=np.int64)
    table.refuse(column, numbers == ABSENT, "is not a whole number. Correct the row.")
    return numbers


def read_periods(
    table: Table, date: Integers, filled: Booleans, stamps: str | None, notes: Notes
) -> Periods:
    roles = find_roles(table)
    column = (roles.hours or roles.periods)[0]
    numbers = whole_numbers(table, column)
    parts = [*roles.minutes, *roles.periods] if roles.hours else []
    if parts and parts[0] in roles.periods and whole_numbers(table, parts[0]).max() > 12:
        column, numbers, parts = parts[0], whole_numbers(table, parts[0]), []
    first = _first_number(table, column, numbers, stamps)
    notes.assume(f"Number {first} in column {quoted(column.name)} starts at midnight.")
    index = numbers - first
    table.refuse(column, index < 0, "cannot mark the end of a period. Use --stamps start.")
    if column in roles.hours and (parts or index.max() < 25):
        length = np.full(len(table), HOUR)
    elif (stated := _stated_lengths(table)) is not None:
        length = stated
    else:
        length = _period_lengths(table, column, date, index, filled)
    elapsed = index * length
    if parts:
        within = whole_numbers(table, parts[0])
        if parts[0] in roles.minutes:
            table.refuse(parts[0], within > 59, "is not a minute from 0 to 59. Correct it.")
            elapsed, length = elapsed + 60 * within, np.full(len(table), ABSENT)
        elif within.any():
            if within.min() != 1 or within.max() not in _PERIODS_PER_HOUR:
                table.refuse(parts[0], filled, "does not count the parts of an hour from 1.")
            length = length // within.max()
            elapsed = elapsed + (within - 1) * length
    table.refuse(column, filled & (elapsed >= DAY + HOUR), "is beyond the day. Correct it.")
    return Periods(column, date, elapsed, length)


def _first_number(table: Table, column: Column, numbers: Integers, stamps: str | None) -> int:
    """The number of the period that starts at midnight."""
    if stamps:
        return int(stamps == "end")
    if numbers.min() == 0 or marks_start(column):
        return 0
    if marks_end(column) or column in find_roles(table).periods or numbers.max() >= 24:
        return 1
    raise InputError(
        f"{table.source}: column {quoted(column.name)} has neither an hour 0 nor an hour 24, "
        "so hour 1 may start or end at 01:00. Give --stamps start or --stamps end."
    )


def _stated_lengths(table: Table) -> Integers | None:
    """From a column of durations, which tells them even where no day is whole."""
    for column in table.columns:
        if _DURATIONS.keys() >= set(column.cells):
            return np.array([_DURATIONS[cell] for cell in column.cells], dtype=np.int64)
    return None


def _period_lengths(
    table: Table, column: Column, date: Integers, index: Integers, filled: Booleans
) -> Integers:
    """From the highest number of each day. Markets move to shorter periods, never to longer."""
    days, day_of = np.unique(date, return_inverse=True)
    count = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(count, day_of[filled], index[filled] + 1)
    per_hour = np.zeros_like(count)
    for choice in _PERIODS_PER_HOUR:
        per_hour[np.isin(count, (23 * choice, 24 * choice, 25 * choice))] = choice
    if "settlement" in column.name.lower() and count.max() <= 50:
        per_hour[:] = 2
    if not per_hour.any():
        raise InputError(
            f"{table.source}: no day in column {quoted(column.name)} is complete, so the length "
            "of a period is not known. Export whole days, or add a column of times."
        )
    per_hour[0] = per_hour[per_hour > 0][0]
    return np.asarray(HOUR // np.maximum.accumulate(per_hour)[day_of], dtype=np.int64)


def clock_times(periods: Periods, filled: Booleans, zone: tzinfo) -> tuple[Integers, Integers]:
    """The wall time of each period, ABSENT if its day has no such period, and its `second_pass`.

    On the days of a clock change, some markets count on (1 to 23, 1 to 25) and others follow the
    clock (skipping or repeating a number). The numbers of each such day show which.
    """
    wall = periods.date + periods.elapsed
    second_pass = np.full(len(wall), ABSENT)
    midnight = instants_of(periods.date, zone)[0]
    day_length = instants_of(periods.date + DAY, zone)[0] - midnight
    beyond = periods.elapsed >= np.maximum(day_length, DAY)
    for date in np.unique(periods.date[day_length != DAY]):
        rows = np.flatnonzero(periods.date == date)
        elapsed, length = periods.elapsed[rows], day_length[rows[0]]
        used = elapsed[filled[rows]]
        if length < DAY:
            counts_on = not (used >= length).any()
        else:
            # A 25th hour among the early hours is the repeated one under another name.
            extra = np.flatnonzero(used >= DAY)
            if len(extra) and 0 < extra[0] < len(used) / 4 and used[extra[0] - 1] < 4 * HOUR:
                repeated = rows[elapsed >= DAY]
                wall[repeated] += used[extra[0] - 1] // HOUR * HOUR - DAY
                continue
            counts_on = len(np.unique(used)) == len(used)
            counts_on &= bool(len(extra)) or not (used >= DAY - HOUR).any()
        if counts_on:
            instants = midnight[rows] + elapsed
            wall[rows] = wall_of(instants, zone)
            second_pass[rows] = instants != instants_of(wall[rows], zone)[0]
            beyond[rows] = elapsed >= length
    return np.where(beyond, ABSENT, wall), second_pass

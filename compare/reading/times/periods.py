"""Hours and settlement periods that are given by their number within the day."""

import numpy as np

from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR
from compare.reading.times.roles import PERIODS_PER_HOUR, find_roles, marks_end, marks_start
from compare.reading.times.stamps import ABSENT, Stamps, whole_numbers
from fidelity.support.quantities import Booleans, Integers

_DURATIONS = {f"PT{60 // n}M": HOUR // n for n in PERIODS_PER_HOUR} | {"PT1H": HOUR}


def read_periods(
    table: Table, column: Column, date: Integers, filled: Booleans
) -> tuple[Column, Stamps]:
    """The column of numbers, and as each row's time of day the seconds that it counts."""
    roles = find_roles(table)
    part = next(iter([*roles.minutes, *roles.periods] if roles.hours else []), None)
    if part and part in roles.periods and whole_numbers(table, part).max() > 12:
        column, part = part, None
    numbers = whole_numbers(table, column)
    if column in roles.hours and (zero := numbers == 0).any() and numbers.max() == 23:
        # An hour that ends at 0 is the 24th: of its own date if it follows the 23rd there.
        closes = (np.roll(numbers, 1) == 23) & (np.diff(date, prepend=ABSENT) == 0)
        marks = table.options.stamps or ("end" if closes[zero].all() or marks_end(column) else "")
        if marks == "end":
            numbers, date = np.where(zero, 24, numbers), np.where(zero & ~closes, date - DAY, date)
    first = _first_number(table, column, numbers)
    table.notes.assume(f"Number {first} in column {quoted(column.name)} starts at midnight.")
    index = numbers - first
    table.refuse(column, index < 0, "cannot mark the end of a period. Give --stamps start.")
    length = np.full(len(table), HOUR)
    if column not in roles.hours or not (part or index.max() < 25):
        length = _period_lengths(table, column, date, np.where(filled, index + 1, 0))
    elapsed = index * length
    if part and (within := whole_numbers(table, part)).any():
        if part in roles.minutes:
            table.refuse(part, within > 59, "is not a minute from 0 to 59. Correct it.")
            elapsed, length = elapsed + 60 * within, np.full(len(table), ABSENT)
        elif within.min() == 1 and within.max() in PERIODS_PER_HOUR:
            length = length // within.max()
            elapsed = elapsed + (within - 1) * length
        else:
            table.refuse(part, filled, "does not count the parts of an hour from 1. Correct it.")
    table.refuse(column, filled & (elapsed >= DAY + HOUR), "is beyond the day. Correct it.")
    return column, Stamps.of(date)._replace(clock=elapsed, length=length)


def _first_number(table: Table, column: Column, numbers: Integers) -> int:
    """The number of the period that starts at midnight."""
    if table.options.stamps:
        return int(table.options.stamps == "end")
    if numbers.min() == 0 or marks_start(column):
        return 0
    if marks_end(column) or column in find_roles(table).periods or numbers.max() >= 24:
        return 1
    raise table.error(
        f"column {quoted(column.name)} has neither an hour 0 nor an hour 24, so hour 1 may start "
        "or end at 01:00. Give --stamps start or --stamps end."
    )


def _period_lengths(table: Table, column: Column, date: Integers, ordinal: Integers) -> Integers:
    """As stated, or from each day's highest number. Markets move only to shorter periods."""
    for stated in table.columns:
        if _DURATIONS.keys() >= set(stated.cells):
            return np.array([_DURATIONS[cell] for cell in stated.cells], dtype=np.int64)
    days, day_of = np.unique(date, return_inverse=True)
    count = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(count, day_of, ordinal)
    is_whole = [np.isin(count, (23 * n, 24 * n, 25 * n)) for n in PERIODS_PER_HOUR]
    per_hour = np.select(is_whole, PERIODS_PER_HOUR)
    if "settlement" in column.name.lower() and count.max() <= 50:
        per_hour[:] = 2
    if not per_hour.any():
        cause = f"no day in column {quoted(column.name)} is whole, so a period's length is unknown"
        raise table.error(f"{cause}. Export whole days, or add a column of times.")
    per_hour[0] = per_hour[per_hour > 0][0]
    return np.asarray(HOUR // np.maximum.accumulate(per_hour)[day_of], dtype=np.int64)

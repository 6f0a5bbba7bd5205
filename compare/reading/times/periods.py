"""Hours and settlement periods that are given by their number within the day."""

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR
from compare.reading.times.roles import WHOLE_DAYS, Roles, stated_marks
from compare.reading.times.stamps import Stamps, whole_numbers
from compare.reading.times.steps import ABSENT
from fidelity.support.quantities import Booleans, Integers

_DURATIONS = {f"PT{length // 60}M": length for length in WHOLE_DAYS.values()} | {"PT1H": HOUR}


def read_periods(
    table: Table, roles: Roles, column: Column, date: Integers, filled: Booleans
) -> Stamps:
    """A row's time of day is the seconds that its number counts from midnight."""
    part = next(iter([*roles.minutes, *roles.periods] if roles.hours else []), None)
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

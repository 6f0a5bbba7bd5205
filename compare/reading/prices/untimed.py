"""A time axis for prices that come without times."""

from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from compare.reading.prices.period import Period
from compare.reading.tables.notes import Notes
from compare.reading.tables.numbers import is_numeric
from compare.reading.tables.table import Column, Table
from compare.reading.tables.text import quoted
from compare.reading.times.axis import TimeAxis
from compare.reading.times.grid import even_index
from compare.reading.times.periods import whole_numbers
from compare.reading.times.roles import TIME_WORDS, find_roles
from fidelity.support.errors import InputError


def counted_axis(
    table: Table, prices: Column, period: Period, zone: tzinfo | None, notes: Notes
) -> TimeAxis:
    """Rows one --step apart from midnight on --start."""
    remedy = "Write them like 2024-03-01 14:00, or delete the column and give --start and --step."
    refuse_unread_times(table, prices, remedy)
    if period.start is None or period.step is None:
        raise InputError(
            f"{table.source} has no column of dates or times. Give the first day and the length "
            "of a row, like --start 2024-01-01 --step 1h."
        )
    roles = find_roles(table)
    for column in (*roles.hours, *roles.periods):
        _refuse_broken_count(table, column)
    # In a single column an empty line may be a missing price, and skipping it would shift the rest.
    spacing = np.diff(table.lines)
    if len(table.columns) == 1 and len(spacing) and (spacing != spacing.min()).any():
        raise InputError(
            f"{table.place(int((spacing != spacing.min()).argmax()) + 1)}: an empty line comes "
            "before this price. Delete it, or write n/a in it if a price is missing."
        )
    first = pd.Timestamp(period.start).tz_localize(
        zone or UTC, ambiguous=True, nonexistent="shift_forward"
    )
    notes.assume(
        f"The file has no times; its rows follow each other from {first:%Y-%m-%d %H:%M} "
        f"({first.tz}), as --start and --step say."
    )
    starts = even_index(first, len(table), period.step, table.source)
    lengths = np.full(len(table), int(period.step.total_seconds()))
    return TimeAxis(starts, np.arange(len(table)), lengths)


def refuse_unread_times(table: Table, values: Column, remedy: str) -> None:
    for column in table.columns:
        if column is not values and _looks_like_times(column):
            raise InputError(
                f"{table.source}: column {quoted(column.name)} seems to hold times, but "
                f"{quoted(column.sample()[0])} is not understood. {remedy}"
            )


def _refuse_broken_count(table: Table, column: Column) -> None:
    """Hour numbers without dates must show that the rows start at midnight and miss nothing."""
    numbers = whole_numbers(table, column)
    rises = np.diff(numbers, prepend=min(numbers[0], 1) - 1)
    restarts = (numbers == numbers[0]) & (rises < 0)
    table.refuse(
        column,
        ~(np.isin(rises, (0, 1)) | restarts),
        "breaks the count from midnight. Add a column of dates.",
    )


def _looks_like_times(column: Column) -> bool:
    sample = column.sample()
    if not sample:
        return False
    if is_numeric(column):
        return (
            not TIME_WORDS.isdisjoint(column.words) and not sample[0].removesuffix(".0").isdigit()
        )
    return sum(char.isdigit() for char in sample[0]) >= 4

"""The time axis of a table: which rows count, in which order, and when each starts."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from compare.reading.tables.long_form import refuse_several_series
from compare.reading.tables.notes import Notes
from compare.reading.tables.table import Table
from compare.reading.tables.text import counted
from compare.reading.tables.zones import (
    DAY,
    HOUR,
    MARKET_ZONES,
    as_index,
    instants_of,
    offsets_at,
    show_wall,
    wall_of,
)
from compare.reading.times.placing import Habits, Placer, TimeOptions
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import ABSENT
from compare.reading.times.written import Assembler, Written, usual_step
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Strictly rising step starts in the local zone, and the table's row for each. Gaps remain."""

    starts: pd.DatetimeIndex
    rows: Integers
    lengths: Integers
    """The length of each step in seconds where the file states it, else 0."""


def time_axis(
    table: Table,
    notes: Notes,
    options: TimeOptions | None = None,
    *,
    values: Floats | None = None,
    habits: Habits | None = None,
) -> TimeAxis | None:
    """The table's time axis, or None if no column holds dates or times.

    With `values`, the numbers that the caller is after, a row that repeats a time or falls in the
    skipped hour is dropped if it is blank or a copy. Without them every such row is refused.
    """
    options, roles = options or TimeOptions(), find_roles(table)
    chosen = table.column(options.time_column, "--time-column") if options.time_column else None
    if not roles.has_times and chosen is None:
        return None
    if values is None:
        values = np.arange(len(table), dtype=np.float64)
    filled = ~np.isnan(values)
    refuse_several_series(table, roles.columns)
    assembler = Assembler(table, roles, filled, notes, options.date_order, options.stamps)
    written = assembler.assemble(chosen)

    rows = np.flatnonzero(written.wall != ABSENT)
    if not filled[rows].any():
        raise InputError(f"{table.source} has no row with both a time and a value. Check the file.")
    direction = np.sign(np.diff(written.wall[rows]))
    if direction.sum() < 0:
        rows = rows[::-1]
        notes.repair("The file runs from newest to oldest; reversed it.")
    written = _with_closing_midnights(written, rows, notes)
    placer = Placer(table, written, rows, values[rows], options, habits or Habits(), notes)
    instants, zone = placer.place()

    rows, instants = rows[instants != ABSENT], instants[instants != ABSENT]
    asked = notes.concerns(wall_of(instants, zone))
    if (np.diff(instants[asked & filled[rows]]) < 0).any():
        notes.repair("The rows are out of order; sorted them by time.")
    order = np.lexsort((~filled[rows], instants))
    rows, instants = rows[order], instants[order]
    first = np.diff(instants, prepend=ABSENT) != 0
    _check_repeats(table, written, rows, ~first, asked[order], values, notes)
    rows, instants = rows[first], instants[first]
    return TimeAxis(as_index(instants, zone), rows, _lengths(written, rows, instants, zone))


def _with_closing_midnights(written: Written, rows: Integers, notes: Notes) -> Written:
    """Where every day runs from 01:00 to 00:00 under one date, that 00:00 means 24:00."""
    wall = written.wall[rows]
    midnights = np.flatnonzero(wall % DAY == 0)
    if not len(midnights) or midnights[0] == 0:
        return written
    if (wall[midnights - 1] != wall[midnights] + DAY - usual_step(wall)).any():
        return written
    notes.assume("A time of 00:00 after a day's other times is the midnight that ends that day.")
    mended = written.wall.copy()
    mended[rows[midnights]] += DAY
    return replace(written, wall=mended)


def _check_repeats(
    table: Table,
    written: Written,
    rows: Integers,
    repeats: Booleans,
    asked: Booleans,
    values: Floats,
    notes: Notes,
) -> None:
    """Of sorted rows, those that repeat a time may be dropped only if they add nothing."""
    filled = np.flatnonzero(repeats & ~np.isnan(values[rows]))
    differing = filled[values[rows[filled]] != values[rows[filled - 1]]]
    wall = written.wall[rows[differing]]
    # A change of the clock that is not expected puts all other times in doubt too.
    clock_goes_back = np.any([np.less(*instants_of(wall, z)) for z in MARKET_ZONES], 0)
    for n in np.flatnonzero(asked[differing] | clock_goes_back)[:1]:
        row, earlier = rows[differing[n]], rows[differing[n] - 1]
        remedy = _missing_time(table, written.wall, (row, earlier)) or (
            "If the clock went back then, give --timezone; otherwise delete one of the rows."
            if clock_goes_back[n]
            else "Correct or delete one of the rows."
        )
        raise InputError(
            f"{table.place(row)}: the time {show_wall(wall[n])} is also on {table.row_noun} "
            f"{table.lines[earlier]}, with another value. {remedy}"
        )
    if len(copies := filled[asked[filled]]):
        notes.repair(
            f"Dropped {counted(len(copies), 'row')} with the time and value of another, "
            f"first on {table.row_noun} {table.lines[rows[copies[0]]]}."
        )


def _missing_time(table: Table, wall: Integers, suspects: tuple[int, int]) -> str | None:
    """Advice for a mistyped time: its neighbours in the file leave room for exactly one step."""
    step = usual_step(wall)
    for row in suspects:
        if 0 < row < len(wall) - 1 and abs(wall[row + 1] - wall[row - 1]) == 2 * step:
            meant = (wall[row + 1] + wall[row - 1]) // 2
            if meant not in wall:
                return (
                    f"{show_wall(meant)} is missing, so correct the time on {table.row_noun} "
                    f"{table.lines[row]} to that."
                )
    return None


def _lengths(written: Written, rows: Integers, instants: Integers, zone: tzinfo) -> Integers:
    if written.daily:
        local = wall_of(instants, zone)
        return np.where(local % DAY, DAY, instants_of(local + DAY, zone)[0] - instants)
    stated = written.length[rows]
    lengths = (stated + 59) // 60 * 60
    lengths += np.where(lengths % 300 == 240, 60, 0)  # "00:00 - 00:59" includes its last minute.
    # Publishers disagree on how to write the end of a step that touches a change of the clock.
    touches_change = offsets_at(instants - HOUR, zone) != offsets_at(instants + 2 * HOUR, zone)
    return np.where((stated > 0) & ~touches_change, lengths, 0)

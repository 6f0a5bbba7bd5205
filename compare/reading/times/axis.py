"""The time axis of a table: which rows count, in which order, and when each starts."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Table, is_numeric, zones
from compare.reading.tables.long_form import series_offers
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_of, offsets_at, show_wall, wall_of
from compare.reading.times.placing import Habits, Placer
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import ABSENT, Stamps, usual_step
from compare.reading.times.written import written_times
from fidelity.support.quantities import Floats, Integers


class TimeAxis(NamedTuple):
    """Strictly rising step starts in the local zone, and the table's row for each. Gaps remain."""

    starts: pd.DatetimeIndex
    rows: Integers
    lengths: Integers
    """The length of each step in seconds where the file states it, else 0."""


def time_axis(table: Table, values: Floats, habits: Habits) -> TimeAxis:
    """A row that repeats a time is dropped if its value is blank or a copy, and else refused."""
    filled, notes = ~np.isnan(values), table.notes
    written = written_times(table, filled)
    rows = np.flatnonzero(written.stamps.date != ABSENT)
    if not filled[rows].any():
        raise table.error("no row has both a time and a value. Check the file.")
    if np.sign(np.diff(written.stamps.wall[rows])).sum() < 0:
        rows = rows[::-1]
        notes.repair("The file runs from newest to oldest; reversed it.")
    stamps = _with_closing_midnights(table, written.stamps.take(rows))
    instants, zone = Placer(table, written, rows, stamps, values[rows], habits).place()

    kept = np.flatnonzero(instants != ABSENT)
    asked = notes.concerns(wall_of(instants[kept], zone)) & filled[rows[kept]]
    if (np.diff(instants[kept][asked]) < 0).any():
        notes.repair("The rows are out of order; sorted them by time.")
    order = np.lexsort((~filled[rows[kept]], instants[kept]))
    rows, instants = rows[kept[order]], instants[kept[order]]
    is_first = np.diff(instants, prepend=ABSENT) != 0
    repeats, wall = np.flatnonzero(~is_first & filled[rows]), written.stamps.wall
    differing = repeats[values[rows[repeats]] != values[rows[repeats - 1]]]
    # A change of the clock that is not expected puts all other times in doubt too.
    goes_back = [np.less(*instants_of(wall[rows[differing]], x)) for x in zones.MARKET_ZONES]
    for n in np.flatnonzero(asked[order][differing] | np.any(goes_back, axis=0))[:1]:
        earlier, row = rows[differing[n] - 1 : differing[n] + 1]
        remedy = _remedy(table, wall, (row, earlier), any(x[n] for x in goes_back))
        cause = f"the time {show_wall(wall[row])} is also on {table.line(earlier)}"
        raise table.error(f"{cause}, with another value. {remedy}.", row)
    if len(copies := rows[repeats[asked[order][repeats]]]):
        dropped = f"Dropped {counted(len(copies), 'row')} with the time and value of another"
        notes.repair(f"{dropped}, first on {table.line(copies[0])}.")
    rows, instants = rows[is_first], instants[is_first]
    lengths = _lengths(written.stamps.length[rows], instants, zone, daily=written.kind == "day")
    return TimeAxis(zones.as_index(instants, zone), rows, lengths)


def _with_closing_midnights(table: Table, stamps: Stamps) -> Stamps:
    """Where every day runs from 01:00 to 00:00 under one date, that 00:00 means 24:00."""
    wall = stamps.wall
    midnights = np.flatnonzero(wall % DAY == 0)
    closes = wall[midnights - 1] == wall[midnights] + DAY - usual_step(wall)
    if not (len(midnights) and midnights[0] and closes.all()):
        return stamps
    table.notes.assume("A time of 00:00 after a day's other times is the midnight that ends it.")
    return stamps._replace(date=np.where(wall % DAY, stamps.date, wall + DAY))


def _remedy(table: Table, wall: Integers, rows: tuple[int, int], clock_goes_back: bool) -> str:
    """For two rows with one time: two series, a mistyped time, or a clock change."""
    for row in rows:
        around = wall[max(row - 1, 0) : row + 2 : 2]
        if row and np.ptp(around) == 2 * usual_step(wall) and (meant := around.mean()) not in wall:
            return f"{show_wall(meant)} is missing, so correct {table.line(row)} to that"
    if clock_goes_back:
        return "If the clock went back then, give --timezone; otherwise delete one of the rows"
    labels = [c for c in table.columns if c not in find_roles(table).columns and not is_numeric(c)]
    if labels := [c for c in labels if c.cells[rows[0]] != c.cells[rows[1]]]:
        return f"If the rows are of several series, give {series_offers(labels)}"
    return "Correct or delete one of the rows"


def _lengths(stated: Integers, instants: Integers, zone: tzinfo, *, daily: bool) -> Integers:
    if daily:
        local = wall_of(instants, zone)
        return np.where(local % DAY, DAY, instants_of(local + DAY, zone)[0] - instants)
    lengths = (stated + 59) // 60 * 60
    lengths += np.where(lengths % 300 == 240, 60, 0)  # "00:00 - 00:59" includes its last minute.
    # Publishers disagree on how to write the end of a step that touches a change of the clock.
    touches_change = offsets_at(instants - HOUR, zone) != offsets_at(instants + 2 * HOUR, zone)
    return np.where((stated > 0) & ~touches_change, lengths, 0)

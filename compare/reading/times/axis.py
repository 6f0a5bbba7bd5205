"""The time axis of a table: which rows count, in which order, and when each starts."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Table, is_numeric, zones
from compare.reading.tables.long_form import series_offers
from compare.reading.tables.zones import DAY, HOUR, instants_of, show_wall, wall_of
from compare.reading.times.clock import Habits, WallTimes
from compare.reading.times.placing import place
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import Stamps
from compare.reading.times.steps import ABSENT, filled_down, step_lengths, usual_step
from compare.reading.times.written import written_times
from fidelity.support.quantities import Floats, Integers


class TimeAxis(NamedTuple):
    """Strictly rising step starts in the local zone, and the table's row for each. Gaps remain."""

    starts: pd.DatetimeIndex
    rows: Integers
    lengths: Integers
    """Of each step, in seconds; 0 for a lone row that does not state it."""


def time_axis(table: Table, values: Floats, habits: Habits) -> TimeAxis:
    """A row that repeats a time is dropped if its value is blank or a copy, and else refused."""
    filled, notes = ~np.isnan(values), table.notes
    stamps = written_times(table, find_roles(table), filled)
    times = WallTimes(table, stamps, values, habits)
    instants, zone = place(times)
    rows, instants = times.rows[instants != ABSENT], instants[instants != ABSENT]
    asked = notes.concerns(wall_of(instants, zone)) & filled[rows]
    if (np.diff(instants[asked]) < 0).any():
        notes.repair("The rows are out of order; sorted them by time.")

    order = np.lexsort((~filled[rows], instants))
    rows, instants, asked = rows[order], instants[order], asked[order]
    is_first = np.diff(instants, prepend=ABSENT) != 0
    repeats = np.flatnonzero(~is_first & filled[rows])
    if len(differing := repeats[values[rows[repeats]] != values[rows[repeats - 1]]]):
        # A change of the clock that is not expected puts all other times in doubt too.
        wall = stamps.wall[rows[differing]]
        goes_back = np.any([np.less(*instants_of(wall, x)) for x in zones.MARKET_ZONES], axis=0)
        for n in np.flatnonzero(asked[differing] | goes_back):
            earlier, row = rows[differing[n] - 1 : differing[n] + 1]
            cause = f"the time {show_wall(wall[n])} is also on {table.line(earlier)}"
            remedy = _remedy(table, stamps.wall, (row, earlier), goes_back[n])
            raise table.error(f"{cause}, with another value. {remedy}.", row)
    copies = wall_of(instants[repeats], zone)
    notes.repair("Dropped rows with the time and value of another", at=copies)
    rows, instants = rows[is_first], instants[is_first]
    return TimeAxis(zones.as_index(instants, zone), rows, _lengths(stamps, rows, instants, zone))


def _remedy(table: Table, wall: Integers, rows: tuple[int, int], clock_goes_back: bool) -> str:
    """For two rows with one time: a mistyped time, a clock change, or two series."""
    for row in rows:
        around = wall[max(row - 1, 0) : row + 2 : 2]
        if row and np.ptp(around) == 2 * usual_step(wall) and (meant := around.mean()) not in wall:
            return f"{show_wall(meant)} is missing, so correct {table.line(row)} to that"
    if clock_goes_back:
        return "If the clock went back then, give --timezone; otherwise delete one of the rows"
    labels = [c for c in find_roles(table).others if not is_numeric(c)]
    if labels := [c for c in labels if c.cells[rows[0]] != c.cells[rows[1]]]:
        return f"If the rows are of several series, give {series_offers(labels)}"
    return "Correct or delete one of the rows"


def _lengths(stamps: Stamps, rows: Integers, starts: Integers, zone: tzinfo) -> Integers:
    """As the file states them, or else as its times are spaced."""
    if stamps.kind == "day":
        local = wall_of(starts, zone)
        return np.where(local % DAY, DAY, instants_of(local + DAY, zone)[0] - starts)
    lengths = ((stamps.end - stamps.wall)[rows] + 59) // 60 * 60 % DAY
    lengths += np.where(lengths % 300 == 240, 60, 0)  # "00:00 - 00:59" includes its last minute.
    # Publishers disagree on how to write the end of a step that touches a change of the clock.
    is_steady = wall_of(starts + 2 * HOUR, zone) - wall_of(starts - HOUR, zone) == 3 * HOUR
    if (is_stated := (stamps.end[rows] != ABSENT) & (lengths > 0) & is_steady).any():
        return filled_down(np.where(is_stated, lengths, ABSENT))
    return step_lengths(starts) if len(starts) > 1 else np.array([0])

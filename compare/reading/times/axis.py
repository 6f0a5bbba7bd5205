"""The time axis of a table: on which zone's clock its rows are, and when each starts."""

import re
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Table, is_numeric, zones
from compare.reading.tables.long_form import series_offers
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, instants_of, show_wall, wall_of
from compare.reading.times.clock import Habits, WallTimes
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import Stamps
from compare.reading.times.steps import ABSENT, filled_down, step_lengths, usual_step
from compare.reading.times.written import written_times
from fidelity.support.quantities import Floats, Integers

# Some exports have a few wrong offsets a year; a wrong zone is off for months.
_SHARE_OF_OFFSETS = 0.9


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
    instants, zone = _place(times)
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


def _place(times: WallTimes) -> tuple[Integers, tzinfo]:
    """The instant at which each row starts, or ABSENT, and the zone of the days."""
    stamps, given, habits = times.stamps, times.given, times.habits
    if (stamps.offset == ABSENT).all():
        zone = _stated_zone(times) or _shown_zone(times)
        starts, in_utc = times.starts(zone), stamps.zones == [UTC]
    else:
        offsets = stamps.offset[times.rows]
        in_utc = not offsets.any()
        zone = UTC if in_utc else _zone_with(times, times.wall - offsets, offsets)
        starts = _by_offsets(times, offsets, zone)
    if given or habits.borrowed or not in_utc:
        return starts, given or zone
    if stamps.local_offset is not None:
        return starts, _zone_with(times, starts, stamps.local_offset[times.rows])
    days = f"days are those of {habits.zone}, this market's zone" if habits.zone else "so are days"
    times.notes.assume(f"Times are in UTC, and {days}. --timezone gives other days.")
    return starts, habits.zone or UTC


def _stated_zone(times: WallTimes) -> tzinfo | None:
    """An option may say more exactly what a label like CET means, but moves no stated clock."""

    def winter_of(zone: tzinfo) -> set[object]:  # CST is China's as well as Chicago's.
        return {zones.standard_time(zone), zone.tzname(datetime(2024, 1, 15))}

    stated, given = times.stamps.zones, times.given
    is_meant = given and stated != [UTC] and any(winter_of(given) & winter_of(x) for x in stated)
    if is_meant or not stated:
        return given
    zone = max(stated, key=lambda each: times.fit(each).shown) if stated[1:] else stated[0]
    if zone is not UTC:
        changes = ", with summer time" if np.ptp(zones.winter_and_summer(zone)) else ""
        times.notes.assume(f"Read the clock that the file names as {zone}{changes}.")
    return zone


def _shown_zone(times: WallTimes) -> tzinfo:
    """For times that name no zone: the one whose clock changes they show, else the usual one."""

    def doubt(sign: str, choices: list[tzinfo]) -> Exception:
        return times.table.ask(f"the times name no known zone, and {sign}", "--timezone", choices)

    usual = times.habits.zone
    fits = {zone: times.fit(zone) for zone in (usual, *zones.MARKET_ZONES) if zone}
    most = max(each.shown for each in fits.values())
    best = [zone for zone, each in fits.items() if each.shown == most]
    if most and (usual in best or (len(best) == 1 and fits[best[0]].ignored <= most)):
        zone, reason = best[0], "whose clock changes they show"
    elif most:
        raise doubt("show a change of the clock", best)
    elif usual and times.habits.borrowed and any(offsets := zones.winter_and_summer(usual)):
        # A fixed offset may be some zone's summer time, in which no weather is recorded.
        like = (x for x in fits if zones.winter_and_summer(x)[-1] == offsets[-1])
        choices = [UTC] if fits[usual].ignored else [UTC, usual]
        raise doubt("may be local or in UTC", [*choices, *map(zones.standard_time, like)])
    elif usual and not fits[usual].ignored:
        zone, reason = usual, "as is usual for these prices"
    elif suspects := list(filter(times.has_filler, fits)):
        raise doubt("have a lone zero in an hour that clocks skip", [*suspects, UTC])
    elif label := re.search(r"[(\[]([A-Z]{1,3}T)[)\]]", times.stamps.column.name):
        cause = f"it is not known which clock {quoted(label[1])} is"  # PT: Pacific, or Portugal?
        raise times.table.error(f"{cause}. Give its zone, like --timezone America/Los_Angeles.")
    else:
        zone, reason = UTC, "as they show no clock change"
    times.notes.assume(f"The times name no zone; took {zone}, {reason}. --timezone overrides it.")
    return zone


def _zone_with(times: WallTimes, instants: Integers, offsets: Integers) -> tzinfo:
    """A zone that has these offsets at these instants, or nearly all of them."""
    fixed = zones.fixed_zone(int(np.quantile(offsets, 0.5, method="lower")))
    candidates = filter(None, (times.given, times.habits.zone, fixed, *zones.MARKET_ZONES))
    shares = {x: (wall_of(instants, x) == instants + offsets).mean() for x in candidates}
    best = max(shares, key=shares.__getitem__)
    if shares[best] < _SHARE_OF_OFFSETS and not times.given:
        cause = "the UTC offsets fit no known market's clock"
        raise times.table.error(f"{cause}. Give the zone, like --timezone Europe/Brussels.")
    if not (times.given or times.habits.borrowed):
        times.notes.assume(f"Local days are those of {best}, which fits the offsets.")
    return best


def _by_offsets(times: WallTimes, offsets: Integers, zone: tzinfo) -> Integers:
    """A few wrong offsets give way to the zone's clock, if that closes gaps and overlaps."""
    wall, notes, heading = times.wall, times.notes, times.stamps.column.name
    instants, named = wall - offsets, zones.zones_in_text(heading)
    if named and all((wall_of(instants, x) == wall).mean() < 0.5 for x in named):
        sentence = f"The heading {quoted(heading)} disagrees with the UTC offsets in its cells"
        notes.assume(f"{sentence}. Read the offsets; remove them if wrong.", caution=True)
    if 0 < (wrong := wall_of(instants, zone) != wall).mean() <= 1 - _SHARE_OF_OFFSETS:
        first, last = instants_of(wall, zone)
        if _unevenness(np.where(wrong, first, instants)[first <= last]) < _unevenness(instants):
            instants = times.localise(wall, np.where(wrong, ABSENT, instants == first), zone)
            mended = wall[wrong & (instants != ABSENT)]
            notes.repair(f"Read times with a wrong UTC offset by the clock of {zone}", at=mended)
    return np.where(instants == ABSENT, ABSENT, instants - times.shift)


def _unevenness(instants: Integers) -> int:
    return int((np.diff(np.sort(instants)) != usual_step(instants)).sum())

"""Decides on which zone's clock a file's times are, and in which zone its days begin."""

import re
from datetime import UTC, datetime, tzinfo

import numpy as np

from compare.reading.tables import zones
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import MARKET_ZONES, standard_time, wall_of, winter_and_summer
from compare.reading.times.clock import WallTimes
from compare.reading.times.steps import ABSENT, usual_step
from fidelity.support.quantities import Integers

# Some exports have a few wrong offsets a year; a wrong zone is off for months.
_SHARE_OF_OFFSETS = 0.9


def place(times: WallTimes) -> tuple[Integers, tzinfo]:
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
        return {standard_time(zone), zone.tzname(datetime(2024, 1, 15))}

    stated, given = times.stamps.zones, times.given
    is_meant = given and stated != [UTC] and any(winter_of(given) & winter_of(x) for x in stated)
    if is_meant or not stated:
        return given
    zone = max(stated, key=lambda each: times.fit(each).shown) if stated[1:] else stated[0]
    if zone is not UTC:
        changes = ", with summer time" if np.ptp(winter_and_summer(zone)) else ""
        times.notes.assume(f"Read the clock that the file names as {zone}{changes}.")
    return zone


def _shown_zone(times: WallTimes) -> tzinfo:
    """For times that name no zone: the one whose clock changes they show, else the usual one."""

    def doubt(sign: str, choices: list[tzinfo]) -> Exception:
        return times.table.ask(f"the times name no known zone, and {sign}", "--timezone", choices)

    usual = times.habits.zone
    fits = {zone: times.fit(zone) for zone in (usual, *MARKET_ZONES) if zone}
    most = max(each.shown for each in fits.values())
    best = [zone for zone, each in fits.items() if each.shown == most]
    if most and (usual in best or (len(best) == 1 and fits[best[0]].ignored <= most)):
        zone, reason = best[0], "whose clock changes they show"
    elif most:
        raise doubt("show a change of the clock", best)
    elif usual and times.habits.borrowed and any(offsets := winter_and_summer(usual)):
        # A fixed offset may be some zone's summer time, in which no weather is recorded.
        like = [x for x in (usual, *MARKET_ZONES) if winter_and_summer(x)[-1] == offsets[-1]]
        choices = [UTC] if fits[usual].ignored else [UTC, usual]
        raise doubt("may be local or in UTC", [*choices, *map(standard_time, like)])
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
    candidates = filter(None, (times.given, times.habits.zone, fixed, *MARKET_ZONES))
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
        first, last = zones.instants_of(wall, zone)
        if _unevenness(np.where(wrong, first, instants)[first <= last]) < _unevenness(instants):
            instants = times.localise(wall, np.where(wrong, ABSENT, instants == first), zone)
            mended = wall[wrong & (instants != ABSENT)]
            notes.repair(f"Read times with a wrong UTC offset by the clock of {zone}", at=mended)
    return np.where(instants == ABSENT, ABSENT, instants - times.shift)


def _unevenness(instants: Integers) -> int:
    return int((np.diff(np.sort(instants)) != usual_step(instants)).sum())

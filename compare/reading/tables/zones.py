"""Time zones: their names, and their offsets at given instants.

Times are whole seconds since 1970: instants on the UTC clock, wall times on a local one.
"""

import difflib
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from compare.reading.tables.text import offers, quoted, vocabulary
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

HOUR = 3600
DAY = 24 * HOUR

# One zone for each set of clock changes that power markets follow, with its abbreviations.
_MARKETS = {
    "Europe/Brussels": "CET CEST MEZ MESZ",
    "Europe/London": "GMT BST",
    "Europe/Helsinki": "EET EEST",
    "America/New_York": "EST EDT EPT",
    "America/Chicago": "CST CDT CPT",
    "America/Denver": "MST MDT MPT",
    "America/Los_Angeles": "PST PDT PPT",
    "America/Halifax": "",
    "America/Santiago": "",
    "Australia/Sydney": "AEST AEDT",
    "Australia/Adelaide": "",
    "Pacific/Auckland": "NZST NZDT",
}
_NAMED = _MARKETS | {"Europe/Lisbon": "WET WEST", "Asia/Tokyo": "JST", "UTC": "UTC"}
MARKET_ZONES: list[tzinfo] = [ZoneInfo(name) for name in _MARKETS]
ABBREVIATIONS = {label: zone for zone, labels in _NAMED.items() for label in labels.split()}
SUMMER_ABBREVIATIONS = vocabulary("CEST MESZ BST EEST WEST EDT CDT MDT PDT AEDT NZDT")
# Europe writes CET for the clock with summer time; elsewhere EST or AEST is the one without.
_STANDARD_ABBREVIATIONS = vocabulary("EST CST MST PST AEST NZST JST")

_known_zones = cache(available_timezones)
_OFFSET = r" ?([-+−–]) ?(\d{1,2})(?::?([0-5]\d)|[.,](\d+))?(?!\d)"
_SPELT_OUT = re.compile(
    r"(?i)(?<!european )\b(?:australian )?(?:central|eastern|western|mountain|pacific) "
    r"(?:european )?(?:(?:standard|summer|daylight|prevailing) )?time\b|(?<![a-z])et(?=[)\]]|$)"
)
_NO_SUMMER_TIME = re.compile(r"(?i)\b(?:no|without|ohne) (?:dst|daylight|summer|sommerzeit)")


def offset_in(text: str, before: str = "") -> int | None:
    """The first UTC offset that follows the pattern `before`, in seconds."""
    if not (match := re.search(before + _OFFSET, text.upper())):
        return None
    seconds = round(float(f"{match[2]}.{match[4] or 0}") * HOUR) + int(match[3] or 0) * 60
    return seconds if match[1] == "+" else -seconds


def fixed_zone(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset)) if offset else UTC


def winter_and_summer(zone: tzinfo) -> list[int]:
    """The zone's offsets from UTC: that of standard time, then that of any summer time."""
    offsets = (zone.utcoffset(datetime(2024, month, 15)) or timedelta() for month in (1, 7))
    return sorted(int(offset.total_seconds()) for offset in offsets)


def standard_time(zone: tzinfo) -> tzinfo:
    """The clock without summer time, which keeps in step with the sun."""
    return fixed_zone(winter_and_summer(zone)[0])


def parse_timezone(option: str) -> tzinfo:
    """The zone that --timezone names: an offset, an abbreviation or an IANA name."""
    name = option.strip().upper()
    if re.fullmatch(f"(?:UTC|GMT)?{_OFFSET}", name) or name in ABBREVIATIONS:
        for zone in zones_in_text(name):
            return zone
    known = {zone.upper(): zone for zone in _known_zones()}
    if name in known:
        return ZoneInfo(known[name])
    near = [key for key in known if key.endswith(f"/{name}")]
    near = [known[key] for key in near or difflib.get_close_matches(name, known)]
    choices = offers("--timezone", near or ["Europe/Brussels", "America/Chicago", "UTC+01:00"])
    raise InputError(f"--timezone {quoted(option)} is not a time zone. Write it like {choices}.")


def zones_in_text(text: str, *, any_case: bool = True) -> list[tzinfo]:
    """What a heading, title or label says of its clock, likeliest first."""
    text = re.sub(r"(?i)\b(?:not|nicht) (?:in )?(?:utc|gmt)", "", text)
    offset = offset_in(text, "(?:UTC|GMT|^)" if any_case else "(?:UTC|GMT)")
    if offset is not None and abs(offset) < 15 * HOUR:
        # Exports name the offset of their first row, even where the clock changes later.
        return [fixed_zone(offset), *(x for x in MARKET_ZONES if offset in winter_and_summer(x))]
    for name in re.findall(r"(?:Europe|America|Australia|Asia|Africa|Pacific)/[A-Za-z_/]+", text):
        if name in _known_zones():
            return [ZoneInfo(name)]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _SPELT_OUT.sub(_abbreviated, text))
    # In a title WEST is a region far more often than a clock.
    spaced = spaced.upper() if any_case else spaced.replace("WEST", "")
    labels = ABBREVIATIONS.keys() & re.findall(r"[^\W\d_]+", spaced)
    if labels <= {"GMT", "UTC"}:
        return [UTC] if labels or re.match(r"utc|gmt|.*(?:utc|gmt)$", text.lower()) else []
    zone, *others = {ZoneInfo(ABBREVIATIONS[label]) for label in labels}
    if others:
        return []
    if _NO_SUMMER_TIME.search(text):
        return [standard_time(zone)]
    return [standard_time(zone), zone] if labels <= _STANDARD_ABBREVIATIONS else [zone]


def _abbreviated(name: re.Match[str]) -> str:
    """Eastern Standard Time is EST, and plain Eastern Time or ET the prevailing one, EPT."""
    initials = "".join(word[0] for word in name[0].upper().split())
    return f"{initials[0]}PT" if len(initials) <= 2 else initials


def calendar_of(wall: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(wall.astype("datetime64[s]"))


def as_index(instants: Integers, zone: tzinfo) -> pd.DatetimeIndex:
    return calendar_of(instants).tz_localize(UTC).tz_convert(zone)


def instants_at(index: pd.DatetimeIndex) -> Integers:
    return wall_at(index.tz_convert(UTC))


def wall_at(index: pd.DatetimeIndex) -> Integers:
    return index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def wall_of(instants: Integers, zone: tzinfo) -> Integers:
    offset, near = _away_from_changes(instants, zone)
    wall = instants + offset
    wall[near] = wall_at(as_index(instants[near], zone))
    return wall


def _away_from_changes(seconds: Integers, zone: tzinfo) -> tuple[Integers, Booleans]:
    """The offset of each time's day, and which are near a clock change. pandas 2 is slow by row."""
    days, day = np.unique(seconds // DAY * DAY, return_inverse=True)
    before, after = (wall_at(as_index(x, zone)) - x for x in (days - DAY, days + 2 * DAY))
    return before[day], (before != after)[day]


def instants_of(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The first and last instant at which the clock shows each wall time.

    They differ in the doubled hour. In the skipped hour the first is after the last.
    """
    offset, near = _away_from_changes(wall, zone)
    first, last, times = wall - offset, wall - offset, calendar_of(wall[near])
    summer = np.ones(len(times), dtype=bool)
    first[near] = instants_at(times.tz_localize(zone, summer, "shift_forward"))
    last[near] = instants_at(times.tz_localize(zone, ~summer, "shift_backward"))
    return first, last


def show_wall(wall: int | np.integer) -> str:
    return f"{pd.Timestamp(int(wall), unit='s'):%Y-%m-%d %H:%M}"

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

from compare.reading.tables.text import offers, quoted
from fidelity.support.errors import InputError
from fidelity.support.quantities import Integers

HOUR = 3600
DAY = 24 * HOUR

# A zone, and its winter, summer and year-round abbreviations.
_FAMILIES = (
    ("Europe/Brussels", "CET MEZ", "CEST MESZ", ""),
    ("Europe/Helsinki", "EET", "EEST", ""),
    ("Europe/Lisbon", "WET", "WEST", ""),
    ("Europe/London", "GMT", "BST", ""),
    ("America/New_York", "EST", "EDT", "EPT"),
    ("America/Chicago", "CST", "CDT", "CPT"),
    ("America/Denver", "MST", "MDT", "MPT"),
    ("America/Los_Angeles", "PST", "PDT", "PPT"),
    ("Australia/Sydney", "AEST", "AEDT", ""),
    ("Pacific/Auckland", "NZST", "NZDT", ""),
    ("Asia/Tokyo", "JST", "", ""),
    ("UTC", "", "", "UTC"),
)
ABBREVIATIONS = {name: zone for zone, *kinds in _FAMILIES for name in " ".join(kinds).split()}
SUMMER_ABBREVIATIONS = frozenset(name for *_, summer, _ in _FAMILIES for name in summer.split())
_WINTER_ABBREVIATIONS = {name for _, winter, *_ in _FAMILIES for name in winter.split()}

_MARKETS = (
    "Europe/Brussels Europe/London Europe/Helsinki America/New_York America/Chicago America/Denver "
    "America/Los_Angeles America/Halifax America/Santiago Australia/Sydney Australia/Adelaide "
    "Pacific/Auckland"
)
MARKET_ZONES: list[tzinfo] = [ZoneInfo(name) for name in _MARKETS.split()]
"""One zone for each set of clock changes that power markets follow."""

_OFFSET = r" ?([-+−–]) ?(\d{1,2})(?::?([0-5]\d)|[.,](\d+))?"
_SPELT_OUT = re.compile(
    r"(?i)(?<!european )\b(?:australian )?(?:central|eastern|western|mountain|pacific) "
    r"(?:european )?(?:(?:standard|summer|daylight|prevailing) )?time\b"
)
_NO_SUMMER_TIME = re.compile(r"(?i)\b(?:no|without|ohne) (?:dst|daylight|summer|sommerzeit)")


def fixed_zone(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset)) if offset else UTC


def _offset_zone(match: re.Match[str] | None) -> tzinfo | None:
    if match is None or int(match[2]) > 14:
        return None
    seconds = round(float(f"{match[2]}.{match[4] or 0}") * HOUR) + int(match[3] or 0) * 60
    return fixed_zone(seconds if match[1] == "+" else -seconds)


def standard_time(zone: tzinfo) -> tzinfo:
    """The clock without summer time, which keeps in step with the sun."""
    return fixed_zone(winter_and_summer(zone)[0])


def is_among(zone: tzinfo, others: list[tzinfo]) -> bool:
    """By its standard time, or by that time's name: CST is China's as well as Chicago's."""
    name = zone.tzname(datetime(2024, 1, 15))
    names = [other.tzname(datetime(2024, 1, 15)) for other in others]
    return name in names or standard_time(zone) in map(standard_time, others)


@cache
def _known_zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


def parse_timezone(option: str) -> tzinfo:
    """The zone that --timezone names: an IANA name, an abbreviation or an offset."""
    name = option.strip()
    if fixed := _offset_zone(re.fullmatch(rf"(?:UTC|GMT)?{_OFFSET}", name.upper())):
        return fixed
    if zones := zones_of_labels({name.upper()}):
        return zones[0]
    if name.lower() in (known := _known_zones()):
        return ZoneInfo(known[name.lower()])
    near = [zone for key, zone in known.items() if key.endswith(f"/{name.lower()}")]
    near = near or [known[key] for key in difflib.get_close_matches(name.lower(), known)]
    choices = offers("--timezone", near or ["Europe/Brussels", "America/Chicago", "UTC+01:00"])
    raise InputError(f"--timezone {quoted(option)} is not a time zone. Write it like {choices}.")


def zones_of_labels(labels: set[str]) -> list[tzinfo]:
    """What abbreviations may mean, likeliest first; nothing if they belong to different zones."""
    if labels and labels <= {"GMT", "UTC"}:
        return [UTC]
    families = {ABBREVIATIONS.get(label, "") for label in labels}
    if len(families) != 1 or "" in families:
        return []
    zone = ZoneInfo(families.pop())
    # Europe writes CET for the clock with summer time; elsewhere EST or AEST is the one without.
    is_standard = labels <= _WINTER_ABBREVIATIONS and not zone.key.startswith("Europe")
    return [standard_time(zone), zone] if is_standard else [zone]


def zones_in_text(text: str, *, any_case: bool = True) -> list[tzinfo]:
    """What a header or title says of its clock, likeliest first."""
    text = re.sub(r"(?i)\b(?:not|nicht) (?:in )?(?:utc|gmt)", "", text)
    if fixed := _offset_zone(re.search(rf"(?:UTC|GMT){_OFFSET}", text.upper())):
        # Exports name the offset of their first row, even where the clock changes later.
        offset = winter_and_summer(fixed)[0]
        return [fixed, *(zone for zone in MARKET_ZONES if offset in winter_and_summer(zone))]
    for name in re.findall(r"(?:Europe|America|Australia|Asia|Africa|Pacific)/[A-Za-z_/]+", text):
        if name in _known_zones().values():
            return [ZoneInfo(name)]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _SPELT_OUT.sub(_abbreviated, text))
    tokens = set(re.findall(r"[^\W\d_]+", spaced.upper() if any_case else spaced))
    labels = tokens & ABBREVIATIONS.keys()
    if not any_case:
        labels.discard("WEST")  # In a title this is a region far more often than a clock.
    if not labels and re.match(r"utc|gmt|.*(?:utc|gmt)$", text.lower()):
        return [UTC]
    found = zones_of_labels(labels)
    return list(map(standard_time, found[:1])) if _NO_SUMMER_TIME.search(text) else found


def _abbreviated(name: re.Match[str]) -> str:
    """Eastern Standard Time is EST, and plain Eastern Time the prevailing one, EPT."""
    initials = "".join(word[0] for word in name[0].upper().split())
    return f"{initials[0]}PT" if len(initials) == 2 else initials


def calendar_of(wall: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(wall.astype("datetime64[s]"))


def as_index(instants: Integers, zone: tzinfo) -> pd.DatetimeIndex:
    return calendar_of(instants).tz_localize(UTC).tz_convert(zone)


def instants_at(index: pd.DatetimeIndex) -> Integers:
    return wall_at(index.tz_convert(UTC))


def wall_at(index: pd.DatetimeIndex) -> Integers:
    return index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def offsets_at(instants: Integers, zone: tzinfo) -> Integers:
    """The zone's offset from UTC at each instant."""

    def look_up(times: Integers) -> Integers:
        return wall_at(as_index(times, zone)) - times

    # With pandas 2, a look-up for each time, as in tz_localize, makes reading several times slower.
    # So only days on which the clock changes are looked at closely.
    days, day_of = np.unique(instants // DAY * DAY, return_inverse=True)
    offsets = look_up(days)[day_of]
    changing = offsets != look_up(days + DAY)[day_of]
    offsets[changing] = look_up(instants[changing])
    return offsets


def wall_of(instants: Integers, zone: tzinfo) -> Integers:
    return instants + offsets_at(instants, zone)


def instants_of(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The first and last instant at which the clock shows each wall time.

    They differ in the doubled hour. In the skipped hour the first is after the last.
    """
    before, after = offsets_at(wall - DAY, zone), offsets_at(wall + DAY, zone)
    first, last = wall - before, wall - after
    fits_before, fits_after = offsets_at(first, zone) == before, offsets_at(last, zone) == after
    only_before, only_after = fits_before & ~fits_after, fits_after & ~fits_before
    return np.where(only_after, last, first), np.where(only_before, first, last)


def winter_and_summer(zone: tzinfo) -> list[int]:
    """The zone's offsets from UTC: that of standard time, then that of any summer time."""
    offsets = (zone.utcoffset(datetime(2024, month, 15)) or timedelta() for month in (1, 7))
    return sorted(int(offset.total_seconds()) for offset in offsets)


def show_wall(wall: int | np.integer) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")

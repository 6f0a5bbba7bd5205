"""Time zones: their names, and their offsets at given instants.

Times are whole seconds since 1970: instants on the UTC clock, wall times on a local one.
"""

import difflib
import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from compare.reading.tables.text import offers, quoted
from fidelity.support.errors import InputError
from fidelity.support.quantities import Integers

HOUR = 3600
DAY = 24 * HOUR

# A zone, its hours from UTC in winter, and its winter, summer and year-round abbreviations.
_FAMILIES = (
    ("Europe/Brussels", 1, "CET MEZ", "CEST MESZ", ""),
    ("Europe/Helsinki", 2, "EET", "EEST", ""),
    ("Europe/Lisbon", 0, "WET", "WEST", ""),
    ("Europe/London", 0, "GMT", "BST", ""),
    ("America/New_York", -5, "EST", "EDT", "EPT"),
    ("America/Chicago", -6, "CST", "CDT", "CPT"),
    ("America/Denver", -7, "MST", "MDT", "MPT"),
    ("America/Los_Angeles", -8, "PST", "PDT", "PPT"),
    ("Australia/Sydney", 10, "AEST", "AEDT", ""),
    ("Pacific/Auckland", 12, "NZST", "NZDT", ""),
    ("Asia/Tokyo", 9, "JST", "", ""),
    ("UTC", 0, "", "", "UTC"),
)
ABBREVIATIONS = {name: zone for zone, _, *kinds in _FAMILIES for name in " ".join(kinds).split()}
SUMMER_ABBREVIATIONS = frozenset(name for *_, summer, _ in _FAMILIES for name in summer.split())
_WINTER_HOURS = {name: hours for _, hours, winter, *_ in _FAMILIES for name in winter.split()}

_MARKETS = (
    "Europe/Brussels Europe/London Europe/Helsinki America/New_York America/Chicago America/Denver "
    "America/Los_Angeles America/Halifax America/Santiago Australia/Sydney Australia/Adelaide "
    "Pacific/Auckland"
)
MARKET_ZONES: list[tzinfo] = [ZoneInfo(name) for name in _MARKETS.split()]
"""One zone for each set of clock changes that power markets follow."""

_OFFSET = r"([-+])(\d{1,2})(?::?([0-5]\d))?"


def changes_clock(zone: tzinfo) -> bool:
    return len(set(winter_and_summer(zone))) > 1


def fixed_zone(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset)) if offset else UTC


def _offset_zone(match: re.Match[str] | None) -> tzinfo | None:
    if match is None or int(match[2]) > 14:
        return None
    return fixed_zone(int(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * 60))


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
    family = families.pop()
    if not labels <= _WINTER_HOURS.keys():
        return [ZoneInfo(family)]
    # Europe writes CET for the clock with summer time; elsewhere EST or AEST is the one without.
    fixed = fixed_zone(_WINTER_HOURS[min(labels)] * HOUR)
    return [ZoneInfo(family)] if family.startswith("Europe") else [fixed, ZoneInfo(family)]


def zones_in_text(text: str, *, any_case: bool = True) -> list[tzinfo]:
    """What a header or title says of its clock, likeliest first."""
    if fixed := _offset_zone(re.search(rf"(?:UTC|GMT) ?{_OFFSET}", text.upper())):
        # Exports name the offset of their first row, even where the clock changes later.
        offset = winter_and_summer(fixed)[0]
        return [fixed, *(zone for zone in MARKET_ZONES if offset in winter_and_summer(zone))]
    for name in re.findall(r"(?:Europe|America|Australia|Asia|Africa|Pacific)/[A-Za-z_]+", text):
        if name in _known_zones().values():
            return [ZoneInfo(name)]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    tokens = set(re.findall(r"[^\W\d_]+", spaced.upper() if any_case else spaced))
    labels = tokens & ABBREVIATIONS.keys()
    if not any_case:
        labels.discard("WEST")  # In a title this is a region far more often than a clock.
    if not labels and re.match(r"utc|gmt|.*(?:utc|gmt)$", text.lower()):
        return [UTC]
    return zones_of_labels(labels)


def as_index(instants: Integers, zone: tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC").tz_convert(zone)


def instants_at(index: pd.DatetimeIndex) -> Integers:
    return wall_at(index.tz_convert(UTC))


def wall_at(index: pd.DatetimeIndex) -> Integers:
    return index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def offsets_at(instants: Integers, zone: tzinfo) -> Integers:
    """The zone's offset from UTC at each instant."""

    def look_up(times: Integers) -> Integers:
        return wall_at(as_index(times, zone)) - times

    # Look-ups are slow, so only days on which the clock changes are looked at closely.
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
    january_2024 = 19737 * DAY
    return sorted(offsets_at(np.array([january_2024, january_2024 + 182 * DAY]), zone).tolist())


def show_wall(wall: int | np.integer) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")

"""Finds a profile's values for the dates of the prices, which may be of another year."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from compare.reading.series.grid import Steps, Timed, show_moment, without_gaps
from compare.reading.tables import Column, Table, zones
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, calendar_of, instants_at, wall_at
from compare.reading.times.roles import find_roles
from compare.reading.times.stamps import whole_numbers
from fidelity.support.quantities import Booleans, Floats, Integers

_YEAR_OF_DAYS = {365: "2001", 366: "2000"}
_ROWS_PER_DAY = (24, 48, 96, 144, 288)


def in_standard_time(steps: Steps) -> Integers:
    return instants_at(steps.starts) + zones.winter_and_summer(steps.zone)[0]


def with_any_year(table: Table, steps: Steps) -> Table | None:
    """A typical year, which is no year in particular, dated in the site's standard time."""
    roles, rows, name = find_roles(table), len(table), table.options.timezone
    zone = zones.parse_timezone(name) if name else steps.zone
    days = next((x for x in _YEAR_OF_DAYS if rows / x in _ROWS_PER_DAY), None)
    if has_days := not roles.has_dates and roles.calendar.keys() == {"month", "day"}:
        month, day = (whole_numbers(table, roles.calendar[part]) for part in ("month", "day"))
        year = _YEAR_OF_DAYS[366 if ((month == 2) & (day == 29)).any() else 365]
        columns = (*table.columns, Column("year", [year] * rows))
    elif days and not roles.has_times and rows != len(steps.starts):
        table.notes.assume("It has no times; took its rows as a year from 1 January.", caution=True)
        step = pd.Timedelta(days=days) / rows
        starts = pd.date_range(_YEAR_OF_DAYS[days], periods=rows, freq=step).to_numpy()
        columns = (Column("start", np.datetime_as_string(starts, "m").tolist()), *roles.others)
    else:
        return None
    # A fixed offset may be that of summer time. Bare rows may well be in UTC, as their prices are.
    if not (name or "/" in str(zone) or (str(zone) == "UTC" and not has_days)):
        cause = f"it is in local standard time, which the prices' zone, {zone}, does not tell"
        raise table.error(f"{cause}. Give the site's zone, like --timezone Europe/Berlin.")
    standard = str(zones.standard_time(zone))
    table.notes.assume(f"It names no year; matched it by day and hour, in {standard}.")
    return replace(table, columns=columns, options=replace(table.options, timezone=standard))


def are_near(steps: Steps, wall: Integers, *, any_year: bool) -> Booleans:
    """Which times, on whatever clock, may be needed for these steps."""
    days = np.unique(wall_at(steps.starts) // DAY + np.array([[-1], [0], [1]]))
    if not any_year:
        return np.isin(wall // DAY, days)
    asked, needed = calendar_of(wall), calendar_of(days * DAY)
    return np.isin(100 * asked.month + asked.day, 100 * needed.month + needed.day)


def align(table: Table, profile: Timed, steps: Steps, *, any_year: bool, typical: bool) -> Floats:
    """The profile's mean in each step. A `typical` year is no year in particular."""
    starts, step = profile.steps
    minute = starts[0].minute
    if profile.steps.seconds == HOUR and minute and starts[0].tz_convert(steps.starts.tz).minute:
        # Hourly weather is often stamped at the satellite's pass, or at the half hour.
        table.notes.assume(f"Times are {minute} minutes past the hour; each holds for that hour.")
        profile = profile._replace(steps=Steps(starts - pd.Timedelta(minutes=minute), step))
    look_up = partial(_from_same_dates, table, steps)
    look_up = partial(_from_nearest_year, table, typical) if any_year or typical else look_up
    return without_gaps(table, profile, steps, "value", look_up)


def _from_same_dates(table: Table, steps: Steps, profile: Timed, instants: Integers) -> Floats:
    if not (outside := profile.slots(instants) < 0).any():
        return profile.at(instants)
    # A year in UTC and the same year in local time differ by some hours at either end.
    ends = profile.steps.starts[[0, -1]] + pd.TimedeltaIndex([pd.Timedelta(0), profile.steps.step])
    wanted = zones.as_index(instants[outside], steps.zone)
    midnights = np.where(wall_at(ends) % DAY, instants_at(ends), wall_at(ends))
    side = np.searchsorted(midnights, wall_at(wanted), side="right")
    is_whole = midnights[(instants[outside] >= instants_at(ends)[0]).astype(int)] % DAY == 0
    same_days = is_whole & (side == 1)
    inwards = instants + np.where(instants < instants_at(ends)[0], DAY, -DAY) * outside
    if not same_days.all() or (profile.slots(inwards) < 0).any():
        raise table.error(
            f"it runs {profile.steps.span}, and the prices {steps.span}. Give a profile for those "
            "dates, narrow --start and --end, or set any_year = true to match by month and day."
        )
    table.notes.repair(
        f"It lacks some hours at an end of the prices, from {show_moment(wanted[0])}, as when "
        "days are cut in another time zone. Took them from the neighbouring day.",
        caution=True,
    )
    return profile.at(inwards)


def _from_nearest_year(table: Table, typical: bool, profile: Timed, instants: Integers) -> Floats:
    """Month, day and hour are those of the profile's standard time, which no clock change moves."""
    offset, starts = zones.winter_and_summer(profile.steps.zone)[0], profile.steps.starts
    dates, own = calendar_of(instants + offset), range(starts[0].year - 1, starts[-1].year + 1)
    shifts = {year - int(wanted) for year in own for wanted in dates.year.unique()}
    leap_day = (dates.month == 2) & (dates.day == 29)
    values, taken = np.full(len(instants), np.nan), instants.copy()
    for shift in sorted(shifts, key=lambda years: (abs(years), years)):
        empty = np.flatnonzero(np.isnan(values))
        # 29 February becomes the 28th where the year, or only the file, lacks it.
        moved = dates[empty] + pd.DateOffset(years=shift)
        found = wall_at(moved) - offset
        found -= DAY * (leap_day[empty] & (moved.day == 29) & np.isnan(profile.at(found)))
        values[empty], taken[empty] = profile.at(found), found
    used = calendar_of(taken + offset)
    if not typical and (other := (used.year != dates.year) & ~np.isnan(values)).any():
        years = " and ".join(map(str, used.year[other].unique().sort_values()))
        hours = counted(len(np.unique(instants[other] // HOUR)), "hour")
        table.notes.assume(f"Matched {hours} by month, day and hour, with the values of {years}.")
    if (leap_day & (used.day == 28)).any():
        table.notes.repair("29 February repeats 28 February.")
    return values

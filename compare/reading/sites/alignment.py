"""Brings a profile to the steps of the prices, from another step length or another year."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from compare.reading.sites.keys import Renewable
from compare.reading.tables import Notes
from compare.reading.tables.text import counted
from compare.reading.tables.zones import (
    DAY,
    HOUR,
    as_index,
    instants_at,
    wall_at,
    winter_and_summer,
)
from compare.reading.times.grid import (
    LONGEST_FILL_HOURS,
    runs,
    show_moment,
    show_runs,
    step_of,
    with_short_gaps_filled,
)
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of the prices."""

    starts: pd.DatetimeIndex
    seconds: int

    @property
    def zone(self) -> tzinfo:
        assert self.starts.tz is not None
        return self.starts.tz

    @property
    def standard_times(self) -> Integers:
        """The starts on the clock without summer time, which keeps in step with the sun."""
        return instants_at(self.starts) + winter_and_summer(self.zone)[0]

    def are_near(self, wall: Integers, *, any_year: bool) -> Booleans:
        """Which times, on whatever clock, may be needed for these steps."""
        days = np.unique(wall_at(self.starts) // DAY + np.array([[-1], [0], [1]]))
        if any_year:
            return np.isin(_month_and_day(wall), _month_and_day(days * DAY))
        return np.isin(wall // DAY, days)


def _month_and_day(wall: Integers) -> Integers:
    dates = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    return np.asarray(100 * dates.month + dates.day, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class _Profile:
    values: Floats
    first: int
    seconds: int

    @property
    def end(self) -> int:
        return self.first + len(self.values) * self.seconds

    def covers(self, instants: Integers) -> Booleans:
        return (instants >= self.first) & (instants < self.end)

    def at(self, instants: Integers) -> Floats:
        slots = np.clip((instants - self.first) // self.seconds, 0, len(self.values) - 1)
        return np.where(self.covers(instants), self.values[slots], np.nan)


def align(
    series: pd.Series[float],
    steps: Steps,
    renewable: Renewable,
    source: str,
    notes: Notes,
    *,
    is_typical: bool,
) -> Floats:
    """The profile's mean in each step."""
    starts = _on_the_hour(pd.DatetimeIndex(series.index), step_of(series), steps, notes)
    own_seconds = int(step_of(series).total_seconds())
    given = _Profile(np.asarray(series, np.float64), int(instants_at(starts)[0]), own_seconds)

    # Each step is cut into parts that lie within one step of the profile.
    begins = instants_at(steps.starts)
    part = max(math.gcd(given.seconds, steps.seconds, int(begins[0]) - given.first), 60)
    instants = np.add.outer(begins, np.arange(0, steps.seconds, part)).ravel()
    wanted = as_index(instants, steps.zone)

    def look_up(profile: _Profile, notes: Notes) -> Floats:
        if renewable.any_year or is_typical:
            return _from_nearest_year(profile, starts, instants, notes, is_typical=is_typical)
        return _from_same_dates(profile, starts, wanted, source, notes)

    def describe(flags: Booleans) -> str:
        return show_runs(steps.starts, runs(flags.reshape(len(begins), -1).sum(axis=1) > 0))

    values = look_up(given, notes)
    if (missing := np.isnan(values)).any():
        filled = replace(given, values=np.asarray(with_short_gaps_filled(series), np.float64))
        values = np.where(missing, look_up(filled, Notes()), values)
        if (left := np.isnan(values)).any():
            raise InputError(
                f"{source} has gaps, from {describe(left)}. Choose --start and --end to avoid "
                f"them, or complete the file; fill_gaps fills up to {LONGEST_FILL_HOURS} hours."
            )
        if not renewable.fill_gaps:
            raise InputError(
                f"{source} has gaps, from {describe(missing)}. Choose --start and --end to avoid "
                "them, or set fill_gaps = true to interpolate."
            )
        notes.repair(
            f"Filled gaps by linear interpolation, from {describe(missing)}.", caution=True
        )
    if part < steps.seconds:
        notes.repair(f"Averaged the {given.seconds // 60}-minute values over each step.")
    elif part < given.seconds:
        notes.repair(f"Repeated each {given.seconds // 60}-minute value for all its steps.")
    return np.asarray(values.reshape(len(begins), -1).mean(axis=1))


def _on_the_hour(
    starts: pd.DatetimeIndex, step: pd.Timedelta, steps: Steps, notes: Notes
) -> pd.DatetimeIndex:
    """Hourly weather is often stamped at the satellite's pass, or at the half hour."""
    minute = starts[0].minute
    if step != pd.Timedelta(hours=1) or not minute or not starts[0].tz_convert(steps.zone).minute:
        return starts
    notes.assume(f"Times are {minute} minutes past the hour; each value holds for that hour.")
    return starts - pd.Timedelta(minutes=minute)


def _from_same_dates(
    profile: _Profile, starts: pd.DatetimeIndex, wanted: pd.DatetimeIndex, source: str, notes: Notes
) -> Floats:
    instants = instants_at(wanted)
    outside = ~profile.covers(instants)
    if not outside.any():
        return profile.at(instants)
    # A year in UTC and the same year in local time differ by some hours at either end.
    ahead = np.append(0, wall_at(starts[[0, -1]]) - instants_at(starts[[0, -1]]))
    wall = wall_at(wanted)
    same_days = (wall >= profile.first + ahead.min()) & (wall < profile.end + ahead.max())
    inwards = np.where(instants < profile.first, DAY, -DAY) * outside
    if not (same_days[outside].all() and profile.covers(instants + inwards).all()):
        raise InputError(
            f"{source} runs from {show_moment(starts[0])} to {show_moment(starts[-1])}, and the "
            f"prices from {show_moment(wanted[0])} to {show_moment(wanted[-1])}. Give a profile "
            "for those dates, narrow --start and --end, or set any_year = true to match by month, "
            "day and hour."
        )
    notes.repair(
        f"It lacks some hours at an end of the prices, from {show_moment(wanted[outside][0])}, as "
        "when days are cut in another time zone. Took them from the neighbouring day.",
        caution=True,
    )
    return profile.at(instants + inwards)


def _from_nearest_year(
    profile: _Profile,
    starts: pd.DatetimeIndex,
    instants: Integers,
    notes: Notes,
    *,
    is_typical: bool,
) -> Floats:
    """Month, day and hour are those of the profile's standard time, which no clock change moves."""
    assert starts.tz is not None
    offset = winter_and_summer(starts.tz)[0]
    dates = pd.DatetimeIndex((instants + offset).astype("datetime64[s]"))
    own = range(starts[0].year - 1, starts[-1].year + 1)
    shifts = {year - int(wanted) for year in own for wanted in dates.year.unique()}
    leap_day = (dates.month == 2) & (dates.day == 29)
    values = np.full(len(instants), np.nan)
    taken = instants.copy()
    for shift in sorted(shifts, key=lambda years: (abs(years), years)):
        empty = np.flatnonzero(np.isnan(values))
        # 29 February becomes the 28th where the year, or only the file, lacks it.
        moved = dates[empty] + pd.DateOffset(years=shift)
        found = wall_at(moved) - offset
        found -= DAY * (leap_day[empty] & (moved.day == 29) & np.isnan(profile.at(found)))
        values[empty], taken[empty] = profile.at(found), found
    used = pd.DatetimeIndex((taken + offset).astype("datetime64[s]"))
    if not is_typical and (other := used.year != dates.year).any():
        years = " and ".join(map(str, used.year[other].unique().sort_values()))
        which = (
            "all steps" if other.all() else counted(len(np.unique(instants[other] // HOUR)), "hour")
        )
        notes.assume(f"Matched {which} by month, day and hour, with the values of {years}.")
    if (leap_day & (used.day == 28)).any():
        notes.repair("29 February repeats 28 February.")
    return values

"""From wall times to instants, across the changes of the clock."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from compare.tables.notes import Notes
from compare.tables.stamps import ABSENT, refuse_rows
from compare.tables.table import Column, Flags, Floats, Integers, Table
from compare.tables.text import counted
from compare.tables.zones import DAY, HOUR, instants_of, show_wall


@dataclass(frozen=True)
class Fit:
    """How many of a zone's clock changes the wall times show, and how many they run through."""

    shown: int
    ignored: int


def fit_of(wall: Integers, step: int, zone: tzinfo) -> Fit:
    times, counts = np.unique(wall, return_counts=True)
    first, last = instants_of(times, zone)
    phantom, doubled = first > last, first < last
    real = np.flatnonzero(~phantom)
    # Neighbours that are one step apart in fact but further on the clock straddle a skipped hour.
    skips = (np.diff(first[real]) == step) & (np.diff(times[real]) > step) & (np.diff(real) == 1)
    twice = counts > np.median(counts) if len(times) > 3 else counts > 1

    def days(flags: Flags) -> int:
        return len(np.unique(times[flags] // DAY))

    return Fit(int(skips.sum()) + days(doubled & twice), days(phantom) + days(doubled & ~twice))


def relabel_long_days(wall: Integers, step: int, zone: tzinfo, notes: Notes) -> Integers:
    """Mend 25-hour days whose labels run straight through the change and on to a second 00:00.

    `wall` is in the file's order, oldest first.
    """
    days = np.unique(wall // DAY * DAY)
    midnights = instants_of(days, zone)[0]
    lengths = instants_of(days + DAY, zone)[0] - midnights
    mended = wall.copy()
    for day, midnight, length in zip(
        *(a[lengths > DAY] for a in (days, midnights, lengths)), strict=True
    ):
        rows = np.flatnonzero(wall // DAY * DAY == day)
        elapsed = np.arange(0, length, step)
        if len(rows) == len(elapsed) and (wall[rows] == day + elapsed % DAY).all():
            local = pd.to_datetime(midnight + elapsed, unit="s", utc=True).tz_convert(zone)
            mended[rows] = local.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
            notes.repair(
                f"The labels of {show_wall(day)[:10]} ignore the clock change; "
                "counted its rows from midnight."
            )
    return mended


def localise(
    table: Table,
    column: Column,
    rows: Integers,
    wall: Integers,
    second_pass: Integers,
    values: Floats,
    zone: tzinfo,
    notes: Notes,
) -> Integers:
    """The instant of each wall time, or ABSENT for a harmless row in the skipped hour.

    The arrays follow `rows`, the table's rows in the file's order, oldest first.
    """

    def refuse(bad: Integers, cause: str) -> None:
        refuse_rows(table, column, np.isin(np.arange(len(table)), rows[bad]), cause)

    first, last = instants_of(wall, zone)
    instants = first.copy()
    filled = ~np.isnan(values)

    phantom = np.flatnonzero(first > last)
    if len(phantom):
        value_at = dict(zip(wall[filled].tolist(), values[filled].tolist(), strict=True))
        copies = [
            values[n] in (value_at.get(wall[n] - HOUR), value_at.get(wall[n] + HOUR))
            for n in phantom
        ]
        refuse(
            phantom[filled[phantom] & ~np.array(copies)],
            f"has a value, but {zone} skips that time when the clock goes forward. If the file's "
            "clock never changes, give its offset, like --timezone UTC or --timezone UTC+01:00; "
            "otherwise give the right --timezone or delete the row.",
        )
        instants[phantom] = ABSENT
        kind = "copied" if filled[phantom].any() else "empty"
        notes.repair(
            f"Dropped {counted(len(phantom), f'{kind} row')} in the hour that the clock skips, "
            f"first at {show_wall(wall[phantom[0]])}."
        )

    doubled = np.flatnonzero(first < last)
    stated = doubled[second_pass[doubled] != ABSENT]
    instants[stated] = np.where(second_pass[stated] == 1, last[stated], first[stated])
    unstated = np.setdiff1d(doubled, stated)
    for day in np.unique(wall[unstated] // DAY):
        hour = unstated[wall[unstated] // DAY == day]
        passes = pd.Series(wall[hour]).groupby(wall[hour]).cumcount().to_numpy()
        if not passes.any():
            if hour[0] == 0:  # A file that begins inside the doubled hour has its second pass.
                instants[hour] = last[hour]
            continue
        if passes.max() > 1 or np.ptp(hour) >= len(hour) + len(stated):
            refuse(
                hour,
                "is in the hour that the clock repeats, and the order of the rows does not show "
                "which pass is which. Sort the rows by time, remove repeats, or add UTC offsets.",
            )
        instants[hour] = np.where(passes == 1, last[hour], first[hour])
        notes.assume("Where the clock goes back, the earlier of two equal times is summer time.")
    return instants

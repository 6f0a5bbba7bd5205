"""From wall times to instants, across the changes of the clock."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from compare.reading.tables.notes import Notes
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_of, show_wall, wall_of
from compare.reading.times.stamps import ABSENT
from fidelity.support.quantities import Booleans, Floats, Integers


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

    def days(flags: Booleans) -> int:
        return len(np.unique(times[flags] // DAY))

    return Fit(int(skips.sum()) + days(doubled & twice), days(phantom) + days(doubled & ~twice))


def note_skipped_zeros(wall: Integers, values: Floats, zones: list[tzinfo], notes: Notes) -> None:
    """Lone zeros in the hour that one of `zones` skips suggest that the times are on its clock."""
    zeros = wall[values == 0]
    for zone in zones:
        skipped = zeros[np.greater(*instants_of(zeros, zone))]
        for hour in np.unique(skipped // HOUR * HOUR):
            inside = wall // HOUR * HOUR == hour
            around = ~inside & (abs(wall - hour - HOUR // 2) <= 1.5 * HOUR)
            if not values[inside].any() and values[around].all():
                notes.assume(
                    f"The zero at {show_wall(hour)} looks like a filler for the hour that {zone} "
                    "skips; kept it. If the times are on that clock, those after it are an hour "
                    f"off: give --timezone {zone}.",
                    caution=True,
                )
                return


def relabel_long_days(wall: Integers, step: int, zone: tzinfo, notes: Notes) -> Integers:
    """Mend 25-hour days whose labels run straight through the change and on to a second 00:00.

    `wall` is in the file's order, oldest first.
    """
    days = np.unique(wall // DAY * DAY)
    midnights = instants_of(days, zone)[0]
    lengths = instants_of(days + DAY, zone)[0] - midnights
    mended = wall.copy()
    for day, midnight, length in np.column_stack([days, midnights, lengths])[lengths > DAY]:
        rows = np.flatnonzero(wall // DAY * DAY == day)
        elapsed = np.arange(0, length, step)
        if len(rows) == len(elapsed) and (wall[rows] == day + elapsed % DAY).all():
            mended[rows] = wall_of(midnight + elapsed, zone)
            if notes.concerns(wall[rows]).any():
                notes.repair(
                    f"The labels of {show_wall(day)[:10]} ignore the clock change; "
                    "counted its rows from midnight."
                )
    return mended


def localise(
    wall: Integers,
    second_pass: Integers,
    values: Floats,
    zone: tzinfo,
    notes: Notes,
    refuse: Callable[[Integers, str], None],
) -> Integers:
    """The instant of each wall time, or ABSENT for a harmless row in the skipped hour.

    The arrays are in the file's order, oldest first, and `refuse` takes positions in them.
    """
    first, last = instants_of(wall, zone)
    instants = first.copy()
    filled = ~np.isnan(values)

    phantom = np.flatnonzero(first > last)
    if len(phantom):
        value_at = dict(zip(wall[filled].tolist(), values[filled].tolist(), strict=True))
        copies = np.array(
            [
                values[n] in (value_at.get(wall[n] - HOUR), value_at.get(wall[n] + HOUR))
                for n in phantom
            ]
        )
        # Exports that always have 24 rows a day leave the row empty, or put a copy or a zero.
        refuse(
            phantom[filled[phantom] & ~copies & (values[phantom] != 0)],
            f"has a value, but {zone} skips that time when the clock goes forward. If the file's "
            "clock never changes, give its offset, like --timezone UTC or --timezone UTC+01:00; "
            "otherwise give the right --timezone or delete the row.",
        )
        instants[phantom] = ABSENT
        if (shown := notes.concerns(wall[phantom])).any():
            kind = "copied" if copies.any() else "zero" if filled[phantom].any() else "empty"
            notes.repair(
                f"Dropped {counted(int(shown.sum()), f'{kind} row')} in the hour that the clock "
                f"skips, first at {show_wall(wall[phantom][shown][0])}."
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
        if notes.concerns(wall[hour]).any():
            notes.assume(
                "Where the clock goes back, the earlier of two equal times is summer time."
            )
    return instants

"""From wall times to instants, across the changes of the clock."""

from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Notes
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_of, show_wall, wall_of
from compare.reading.times.stamps import ABSENT, usual_step
from fidelity.support.quantities import Booleans, Floats, Integers


class Fit(NamedTuple):
    """How many of a zone's clock changes the wall times show, and how many they run through."""

    shown: int
    ignored: int


def fit_of(wall: Integers, zone: tzinfo) -> Fit:
    times, counts = np.unique(wall, return_counts=True)
    first, last = instants_of(times, zone)
    phantom, doubled, step = first > last, first < last, usual_step(times)
    real = np.flatnonzero(~phantom)
    # Neighbours that are one step apart in fact but further on the clock straddle a skipped hour.
    skips = (np.diff(first[real]) == step) & (np.diff(times[real]) > step) & (np.diff(real) == 1)
    twice = counts > np.median(counts) if len(times) > 3 else counts > 1

    def days(flags: Booleans) -> int:
        return len(np.unique(times[flags] // DAY))

    return Fit(int(skips.sum()) + days(doubled & twice), days(phantom) + days(doubled & ~twice))


def counted_days(
    date: Integers, clock: Integers, filled: Booleans, zone: tzinfo, *, numbered: bool
) -> Integers:
    """Instants for the days of a clock change whose labels count on; ABSENT on all others.

    Some markets follow the clock, and skip or repeat a label. Others count from 1 to 23 or 25,
    insert an hour 2A, or run on to a second midnight. The arrays are oldest first.
    """
    instants, days = np.full(len(date), ABSENT), np.unique(date[filled])
    midnights = instants_of(days, zone)[0]
    lengths = instants_of(days + DAY, zone)[0] - midnights
    for day, midnight, length in np.column_stack([days, midnights, lengths])[lengths != DAY]:
        rows = np.flatnonzero((date == day) & filled)
        labels = clock[rows]
        elapsed = np.arange(0, length, usual_step(labels))
        if np.array_equal(np.sort(day + labels), np.sort(wall_of(midnight + elapsed, zone))):
            continue
        in_order = len(rows) == len(elapsed) and not labels[0] and (np.diff(labels) < 0).sum() < 2
        ends_by_the_clock = length <= labels.max() or DAY - HOUR <= labels.max() < DAY
        if in_order and (numbered or (length > DAY and not ((labels - elapsed) % DAY).any())):
            instants[rows] = midnight + elapsed
        elif numbered and len(set(labels)) == len(rows) and not ends_by_the_clock:
            instants[rows] = midnight + labels
    return instants


def localise(
    wall: Integers,
    summer: Integers,
    values: Floats,
    zone: tzinfo,
    notes: Notes,
    refuse: Callable[[Integers, str], None],
) -> Integers:
    """The instant of each wall time, or ABSENT for a harmless row in the skipped hour.

    The arrays are in the file's order, oldest first, and `refuse` takes positions in them.
    """
    first, last = instants_of(wall, zone)
    instants, filled = np.where(summer == 0, last, first), ~np.isnan(values)
    if len(phantom := np.flatnonzero(first > last)):
        # Exports that always have 24 rows a day leave the row empty, or put a copy or a zero.
        adds = [values[n] not in (0, *values[abs(wall - wall[n]) == HOUR]) for n in phantom]
        refuse(
            phantom[filled[phantom] & adds],
            f"has a value, but {zone} skips that time when the clock goes forward. If the file's "
            "clock never changes, give its offset, like --timezone UTC or --timezone UTC+01:00; "
            "otherwise give the right --timezone or delete the row.",
        )
        instants[phantom] = ABSENT
        if len(shown := wall[phantom][notes.concerns(wall[phantom])]):
            notes.repair(
                f"Dropped {counted(len(shown), 'row')} in the hour that the clock skips, being "
                f"empty, zero or a copy, first at {show_wall(shown[0])}."
            )

    unstated = np.flatnonzero((first < last) & (summer == ABSENT))
    for day in np.unique(wall[unstated] // DAY):
        hour = unstated[wall[unstated] // DAY == day]
        passes = pd.Series(wall[hour]).groupby(wall[hour]).cumcount().to_numpy()
        # A file that begins inside the doubled hour has its second pass.
        is_second = passes == 1 if passes.any() else hour[0] == 0
        instants[hour] = np.where(is_second, last[hour], first[hour])
        if passes.max() > 1 or (passes.any() and (first == last)[hour[0] : hour[-1]].any()):
            cause = "is in the hour that the clock repeats, and the order of the rows does not "
            refuse(hour, cause + "show which pass is which. Sort them, or add UTC offsets.")
        if passes.any() and notes.concerns(wall[hour]).any():
            notes.assume("Where the clock goes back, the earlier of equal times is summer time.")
    return instants

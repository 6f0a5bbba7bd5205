"""From wall times to instants, across the changes of the clock."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from compare.reading.tables.zones import DAY, HOUR, instants_of, wall_of
from compare.reading.times.stamps import ABSENT, usual_step
from fidelity.support.quantities import Booleans, Integers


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

"""How long the steps between times are. Times are whole seconds."""

import numpy as np

from compare.reading.tables.zones import HOUR
from fidelity.support.quantities import Integers

ABSENT = -(2**40)
"""In place of a time, or a part of one, that a row does not have."""


def filled_down(values: Integers) -> Integers:
    """Each ABSENT takes the value before it, and those at the start the first value."""
    is_known = values != ABSENT
    return np.asarray(values[is_known].take(np.cumsum(is_known) - 1, mode="clip"))


def usual_step(times: Integers) -> int:
    """The most common distance between neighbouring times; an hour if there is only one time."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def step_lengths(starts: Integers) -> Integers:
    """A run of longer steps that opens the file is an older resolution. Later it is gaps."""
    distances, usual = np.diff(starts), usual_step(starts)
    # A stray time or a gap does not bring one distance three times in a row.
    steady = np.flatnonzero((distances[:-2] == distances[1:-1]) & (distances[:-2] == distances[2:]))
    if not len(steady := steady[distances[steady] <= max(HOUR, usual)]):
        return np.full(len(starts), distances.min(initial=usual) if len(starts) < 9 else usual)
    lengths = np.full(len(starts), ABSENT)
    lengths[steady] = np.minimum.accumulate(distances[steady])
    if (distances[: steady[0]] % distances[0] == 0).all():
        lengths[steady] = np.minimum(lengths[steady], distances[0])
    return filled_down(lengths)

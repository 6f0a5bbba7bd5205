"""Brings a series to other steps, and refuses or fills its gaps there."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from compare.reading.series.grid import Steps, Timed, show_moment
from compare.reading.tables import Notes, Table
from compare.reading.tables.text import counted
from compare.reading.tables.zones import HOUR, instants_at
from fidelity.support.quantities import Booleans, Floats, Integers

LookUp = Callable[[Timed, Integers], Floats]

_LONGEST_FILL_HOURS = 6
_GAPS_SHOWN = 8


def resample(
    series: Timed, steps: Steps, notes: Notes, noun: str, look_up: LookUp = Timed.at
) -> Floats:
    """The time-weighted mean in each step; NaN where any of it is missing."""
    own, begins = series.steps.seconds, instants_at(steps.starts)
    # Each step is cut into parts that lie within one step of the series.
    lag = int(begins[0] - series.steps.starts[0].timestamp())
    part = max(math.gcd(own, steps.seconds, lag), 60)
    if part < steps.seconds:
        notes.repair(f"Averaged the {own // 60}-minute {noun}s over each step.")
    elif part < own:
        notes.repair(f"Repeated each {own // 60}-minute {noun} for all its steps.")
    instants = np.add.outer(begins, np.arange(0, steps.seconds, part))
    return np.asarray(look_up(series, instants.ravel()).reshape(instants.shape).mean(axis=1))


def without_gaps(
    table: Table, series: Timed, steps: Steps, noun: str, look_up: LookUp = Timed.at
) -> Floats:
    """`resample`, with short gaps filled on request. Gaps outside the steps do not matter."""
    values = resample(series, steps, table.notes, noun, look_up)
    if not (missing := np.isnan(values)).any():
        return values
    filled, gaps = np.array(pd.Series(series.values).interpolate()), runs(np.isnan(series.values))
    long = gaps[np.diff(gaps).ravel() * series.steps.seconds > _LONGEST_FILL_HOURS * HOUR]
    for first, end in long:
        filled[first:end] = np.nan
    filled = resample(series._replace(values=filled), steps, Notes(), noun, look_up)
    left, may_fill = np.isnan(filled) & missing, table.options.fill_gaps
    if may_fill and not left.any():
        done = f"Filled {counted(int(missing.sum()), 'step')} in {_shown(steps, missing)}"
        table.notes.repair(f"{done}, by linear interpolation.", caution=True)
        return np.where(missing, filled, values)
    remedy = "Choose --start and --end to avoid them, or "
    remedy += "complete the file" if left.any() else "give --fill-gaps to interpolate"
    if left.any():
        remedy += f"; only gaps of up to {_LONGEST_FILL_HOURS} hours can be filled"
    remedy += "".join(f". {note[:-1]}" for note in table.notes.repairs if " as empty" in note)
    for end, at in ((1 in long[:, 0], 0), (len(series.values) - 1 in long[:, 1], -1)):
        if end:  # A wrong year leaves one row on its own, beyond a long gap.
            lone = show_moment(series.steps.starts[at])
            remedy += f". Check the date of the lone {noun} at {lone}"
    shown = _shown(steps, left if may_fill else missing)
    raise table.error(f"it lacks {noun}s in {shown}. {remedy}.")


def runs(flags: Booleans) -> Integers:
    """For each run of raised flags, its first position and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _shown(steps: Steps, missing: Booleans) -> str:
    gaps = runs(missing)
    first = gaps[:_GAPS_SHOWN]
    spans = [f"{show_moment(steps.starts[a])} for {counted(b - a, 'step')}" for a, b in first]
    more = "; …" if len(gaps) > _GAPS_SHOWN else ""
    return f"{counted(len(gaps), 'gap')}, from {'; '.join(spans)}{more}"

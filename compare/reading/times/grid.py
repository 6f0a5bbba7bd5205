"""Puts timed values on an even grid, where steps without a value are NaN, and finds those gaps."""

from __future__ import annotations

import numpy as np
import pandas as pd

from compare.reading.tables import limits
from compare.reading.tables.notes import Notes
from compare.reading.tables.table import Table
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_at, wall_at
from compare.reading.times.axis import TimeAxis
from compare.reading.times.written import latest_of, steady_steps, usual_step
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers

LONGEST_FILL_HOURS = 6
_RUNS_SHOWN = 8
_MINUTE = pd.Timedelta(minutes=1)


def even_index(
    first: pd.Timestamp, steps: int, step: pd.Timedelta, source: str
) -> pd.DatetimeIndex:
    """Step starts, evenly spaced in absolute time, in the zone of `first`."""
    if steps > limits.MAX_STEPS:
        raise InputError(
            f"{source}: the times from {first:%Y-%m-%d} on span {steps:,} steps of "
            f"{step / _MINUTE:g} min, and the limit is {limits.MAX_STEPS:,}. "
            "Check the first and last dates, or use a shorter period or a longer step."
        )
    # Minutes, because pandas takes a frequency of days to mean local days of 23 to 25 hours.
    frequency = pd.offsets.Minute(step // _MINUTE)
    return pd.date_range(first, periods=steps, freq=frequency, name="start", unit="ns")


def step_of(series: pd.Series[float]) -> pd.Timedelta:
    """The step of a series on an `even_index`."""
    frequency = pd.DatetimeIndex(series.index).freq
    assert frequency is not None
    return pd.Timedelta(frequency.nanos)


def runs(flags: Booleans) -> Integers:
    """For each run of raised flags, its first position and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def with_short_gaps_filled(series: pd.Series[float]) -> pd.Series[float]:
    """Gaps of up to `LONGEST_FILL_HOURS` filled by linear interpolation."""
    missing = series.isna()
    gap_steps = missing.groupby((~missing).cumsum()).transform("sum")
    longest = pd.Timedelta(hours=LONGEST_FILL_HOURS) / step_of(series)
    return series.interpolate().mask(missing & (gap_steps > longest))


def show_runs(starts: pd.Index[pd.Timestamp], found: Integers) -> str:
    spans = [
        f"{show_moment(starts[first])} for {counted(end - first, 'step')}"
        for first, end in found[:_RUNS_SHOWN]
    ]
    more = len(found) - len(spans)
    return "; ".join(spans) + (f"; and {more} more" if more else "")


def show_moment(time: pd.Timestamp) -> str:
    in_utc = f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M} UTC"
    return f"{time:%Y-%m-%d %H:%M} ({in_utc})" if time.utcoffset() else in_utc


def on_grid(
    table: Table,
    axis: TimeAxis,
    values: Floats,
    step: pd.Timedelta | None,
    notes: Notes,
    *,
    noun: str = "price",
    totals: bool = False,
) -> pd.Series[float]:
    """The values from the first to the last that is given, at the file's shortest step.

    `step` is only needed for a single row that does not state its length. Values that are `totals`
    of their step become rates per hour.
    """
    values = values[axis.rows]
    filled = ~np.isnan(values)
    starts, asked = instants_at(axis.starts), notes.concerns(wall_at(axis.starts))
    lengths = _lengths(table, axis, starts, step)
    held = _held_over_blanks(starts, lengths, filled)
    if (longer := asked & (held > lengths)).any():
        notes.assume(
            f"Only one row in each {held[longer][0] // 60} min has a {noun}; "
            "it holds for that whole time."
        )
    lengths, begins = held[filled], starts[filled]
    times, rows = axis.starts[filled], axis.rows[filled]
    for outside, side in (
        (starts < begins[0], f"before {times[0]:%Y-%m-%d %H:%M}"),
        (starts >= begins[-1] + lengths[-1], f"after {times[-1]:%Y-%m-%d %H:%M}"),
    ):
        if count := int((asked & outside).sum()):
            notes.repair(f"Left out {counted(count, 'row')} without {noun}s {side}.")
    values, asked = values[filled], asked[filled]

    grid = int(np.gcd.reduce(lengths))
    if grid % 60 or lengths.max() > DAY + HOUR:
        raise InputError(
            f"{table.place(rows[0])}: steps of {lengths.max() / 60:g} min are not market periods. "
            "Use times in whole minutes, at most a day apart, and check --date-order."
        )
    overlapping = np.concatenate([[False], np.diff(begins) < lengths[:-1]])
    misplaced = overlapping | ((begins - begins[0]) % grid != 0)
    for n in np.flatnonzero(misplaced & asked)[:1]:
        raise InputError(
            f"{table.place(rows[n])}: a step that starts at {times[n]:%Y-%m-%d %H:%M:%S} does not "
            f"follow the step of {lengths[n - 1] / 60:g} min that starts at "
            f"{times[n - 1]:%Y-%m-%d %H:%M:%S}. Correct the time or delete the row."
        )
    if (lengths[asked] > grid).any():
        change = np.flatnonzero(np.diff(lengths))[0] + 1
        notes.repair(
            f"The step changes from {lengths[0] // 60} to {lengths[change] // 60} min at "
            f"{times[change]:%Y-%m-%d %H:%M}; repeated {noun}s to make {grid // 60}-minute steps."
        )

    values = (values * HOUR / lengths if totals else values)[~misplaced]
    slots, widths = (begins[~misplaced] - begins[0]) // grid, lengths[~misplaced] // grid
    count = int(slots[-1] + widths[-1])
    index = even_index(times[0], count, pd.Timedelta(seconds=grid), table.source)
    owner = latest_of(slots, count)
    covered = np.arange(count) < (slots + widths)[owner]
    return pd.Series(np.where(covered, values[owner], np.nan), index)


def _lengths(table: Table, axis: TimeAxis, starts: Integers, step: pd.Timedelta | None) -> Integers:
    """How long each row lasts, in seconds."""
    stated = np.flatnonzero(axis.lengths)
    if len(stated):
        return axis.lengths[stated[latest_of(stated, len(starts))]]
    if len(starts) > 1:
        return _spacing(starts)
    if step is None:
        raise InputError(f"{table.source} has one row, which shows no step. Give --step, like 1h.")
    return np.array([int(step.total_seconds())])


def _held_over_blanks(starts: Integers, lengths: Integers, filled: Booleans) -> Integers:
    """Hourly values in a quarter-hourly export leave the other rows of each hour blank."""
    before_blank = filled & np.append(~filled[1:], False)
    if before_blank.sum() <= 2:
        return lengths
    held = np.zeros_like(lengths)
    held[filled] = _spacing(starts[filled])
    longer = before_blank & (held > lengths) & (held <= HOUR) & (starts % 900 == 0)
    return np.where(longer, held, lengths) if longer.sum() > 2 else lengths


def _spacing(starts: Integers) -> Integers:
    """Lengths from the distances between starts.

    A run of longer steps that opens the file is an older resolution. Later on it is a run of gaps.
    """
    distances = np.diff(starts)
    lengths = np.full(len(starts), usual_step(starts))
    steady = steady_steps(distances)
    steady = steady[distances[steady] <= max(HOUR, lengths[0])]
    if not len(steady):
        return np.full(len(starts), distances.min() if len(distances) < 8 else lengths[0])
    lengths = np.minimum.accumulate(distances[steady])[latest_of(steady, len(starts))]
    if distances[0] < lengths[0] and (distances[: steady[0]] % distances[0] == 0).all():
        lengths = np.minimum(lengths, distances[0])
    return lengths

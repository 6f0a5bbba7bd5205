"""Values on even steps, NaN where there is none, and how they come onto other steps."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Notes, Table, limits
from compare.reading.tables.text import counted
from compare.reading.tables.zones import DAY, HOUR, instants_at, show_wall, wall_at
from compare.reading.times.axis import TimeAxis
from compare.reading.times.steps import step_lengths
from fidelity.support.quantities import Booleans, Floats, Integers

MINUTE = pd.Timedelta(minutes=1)
_LONGEST_FILL_HOURS = 6
_GAPS_SHOWN = 8


class Steps(NamedTuple):
    """Starts that are evenly spaced in absolute time, in the zone that decides the days."""

    starts: pd.DatetimeIndex
    step: pd.Timedelta

    @classmethod
    def even(cls, table: Table, first: pd.Timestamp, count: int, step: pd.Timedelta) -> "Steps":
        if count > limits.MAX_STEPS:
            cause = f"it has {count:,} steps from {first.date()}; the limit is {limits.MAX_STEPS:,}"
            raise table.error(f"{cause}. Check its dates, or choose a longer --step.")
        # Minutes, because pandas takes a frequency of days to mean local days of 23 to 25 hours.
        every = pd.offsets.Minute(step // MINUTE)
        return cls(pd.date_range(first, periods=count, freq=every, name="start", unit="ns"), step)

    @property
    def zone(self) -> tzinfo:
        return self.starts.tz or UTC

    @property
    def seconds(self) -> int:
        return int(self.step.total_seconds())

    def covers(self, other: "Steps") -> bool:
        ends_later = self.starts[-1] + self.step >= other.starts[-1] + other.step
        return bool(self.starts[0] <= other.starts[0] and ends_later)

    def require_cover(self, table: Table, other: "Steps", whose: str) -> None:
        if not self.covers(other):
            remedy = "Give prices for that whole time, narrow --start or --end, or check --timezone"
            raise table.error(f"{whose} run {self.span}, but are needed {other.span}. {remedy}.")

    @property
    def span(self) -> str:
        return f"from {show_moment(self.starts[0])} to {show_moment(self.starts[-1] + self.step)}"


class Timed(NamedTuple):
    """A value for each step."""

    steps: Steps
    values: Floats

    def slots(self, instants: Integers) -> Integers:
        """The step that each instant falls in, or -1."""
        slots = (instants - int(self.steps.starts[0].timestamp())) // self.steps.seconds
        return np.where((slots >= 0) & (slots < len(self.values)), slots, -1)

    def at(self, instants: Integers) -> Floats:
        return np.asarray(np.append(self.values, np.nan)[self.slots(instants)])


LookUp = Callable[[Timed, Integers], Floats]


def show_moment(time: pd.Timestamp) -> str:
    in_utc = f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M} UTC"
    return f"{time:%Y-%m-%d %H:%M} ({in_utc})" if time.utcoffset() else in_utc


def whole_step(table: Table, seconds: int) -> pd.Timedelta:
    if seconds % 60 or seconds > DAY:
        cause = f"steps of {seconds / 60:g} min are not market periods"
        raise table.error(f"{cause}. Use whole minutes, at most a day, and check --date-order.")
    return pd.Timedelta(seconds=seconds)


def on_grid(table: Table, axis: TimeAxis, values: Floats, noun: str, totals: bool = False) -> Timed:
    """From the first value to the last, at the shortest step. `totals` become rates per second."""
    starts, wall, notes = instants_at(axis.starts), wall_at(axis.starts), table.notes
    filled = np.flatnonzero(~np.isnan(values[axis.rows]))
    rows, begins, lengths = axis.rows[filled], starts[filled], axis.lengths[filled]
    # Hourly values in a quarter-hourly export leave the other rows of each hour blank.
    held, before_blank = step_lengths(begins), np.diff(filled, append=len(starts)) > 1
    if (holds := before_blank & (held > lengths) & (held <= HOUR) & (begins % 900 == 0)).sum() > 2:
        notes.assume(f"A {noun} holds for the blank rows after it", at=wall[filled[holds]])
        lengths = np.where(holds, held, lengths)
    outside = (starts < begins[0]) | (starts >= begins[-1] + lengths[-1])
    notes.repair(f"Left out rows without {noun}s at the start or end", at=wall[outside])

    wall, asked, grid = wall[filled], notes.concerns(wall[filled]), int(np.gcd.reduce(lengths))
    overlapping = np.append(False, np.diff(begins) < lengths[:-1])
    fits = ~overlapping & ((begins - begins[0]) % grid == 0)
    for n in np.flatnonzero(asked & ~fits):
        step = f"the step of {lengths[n - 1] / 60:g} min from {show_wall(wall[n - 1])}"
        raise table.error(f"its time does not follow {step}. Correct or delete the row.", rows[n])
    if (lengths[asked] > grid).any():
        change = np.flatnonzero(np.diff(lengths))[0] + 1
        how = f"from {lengths[0] // 60} to {lengths[change] // 60} min at {show_wall(wall[change])}"
        notes.repair(f"The step changes {how}; repeated {noun}s to make {grid // 60}-minute steps.")
    values, ends = (values[rows] / (lengths if totals else 1))[fits], (begins + lengths)[fits]
    count = int(ends[-1] - begins[0]) // grid
    steps = Steps.even(table, axis.starts[filled][0], count, whole_step(table, grid))
    owner = np.searchsorted(ends, every := instants_at(steps.starts), side="right")
    return Timed(steps, np.where(begins[fits][owner] <= every, values[owner], np.nan))


def resample(
    series: Timed, steps: Steps, notes: Notes, noun: str, look_up: LookUp = Timed.at
) -> Floats:
    """The time-weighted mean in each step; NaN where any of it is missing."""
    own, begins = series.steps.seconds, instants_at(steps.starts)
    # Each step is cut into parts that lie within one step of the series.
    lag = int(begins[0] - series.steps.starts[0].timestamp())
    part = max(np.gcd.reduce([own, steps.seconds, lag]), 60)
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
    gaps = runs(np.isnan(series.values))
    long = gaps[np.diff(gaps).ravel() * series.steps.seconds > _LONGEST_FILL_HOURS * HOUR]
    bridged = np.array(pd.Series(series.values).interpolate(), dtype=np.float64)
    for first, end in long:
        bridged[first:end] = np.nan
    filled = resample(Timed(series.steps, bridged), steps, Notes(), noun, look_up)
    left, may_fill = np.isnan(filled), table.options.fill_gaps
    if may_fill and not left.any():
        done = f"Filled {counted(int(missing.sum()), 'step')} in {_shown(steps, missing)}"
        table.notes.repair(f"{done}, by linear interpolation.", caution=True)
        return np.where(missing, filled, values)
    remedy = "give --fill-gaps to interpolate."
    if left.any():
        remedy = f"complete the file; only gaps of up to {_LONGEST_FILL_HOURS} hours can be filled."
    # A wrong year leaves one row on its own, beyond a long gap.
    lone = series.steps.starts[[0, -1]][[1 in long[:, 0], len(bridged) - 1 in long[:, 1]]]
    hints = [f"Check the date of the lone {noun} at {show_moment(time)}." for time in lone]
    hints += [note for note in table.notes.repairs if " as empty" in note]
    cause = f"it lacks {noun}s in {_shown(steps, left if may_fill else missing)}."
    raise table.error(" ".join([cause, "Avoid them with --start and --end, or", remedy, *hints]))


def runs(flags: Booleans) -> Integers:
    """For each run of raised flags, its first position and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _shown(steps: Steps, missing: Booleans) -> str:
    gaps = runs(missing)
    spans = (f"{show_moment(steps.starts[a])} for {counted(b - a, 'step')}" for a, b in gaps)
    return f"{counted(len(gaps), 'gap')}, first from {'; '.join(islice(spans, _GAPS_SHOWN))}"

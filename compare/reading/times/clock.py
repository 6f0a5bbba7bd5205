"""From wall times to instants, across the changes of a zone's clock."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.tables import Table
from compare.reading.tables.text import quoted
from compare.reading.tables.zones import DAY, HOUR, instants_of, parse_timezone, show_wall, wall_of
from compare.reading.times.roles import stated_marks
from compare.reading.times.stamps import Stamps
from compare.reading.times.steps import ABSENT, step_lengths, usual_step
from fidelity.support.quantities import Booleans, Floats, Integers


class Habits(NamedTuple):
    """What is usual for the file's publisher. The file and the options both outrank it."""

    zone: tzinfo | None = None
    longest_ended: int = 0
    """Steps of up to this many seconds are stamped at their end."""
    borrowed: bool = False
    """Whether `zone` is only that of another file, which decides the days."""


class Fit(NamedTuple):
    """How many of a zone's clock changes the wall times show, and how many they run through."""

    shown: int
    ignored: int


class WallTimes:
    """The rows that have a date, oldest first, with their times as a clock shows them.

    `shift` is how far each time lies after the start of its step.
    """

    def __init__(self, table: Table, stamps: Stamps, values: Floats, habits: Habits) -> None:
        rows = np.flatnonzero(stamps.date != ABSENT)
        if np.isnan(values[rows]).all():
            raise table.error("no row has both a time and a value. Check the file.")
        if np.sign(np.diff(stamps.wall[rows])).sum() < 0:
            rows = rows[::-1]
            table.notes.repair("The file runs from newest to oldest; reversed it.")
        self.table, self.notes, self.habits = table, table.notes, habits
        self.stamps, self.rows = stamps, rows
        name = table.options.timezone
        self.given = None if name is None else parse_timezone(name)
        self.values, self.filled = values[rows], ~np.isnan(values[rows])
        self.date, self.wall = stamps.date[rows], stamps.wall[rows]
        self.step, self.shift = usual_step(self.wall), np.zeros_like(self.wall)
        # Where every day runs from 01:00 to 00:00 under one date, that 00:00 means 24:00.
        midnights = np.flatnonzero(self.wall % DAY == 0)
        closes = self.wall[midnights - 1] == self.wall[midnights] + DAY - self.step
        if len(midnights) and midnights[0] and closes.all():
            table.notes.assume("A 00:00 after a day's other times is the midnight that ends it.")
            self.wall[midnights] += DAY
        if stamps.kind == "clock" and (stamps.end == ABSENT).all() and self._are_ends():
            table.notes.assume(f"Times in {quoted(stamps.column.name)} mark the end of each step.")
            times, time_of = np.unique(self.wall, return_inverse=True)
            self.shift = step_lengths(times)[np.maximum(time_of - 1, 0)]

    def _are_ends(self) -> bool:
        if marks := stated_marks(self.table, self.stamps.column):
            return marks == "end"
        offsets = self.stamps.local_offset
        local = self.wall if offsets is None else (self.stamps.instants + offsets)[self.rows]
        first, last = local.min(), local.max()
        is_late = first % DAY == self.step
        if self.step <= self.habits.longest_ended or (is_late and DAY in self.wall - self.date):
            return True
        names_zone = self.stamps.zones or (self.stamps.offset != ABSENT).any()
        if is_late and (last % DAY == 0 or not (names_zone or (last + self.step) % DAY == 0)):
            span = f"the times run from {show_wall(first)} to {show_wall(last)}"
            raise self.table.ask(f"{span}, so they may end each step", "--stamps", ["end", "start"])
        return False

    def fit(self, zone: tzinfo) -> Fit:
        return self._fit(self._on_clock(zone)[0], zone)

    def starts(self, zone: tzinfo) -> Integers:
        """The instant at which each row starts, or ABSENT for a harmless row that has none."""
        wall, summer, shift = self._on_clock(zone)
        if self.stamps.kind == "clock" and not self.shift.any():
            moved = wall[(wall != ABSENT) & (wall != self.wall)]
            self.notes.repair("Counted the rows whose labels ignore the clock", at=moved)
        instants = self.localise(wall, summer, zone)
        return np.where(instants == ABSENT, ABSENT, instants - shift)

    def has_filler(self, zone: tzinfo) -> bool:
        """Whether the hour that the zone skips holds a zero between other values."""
        zeros = np.flatnonzero(self.values == 0)
        skipped = zeros[np.greater(*instants_of((self.wall - self.shift)[zeros], zone))]
        beside = self.values.take([*skipped[:1] - 1, *skipped[-1:] + 1], mode="clip")
        return len(skipped) * self.step >= HOUR and bool(beside.all())

    def _fit(self, wall: Integers, zone: tzinfo) -> Fit:
        times, counts = np.unique(wall[self.filled & (wall != ABSENT)], return_counts=True)
        first, last = instants_of(times, zone)
        phantom, doubled, step = first > last, first < last, usual_step(times)
        # Neighbours one step apart in fact but further on the clock straddle a skipped hour.
        skips = (np.diff(first) == step) & (np.diff(times) > step) & ~phantom[1:] & ~phantom[:-1]
        twice = counts > (np.median(counts) if len(times) > 3 else 1)

        def days(flags: Booleans) -> int:
            return len(np.unique(times[flags] // DAY))

        return Fit(int(skips.sum()) + days(doubled & twice), days(phantom | (doubled & ~twice)))

    def _on_clock(self, zone: tzinfo) -> tuple[Integers, Integers, Integers]:
        """Times as the zone's clock shows them, which are summer time, and the shift still due."""
        wall, summer, shift = self.wall.copy(), self.stamps.summer[self.rows], self.shift
        if shift.any():
            # "Hour ending 02:00" is the start plus an hour; others give the clock at the end.
            by_end = self._fit(wall, zone).ignored < self._fit(wall - shift, zone).ignored
            return (wall, summer, shift) if by_end else (wall - shift, summer, 0 * shift)
        if self.stamps.kind == "number":
            wall[self.stamps.clock[self.rows] >= DAY] = ABSENT
        days = np.unique(self.date[self.filled])
        midnights, ends = instants_of(days, zone)[0], instants_of(days + DAY, zone)[0]
        for day, midnight, end in np.column_stack([days, midnights, ends])[ends - midnights != DAY]:
            rows = np.flatnonzero((self.date == day) & self.filled)
            if (instants := self._counted(rows, midnight, end - midnight, zone)) is not None:
                wall[self.date == day] = ABSENT
                wall[rows] = wall_of(instants, zone)
                summer[rows] = instants == instants_of(wall[rows], zone)[0]
        return wall, summer, shift

    def _counted(self, rows: Integers, midnight: int, length: int, zone: tzinfo) -> Integers | None:
        """The instants of the day of a clock change, if its labels count on from midnight.

        Some markets follow the clock, and skip or repeat a label. Others count from 1 to 23 or 25,
        insert an hour 2A, or run on to a second midnight.
        """
        labels, numbered = (self.wall - self.date)[rows], self.stamps.kind == "number"
        elapsed = np.arange(0, length, usual_step(labels))
        if np.array_equal(np.sort(self.wall[rows]), np.sort(wall_of(midnight + elapsed, zone))):
            return None
        in_order = len(rows) == len(elapsed) and not labels[0] and (np.diff(labels) < 0).sum() < 2
        if in_order and (numbered or (length > DAY and not ((labels - elapsed) % DAY).any())):
            return midnight + elapsed
        ends_by_the_clock = length <= labels.max() or DAY - HOUR <= labels.max() < DAY
        counts_on = numbered and len(set(labels)) == len(rows) and not ends_by_the_clock
        return midnight + labels if counts_on else None

    def localise(self, wall: Integers, summer: Integers, zone: tzinfo) -> Integers:
        """The instant of each wall time. `summer`, or else their order, tells equal times apart."""
        real, notes = wall != ABSENT, self.notes
        cause = f"is beyond the end of its day in {zone}. Give the market's --timezone."
        self._refuse(~real & self.filled, cause)
        first, last = wall.copy(), wall.copy()
        first[real], last[real] = instants_of(wall[real], zone)
        instants = np.where(first > last, ABSENT, np.where(summer == 0, last, first))

        # Exports that always have 24 rows a day leave the skipped one empty, or put a copy or zero.
        skipped, values = np.flatnonzero(first > last), self.values
        adds = [values[n] not in (0, *values[abs(wall - wall[n]) == HOUR]) for n in skipped]
        cause = f"has a value, but {zone} skips that time. If the file's clock never changes, give "
        cause += "its offset, like --timezone UTC+01:00; else correct --timezone or delete the row."
        self._refuse(skipped[self.filled[skipped] & np.array(adds, dtype=bool)], cause)
        notes.repair("Dropped blanks, zeros or copies where the clock skips", at=wall[skipped])

        unstated = np.flatnonzero((first < last) & (summer == ABSENT))
        for day in np.unique(wall[unstated] // DAY):
            hour = unstated[wall[unstated] // DAY == day]
            passes = pd.Series(wall[hour]).groupby(wall[hour]).cumcount().to_numpy()
            # A file that begins inside the doubled hour has its second pass.
            is_second = passes == 1 if passes.any() else hour[0] == 0
            instants[hour] = np.where(is_second, last[hour], first[hour])
            is_broken_up = (real & (first == last))[hour[0] : hour[-1]].any()
            if passes.max() > 1 or (passes.any() and is_broken_up):
                cause = "is in the hour that the clock repeats, and the order of the rows does not"
                self._refuse(hour, f"{cause} tell its passes apart. Sort them, or add UTC offsets.")
            if passes.any() and notes.concerns(wall[hour]).any():
                notes.assume("Where the clock goes back, the first of equal times is summer time.")
        return instants

    def _refuse(self, bad: Booleans | Integers, cause: str) -> None:
        self.table.refuse(self.stamps.column, self.rows[bad], cause)

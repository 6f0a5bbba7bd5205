"""From written times to the instant at which each step starts, and the zone of the days."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.table import Table
from compare.reading.tables.text import counted, quoted
from compare.reading.tables.zones import (
    DAY,
    MARKET_ZONES,
    instants_of,
    offsets_at,
    parse_timezone,
    show_wall,
)
from compare.reading.times.clock import (
    Fit,
    fit_of,
    localise,
    note_skipped_zeros,
    relabel_long_days,
)
from compare.reading.times.periods import clock_times
from compare.reading.times.stamps import ABSENT, DATE_ORDERS
from compare.reading.times.written import Written, latest_of, steady_steps, usual_step
from compare.reading.times.zone_choice import zone_of_offsets, zone_of_wall_times
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats, Integers


@dataclass(frozen=True)
class TimeOptions:
    """The user's answers to what a file's times leave open, each named as its option is."""

    timezone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_column: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(
                f"--date-order {quoted(self.date_order)} is not known. Choose dmy, mdy or ymd."
            )
        if self.stamps not in (None, "start", "end"):
            raise InputError(f"--stamps {quoted(self.stamps)} is not known. Choose start or end.")

    @property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else parse_timezone(self.timezone)


@dataclass(frozen=True)
class Habits:
    """What is usual for the file's publisher. The file and the options both outrank it."""

    zone: tzinfo | None = None
    longest_ended: int = 0
    """Steps of up to this many seconds are stamped at their end."""
    borrowed: bool = False
    """Whether `zone` is that of another file, which also decides the days."""


@dataclass(frozen=True)
class Placer:
    """Finds the instant at which each of `rows` starts, and the local zone."""

    table: Table
    written: Written
    rows: Integers
    values: Floats
    options: TimeOptions
    habits: Habits
    notes: Notes

    @property
    def wall(self) -> Integers:
        return self.written.wall[self.rows]

    def place(self) -> tuple[Integers, tzinfo]:
        shift = self._shift_to_start()
        if self.written.offset is None:
            instants, zone, shift = self._from_wall_times(shift)
            in_utc = zone is UTC and self.written.zones == [UTC]
        else:
            offsets = self.written.offset[self.rows]
            instants, zone = self._from_offsets(offsets)
            in_utc = not offsets.any()
        instants = np.where(instants == ABSENT, ABSENT, instants - shift)
        in_utc &= not self.habits.borrowed
        return instants, self.options.zone or (self._local_zone(instants) if in_utc else zone)

    def _shift_to_start(self) -> Integers:
        """How far each written time lies after the start of its step."""
        written, wall = self.written, self.wall
        step = usual_step(wall)
        marks = self.options.stamps or written.marks
        marks = marks or ("end" if step <= self.habits.longest_ended else None)
        if written.periods or written.daily or (written.length != ABSENT).any():
            marks = "start"
        if marks is None and wall.min() % DAY == step and wall.max() % DAY == 0:
            if not any("24:00" in cell for cell in written.column.cells):
                raise InputError(
                    f"{self.table.source}: the times run from {show_wall(wall.min())} to "
                    f"{show_wall(wall.max())}, so they may mark the end of each step. "
                    "Give --stamps end or --stamps start."
                )
            marks = "end"
        names_zone = written.zones or written.offset is not None
        if marks is None and wall.min() % DAY == step and not names_zone:
            self.notes.assume(
                f"The first time, {show_wall(wall.min())}, is one step after midnight; took times "
                "as the starts of steps. If they mark the ends, give --stamps end.",
                caution=True,
            )
        if marks != "end":
            return np.zeros_like(wall)
        self.notes.assume(f"Times in {quoted(written.column.name)} mark the end of each step.")
        # A file may move to shorter steps; what reaches back further than a step is a gap.
        times, time_of = np.unique(wall, return_inverse=True)
        back = np.diff(times, prepend=times[0] - (np.diff(times[:2]).sum() or step))
        steady = steady_steps(back)
        if not len(steady):
            return np.full(len(wall), step)
        return back[steady[latest_of(steady, len(times))]][time_of]

    def _from_wall_times(self, shift: Integers) -> tuple[Integers, tzinfo, Integers]:
        """The instants, their zone, and the shift that is still to be applied to them."""
        written, rows, filled = self.written, self.rows, ~np.isnan(self.values)
        step = usual_step(self.wall[filled])

        def reading(zone: tzinfo, notes: Notes) -> tuple[Integers, Integers, Integers, Fit]:
            """Wall times, their passes, the shift left to apply afterwards, and their fit."""
            wall, second_pass, after = self.wall - shift, written.second_pass[rows], shift * 0
            if written.periods:
                in_use = np.isin(np.arange(len(self.table)), rows[filled])
                counted_wall, passes = clock_times(written.periods, in_use, zone)
                wall = counted_wall[rows]
                second_pass = np.where(passes[rows] == ABSENT, second_pass, passes[rows])
            elif not shift.any():
                wall = relabel_long_days(wall, step, zone, notes)
            fit = fit_of(wall[filled & (wall != ABSENT)], step, zone)
            if shift.any() and fit.ignored:
                # "Hour ending 02:00" is the start plus an hour; others give the clock at the end.
                at_end = fit_of(self.wall[filled], step, zone)
                if at_end.ignored < fit.ignored:
                    return self.wall, second_pass, shift, at_end
            return wall, second_pass, after, fit

        zone = zone_of_wall_times(
            lambda zone: reading(zone, Notes())[-1],
            written.zones,
            self.options.zone,
            self.habits.zone,
            self.table.source,
            self.notes,
            doubtful=self.habits.borrowed and self.habits.zone is not UTC,
        )
        if zone is UTC and not written.zones and self.options.zone is None:
            suspects = [zone for zone in (self.habits.zone, *MARKET_ZONES) if zone]
            note_skipped_zeros(self.wall - shift, self.values, suspects, self.notes)
        wall, second_pass, after, _ = reading(zone, self.notes)
        cause = f"is beyond the end of its day in {zone}. Give the market's --timezone."
        self.table.refuse(written.column, rows[filled & (wall == ABSENT)], cause)
        return self._localise(wall, second_pass, zone), zone, after

    def _localise(self, wall: Integers, second_pass: Integers, zone: tzinfo) -> Integers:
        real, instants = wall != ABSENT, wall.copy()

        def refuse(bad: Integers, cause: str) -> None:
            self.table.refuse(self.written.column, self.rows[real][bad], cause)

        arrays = wall[real], second_pass[real], self.values[real]
        instants[real] = localise(*arrays, zone, self.notes, refuse)
        return instants

    def _from_offsets(self, offsets: Integers) -> tuple[Integers, tzinfo]:
        wall = self.wall
        instants = wall - offsets
        if not offsets.any():
            return instants, UTC
        zone = self._zone_with(instants, offsets)
        wrong = offsets_at(instants, zone) != offsets
        if 0 < wrong.mean() < 0.5 and (as_written := _irregularity(instants)):
            first, last = instants_of(wall, zone)
            if _irregularity(np.where(wrong, first, instants)[first <= last]) < as_written:
                instants = self._localise(wall, np.where(wrong, ABSENT, instants != first), zone)
                if (mended := wrong & (instants != ABSENT) & self.notes.concerns(wall)).any():
                    self.notes.repair(
                        f"Read {counted(int(mended.sum()), 'time')} with a wrong UTC offset by the "
                        f"clock of {zone}, first at {show_wall(wall[mended][0])}."
                    )
        return instants, zone

    def _zone_with(self, instants: Integers, offsets: Integers) -> tzinfo:
        preferred = [zone for zone in (self.options.zone, self.habits.zone) if zone]
        zone = zone_of_offsets(instants, offsets, preferred)
        if self.options.zone is None:
            if zone is None:
                raise InputError(
                    f"{self.table.source}: the UTC offsets of {quoted(self.written.column.name)} "
                    "fit no known market's clock. Give --timezone, like --timezone Europe/Brussels."
                )
            if not self.habits.borrowed:
                self.notes.assume(f"Local days are those of {zone}, which fits the file's offsets.")
        return zone or UTC

    def _local_zone(self, instants: Integers) -> tzinfo:
        """The zone of the days, for times that are given in UTC."""
        if self.written.local_offset is not None:
            offsets = self.written.local_offset[self.rows]
            known = (offsets != ABSENT) & (instants != ABSENT)
            return self._zone_with(instants[known], offsets[known])
        self.notes.assume(
            f"Times are in UTC; local days are those of {self.habits.zone}, this market's zone."
            if self.habits.zone
            else "Times are in UTC, and so are the days. --timezone gives local days."
        )
        return self.habits.zone or UTC


def _irregularity(instants: Integers) -> int:
    return int((np.diff(np.sort(instants)) != usual_step(instants)).sum())

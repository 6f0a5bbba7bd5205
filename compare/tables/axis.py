"""The time axis of a table: which rows count, in which order, and when each starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from compare.tables.clock import Fit, fit_of, localise, relabel_long_days
from compare.tables.notes import Notes
from compare.tables.periods import clock_times
from compare.tables.roles import Roles, find_roles
from compare.tables.stamps import ABSENT, DATE_ORDERS, refuse_rows
from compare.tables.table import Column, Floats, Integers, Table
from compare.tables.text import counted, quoted
from compare.tables.whichzone import zone_of_offsets, zone_of_wall_times
from compare.tables.written import Assembler, Written, usual_step
from compare.tables.zones import (
    DAY,
    HOUR,
    as_index,
    instants_of,
    named_zone,
    offsets_at,
    parse_timezone,
    show_wall,
)
from fidelity.errors import InputError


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

    timezone: str | None = None
    stamps: str | None = None


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Strictly rising step starts in the local zone, and the table's row for each. Gaps remain."""

    starts: pd.DatetimeIndex
    rows: Integers
    lengths: Integers
    """The length of each step in seconds where the file states it, else 0."""
    columns: tuple[Column, ...]
    """All columns that tell the time."""


def time_axis(
    table: Table,
    notes: Notes,
    options: TimeOptions | None = None,
    *,
    values: Floats | None = None,
    habits: Habits | None = None,
    roles: Roles | None = None,
) -> TimeAxis | None:
    """The table's time axis, or None if no column holds dates or times.

    With `values`, the numbers that the caller is after, a row that repeats a time or falls in the
    skipped hour is dropped if it is blank or a copy. Without them every such row is refused.
    """
    options, habits, roles = (
        options or TimeOptions(),
        habits or Habits(),
        roles or find_roles(table),
    )
    chosen = table.column(options.time_column, "--time-column") if options.time_column else None
    if not roles.has_times and chosen is None:
        return None
    if values is None:
        values = np.arange(len(table), dtype=np.float64)
    filled = ~np.isnan(values)
    assembler = Assembler(table, roles, filled, notes, options.date_order, options.stamps)
    written = assembler.assemble(chosen)

    rows = np.flatnonzero(written.wall != ABSENT)
    if not filled[rows].any():
        raise InputError(f"{table.source} has no row with both a time and a value. Check the file.")
    direction = np.sign(np.diff(written.wall[rows]))
    if direction.sum() < 0:
        rows = rows[::-1]
        notes.repair("The file runs from newest to oldest; reversed it.")
    written = _with_closing_midnights(written, rows, notes)
    placer = _Placer(table, written, rows, values[rows], options, habits, notes)
    instants, zone = placer.place()

    rows, instants = rows[instants != ABSENT], instants[instants != ABSENT]
    if (np.diff(instants[filled[rows]]) < 0).any():
        notes.repair("The rows are out of order; sorted them by time.")
    order = np.lexsort((~filled[rows], instants))
    rows, instants = _without_repeats(table, written, rows[order], instants[order], values, notes)
    lengths = _lengths(written, rows, instants, zone)
    return TimeAxis(as_index(instants, zone), rows, lengths, tuple(roles.columns))


def _with_closing_midnights(written: Written, rows: Integers, notes: Notes) -> Written:
    """Where every day runs from 01:00 to 00:00 under one date, that 00:00 means 24:00."""
    wall = written.wall[rows]
    midnights = np.flatnonzero(wall % DAY == 0)
    if not len(midnights) or midnights[0] == 0:
        return written
    if (wall[midnights - 1] != wall[midnights] + DAY - usual_step(wall)).any():
        return written
    notes.assume("A time of 00:00 after a day's other times is the midnight that ends that day.")
    mended = written.wall.copy()
    mended[rows[midnights]] += DAY
    return replace(written, wall=mended)


@dataclass(frozen=True)
class _Placer:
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

    @property
    def likely(self) -> tzinfo | None:
        return named_zone(self.habits.timezone) if self.habits.timezone else None

    def place(self) -> tuple[Integers, tzinfo]:
        shift = self._shift_to_start()
        if self.written.offset is None:
            instants, zone = self._from_wall_times(shift)
            in_utc = zone is UTC and self.written.zones == [UTC]
        else:
            offsets = self.written.offset[self.rows]
            instants, zone = self._from_offsets(offsets)
            instants = np.where(instants == ABSENT, ABSENT, instants - shift)
            in_utc = not offsets.any()
        return instants, self.options.zone or (self._local_zone(instants) if in_utc else zone)

    def _shift_to_start(self) -> Integers:
        """How far each written time lies after the start of its step."""
        written, wall = self.written, self.wall
        step = usual_step(wall)
        marks = self.options.stamps or written.marks or self.habits.stamps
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
        if marks != "end":
            return np.zeros_like(wall)
        self.notes.assume(f"Times in {quoted(written.column.name)} mark the end of each step.")
        # A file may move to shorter steps; what reaches back further than a step is a gap.
        times, time_of = np.unique(wall, return_inverse=True)
        back = np.diff(times, prepend=times[0] - (np.diff(times[:2]).sum() or step))
        steady = np.flatnonzero((back[:-2] == back[1:-1]) & (back[:-2] == back[2:]))
        steps = np.full(len(times), step)
        if len(steady):
            latest = np.searchsorted(steady, np.arange(len(times)), side="right") - 1
            steps = back[steady[np.maximum(latest, 0)]]
        return steps[time_of]

    def _from_wall_times(self, shift: Integers) -> tuple[Integers, tzinfo]:
        written, rows, filled = self.written, self.rows, ~np.isnan(self.values)
        step = usual_step(self.wall[filled])

        def reading(zone: tzinfo, notes: Notes) -> tuple[Integers, Integers, Integers, Fit]:
            """Wall times, their passes, the shift left to apply afterwards, and their fit."""
            wall, second_pass, after = self.wall - shift, written.second_pass[rows], shift * 0
            if written.periods:
                counted_wall, passes = clock_times(written.periods, self._filled_rows(), zone)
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
            self.likely,
            self.table.source,
            self.notes,
        )
        wall, second_pass, after, _ = reading(zone, self.notes)
        refuse_rows(
            self.table,
            written.column,
            np.isin(np.arange(len(self.table)), rows[filled & (wall == ABSENT)]),
            f"is beyond the end of its day in {zone}. Give the market's --timezone.",
        )
        real = wall != ABSENT
        instants = np.full(len(rows), ABSENT)
        instants[real] = self._localise(real, wall, second_pass, zone, self.notes)
        return np.where(instants == ABSENT, ABSENT, instants - after), zone

    def _filled_rows(self) -> np.ndarray:
        return np.isin(np.arange(len(self.table)), self.rows[~np.isnan(self.values)])

    def _localise(
        self, chosen: np.ndarray, wall: Integers, second_pass: Integers, zone: tzinfo, notes: Notes
    ) -> Integers:
        arrays = (self.rows[chosen], wall[chosen], second_pass[chosen], self.values[chosen])
        return localise(self.table, self.written.column, *arrays, zone, notes)

    def _from_offsets(self, offsets: Integers) -> tuple[Integers, tzinfo]:
        wall = self.wall
        instants = wall - offsets
        if not offsets.any():
            return instants, UTC
        zone = self._zone_with(instants, offsets)
        wrong = offsets_at(instants, zone) != offsets
        if 0 < wrong.mean() < 0.5 and _irregularity(instants):
            first, last = instants_of(wall, zone)
            if _irregularity(np.where(wrong, first, instants)[first <= last]) < _irregularity(
                instants
            ):
                second_pass = np.where(wrong, ABSENT, instants != first)
                everything = np.ones(len(wall), dtype=bool)
                instants = self._localise(everything, wall, second_pass, zone, self.notes)
                if (mended := wrong & (instants != ABSENT)).any():
                    self.notes.repair(
                        f"Read {counted(int(mended.sum()), 'time')} with a wrong UTC offset by the "
                        f"clock of {zone}, first at {show_wall(wall[mended][0])}."
                    )
        return instants, zone

    def _zone_with(self, instants: Integers, offsets: Integers) -> tzinfo:
        preferred = [zone for zone in (self.options.zone, self.likely) if zone]
        zone = zone_of_offsets(instants, offsets, preferred)
        if self.options.zone is None:
            if zone is None:
                raise InputError(
                    f"{self.table.source}: the UTC offsets of {quoted(self.written.column.name)} "
                    "fit no known market's clock. Give --timezone, like --timezone Europe/Brussels."
                )
            self.notes.assume(f"Local days are those of {zone}, which fits the file's offsets.")
        return zone or UTC

    def _local_zone(self, instants: Integers) -> tzinfo:
        """The zone of the days, for times that are given in UTC."""
        if self.written.local_offset is not None:
            offsets = self.written.local_offset[self.rows]
            known = (offsets != ABSENT) & (instants != ABSENT)
            return self._zone_with(instants[known], offsets[known])
        self.notes.assume(
            f"Times are in UTC; local days are those of {self.likely}, this market's zone."
            if self.likely
            else "Times are in UTC, and so are the days. --timezone gives local days."
        )
        return self.likely or UTC


def _irregularity(instants: Integers) -> int:
    return int((np.diff(np.sort(instants)) != usual_step(instants)).sum())


def _without_repeats(
    table: Table, written: Written, rows: Integers, instants: Integers, values: Floats, notes: Notes
) -> tuple[Integers, Integers]:
    """Of sorted rows with the same time keep the first, provided that the others add nothing."""
    repeat = np.concatenate([[False], np.diff(instants) == 0])
    filled_repeat = np.flatnonzero(repeat & ~np.isnan(values[rows]))
    differing = filled_repeat[values[rows[filled_repeat]] != values[rows[filled_repeat - 1]]]
    if len(differing):
        row, earlier = rows[differing[0]], rows[differing[0] - 1]
        raise InputError(
            f"{table.place(row)}: the time {show_wall(written.wall[row])} is also on "
            f"{table.row_noun} {table.lines[earlier]}, with another value. "
            "If the clock went back then, give "
            "--timezone; if the file holds several series, choose one with --zone or split the "
            "file; otherwise delete one of the rows."
        )
    if len(filled_repeat):
        notes.repair(
            f"Dropped {counted(len(filled_repeat), 'row')} with the time and value of another, "
            f"first on {table.row_noun} {table.lines[rows[filled_repeat[0]]]}."
        )
    return rows[~repeat], instants[~repeat]


def _lengths(written: Written, rows: Integers, instants: Integers, zone: tzinfo) -> Integers:
    if written.daily:
        local = instants + offsets_at(instants, zone)
        return np.where(local % DAY, DAY, instants_of(local + DAY, zone)[0] - instants)
    stated = written.length[rows]
    lengths = (stated + 59) // 60 * 60
    lengths += np.where(lengths % 300 == 240, 60, 0)  # "00:00 - 00:59" includes its last minute.
    # Publishers disagree on how to write the end of a step that touches a change of the clock.
    touches_change = offsets_at(instants - HOUR, zone) != offsets_at(instants + 2 * HOUR, zone)
    return np.where((stated > 0) & ~touches_change, lengths, 0)

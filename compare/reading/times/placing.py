"""From written times to the instant at which each step starts, and the zone of the days."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from compare.reading.tables import Table, zones
from compare.reading.tables.text import counted, offers, quoted
from compare.reading.tables.zones import (
    DAY,
    HOUR,
    MARKET_ZONES,
    is_among,
    show_wall,
    standard_time,
    winter_and_summer,
)
from compare.reading.times.clock import Fit, counted_days, fit_of
from compare.reading.times.roles import marks_end, marks_start
from compare.reading.times.stamps import ABSENT, Stamps, latest_of, steady_steps, usual_step
from compare.reading.times.written import Written
from fidelity.support.quantities import Booleans, Floats, Integers

# Some exports have a few wrong offsets a year; a wrong zone is off for months.
_SHARE_OF_OFFSETS = 0.9


@dataclass(frozen=True)
class Habits:
    """What is usual for the file's publisher. The file and the options both outrank it."""

    zone: tzinfo | None = None
    longest_ended: int = 0
    """Steps of up to this many seconds are stamped at their end."""
    borrowed: bool = False
    """Whether `zone` is only that of another file, which decides the days."""


@dataclass(frozen=True)
class Placer:
    """Finds the instant at which each of `rows` starts, and the local zone."""

    table: Table
    written: Written
    rows: Integers
    stamps: Stamps
    values: Floats
    habits: Habits

    @property
    def given(self) -> tzinfo | None:
        name = self.table.options.timezone
        return None if name is None else zones.parse_timezone(name)

    def place(self) -> tuple[Integers, tzinfo]:
        shift, offsets = self._shift_to_start(), self.stamps.offset
        if (offsets == ABSENT).all():
            zone = self._clock_zone(shift)
            is_relabelled = self.written.kind == "clock" and not shift.any()
            wall, summer, shift, _ = self._on_clock(zone, shift)
            instants, in_utc = self._localise(wall, summer, zone), self.written.zones == [UTC]
            moved = (wall != ABSENT) & (wall != self.stamps.wall) & self.table.notes.concerns(wall)
            if is_relabelled and moved.any():
                days = ", ".join(sorted({show_wall(time)[:10] for time in wall[moved]}))
                self.table.notes.repair(f"The labels of {days} ignore the clock; counted the rows.")
        else:
            (instants, zone), in_utc = self._from_offsets(offsets), not offsets.any()
        instants = np.where(instants == ABSENT, ABSENT, instants - shift)
        is_open = in_utc and not self.habits.borrowed
        return instants, self.given or (self._local_zone(instants) if is_open else zone)

    def _shift_to_start(self) -> Integers:
        """How far each written time lies after the start of its step."""
        table, column, wall = self.table, self.written.column, self.stamps.wall
        step, marks = usual_step(wall), self.table.options.stamps
        if self.written.kind != "clock" or (self.stamps.length != ABSENT).any():
            return np.zeros_like(wall)
        if marks is None and not marks_start(column):
            is_late, last = wall.min() % DAY == step, wall.max() % DAY
            names_zone = self.written.zones or (self.stamps.offset != ABSENT).any()
            has_24 = is_late and DAY in self.stamps.clock
            if marks_end(column) or step <= self.habits.longest_ended or has_24:
                marks = "end"
            elif is_late and (last == 0 or not (names_zone or last == DAY - step)):
                raise table.error(
                    f"the times run from {show_wall(wall.min())} to {show_wall(wall.max())}, so "
                    "they may mark the end of each step. Give --stamps end or --stamps start."
                )
        if marks != "end":
            return np.zeros_like(wall)
        table.notes.assume(f"Times in {quoted(column.name)} mark the end of each step.")
        # A file may move to shorter steps; what reaches back further than a step is a gap.
        times, time_of = np.unique(wall, return_inverse=True)
        back = np.diff(times, prepend=times[0] - (np.diff(times[:2]).sum() or step))
        if not len(steady := steady_steps(back)):
            return np.full(len(wall), step)
        return back[steady[latest_of(steady, len(times))]][time_of]

    def _on_clock(self, zone: tzinfo, shift: Integers) -> tuple[Integers, Integers, Integers, Fit]:
        """Wall times in a zone, which are summer time, the shift still to apply, and their fit."""
        date, clock, _, _, summer, _ = self.stamps
        wall, filled = self.stamps.wall, ~np.isnan(self.values)
        numbered = self.written.kind == "number"
        if shift.any():
            # "Hour ending 02:00" is the start plus an hour; others give the clock at the end.
            at_start, at_end = fit_of((wall - shift)[filled], zone), fit_of(wall[filled], zone)
            if at_end.ignored < at_start.ignored:
                return wall, summer, shift, at_end
            return wall - shift, summer, 0 * shift, at_start
        instants = counted_days(date, np.maximum(clock, 0), filled, zone, numbered=numbered)
        is_counted = instants != ABSENT
        wall = np.where(np.isin(date, date[is_counted]) | (numbered & (clock >= DAY)), ABSENT, wall)
        wall[is_counted] = zones.wall_of(instants[is_counted], zone)
        summer = summer.copy()
        summer[is_counted] = instants[is_counted] == zones.instants_of(wall[is_counted], zone)[0]
        return wall, summer, shift, fit_of(wall[filled & (wall != ABSENT)], zone)

    def _localise(self, wall: Integers, summer: Integers, zone: tzinfo) -> Integers:
        """The instant of each wall time, or ABSENT for a harmless row that has none."""
        real, notes = wall != ABSENT, self.table.notes
        cause = f"is beyond the end of its day in {zone}. Give the market's --timezone."
        self._refuse(~real & ~np.isnan(self.values), cause)
        first, last = wall.copy(), wall.copy()
        first[real], last[real] = zones.instants_of(wall[real], zone)
        instants = np.where(summer == 0, last, first)
        if len(skipped := np.flatnonzero(first > last)):
            self._drop_fillers(skipped, wall, zone)
            instants[skipped] = ABSENT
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

    def _drop_fillers(self, skipped: Integers, wall: Integers, zone: tzinfo) -> None:
        """Exports that always have 24 rows a day leave the row empty, or put a copy or a zero."""
        values, notes = self.values, self.table.notes
        adds = [values[n] not in (0, *values[abs(wall - wall[n]) == HOUR]) for n in skipped]
        self._refuse(
            skipped[~np.isnan(values[skipped]) & adds],
            f"has a value, but {zone} skips that time when the clock goes forward. If the file's "
            "clock never changes, give its offset, like --timezone UTC or --timezone UTC+01:00; "
            "otherwise give the right --timezone or delete the row.",
        )
        if len(shown := wall[skipped][notes.concerns(wall[skipped])]):
            rows = f"{counted(len(shown), 'row')} in the hour that the clock skips"
            notes.repair(f"Dropped {rows} (empty, zero or a copy), first at {show_wall(shown[0])}.")

    def _refuse(self, bad: Booleans | Integers, cause: str) -> None:
        self.table.refuse(self.written.column, self.rows[bad], cause)

    def _clock_zone(self, shift: Integers) -> tzinfo:
        """The clock of times without offsets: as the user says, the file states, or they show."""
        stated, usual, notes = self.written.zones, self.habits.zone, self.table.notes

        def fit(zone: tzinfo) -> Fit:
            return self._on_clock(zone, shift)[-1]

        # An option may say more exactly what a label like CET means, but moves no stated clock.
        if (given := self.given) and (not stated or (stated != [UTC] and is_among(given, stated))):
            return given
        if stated:
            zone = max(stated, key=lambda each: fit(each).shown) if stated[1:] else stated[0]
            if zone is not UTC:
                changes = ", with summer time" if np.ptp(winter_and_summer(zone)) else ""
                notes.assume(f"Read the clock that the file names as {zone}{changes}.")
            return zone

        fits = {zone: fit(zone) for zone in (usual, *MARKET_ZONES) if zone}
        most = max(each.shown for each in fits.values())
        best = [zone for zone, each in fits.items() if each.shown == most]
        if most and (usual in best or (len(best) == 1 and fits[best[0]].ignored <= most)):
            zone, reason = best[0], "whose clock changes they show"
        elif most:
            raise self._which_zone("show a change of the clock", best)
        elif usual and self.habits.borrowed and any(offsets := winter_and_summer(usual)):
            # A fixed offset may be some zone's summer time, in which no weather is recorded.
            like = [x for x in (usual, *MARKET_ZONES) if winter_and_summer(x)[-1] == offsets[-1]]
            choices = [UTC] if fits[usual].ignored else [UTC, usual]
            raise self._which_zone("may be local or in UTC", [*choices, *map(standard_time, like)])
        elif usual and not fits[usual].ignored:
            zone, reason = usual, "as is usual for these prices"
        elif suspects := [zone for zone in fits if self._has_filler(shift, zone)]:
            raise self._which_zone("have a lone zero in an hour that clocks skip", [*suspects, UTC])
        else:
            zone, reason = UTC, "as they show no clock change"
        notes.assume(f"The times name no zone; took {zone}, {reason}. --timezone overrides it.")
        return zone

    def _which_zone(self, sign: str, choices: list[tzinfo]) -> Exception:
        remedy = offers("--timezone", map(str, choices))
        return self.table.error(f"the times name no zone, and {sign}. Give {remedy}.")

    def _has_filler(self, shift: Integers, zone: tzinfo) -> bool:
        wall, zeros = self.stamps.wall - shift, np.flatnonzero(self.values == 0)
        skipped = zeros[np.greater(*zones.instants_of(wall[zeros], zone))]
        beside = self.values.take([*skipped[:1] - 1, *skipped[-1:] + 1], mode="clip")
        return len(skipped) * usual_step(wall) >= HOUR and bool(beside.all())

    def _from_offsets(self, offsets: Integers) -> tuple[Integers, tzinfo]:
        wall, notes, heading = self.stamps.wall, self.table.notes, self.written.column.name
        instants = wall - offsets
        named = zones.zones_in_text(heading)
        if named and all((zones.offsets_at(instants, x) == offsets).mean() < 0.5 for x in named):
            sentence = f"The heading {quoted(heading)} disagrees with the UTC offsets in its cells"
            notes.assume(f"{sentence}. Read the offsets; remove them if wrong.", caution=True)
        if not offsets.any():
            return instants, UTC
        zone = self._zone_with(instants, offsets)
        wrong = zones.offsets_at(instants, zone) != offsets
        if 0 < wrong.mean() < 0.5:
            first, last = zones.instants_of(wall, zone)
            if _unevenness(np.where(wrong, first, instants)[first <= last]) < _unevenness(instants):
                instants = self._localise(wall, np.where(wrong, ABSENT, instants == first), zone)
                if len(mended := wall[wrong & (instants != ABSENT) & notes.concerns(wall)]):
                    notes.repair(
                        f"Read {counted(len(mended), 'time')} with a wrong UTC offset by the "
                        f"clock of {zone}, first at {show_wall(mended[0])}."
                    )
        return instants, zone

    def _zone_with(self, instants: Integers, offsets: Integers) -> tzinfo:
        """A zone that has these offsets at these instants, or nearly all of them."""
        shares, fixed = {}, zones.fixed_zone(int(np.quantile(offsets, 0.5, method="lower")))
        for zone in filter(None, (self.given, self.habits.zone, fixed, *MARKET_ZONES)):
            shares[zone] = (zones.offsets_at(instants, zone) == offsets).mean()
            if shares[zone] == 1:
                break
        best = max(shares, key=shares.__getitem__)
        if shares[best] < _SHARE_OF_OFFSETS:
            if self.given is None:
                cause = "the UTC offsets fit no known market's clock"
                raise self.table.error(f"{cause}. Give the zone, like --timezone Europe/Brussels.")
            return UTC
        if self.given is None and not self.habits.borrowed:
            self.table.notes.assume(f"Local days are those of {best}, which fits the offsets.")
        return best

    def _local_zone(self, instants: Integers) -> tzinfo:
        """The zone of the days, for times that are given in UTC."""
        if self.written.local_offset is not None:
            offsets = self.written.local_offset[self.rows]
            known = (offsets != ABSENT) & (instants != ABSENT)
            return self._zone_with(instants[known], offsets[known])
        zone = self.habits.zone or UTC
        days = "so are the days" if zone is UTC else f"days are those of {zone}, this market's zone"
        self.table.notes.assume(f"Times are in UTC, and {days}. --timezone gives other days.")
        return zone


def _unevenness(instants: Integers) -> int:
    return int((np.diff(np.sort(instants)) != usual_step(instants)).sum())

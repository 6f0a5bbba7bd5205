"""The options --start, --end and --step: choosing days and changing the step."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.reading.series.grid import MINUTE, Steps
from compare.reading.tables import Table
from compare.reading.tables.text import counted, quoted
from compare.reading.tables.zones import wall_at
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

_STEP = re.compile(r"(?:pt)?(\d{1,5}(?:\.\d{1,5})?)? ?(m|mins?|minutes?|h|hrs?|hours?|d|days?)")


class NoSuchDaysError(InputError):
    """A file has none of the chosen days."""


class Period(NamedTuple):
    """The local days, both included, and the step that the user asked for."""

    start: date | None = None
    end: date | None = None
    step: pd.Timedelta | None = None

    @classmethod
    def parse(cls, start: str | None, end: str | None, step: str | None) -> "Period":
        first, last = _parse_date("--start", start), _parse_date("--end", end)
        if first and last and last < first:
            raise InputError(f"--end {last} is before --start {first}. Swap them.")
        return cls(first, last, None if step is None else _parse_step(step))

    def includes(self, wall: Integers) -> Booleans:
        """Which of these local times are on the chosen days."""
        days = wall.astype("datetime64[s]").astype("datetime64[D]")
        first, last = np.datetime64(self.start or date.min), np.datetime64(self.end or date.max)
        return (days >= first) & (days <= last)

    def days_among(self, table: Table, steps: Steps) -> slice:
        """The steps that start on the chosen days."""
        first, last = steps.starts[[0, -1]].tz_localize(None)
        if not len(chosen := np.flatnonzero(self.includes(wall_at(steps.starts)))):
            remedy = f"Choose --start and --end from {first.date()} to {last.date()}"
            raise NoSuchDaysError(f"{table.source}: it has nothing on those days. {remedy}.")
        is_late = self.start and pd.Timestamp(self.start) < first
        if is_late or (self.end and self.end >= (last + steps.step).date()):
            span = f"{table.source} runs {steps.span}"
            table.notes.assume(f"The chosen dates are only partly covered: {span}.", caution=True)
        return slice(chosen[0], chosen[-1] + 1)

    def steps_within(self, table: Table, steps: Steps) -> Steps:
        """The chosen days at the chosen step. Longer steps start on the clock's own boundaries."""
        starts, step = steps.starts[self.days_among(table, steps)], self.step or steps.step
        since_midnight = pd.Timedelta(hours=starts[0].hour, minutes=starts[0].minute)
        skipped = -since_midnight % step if steps.step % step else 0 * MINUTE
        count, rest = divmod(len(starts) * steps.step - skipped, step)
        if count < 1:
            raise table.error(f"it covers no step of {step / MINUTE:g} min. Give a shorter --step.")
        if minutes := (skipped + rest) // MINUTE:
            left_out = f"Left out {counted(minutes, 'minute')} at the ends that fill no whole step."
            table.notes.repair(left_out, caution=True)
        return Steps.even(table, starts[0] + skipped, count, step)


def _parse_date(option: str, text: str | None) -> date | None:
    if text is None:
        return None
    with suppress(ValueError):
        if 1900 <= (day := date.fromisoformat(str(text).strip())).year <= 2200:
            return day
    cause = f"{option} {quoted(text)} is not a date between 1900 and 2200"
    raise InputError(f"{cause}. Write it as year-month-day, like 2024-03-01.")


def _parse_step(text: str) -> pd.Timedelta:
    match = _STEP.fullmatch(str(text).strip().lower())
    minutes = float(match[1] or 1) * {"m": 1, "h": 60, "d": 1440}[match[2][0]] if match else 0.0
    if minutes < 1 or not minutes.is_integer() or 1440 % minutes:
        cause = f"--step {quoted(text)} is not a whole number of minutes that divides a day"
        raise InputError(f"{cause}. Write it like 5min, 15min, 30min or 1h.")
    return pd.Timedelta(minutes=int(minutes))

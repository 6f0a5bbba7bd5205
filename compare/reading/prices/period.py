"""The options --start, --end and --step: choosing days and changing the step."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from compare.reading.tables.notes import Notes
from compare.reading.tables.text import counted, quoted
from compare.reading.tables.zones import wall_at
from compare.reading.times.grid import even_index, step_of
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Integers

_MINUTE = pd.Timedelta(minutes=1)
_STEP = re.compile(
    r"(?:pt)?(\d{1,5}(?:\.\d{1,5})?)? ?(?:(m|mins?|minutes?)|(h|hrs?|hours?)|(d|days?))"
)


@dataclass(frozen=True)
class Period:
    """The local days, both included, and the step that the user asked for."""

    start: date | None
    end: date | None
    step: pd.Timedelta | None

    @classmethod
    def parse(cls, start: str | None, end: str | None, step: str | None) -> Period:
        first, last = _parse_date("--start", start), _parse_date("--end", end)
        if first and last and last < first:
            raise InputError(f"--end {last} is before --start {first}. Swap them.")
        return cls(first, last, None if step is None else _parse_step(step))

    def includes(self, wall: Integers) -> Booleans:
        """Which of these local times are on the chosen days."""
        days = wall.astype("datetime64[s]").astype("datetime64[D]")
        first, last = np.datetime64(self.start or date.min), np.datetime64(self.end or date.max)
        return (days >= first) & (days <= last)


def _parse_date(option: str, text: str | None) -> date | None:
    if text is None:
        return None
    try:
        day = date.fromisoformat(str(text).strip())
    except ValueError:
        day = None
    if day is None or not 1900 <= day.year <= 2200:
        raise InputError(
            f"{option} {quoted(text)} is not a date between 1900 and 2200. "
            "Write it as year-month-day, like 2024-03-01."
        )
    return day


def _parse_step(text: str) -> pd.Timedelta:
    match = _STEP.fullmatch(str(text).strip().lower())
    minutes = float(match[1] or 1) * (1 if match[2] else 60 if match[3] else 1440) if match else 0.0
    if minutes < 1 or not minutes.is_integer() or 1440 % minutes:
        raise InputError(
            f"--step {quoted(text)} is not a whole number of minutes that divides a day. "
            "Write it like 5min, 15min, 30min or 1h."
        )
    return pd.Timedelta(minutes=int(minutes))


def select_days(
    prices: pd.Series[float], period: Period, source: str, notes: Notes
) -> pd.Series[float]:
    """The steps that start on the chosen local days."""
    if period.start is None and period.end is None:
        return prices
    starts = pd.DatetimeIndex(prices.index)
    first, last = starts[[0, -1]].tz_localize(None)
    chosen = np.flatnonzero(period.includes(wall_at(starts)))
    if not len(chosen):
        asked = [("--start", period.start), ("--end", period.end)]
        raise InputError(
            f"{source} has no prices for {' '.join(f'{o} {day}' for o, day in asked if day)}. "
            f"Choose --start and --end from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    partly, until = "The chosen dates are only partly covered", last + step_of(prices)
    if period.start and pd.Timestamp(period.start) < first:
        notes.assume(f"{partly}: prices begin at {first:%Y-%m-%d %H:%M}.", caution=True)
    if period.end and period.end >= until.date():
        notes.assume(f"{partly}: prices end at {until:%Y-%m-%d %H:%M}.", caution=True)
    return prices.iloc[chosen[0] : chosen[-1] + 1]


def resample(
    prices: pd.Series[float], step: pd.Timedelta | None, source: str, notes: Notes
) -> pd.Series[float]:
    """Prices at another step: repeated for a shorter one, the time-weighted mean for a longer."""
    if step is None or step == step_of(prices):
        return prices
    old, new = step_of(prices) // _MINUTE, step // _MINUTE
    common = math.gcd(old, new)
    fine = even_index(prices.index[0], len(prices) * old // common, common * _MINUTE, source)
    values = np.repeat(prices.to_numpy(), old // common)
    if new == common:
        notes.repair(f"Repeated each {old}-minute price to make {new}-minute steps.")
        return pd.Series(values, index=fine, name=prices.name)

    # Longer steps start on the clock's own boundaries, as market periods do.
    per_step = new // common
    skipped = -(fine[0].hour * 60 + fine[0].minute) % new // common
    steps = (len(values) - skipped) // per_step
    if steps < 1:
        raise InputError(
            f"{source}: the prices do not cover one whole step of {new} min. Use a shorter --step."
        )
    means = values[skipped : skipped + steps * per_step].reshape(steps, per_step).mean(axis=1)
    notes.repair(f"Averaged {old}-minute prices over {new}-minute steps.")
    if left_out := (len(values) - steps * per_step) * common:
        notes.repair(
            f"Left out {counted(left_out, 'minute')} at the ends that fill no whole step.",
            caution=True,
        )
    return pd.Series(means, index=even_index(fine[skipped], steps, step, source), name=prices.name)

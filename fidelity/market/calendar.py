"""Cutting a horizon into spans of local days or of a fixed length, for windows and periods."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats, Integers

_MINUTES = {"d": 1440, "h": 60, "min": 1}
DAY = pd.Timedelta(days=1)


class Span(NamedTuple):
    """Whole days follow the local calendar, so a day may have 23 or 25 hours."""

    length: pd.Timedelta
    by_calendar: bool

    def numbers(self, starts: pd.DatetimeIndex) -> Integers:
        """The span in which each step starts, counted from the first."""
        if not self.by_calendar:
            return np.asarray((starts - starts[0]) // self.length)
        clock = starts.tz_localize(None)
        return np.maximum.accumulate(np.asarray((clock - clock[0].normalize()) // self.length))

    def seconds(self, starts: pd.DatetimeIndex) -> Floats:
        """The whole length of each step's span."""
        if not self.by_calendar:
            return np.full(len(starts), self.length.total_seconds())
        numbers = self.numbers(starts)
        first = starts[0].tz_localize(None).normalize()
        midnights = pd.date_range(first, periods=numbers[-1] + 2, freq=self.length)
        earlier = np.ones(len(midnights), bool)  # Some zones change their clocks at midnight.
        edges = midnights.tz_localize(starts.tz, ambiguous=earlier, nonexistent="shift_forward")
        return np.asarray((edges[1:] - edges[:-1]).total_seconds())[numbers]


def span_of(text: str, option: str, examples: str, *, may_be_zero: bool = False) -> Span:
    match = re.fullmatch(r"(\d{1,5}(?:\.\d+)?)\s*(d|h|min)", str(text).strip().lower())
    if not match:
        raise InputError(f"Cannot read {option} {text!r}. Give a duration such as {examples}.")
    length = pd.Timedelta(minutes=float(match[1]) * _MINUTES[match[2]])
    if not (length or may_be_zero):
        raise InputError(f"{option} {text!r} has no length. Give {examples}.")
    return Span(length, match[2] == "d" and not length % DAY)

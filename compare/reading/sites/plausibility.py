"""Finds what no wind or solar plant does."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from compare.reading.sites.alignment import Steps
from compare.reading.sites.output import HIGHEST_FACTOR, UNITS, OutputUnit
from compare.reading.tables import Notes
from compare.reading.tables.text import counted, words
from compare.reading.tables.zones import DAY, HOUR, wall_at
from compare.reading.times.grid import show_moment
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats

_LOWEST_FACTOR = -0.05  # An idle plant draws a little.
_NIGHT_FACTOR = 0.05  # of the peak; midnight sun and solar plants with heat stores stay below it
_SOLAR = re.compile(r"\b(?:solar|pv|photovolta|sun\b)")


def within_bounds(
    factors: Floats, steps: Steps, source: str, unit: OutputUnit, notes: Notes
) -> Floats:
    def where(flags: Booleans, extreme: int) -> str:
        return (
            f"in {counted(int(flags.sum()), 'step')}, and reaches {factors[extreme]:.4g} at "
            f"{show_moment(steps.starts[extreme])}"
        )

    if (above := factors > 1 + 1e-9).any():
        fault = f"capacity factor is above 1 {where(above, int(factors.argmax()))}"
        if factors.max() > HIGHEST_FACTOR:
            remedy = f"`unit`: {UNITS}" if unit.relative else "profile_capacity_mw"
            raise InputError(f"{source}: the {fault}. Correct the values, or give the {remedy}.")
        notes.assume(f"The {fault}; kept it.", caution=True)
    if (below := factors < 0).any():
        fault = f"capacity factor is negative {where(below, int(factors.argmin()))}"
        if factors.min() < _LOWEST_FACTOR:
            raise InputError(
                f"{source}: the {fault}. Give output as positive numbers, and empty the cells "
                "that stand for missing ones."
            )
        notes.repair(f"The {fault}; took that as the plant's own use, and as no output.")
    return np.maximum(factors, 0)


def is_solar(series: pd.Series[float], names: list[str]) -> bool:
    """By the first name that tells, or else by the same dark hours on each day of a week."""
    for name in names:
        said = " ".join(words(name))
        if _SOLAR.search(said) or "wind" in said:
            return "wind" not in said
    wall = wall_at(pd.DatetimeIndex(series.index))
    highest = series.groupby(wall % DAY // HOUR).max()
    return bool((highest <= 0.01 * highest.max()).sum() >= 4 and np.ptp(wall) > 6 * DAY)


def note_night_output(factors: Floats, peak: float, steps: Steps, notes: Notes) -> None:
    hour = steps.standard_times % DAY / HOUR
    is_night = (hour + 2) % 24 + steps.seconds / HOUR <= 5  # within 22:00 to 03:00
    if (lit := is_night & (factors > _NIGHT_FACTOR * peak)).any():
        notes.assume(
            f"There is solar output at night in {counted(int(lit.sum()), 'step')}, first at "
            f"{show_moment(steps.starts[int(lit.argmax())])}, which suggests a wrong time zone. "
            f"Check the profile's `timezone`, and that the prices' zone, {steps.zone}, is the "
            "site's.",
            caution=True,
        )

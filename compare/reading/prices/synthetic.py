"""A made-up week of prices, for trying the commands without a file."""

import numpy as np
import pandas as pd

from compare.reading.prices.reading import PriceReading, reading_of
from compare.reading.series.grid import Steps, Timed
from compare.reading.series.period import Period
from compare.reading.tables import Table

_DAILY_LEVELS = (46.0, 42.0, 108.0, 48.0, 44.0, 28.0, 18.0)
_MIDDAY_DIPS = (12.0, 20.0, 5.0, 15.0, 25.0, 45.0, 55.0)
# Day, first hour and prices: long enough to make standby, and once shutting down, worth while.
_SPIKES = (
    (1, 18, (215.0, 260.0, 205.0)),
    (2, 17, (240.0, 385.0, 340.0, 225.0)),
    (4, 7, (210.0, 235.0)),
)


def synthetic_week(
    *, start: str | None = None, end: str | None = None, step: str | None = None
) -> PriceReading:
    """Hourly prices for 13 to 19 May 2024, with spikes, an expensive day and negative hours."""
    table, values = Table("synthetic week"), _hourly_prices()
    table.notes.assume("These prices are synthetic: made up, not from any market.")
    monday = pd.Timestamp("2024-05-13", tz="Europe/Brussels")
    week = Timed(Steps.even(table, monday, len(values), pd.Timedelta(hours=1)), np.array(values))
    steps = Period.parse(start, end, step).steps_within(table, week.steps)
    return reading_of(table, week, steps, currency="EUR", column="price", synthetic=True)


def _hourly_prices() -> list[float]:
    def bump(centre: float, width: float) -> np.ndarray:
        return np.asarray(np.exp(-(((np.arange(24.0) - centre) / width) ** 2)))

    shape = 18 * bump(8, 2) + 28 * bump(19, 2.5) - 10 * bump(3, 2.5)
    days = np.array(_DAILY_LEVELS)[:, None] + shape - np.outer(_MIDDAY_DIPS, bump(13, 3))
    # A ripple out of step with the day breaks ties, with no random stream that could change.
    days += 2.5 * np.sin(1.7 * np.arange(days.size)).reshape(days.shape)
    for day, first_hour, spike in _SPIKES:
        days[day, first_hour : first_hour + len(spike)] = spike
    return [round(float(price), 2) for price in days.ravel()]

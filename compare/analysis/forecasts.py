"""The prices that a model plans on, if they are not the real ones."""

from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from compare.analysis.series_reading import reading_of
from compare.reading.prices import PriceReading, read_forecast
from compare.reading.series.grid import Steps, resample
from compare.reading.tables import Notes
from fidelity.market.profiles import on_steps
from fidelity.support.errors import InputError
from fidelity.support.progress import log
from fidelity.support.quantities import Floats

NAIVE = "naive"
Forecast: TypeAlias = "pd.Series[float] | PriceReading | PathLike[str] | str | None"

_LIKE_LAST_WEEK = (5, 6, 0)  # Saturday, Sunday and Monday are unlike the day before.


def is_naive(given: Forecast) -> bool:
    return isinstance(given, str) and given.lower() == NAIVE


def forecast_for(prices: "pd.Series[float]", given: Forecast) -> "pd.Series[float] | None":
    """On the steps of the prices, and named after where it comes from."""
    if given is None:
        return None
    if is_naive(given):
        return naive_forecast(prices)
    reading, starts = reading_of(prices), pd.DatetimeIndex(prices.index)
    if isinstance(given, str | PathLike):
        given = read_forecast(str(given), reading)
    if isinstance(given, PriceReading):
        name, given = f"{given.source} ({given.column})", given.series
    elif isinstance(given, pd.Series):
        name = NAIVE if given.name == NAIVE else "a series"
    else:
        raise InputError('The forecast must be a pandas Series with times, a file or "naive".')
    if (currency := given.attrs.get("currency", reading.currency)) != reading.currency:
        raise InputError(
            f"The forecast is in {currency} and the prices are in {reading.currency}. Convert it."
        )
    return _like(prices, on_steps(given, "forecast", starts), name)


def naive_forecast(prices: "PriceReading | pd.Series[float]") -> "pd.Series[float]":
    """The price at that local time a day before, or a week before; without one, the real price.

    The past of a reading includes the days of its file before those that were chosen.
    """
    if not isinstance(prices, PriceReading):
        return naive_forecast(reading_of(prices)).set_axis(prices.index)
    starts = prices.timed.steps.starts
    days = pd.to_timedelta(np.where(starts.day_of_week.isin(_LIKE_LAST_WEEK), 7, 1), "D")
    # Of a doubled hour the first counts. A skipped one has no price.
    then = (starts.tz_localize(None) - days).tz_localize(starts.tz, np.full(len(days), True), "NaT")
    past = Steps(then.where(then.notna(), starts), prices.step)
    values = resample(prices.timed, past, Notes(), "price")
    if prices.whole:
        values = np.where(np.isnan(values), resample(prices.whole, past, Notes(), "price"), values)
    if (unknown := np.isnan(values)).mean() > 0.05:
        log.warning(
            f"The naive forecast has no past for {unknown.mean():.0%} of the steps, and uses "
            "their real prices. It costs more over a longer period."
        )
    return _like(prices.series, np.where(unknown, prices.series, values), NAIVE)


def _like(prices: "pd.Series[float]", values: Floats, name: str) -> "pd.Series[float]":
    series = pd.Series(values, prices.index, name=name)
    series.attrs.update(prices.attrs)
    return series

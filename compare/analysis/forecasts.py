"""The prices that a model plans on, if they are not the real ones."""

from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from compare.analysis.series_reading import reading_of
from compare.reading.prices import PriceReading, read_forecast
from fidelity.market.profiles import on_steps
from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError
from fidelity.support.progress import log

NAIVE = "naive"
Forecast: TypeAlias = "pd.Series[float] | PriceReading | PathLike[str] | str | None"

_LIKE_LAST_WEEK = (5, 6, 0)  # Saturday, Sunday and Monday are unlike the day before.


def forecast_for(scenario: Scenario, given: Forecast) -> "pd.Series[float] | None":
    """On the scenario's steps, and named after where it comes from."""
    if given is None:
        return None
    if isinstance(given, str) and given.lower() == NAIVE:
        return naive_forecast(scenario)
    if isinstance(given, str | PathLike):
        given = read_forecast(str(given), reading_of(scenario.prices))
    name = "a series"
    if isinstance(given, PriceReading):
        name, given = f"{given.source} ({given.column})", given.series
    if (currency := given.attrs.get("currency", scenario.currency)) != scenario.currency:
        raise InputError(
            f"The forecast is in {currency} and the prices are in {scenario.currency}. Convert it."
        )
    return _like_prices(scenario, on_steps(given, "forecast", scenario.starts), name)


def naive_forecast(scenario: Scenario) -> "pd.Series[float]":
    """The price at that local time a day before, or a week before; without one, the real price."""
    clock = scenario.starts.tz_localize(None)
    past = pd.Series(scenario.price_values, clock)[~clock.duplicated()]
    days = np.where(clock.day_of_week.isin(_LIKE_LAST_WEEK), 7, 1)
    values = past.reindex(clock - pd.to_timedelta(days, unit="D")).to_numpy()
    if (unknown := np.isnan(values)).mean() > 0.05:
        log.warning(
            f"The naive forecast has no past for {unknown.mean():.0%} of the steps, and uses "
            "their real prices. It costs more over a longer period."
        )
    return _like_prices(scenario, np.where(unknown, scenario.price_values, values), NAIVE)


def _like_prices(scenario: Scenario, values: np.ndarray, name: str) -> "pd.Series[float]":
    series = pd.Series(values, scenario.starts, name=name)
    series.attrs.update(scenario.prices.attrs)
    return series

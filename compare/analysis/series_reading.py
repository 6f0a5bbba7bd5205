"""The reading of prices that came as a bare Series."""

from typing import Any

import pandas as pd

from compare.reading.prices.reading import ORIGIN, PriceReading
from fidelity.market.scenario import step_of


def reading_of(prices: "pd.Series[float]") -> PriceReading:
    """For prices that came without their reading. Times without a zone are taken as UTC."""
    starts = pd.DatetimeIndex(prices.index)
    series = prices.copy() if starts.tz else prices.tz_localize("UTC")
    origin: dict[str, Any] = {"currency": "EUR", "currency_assumed": "currency" not in prices.attrs}
    origin |= {name: prices.attrs[name] for name in ORIGIN if name in prices.attrs}
    return PriceReading(series, step_of(starts), source="a pandas Series", column="", **origin)

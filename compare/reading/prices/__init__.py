"""Prices from the files that markets publish. A publisher's habits are a line in `markets`."""

from compare.reading.prices.reader import read_forecast, read_hydrogen_prices, read_prices
from compare.reading.prices.reading import PriceReading
from compare.reading.prices.synthetic import synthetic_week

__all__ = [
    "PriceReading",
    "price_file",
    "read_forecast",
    "read_hydrogen_prices",
    "read_prices",
    "reading",
    "synthetic_week",
    "units",
]

"""Electricity prices from the files that markets publish."""

from compare.prices.reader import read_prices
from compare.prices.reading import PriceReading
from compare.prices.synthetic import synthetic_week

__all__ = ["PriceReading", "read_prices", "synthetic_week"]

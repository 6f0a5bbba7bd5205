"""Electricity prices from the files that markets publish.

What a publisher's file leaves unsaid is a line of data in `markets` or `bidding_zones`.
"""

from compare.reading.prices.reader import read_prices
from compare.reading.prices.reading import PriceReading
from compare.reading.prices.synthetic import synthetic_week

__all__ = [
    "PriceReading",
    "columns",
    "period",
    "price_file",
    "read_prices",
    "reading",
    "synthetic_week",
    "units",
    "untimed",
]

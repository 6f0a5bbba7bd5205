"""`compare.prices.read_prices`, a released import path. The code is in `compare.reading`."""

from compare.reading.prices import PriceReading, read_prices, synthetic_week

__all__ = ["PriceReading", "read_prices", "synthetic_week"]

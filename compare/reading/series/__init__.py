"""The one reader of a time series, which prices, profiles and schedules specialise.

`reader` finds the rows, the column and the times. `grid` spaces the values evenly, on
the days and steps of a `period`.
"""

__all__ = ["grid", "period", "reader"]

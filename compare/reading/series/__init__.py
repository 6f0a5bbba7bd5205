"""The one reader of a time series, which prices, profiles and schedules specialise.

`reader` finds the rows, the column and the times. `grid` spaces the values evenly, and
`resampling` brings them to other steps.
"""

__all__ = ["grid", "period", "reader"]

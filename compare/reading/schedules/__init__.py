"""Schedules from any tool: their load, states, times and prices.

`reader` finds each in turn. `pypsa` first turns a network's results into a table like any other.
"""

from compare.reading.schedules.reader import ScheduleReading, read_schedule

__all__ = ["ScheduleReading", "hydrogen_column", "origin", "read_schedule", "reader"]

"""From the columns that tell the time to the start of each step.

`roles` finds the columns, `stamps` parses them and `written` joins them. `clock` puts the times
on the clock of a zone, which `axis` chooses.
"""

__all__ = ["axis", "clock", "roles", "stamps", "steps", "wide", "written"]

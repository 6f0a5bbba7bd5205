"""From the columns that tell the time to the start of each step.

`roles` finds the columns, `stamps` parses them and `written` joins them. `placing` and `clock`
put the times in a zone, and `axis` runs these in order.
"""

__all__ = ["axis", "clock", "roles", "stamps", "steps", "wide", "written"]

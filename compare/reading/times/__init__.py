"""From the columns that tell the time to the start of each step.

`roles` finds the columns, `written` joins what `stamps` and `periods` parse, `placing` and `clock`
put that in a zone, and `axis` runs these in order.
"""

__all__ = ["axis", "clock", "roles", "stamps", "steps", "wide", "written"]

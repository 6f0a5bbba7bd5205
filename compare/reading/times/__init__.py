"""From the columns that tell the time to the start of each step.

`roles` finds the columns, `stamps`, `periods` and `written` parse them, `placing` and `clock` put
them in a zone, and `axis` runs these in order.
"""

__all__ = ["axis", "placing", "roles", "stamps", "wide", "written"]

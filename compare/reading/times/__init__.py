"""From the columns that tell the time to the start of each step.

`roles` finds the columns, `written` and `stamps` parse them, `placing` puts them in a zone, and
`grid` checks their spacing. `axis` runs these in order.
"""

__all__ = ["axis", "grid", "periods", "placing", "roles", "wide", "written"]

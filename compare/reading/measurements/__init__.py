"""A laboratory's or a vendor's table, as points in SI units.

`polarisation` reads cell voltages, and `datasheet` efficiency against load.
"""

__all__ = [
    "datasheet",
    "datasheet_columns",
    "hydrogen_units",
    "polarisation",
    "polarisation_columns",
    "source",
]

"""Users' files: prices, profiles, sites, schedules, measurements and stored fits.

All tables go through `tables`, so a file format or a way to write times is added once.
"""

__all__ = ["stored_fits"]

"""Users' files: prices, profiles, sites, schedules, measurements and stored fits.

What a file states is read. Where it is silent and one reading is plausible, that is taken and
noted. Where two are, it is refused with the options that settle it.

`tables` reads cells and `times` places rows in time; `series` builds on both and on `units`.
"""

__all__ = ["quantities", "stored_fits", "units"]

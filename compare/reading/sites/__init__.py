"""Site files, and the wind and solar profiles that they name.

`load_site` reads the keys, then each profile: `output` finds its column and unit, `publishers`
adds what a header leaves unsaid, and `alignment` brings it to the steps of the prices.
"""

from compare.reading.sites.site_file import load_site

__all__ = ["load_site"]

"""Site files, and the profiles of wind, sun and heat that they name."""

from compare.reading.sites.site_file import load_site

__all__ = ["load_site", "record"]

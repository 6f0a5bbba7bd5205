"""A plant from a laboratory's polarisation points or a vendor's datasheet (docs/plants.md).

`calibrate` tells the two kinds of table apart, and returns one of the classes in `result`.
"""

__all__ = ["calibrate", "result"]

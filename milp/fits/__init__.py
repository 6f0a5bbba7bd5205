"""Linear stand-ins for a plant, planes and curves, and how each is fitted.

`linearisation` is what the rest needs of any fit, and `fitting.fit` makes one by name.
"""

__all__ = ["curve_fit", "fitting", "linearisation", "plane_fitting", "planes"]

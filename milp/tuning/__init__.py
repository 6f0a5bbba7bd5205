"""Fits placed for profit on one plant and its prices.

`tuning.tune` takes either kind. Each trial is a real dispatch, scored without Ipopt.
"""

__all__ = ["curve_tuning", "plane_tuning", "stretches", "tuning"]

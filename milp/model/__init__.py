"""The MILPs of record in Pyomo, and their coefficients.

The engines read the same coefficients, and return the same `plan`.
"""

__all__ = [
    "coefficients",
    "curve_plan",
    "plan",
    "planes_milp",
    "planes_plan",
]

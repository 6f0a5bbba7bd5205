"""The MILPs of record in Pyomo, their coefficients, and HiGHS.

The engines read the same coefficients, and return the same `plan`.
"""

__all__ = [
    "coefficients",
    "curve_milp",
    "curve_plan",
    "highs",
    "plan",
    "planes_milp",
    "planes_plan",
]

"""The MILPs of record in Pyomo, their coefficients, and HiGHS.

`building` takes any fit. The engines read the same coefficients, and return the same `plan`.
"""

__all__ = [
    "building",
    "coefficients",
    "curve_milp",
    "curve_plan",
    "highs",
    "plan",
    "planes_milp",
    "planes_plan",
]

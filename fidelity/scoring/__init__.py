"""What a schedule is worth on the true plant.

For a stack, `grid_search` finds a global start and `polish` runs Ipopt from it.
`editable_models` hands the same Pyomo models to a researcher.
"""

__all__ = [
    "curve_score",
    "editable_models",
    "grid_search",
    "held_power",
    "hydrogen_search",
    "hydrogen_values",
    "many_modules",
    "operator",
    "stack_score",
]

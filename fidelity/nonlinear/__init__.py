"""The true plant in Pyomo, and the blocks that the MILP shares with it.

`dae` is a stack and `curve_model` a curve plant. The files that end in `_values` move numbers in
and out, and need no Pyomo.
"""

__all__ = [
    "chord_model",
    "curve_model",
    "dae",
    "dae_values",
    "expressions",
    "highs",
    "scaling",
    "shared_blocks",
    "window_model",
    "window_values",
]

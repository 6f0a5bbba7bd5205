"""What could have been earned: the optimum and its upper bound.

docs/methods.md derives both bounds.
"""

__all__ = ["curve_optimum", "result", "stack_optimum", "upper_bound"]

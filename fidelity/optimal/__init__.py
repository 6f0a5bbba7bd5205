"""What could have been earned: the optimum and its upper bound.

`optimum.optimum` takes any plant. docs/methods.md derives both bounds.
"""

__all__ = ["optimum", "result"]

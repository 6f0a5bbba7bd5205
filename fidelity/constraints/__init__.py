"""The user's own constraints, as limits of the true plant. docs/methods.md has the methods.

`user_code` runs the user's function, and `rows` holds what it wrote, for any model. `obeying` moves
an operation onto the rows with Ipopt. `best` finds the optimum and its bound. `kind` is what they
need of a plant; `stack` and `curve` supply it.
"""

__all__ = ["best", "components", "hull", "kind", "obeying", "rows", "user_code"]

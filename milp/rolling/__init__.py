"""Dispatch: one MILP per window, each starting where the last one ended.

`dispatch` runs the `windows`. A `roller` for each kind of fit solves one, and carries its end over.
"""

__all__ = ["dispatch", "formulations", "settings", "timing", "windows"]

"""The stack's physics as tables, and controls followed through time.

`physics_tables` lets compiled kernels integrate any cell. `moves` and `gains` are what the search
and the bound read: where a step can go, and what it earns.
"""

__all__ = ["gains", "holding", "limits", "merit", "moves", "physics_tables", "trajectory"]

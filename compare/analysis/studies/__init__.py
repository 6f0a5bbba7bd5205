"""Studies: sweeps over prices, plants, heat, hydrogen prices and segments (docs/studies.md).

`sweep` lists the `cases`, runs their `tasks` on local `workers` or a `cluster`, and gathers `rows`.
"""

__all__ = ["cases", "document", "result", "rows", "sweep", "tasks"]

"""Studies: sweeps over prices, plants, sizes, heat, hydrogen prices and fits (docs/studies.md).

`sweep` lists the `cases` of the user's `inputs`, and runs their `tasks` on local `workers` or a
`cluster`. It gathers their `rows` in a `document`, with the `answers` that they give together.
"""

__all__ = [
    "answers",
    "cases",
    "document",
    "figures",
    "inputs",
    "keys",
    "labels",
    "sweep",
    "tasks",
    "workers",
]

"""A file for each command, with a function of its name.

Each reads its options, calls the library, and prints the result.
"""

__all__ = [  # noqa: RUF022  This is their order in the help.
    "compare",
    "recommend",
    "details",
    "fit",
    "dispatch",
    "score",
    "optimum",
    "study",
    "export",
    "calibrate",
    "report",
    "prices",
    "plant",
    "site",
    "solvers",
]

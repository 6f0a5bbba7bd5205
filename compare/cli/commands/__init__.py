"""A file for each command, named after it.

Each reads its options, calls the library, and prints the result.
"""

__all__ = [
    "calibrate",
    "compare",
    "details",
    "dispatch",
    "export",
    "fit",
    "optimum",
    "plant",
    "prices",
    "recommend",
    "report",
    "score",
    "site",
    "solvers",
    "study",
]

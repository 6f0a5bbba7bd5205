"""Results as typed figures, each declared once (`declaration`).

`accounts`, `model_figures` and `run_figures` declare them, and `documents` gathers those of each
command. Tables and reports read these figures, and work out none of their own.
"""

__all__ = [
    "accounts",
    "calibration",
    "declaration",
    "documents",
    "inputs",
    "labels",
    "model_figures",
    "provenance",
    "recommendation",
    "run_figures",
    "verdict",
]

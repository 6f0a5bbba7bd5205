"""The jobs as users call them, each with its result.

A `Result` gives its typed document; from that it prints, draws and saves itself (`saving`).
"""

__all__ = [
    "comparison",
    "details",
    "dispatch",
    "fits",
    "recommendation",
    "result",
    "saving",
    "score",
    "study",
]

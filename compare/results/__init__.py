"""The jobs as users call them: each result of `compare.analysis`, able to save itself.

A result is plain data; `saveable` adds the `save` that draws and writes it.
"""

__all__ = ["calibration", "comparison", "fits", "recommendation", "saving", "score", "study"]

"""Piecewise-linear functions, and the dynamic programming that works on them.

`functions` serves both fast engines. `chord_dispatch` solves a curve on any site.
"""

__all__ = ["chord_dispatch", "chords", "functions", "line_envelopes"]

"""The same MILPs solved exactly, and far faster, by dynamic programming.

This is the engine for planes. That for curves is `fidelity.piecewise.chord_dispatch`, since a curve
plant's optimum needs it too.
"""

__all__ = ["demand", "planes_engine", "planes_options"]

"""Results as figures under their JSON keys, with their verdict and provenance.

`json_figures` describes one plan, score or optimum, and `run_figures` sets them against each other.
Tables and reports read these figures, and work out none of their own.
"""

__all__ = ["json_figures", "provenance", "run_figures", "run_warnings", "verdict"]

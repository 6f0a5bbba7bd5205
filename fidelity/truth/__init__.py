"""The true plant's answers, for a plant of any kind: score, optimum, and their Pyomo models.

`interface.Truth` is what a kind of plant must answer; `stack` and `curve` do.
"""

__all__ = ["interface", "kinds", "models", "optimum", "score"]

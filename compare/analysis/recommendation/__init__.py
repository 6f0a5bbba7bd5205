"""The smallest MILP that is good enough, judged on prices that did not tune it.

`compare.recommend` splits the days (`held_out`), and has `search` try the `families` of models by
size. If none passes, `obstacle` says why.
"""

__all__ = ["candidates", "families", "held_out", "obstacle", "search"]

"""Each figure, as a function of a Matplotlib Axes.

`compare.report.gallery` chooses which of them a report shows.
"""

__all__ = [
    "cell",
    "counts",
    "curve",
    "regret_parts",
    "site",
    "steps",
    "study",
    "style",
    "trade_off",
]

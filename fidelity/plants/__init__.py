"""Plants as data and physics: a stack of cells, or a curve from a datasheet.

`electrolyser` is what scoring and accounting need of either. A technology is data in `presets`,
plus one of the `cells`.
"""

__all__ = [
    "currencies",
    "curve_plant",
    "electrolyser",
    "load_curve",
    "loads",
    "parts",
    "presets",
    "stack_plant",
    "states",
]

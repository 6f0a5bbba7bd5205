"""In each calendar month, the plant uses no more electricity than the site's renewables can make.

This is the temporal correlation of Delegated Regulation (EU) 2023/1184 until 2030, without its
exception for cheap hours. It needs a --site with a renewable. A window matches only its own steps,
so daily windows match daily: give --window all.
"""

from collections import defaultdict

import pyomo.environ as pyo


def constrain(model):
    surplus = defaultdict(float)
    for t in model.steps:
        surplus[f"{model.time[t]:%Y-%m}"] += model.renewable_mw[t] - model.grid_power_mw[t]
    model.matching = pyo.Constraint(list(surplus), rule=lambda _, month: surplus[month] >= 0)
